"""Time bayeslife against its peers, check that the answers agree, and print Markdown tables.

Usage: python benchmarks/run.py PEERS_PYTHON [SECTION ...]; ``make benchmarks`` sets it all up.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import workload

HERE = Path(__file__).resolve().parent
PEERS = os.path.abspath(sys.argv[1])
COMMAND = str(Path(sys.executable).with_name("bayeslife"))
MILLION = 10**6
AGAINST_PEERS = "| work | bayeslife, warm (cold) | peer, warm (cold) | times as fast |"
AGAINST_ITSELF = "| work | warm (cold) | against, warm (cold) | times as long |"

type Figures = dict[str, Any]


class Row(NamedTuple):
    heading: str
    work: str
    ours: str
    other: str
    ratio: float

    def __str__(self) -> str:
        ratio = f"{float(f'{self.ratio:.2g}'):,g}"
        return f"| {self.work} | {self.ours} | {self.other} | {ratio} |"


def launch(command: list[Any], caches: str) -> tuple[float, str]:
    """The wall time and the output of a process that keeps its compiled code in `caches`."""
    places = {"BAYESLIFE_CACHE": caches, "NUMBA_CACHE_DIR": caches}
    environment = os.environ | places | {"PYTENSOR_FLAGS": f"base_compiledir={caches}"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # installed packages have their bytecode
    start = time.perf_counter()
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, env=environment)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def measure(*command: Any, repeats: int) -> Figures:
    """Work that is quick enough to repeat often is the noisiest, so it gets the best of three."""
    rounds = []
    for _ in range(3 if repeats >= 30 else 1):
        with tempfile.TemporaryDirectory() as caches:
            rounds.append(json.loads(launch([*command, repeats], caches)[1].splitlines()[-1]))
    return min(rounds, key=lambda figures: figures["warm"])


@cache
def ours(task: str, n: int, repeats: int) -> Figures:
    return measure(sys.executable, HERE / "ours.py", task, n, repeats=repeats)


@cache
def peer(task: str, n: int, repeats: int) -> Figures:
    return measure(PEERS, HERE / "peers.py", task, n, repeats=repeats)


def fresh_processes(*command: Any, repeats: int = 5) -> Figures:
    with tempfile.TemporaryDirectory() as caches:
        runs = [launch(list(command), caches) for _ in range(1 + repeats)]
    seconds = [took for took, _ in runs]
    return {"cold": seconds[0], "warm": statistics.median(seconds[1:]), "output": runs[0][1]}


def agree(a: Figures, b: Figures, tolerance: float) -> None:
    shared = min(len(a["answer"]), len(b["answer"]))
    np.testing.assert_allclose(a["answer"][:shared], b["answer"][:shared], rtol=tolerance)


def duration(seconds: float) -> str:
    return (
        f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.{int(seconds < 100)}f} s"
    )


def shown(figures: Figures, name: str = "") -> str:
    rate = f", {figures['rate']:,.0f} ESS/s" if "rate" in figures else ""
    return f"{name} {duration(figures['warm'])} ({duration(figures['cold'])}){rate}".strip()


def versus(work: str, a: Figures, name: str, b: Figures) -> Row:
    ratio = a["rate"] / b["rate"] if "rate" in a and "rate" in b else b["warm"] / a["warm"]
    return Row(AGAINST_PEERS, work, shown(a), shown(b, name), ratio)


def growth(work: str, a: Figures, name: str, b: Figures) -> Row:
    memory = f", {a['megabytes']:,.0f} MB" if "rows" in work else ""
    return Row(AGAINST_ITSELF, work, shown(a) + memory, shown(b, name), a["warm"] / b["warm"])


def looped(figures: Figures, times: int) -> Figures:
    return {
        "cold": figures["cold"] + (times - 1) * figures["warm"],
        "warm": times * figures["warm"],
    }


def in_r(columns: Any, repeats: int) -> Figures:
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        np.savetxt(file.name, np.vstack(columns).T, delimiter=",")
        return measure("Rscript", HERE / "survreg.R", file.name, repeats=repeats)


def fastest_mle(n: int, repeats: int) -> tuple[str, Figures]:
    found = {name: peer(name, n, repeats) for name in ("SurPyval", "lifelines", "SciPy")}
    for figures in found.values():
        agree(ours("mle", n, 5 * repeats), figures, 1e-3)
    return min(found.items(), key=lambda item: item[1]["warm"])


def mle() -> Iterator[Row]:
    for n, repeats in ((50, 100), (MILLION, 2)):
        work, own = f"Weibull MLE with SEs, n = {n:,}", ours("mle", n, 5 * repeats)
        yield versus(work, own, *fastest_mle(n, repeats))
        if shutil.which("Rscript"):
            survreg = in_r(workload.censored_weibull(n, 0), 5 * repeats if n < 100 else 2)
            agree(own, survreg, 1e-5)
            yield versus(work, own, "`survreg`", survreg)
    yield growth("Weibull MLE, a million rows", own, "a tenth:", ours("mle", MILLION // 10, 30))
    yield growth("Weibull MLE, ten million rows", ours("mle", 10 * MILLION, 3), "a tenth:", own)


def regressions() -> Iterator[Row]:
    for n, work, repeats in ((100, "2 covariates", 30), (100_000, "10 covariates", 3)):
        work, small = f"Weibull regression with SEs, n = {n:,}, {work}", n == 100
        own = ours("regression", n, 300 if small else 5)
        found = {x: peer(f"{x} regression", n, repeats) for x in ("SurPyval", "lifelines")}
        fastest = min(found, key=lambda name: found[name]["warm"])
        yield versus(work, own, fastest, found[fastest])
        if shutil.which("Rscript"):
            found["R"] = in_r(workload.with_covariates(n, 0), 300 if small else repeats)
            yield versus(work, own, "`survreg`", found["R"])
        for figures in found.values():
            agree(own, figures, 2e-3)
    yield growth("regression, a million rows", ours("regression", MILLION, 3), "a tenth:", own)
    work, own = "NUTS for a regression, n = 100", ours("regression_nuts", 100, 7)
    for name, task in (("`pm.sample`", "nuts"), ("SurPyval, approximate", "bayes")):
        agree(own, other := peer(f"regression_{task}", 100, 5), 0.04)
        yield versus(work, own, name, other)


def studies() -> Iterator[Row]:
    weibull, xrama = ours("weibull_study", 50, 5), ours("xrama_study", 50, 5)
    agree(weibull, {"answer": [1.5, 10]}, 0.05)
    agree(xrama, {"answer": [1.5]}, 0.05)
    name, one = fastest_mle(50, 100)
    yield versus("study of 10,000 Weibull MLEs", weibull, f"{name} loop", looped(one, 10_000))
    yield growth("study of 10,000 Xrama MLEs", xrama, "Weibull", weibull)
    one = peer("xgamma", 50, 10)
    agree(ours("xgamma", 50, 0), one, 0.02)
    work = "1,000 Bayes estimates, power xgamma"
    yield versus(work, ours("xgamma_study", 50, 2), "`pm.sample` loop", looped(one, 1000))


def posteriors() -> Iterator[Row]:
    for n, repeats in ((50, 60), (10_000, 5)):
        own, other = ours("quadrature", n, repeats), peer("fit_bayes", n, repeats)
        agree(own, other, 2e-3)
        yield versus(f"quadrature with summary, n = {n:,}", own, "SurPyval", other)
    for task, work, name in (
        ("nuts", "NUTS on new data", "`pm.sample`"),
        ("mh", "Metropolis–Hastings, 4 × 10,000", "`pm.Metropolis`"),
    ):
        own, other = ours(task, 50, 5), peer(task, 50, 5)
        agree(own, other, 0.02)
        yield versus(work, own, name, other)


def processes() -> Iterator[Row]:
    priors = [f"--prior={name}=gamma({a},{b})" for name, (a, b) in workload.PRIORS.items()]
    arguments = "analyze fluid_34kv --family weibull --at 1 5 --seed 1 --json".split()  # noqa: SIM905
    own = fresh_processes(COMMAND, *arguments, *priors)
    other = fresh_processes(PEERS, HERE / "plain_analysis.py")
    estimates = json.loads(own["output"])["estimates"]
    own["answer"] = [estimates[name]["squared_error"] for name in ("R(1)", "R(5)")]
    agree(own, {"answer": json.loads(other["output"].splitlines()[-1])}, 0.02)
    yield versus("`bayeslife analyze`, fresh process", own, "PyMC script", other)
    pymc = fresh_processes(PEERS, "-c", "import pymc")
    yield growth("`bayeslife analyze`, fresh process", own, "`import pymc`", pymc)
    bare = fresh_processes(sys.executable, "-c", "import bayeslife")
    yield versus("`import bayeslife`", bare, "`import pymc`", pymc)
    yield versus("`bayeslife --help`", fresh_processes(COMMAND, "--help"), "`import pymc`", pymc)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (mle, regressions, studies, posteriors, processes)}
    rows = []
    for section in sys.argv[2:] or sections:
        print(f"Timing: {section}", file=sys.stderr)
        rows += sections[section]()
    for heading in (AGAINST_PEERS, AGAINST_ITSELF):
        table = (row for row in rows if row.heading == heading)
        print("", heading, "|---|---|---|---|", *table, sep="\n")
