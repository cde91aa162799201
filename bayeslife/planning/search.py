"""The best way to share n - m removals among m failures."""

from itertools import chain, combinations
from math import comb
from typing import NamedTuple

import numpy as np

from bayeslife.checks import Array
from bayeslife.planning.bench import Bench, Figures
from bayeslife.planning.goal import Goal

# In the units of `Bench.work`.
_ENUMERATE, _SEARCH = 2e9, 5e9
_PARENTS, _CHILDREN, _PATIENCE = 24, 1500, 10


class Tried(NamedTuple):
    """Schemes (schemes, m) with their figures, the best first, and whether they are all."""

    removed: Array
    figures: Figures
    proved: bool = False


def count(n: int, m: int) -> int:
    """The number of schemes."""
    return comb(n - 1, m - 1)


def usual(n: int, m: int) -> dict[str, Array]:
    """All removed at the first failure, all at the last, and spread evenly."""
    stage, spare = np.arange(m), n - m
    return {
        "first": spare * (stage == 0),
        "last": spare * (stage == m - 1),
        "even": np.diff(spare * np.arange(m + 1) // m),
    }


def every_scheme(n: int, m: int) -> Array:
    """By the places of m - 1 dividers among n units."""
    total = count(n, m)
    places = np.fromiter(chain.from_iterable(combinations(range(1, n), m - 1)), np.int32)
    return np.diff(places.reshape(total, m - 1), prepend=0, append=n) - 1


def simple_schemes(n: int, m: int) -> Array:
    """The usual ones, and those that remove at one stage and the last, as most optima do."""
    stages = np.unique(np.r_[np.linspace(0, m - 1, 8), np.geomspace(1, m, 6) - 1].round()).astype(
        int
    )
    kept = np.unique(np.r_[np.linspace(0, n - m, 8), np.geomspace(1, n - m + 1, 6) - 1].round())
    removed = np.zeros((len(stages), len(kept), m), dtype=int)
    removed[np.arange(len(stages)), :, stages] = n - m - kept
    removed[..., -1] += kept.astype(int)
    return np.unique(np.vstack([*usual(n, m).values(), removed.reshape(-1, m)]), axis=0)


def rank(bench: Bench, goal: Goal, removed: Array, figures: Figures | None = None) -> Tried:
    figures = bench.figures(removed) if figures is None else figures
    order = goal.order(figures, bench.n, removed.shape[1])
    return Tried(removed[order], Figures(*(x[order] for x in figures)))


def best(bench: Bench, m: int, goal: Goal, rng: np.random.Generator) -> Tried:
    """By enumeration where the schemes are few, and otherwise by `search`."""
    if count(bench.n, m) <= max(1, _ENUMERATE / (bench.work(m) + 100 * m)):
        return rank(bench, goal, every_scheme(bench.n, m))._replace(proved=True)
    return search(bench, m, goal, rng)


def search(bench: Bench, m: int, goal: Goal, rng: np.random.Generator) -> Tried:
    """From the simple schemes, keep the best few and move their removals about at random."""
    leaders = rank(bench, goal, simple_schemes(bench.n, m))
    found, known = [leaders], {row.tobytes() for row in leaders.removed}
    allowed = int(_SEARCH / (bench.work(m) + 200 * m))
    size, stale = int(np.clip(allowed // 30, 64, _CHILDREN)), 0
    while stale < _PATIENCE and len(known) < allowed:
        parents = leaders.removed[:_PARENTS]
        children = _moved(parents[(rng.random(size) ** 2 * len(parents)).astype(int)], rng)
        new = {key: row for row in children if (key := row.tobytes()) not in known}
        stale += 1
        if new:
            known.update(new)
            found.append(rank(bench, goal, np.array(list(new.values()))))
            few = Tried(parents, Figures(*(x[:_PARENTS] for x in leaders.figures)))
            leaders = _merged(bench, goal, [few, found[-1]])
            stale *= np.array_equal(leaders.removed[0], parents[0])
    return _merged(bench, goal, found)


def including(bench: Bench, goal: Goal, tried: Tried, removed: Array) -> Tried:
    """With one more scheme, if it is new."""
    if (tried.removed == removed).all(axis=1).any():
        return tried
    return _merged(bench, goal, [tried, rank(bench, goal, removed[None])])


def _merged(bench: Bench, goal: Goal, parts: list[Tried]) -> Tried:
    figures = Figures(*np.hstack([part.figures for part in parts]))
    return rank(bench, goal, np.vstack([part.removed for part in parts]), figures)


def _moved(removed: Array, rng: np.random.Generator) -> Array:
    """One to three moves of units between stages: under a limit, one move must pay for another."""
    size, m = removed.shape
    rows = np.arange(size)
    for chance in (1.0, 0.6, 0.3):
        source = (rng.random((size, m)) * (removed > 0)).argmax(axis=1)
        used = (rng.random((size, m)) * (removed > 0)).argmax(axis=1)
        stride = (m ** rng.random(size) ** 2).astype(int) * rng.choice([-1, 1], size)
        places = source + stride, used, rng.integers(m, size=size), rng.choice([0, m - 1], size)
        destination = np.choose(rng.choice(4, size, p=[0.5, 0.2, 0.2, 0.1]), places).clip(0, m - 1)
        held = removed[rows, source]
        amount = np.minimum((2 * held + 1) ** rng.random(size) ** 1.5, held).astype(int)
        amount *= rng.random(size) < chance
        removed[rows, source] -= amount
        removed[rows, destination] += amount
    return removed
