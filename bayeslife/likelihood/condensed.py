"""A few weighted rows that stand in for many.

What a row adds to a log-likelihood is mostly a smooth function of its log time. Gauss's rule for
the sample's own times then gives the sum over all rows, as it gives an integral, from a few.
"""

from dataclasses import replace

import numpy as np

from bayeslife.checks import Array
from bayeslife.likelihood.objective import Objective, Term

_NODES = 10  # of Gauss's rule, which is then exact for a polynomial of degree 19


def condensed(objective: Objective) -> Objective:
    """Nearly the same objective, from a dozen rows of each kind that has a time and nothing else.

    It is poor where the family has a sharp edge within the data, so check it before you trust it.
    """
    return replace(objective, terms=tuple(map(_condensed, objective.terms)))


def _condensed(term: Term) -> Term:
    if len(term.columns) != 1 or len(term.weights) <= _NODES + 2 or term.columns[0].min() <= 0:
        return term
    times, weights = np.broadcast_arrays(term.columns[0].T, term.weights.T)
    order = np.lexsort((-weights, times))
    times, weights = (np.take_along_axis(x, order, axis=1) for x in (times, weights))
    # The first and the last row stay as they are, since an edge of the family meets them first.
    nodes, masses = gauss_rule(np.log(times[:, 1:-1]), weights[:, 1:-1], _NODES)
    times = np.c_[np.exp(nodes).clip(times[:, :1], times[:, -1:]), times[:, [0, -1]]]
    return Term(term.kernel, (times.T,), np.c_[masses, weights[:, [0, -1]]].T)


def gauss_rule(x: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Nodes and weights (samples, size) that give the same sums of powers below 2 × size.

    By Golub and Welsch: the nodes are the eigenvalues of multiplication by x among polynomials.

    >>> gauss_rule(np.array([[1.0, 2, 3, 4, 5]]), np.ones((1, 5)), 1)
    (array([[3.]]), array([[5.]]))
    """
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    scaled = (2 * x - low - high) / np.maximum(high - low, 1e-300)
    polynomials = np.polynomial.chebyshev.chebvander(scaled, size - 1)
    basis = np.linalg.qr(polynomials * np.sqrt(weights)[:, :, None])[0]
    nodes, vectors = np.linalg.eigh(basis.mT @ (basis * x[:, :, None]))
    return nodes, vectors[:, 0] ** 2 * weights.sum(axis=1, keepdims=True)
