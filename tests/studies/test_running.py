"""One seed gives one table: on any number of workers, on a cluster, and after a resume."""

import json
import os
import signal
import socket
import sys
import tracemalloc
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import bayeslife as bl
from bayeslife.studies import running, workers
from bayeslife.studies.checkpoint import _digest

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.errors.EstimateWarning")

RAYLEIGH = bl.Family("mine", {"s": "positive"}, lambda x, s: -((x / s) ** 2))
STUDY = {
    "family": "exponential",
    "values": {"rate": [1, 2]},
    "schemes": bl.Scheme.type1(6, 0.5),
    "replications": 12_000,
    "random_seed": 5,
}


def run(**changes):
    """The table with every digit, and the warnings."""
    result = bl.study(**STUDY | changes)
    return result.to_csv(), result.warnings


def after_chunks(monkeypatch, number, action):
    """Do something in the middle of the next study."""

    @contextmanager
    def bar(total, what, wanted):
        seen = []
        yield lambda n: seen.append(n) or (len(seen) == number and action())

    monkeypatch.setattr(running, "progress_bar", bar)


@pytest.fixture
def ran(monkeypatch):
    """The numbers of the chunks that are run in this process."""
    numbers, run_chunk = [], workers.run_chunk
    monkeypatch.setattr(
        workers,
        "run_chunk",
        lambda study, chunk: numbers.append(chunk.number) or run_chunk(study, chunk),
    )
    return numbers


def test_seeds():
    assert run() == run() != run(random_seed=6)
    unseeded = bl.study(**STUDY | {"random_seed": None})
    assert unseeded.to_csv() == run(random_seed=unseeded.random_seed)[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"methods": ["mle:boot-t", "bayes:hpd", "tests"], "replications": 150, "replicates": 39},
        {
            "family": bl.truncated(bl.power(RAYLEIGH), lower="estimate"),
            "values": {"s": [1, 2], "beta": 1.5, "lower": 0.2},
            "schemes": bl.Scheme.random(30, bl.distribution(RAYLEIGH, s=3)),
            "at": 1,
            "replications": 20,
        },
    ],
    ids=["random methods", "own family"],
)
def test_worker_processes_give_the_same_bits(changes, ran):
    spread = run(workers=2, **changes)
    assert not ran
    assert spread == run(workers=1, **changes)


def test_workers_start_only_when_they_would_save_time(monkeypatch, ran):
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    monkeypatch.setattr(workers, "_START", 1e6)
    alone = run()
    assert ran == list(range(8))
    monkeypatch.setattr(workers, "_START", 1e-6)
    assert run() == alone and ran[8:] == [0]


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        run(replications=replications, workers=1, values={"rate": 1})
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    run()
    assert peak(150_000) < 1.15 * peak(15_000)


def test_a_cluster_that_loses_a_worker_gives_the_same_bits(monkeypatch, tmp_path, ran):
    distributed = pytest.importorskip("distributed")
    changes = {"family": RAYLEIGH, "values": {"s": [1, 2]}, "replications": 30_000}
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        victim, pid = client.run(os.getpid).popitem()
        after_chunks(monkeypatch, 2, lambda: os.kill(pid, signal.SIGTERM))
        remote = run(client=client, **changes)
        assert victim not in client.nthreads()
        after_chunks(monkeypatch, 0, None)
        by_address = run(client=cluster.scheduler_address)
    assert not ran
    assert remote == run(workers=1, **changes) and by_address == run(workers=1)
    with pytest.raises(bl.DataError, match="client is closed"):
        run(client=client)


def test_a_scheduler_that_does_not_answer():
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(bl.DataError, match="No Dask scheduler answers"):
            run(client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_without_workers_is_not_waited_on_for_ever(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_PATIENCE", 0.2)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        pytest.raises(bl.DataError, match="no workers"),
    ):
        run(client=cluster.scheduler_address)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bl.DataError, match=r"bayeslife\[dask\]"):
        run(client="unused")


