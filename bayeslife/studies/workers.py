"""Where chunks are run: in this process, on all cores, or on a Dask cluster."""

import pickle
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from bayeslife import __version__
from bayeslife.errors import DataError
from bayeslife.studies.chunks import run_chunk
from bayeslife.studies.design import Chunk, Design, spelled
from bayeslife.studies.sums import Sums

type Finished = Generator[tuple[Chunk, Sums]]

_START = 3.0  # seconds until a new worker has imported PyTensor and derived its kernels
_PATIENCE = 300.0  # seconds to wait on a cluster that has no workers
_AGAIN = "Then run the study again: with checkpoint=, it goes on from the chunks that had finished."


def on_cores(design: Design, chunks: Iterator[Chunk], n: int, workers: int | None) -> Finished:
    """The `n` chunks, as they finish. By default workers start only if they would save time."""
    if workers is None or workers == 1:
        began = time.perf_counter()
        for done, chunk in enumerate(chunks, start=1):
            yield chunk, run_chunk(design, chunk)
            left = (time.perf_counter() - began) / done * (n - done)
            if workers is None and left > _START:
                cores = min(_cores(), n - done)
                if left - left / cores > _START:
                    yield from _in_processes(design, chunks, cores)
    else:
        yield from _in_processes(design, chunks, min(workers, max(n, 2)))


def _cores() -> int:
    from joblib import cpu_count

    return cpu_count()


def _in_processes(design: Design, chunks: Iterator[Chunk], workers: int) -> Finished:
    from joblib import Parallel, delayed

    packed = _packed(design)
    pool = Parallel(workers, backend="loky", return_as="generator_unordered", batch_size=1)
    yield from pool(delayed(_run_packed)(packed, chunk) for chunk in chunks)


def on_cluster(design: Design, chunks: Iterator[Chunk], client: Any) -> Finished:
    """The chunks as they finish. Each task holds all it needs, so any worker may be lost."""
    distributed, packed, task = _distributed(), _packed(design), _portable_task()
    # A worker that does not answer now, or joins later, is checked by the first task that it gets.
    for answer in client.run(task, None, on_error="ignore").values():
        _require_release(answer)
    running: dict[Any, Chunk] = {}
    last_seen = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            # A few tasks more than the workers can take let an adaptive cluster grow.
            for chunk in islice(chunks, max(0, 2 * threads + 4 - len(running))):
                work = pickle.dumps(partial(_run_packed, packed, chunk))
                running[client.submit(task, work, pure=False, priority=-chunk.number)] = chunk
            if not running:
                return
            if threads:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _PATIENCE:
                raise DataError(
                    f"The Dask cluster has had no workers for {_PATIENCE:g} seconds. Start some. "
                    f"{_AGAIN}"
                )
            with suppress(TimeoutError), client.as_current():
                distributed.wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            errors = []
            for future in [each for each in running if each.done()]:
                try:
                    found = _result(future, design, running.pop(future))
                except Exception as error:  # it waits until the other chunks are saved
                    errors.append(error)
                else:
                    yield found
            if errors:
                raise errors[0]
    finally:
        with suppress(Exception):  # the scheduler may be gone, and that error is the one to show
            client.cancel(list(running))


def _portable_task() -> Callable[[bytes | None], dict[str, Any]]:
    """A task that says which release the worker has, and does its pickled work only in this one.

    Another release may lack any module of ours. So the task is a local function, which is sent
    as its code and not by its name, and it refers to nothing of the package's.
    """
    wanted = __version__

    def bayeslife_chunk(work: bytes | None, dask_worker: Any = None) -> dict[str, Any]:
        from distributed import get_worker

        try:
            from bayeslife import __version__ as release
        except ImportError:
            release = ""
        worker = dask_worker or get_worker()  # `Client.run` passes it, and a task must ask
        result = pickle.loads(work)() if work and release == wanted else None
        return {"worker": worker.address, "release": release, "result": result}

    return bayeslife_chunk


def _require_release(answer: dict[str, Any]) -> None:
    if (release := answer["release"]) != __version__:
        found = f"runs bayeslife {release}" if release else "has no bayeslife"
        raise DataError(
            f"The Dask worker at {answer['worker']} {found}, but the study was started in "
            f"{__version__}, so that worker has run none of it. Install {__version__} on every "
            f"worker, and restart them. {_AGAIN}"
        )


def _result(future: Any, design: Design, chunk: Chunk) -> tuple[Chunk, Sums]:
    try:
        answer = future.result()
    except _distributed().KilledWorker as error:
        cell, lost = design.cells[chunk.cell], error.allowed_failures + 1
        raise DataError(
            f"Dask gave up on a chunk of {design.family}({spelled(cell.values)}) under "
            f"'{cell.scheme}', because {lost} worker{'s' * (lost > 1)} died while holding it, the "
            f"last at {error.last_worker.address}. Their logs say why. If they ran out of memory "
            "or time, give them more; if they are often taken away, raise Dask's setting "
            f"distributed.scheduler.allowed-failures. {_AGAIN}"
        ) from error
    _require_release(answer)
    return answer["result"]


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """A Dask client from a scheduler's address, or the one that was given."""
    if client is None:
        yield None
        return
    distributed = _distributed()
    if isinstance(client, distributed.Client):
        if client.status != "running":
            raise DataError(f"The Dask client is {client.status}. Give one that is running.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise DataError(f"client is {client!r}. Give a Dask Client, or a scheduler's address.")
    try:
        own = distributed.Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(f"No Dask scheduler answers at {client!r}: {error}") from error
    with own:
        yield own


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise DataError(
            "A study on a cluster needs Dask, which is not installed. "
            "Install bayeslife with its extra: pip install 'bayeslife[dask]'."
        ) from None
    return distributed


def _packed(design: Design) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(design)
    except Exception as error:
        raise DataError(
            f"The study cannot be sent to other processes: {error}. Let the family's formulas "
            "refer only to functions and numbers, or run it with workers=1."
        ) from error


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Design:
    """Once for each worker, so that a user's family keeps its kernels from chunk to chunk."""
    import cloudpickle

    try:
        return cloudpickle.loads(packed)
    except ImportError as error:
        raise DataError(
            f"A worker cannot load the study: {error}. Every worker needs the same release of "
            f"bayeslife, and any module that your own family imports. Install it there. {_AGAIN}"
        ) from error


def _run_packed(packed: bytes, chunk: Chunk) -> tuple[Chunk, Sums]:
    return chunk, run_chunk(_unpacked(packed), chunk)
