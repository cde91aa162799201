"""Published families, with the reliability typed just as papers print it.

Each formula takes its `exp` and `log` from `m`, so that mpmath can run the very same text.
"""

import inspect
from functools import cache

import mpmath as mp
import pytensor.tensor as pt

import bayeslife as bl


def weibull(m, x, k, s):
    return 1 - m.exp(-((x / s) ** k))


def lindley(m, x, t):
    return 1 - (1 + t + t * x) / (1 + t) * m.exp(-t * x)


RELIABILITY = {
    "weibull": lambda m, x, k, s: 1 - weibull(m, x, k, s),
    "exponentiated_exponential": lambda m, x, a, r: 1 - (1 - m.exp(-r * x)) ** a,
    "exponentiated_weibull": lambda m, x, a, k, s: 1 - weibull(m, x, k, s) ** a,
    "exponentiated_lomax": lambda m, x, a, k, s: 1 - (1 - (1 + x / s) ** -k) ** a,
    "exponentiated_lindley": lambda m, x, a, t: 1 - lindley(m, x, t) ** a,
    "kumaraswamy_weibull": lambda m, x, a, b, k, s: (1 - weibull(m, x, k, s) ** a) ** b,
    "kumaraswamy_exponential": lambda m, x, a, b, r: (1 - (1 - m.exp(-r * x)) ** a) ** b,
    "marshall_olkin_exponential": lambda m, x, a, r: a / (m.exp(r * x) - (1 - a)),
    "marshall_olkin_weibull": lambda m, x, a, k, s: (
        a * m.exp(-((x / s) ** k)) / (1 - (1 - a) * m.exp(-((x / s) ** k)))
    ),
    "marshall_olkin_by_cdf": lambda m, x, a, k, s: (
        1 - weibull(m, x, k, s) / (a + (1 - a) * weibull(m, x, k, s))
    ),
    "burr_3": lambda m, x, c, d, s: 1 - (1 + (x / s) ** -c) ** -d,
    "burr_10": lambda m, x, a, s: 1 - (1 - m.exp(-((x / s) ** 2))) ** a,
    "burr_12": lambda m, x, c, d, s: (1 + (x / s) ** c) ** -d,
    "chen": lambda m, x, b, r: m.exp(r * (1 - m.exp(x**b))),
    "frechet": lambda m, x, k, s: 1 - m.exp(-((s / x) ** k)),
    "gompertz": lambda m, x, b, r: m.exp(-r / b * (m.exp(b * x) - 1)),
    "half_logistic": lambda m, x, r: 1 - (1 - m.exp(-r * x)) / (1 + m.exp(-r * x)),
    "loglogistic": lambda m, x, k, s: 1 - x**k / (s**k + x**k),
    "lomax": lambda m, x, a, s: (s / (s + x)) ** a,
    "nadarajah_haghighi": lambda m, x, a, r: m.exp(1 - (1 + r * x) ** a),
    "power_lindley": lambda m, x, b, t: 1 - lindley(m, x**b, t),
    "alpha_power": lambda m, x, a, k, s: 1 - (a ** weibull(m, x, k, s) - 1) / (a - 1),
    "transmuted": lambda m, x, w, k, s: (
        1 - ((1 + w) * weibull(m, x, k, s) - w * weibull(m, x, k, s) ** 2)
    ),
}


@cache
def printed(name):
    """The family whose log survival is the log of that formula."""
    names = list(inspect.signature(RELIABILITY[name]).parameters)[2:]
    domains = {each: (-1, 1) if each == "w" else "positive" for each in names}
    return bl.Family(name, domains, lambda x, **p: pt.log(RELIABILITY[name](pt, x, **p)))


def exactly(name, x, parameters):
    """Log survival and log density, with enough digits for any cancellation in the tests."""
    with mp.workdps(1000):
        x, p = mp.mpf(float(x)), {key: mp.mpf(float(value)) for key, value in parameters.items()}
        here, next_to = (RELIABILITY[name](mp, time, **p) for time in (x, x + x / 10**30))
        return float(mp.log(here)), float(mp.log((here - next_to) / x * 10**30))