def test_an_interrupted_study_resumes_and_loses_no_chunk(monkeypatch, tmp_path, ran):
    def interrupt():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        after_chunks(patch, 5, interrupt)
        run(checkpoint=tmp_path / "new", workers=1)
    (tmp_path / "new" / "chunk-00000001.json").unlink()
    resumed = run(checkpoint=tmp_path / "new", workers=1)
    assert ran == [0, 1, 2, 3, 4, 1, 5, 6, 7]
    assert run(checkpoint=tmp_path / "new", random_seed=None) == resumed and len(ran) == 9
    assert resumed == run()


def test_chunks_that_finish_out_of_order_give_the_same_bits(monkeypatch):
    in_order = run()
    monkeypatch.setattr(
        running,
        "on_cores",
        lambda design, chunks, n, _: workers.on_cores(design, reversed(list(chunks)), n, 1),
    )
    assert run() == in_order


SMALL = {
    "family": RAYLEIGH,
    "values": {"s": 1},
    "methods": "map",
    "priors": {"s": bl.GammaPrior(2, 1)},
    "replications": 5,
}
NAMESAKE = bl.Family("mine", {"s": "positive"}, lambda x, s: -((x / s) ** 2.001))


@pytest.mark.parametrize(
    ("change", "differs"),
    [
        ({"random_seed": 6}, "random_seed"),
        ({"replications": 6}, "replications"),
        ({"values": {"s": 1.0000001}}, "values"),
        ({"schemes": bl.Scheme.type1(6, 0.6)}, "schemes"),
        ({"methods": "map:none"}, "methods"),
        ({"at": 1}, "quantities"),
        ({"level": 0.9}, "level"),
        ({"priors": {"s": bl.GammaPrior(2, 1.0000001)}}, "priors"),
        ({"family": NAMESAKE}, "formulas"),
        ({"fit": NAMESAKE}, "formulas"),
    ],
)
def test_another_studys_checkpoint_is_refused_and_left_alone(change, differs, tmp_path):
    run(**SMALL, checkpoint=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(bl.DataError, match=f"different study: it differs in {differs}"):
        run(**SMALL | change, checkpoint=tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize("name", ["study.json", "chunk-00000000.json"])
@pytest.mark.parametrize(
    "damage", [lambda x: x[:-9], lambda x: "", lambda x: "[]", lambda x: x.replace("5", "4", 1)]
)
def test_a_damaged_file_is_named(name, damage, tmp_path):
    run(**SMALL, checkpoint=tmp_path)
    (tmp_path / name).write_text(damage((tmp_path / name).read_text()))
    with pytest.raises(bl.DataError, match=f"{name}.*damaged"):
        run(**SMALL, checkpoint=tmp_path)


def test_strays_later_formats_and_bad_folders(tmp_path):
    one, two = tmp_path / "one", tmp_path / "two"
    run(**SMALL, checkpoint=one)
    run(**SMALL, checkpoint=two, random_seed=6)
    (two / "chunk-00000000.json").replace(one / "chunk-00000000.json")
    with pytest.raises(bl.DataError, match="belongs to a different study or chunk"):
        run(**SMALL, checkpoint=one)
    record = json.loads((two / "study.json").read_text()) | {"version": 2}
    del record["sha256"]
    (two / "study.json").write_text(json.dumps(record | {"sha256": _digest(record)}))
    with pytest.raises(bl.DataError, match="format version 2"):
        run(**SMALL, checkpoint=two)
    with pytest.raises(bl.DataError, match="cannot be a checkpoint folder"):
        run(**SMALL, checkpoint=two / "study.json")
    (one / "study.json").unlink()
    with pytest.raises(bl.DataError, match=r"study\.json.*missing"):
        run(**SMALL, checkpoint=one)


def test_the_bar_shows_on_request_and_keeps_out_of_the_output(capsys):
    run()
    assert capsys.readouterr() == ("", "")
    run(progress=True)
    out, err = capsys.readouterr()
    assert not out and "24000/24000" in err


def test_the_bar_in_a_notebook_is_updated_in_place(monkeypatch):
    display, shown = pytest.importorskip("IPython.display"), []
    handle = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=True))
    monkeypatch.setattr(display, "display", lambda bundle, **_: shown.append("new") or handle)
    monkeypatch.setattr("bayeslife.progress._PAUSE", -1)
    run()
    assert shown.count("new") == 1 and '<progress value="24000" max="24000">' in shown[-1]
