"""Kernels and their derivatives against PyTensor's own."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytensor.raise_op import Assert
from scipy import special

from bayeslife.kernels import Kernel
from bayeslife.kernels.backend import compiled_function
from bayeslife.kernels.kernel import BLOCK
from bayeslife.kernels.special import log_gamma_tail, log_normal_cdf
from bayeslife.kernels.tape import Untraceable
from tests.families.examples import PLAIN

EXPRESSIONS = {
    "arithmetic": lambda a, b, x: (a - x) * b / (a + b) - -a + pt.sqr(b) * (x > 1),
    "powers": lambda a, b, x: x**a + a**b + pt.sqrt(a * x) + pt.reciprocal(b),
    "logs": lambda a, b, x: (
        pt.log1p(a * x) * pt.expm1(-b) + pt.log1mexp(-a * b) + pt.log(pt.exp(a))
    ),
    "logistic": lambda a, b, x: pt.softplus(a - b * x) + pt.sigmoid(b) * pt.tanh(a),
    "branches": lambda a, b, x: (
        pt.switch(x < 1, a * a, pt.maximum(a, b) ** 3) + pt.clip(a * x, 1, b) * abs(a - b)
    ),
    "special": lambda a, b, x: pt.gammaln(a * b) + log_normal_cdf(a - b * x) + pt.arctan(b),
    "gamma tail": lambda a, b, x: (
        log_gamma_tail(a, b * x, upper=True) * log_gamma_tail(b, a, upper=False)
    ),
    "sums": lambda a, b, x: (
        pt.logaddexp(a, b * x, -a) + pt.stack([a, b, x]).sum() ** 2 + pt.special.xlogy(a, b)
    ),
}
POINTS = [(0.7, 2.2, 0.4), (2.5, 1.3, 3.0)]


def by_pytensor(expression):
    a, b, _ = inputs = pt.dscalars("a", "b", "x")
    value = expression(*inputs)
    by_a, by_b = pt.grad(value, [a, b])
    outputs = [value, by_a, by_b, *pt.grad(by_a, [a, b]), pt.grad(by_b, b)]
    with pytensor.config.change_flags(cxx=""):
        function = pytensor.function(inputs, outputs, mode=PLAIN, on_unused_input="ignore")
    return np.transpose([function(*point) for point in POINTS])


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_tape_against_pytensor(name):
    kernel = Kernel(EXPRESSIONS[name], 3, n_wrt=2)
    kernel.tape(2)  # raises if the fallback would be used
    found = kernel.derivatives(*np.transpose(POINTS), order=2)
    assert_allclose(found, by_pytensor(EXPRESSIONS[name]), rtol=1e-11, atol=1e-14)


def test_fallback_for_operations_that_the_tape_lacks():
    def summed(a, b, x):
        return pt.log(pt.exp(-Assert()(a, a > 0) * x * b ** np.arange(3.0)).sum())

    kernel = Kernel(summed, 3, n_wrt=2)
    with pytest.raises(Untraceable):
        kernel.tape(0)
    expected = by_pytensor(lambda a, b, x: pt.logaddexp(-a * x, -a * x * b, -a * x * b * b))
    for order, size in enumerate((1, 3, 6)):
        assert_allclose(
            kernel.derivatives(*np.transpose(POINTS), order=order), expected[:size], rtol=1e-6
        )
    assert np.isfinite(kernel(-1.0, 1.0, [[1.0], [2.0]])).shape == (2, 1)
    constant = compiled_function([pt.dscalar()], pt.constant(2.0, dtype="float64"), 1, 1)
    assert constant(np.ones(2))[1].tolist() == [0, 0]


def test_shape_derivatives_of_pytensors_incomplete_gamma():
    a, x = np.array([1e-3, 0.5, 3, 400]), np.array([0.1, 9, 200, 420])
    found = Kernel(lambda a, x: pt.log(pt.gammaincc(a, x)), 2, 2).derivatives(a, x, order=2)
    exact = Kernel(lambda a, x: log_gamma_tail(a, x, upper=True), 2, 2).derivatives(a, x, order=2)
    assert_allclose(exact[0], np.log(special.gammaincc(a, x)), rtol=1e-11)
    assert_allclose(found[:3], exact[:3], rtol=1e-8)
    assert_allclose(found[3:], exact[3:], rtol=1e-5)


def test_overflow_in_the_other_branch_stays_there():
    kernel = Kernel(
        lambda a: pt.switch(a > 1, 2 * a, pt.exp(a)) + pt.logaddexp(a, -pt.exp(a)), 1, 1
    )
    assert_array_equal(kernel.derivatives(1e3, order=2), [3e3, 3, 0])


def test_large_inputs_are_worked_in_blocks():
    a, x = np.arange(3.0), np.arange(float(BLOCK))[:, None]
    kernel = Kernel(lambda a, x: a * x, 2)
    assert_array_equal(kernel(a, x), a * x)
    assert_array_equal(kernel(a[:, None], x.T), (a * x).T)
