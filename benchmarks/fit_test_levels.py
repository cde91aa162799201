"""How often the fit tests reject a true model at a nominal 5%, with 30 units on test.

    python benchmarks/fit_test_levels.py [--samples 2000] [--replicates 99]

It prints a Markdown table, and fails if a bootstrap test's rate is outside 3–7%.
"""

import argparse
from collections import defaultdict

import numpy as np

import bayeslife as bl
from bayeslife.assessment.significance import p_values
from bayeslife.classical.estimators import estimate
from bayeslife.data.simulation import replay

TESTS = ("ks", "cvm", "ad", "w_star", "a_star", "y2", "chi2")
WEIBULL = bl.distribution("weibull", shape=1.5, scale=1)
RANI = bl.distribution("two_parameter_rani", theta=1.5, alpha=0.7)
# The life, the scheme, the estimator, and whether the bootstrap must infer the scheme.
CASES = [
    (bl.distribution("xrama", theta=1.5), bl.Scheme.complete(30), "mle", False),
    (WEIBULL, bl.Scheme.complete(30), "mle", False),
    (WEIBULL, bl.Scheme.complete(30), "mps", False),
    (WEIBULL, bl.Scheme.progressive("5,0*18,5"), "mle", False),
    (bl.distribution("lognormal", mu=0, sigma=1), bl.Scheme.type1(30, 1.7), "mle", False),
    (WEIBULL, bl.Scheme.random(30, fraction=0.3), "mle", True),
    (WEIBULL, bl.Scheme.progressive_type1(30, [0.3, 0.6, 0.9, 1.3, 1.8]), "mle", False),
    (RANI, bl.Scheme.random(30, fraction=0.2), "mle", False),
]


def rejection_rates(
    case: tuple, samples: int, replicates: int, rng: np.random.Generator
) -> dict[str, dict[str, float]]:
    """By kind of p-value and by test, among the samples that have that p-value."""
    life, scheme, method, inferred = case
    batch = scheme.draw(life, samples, rng)
    runs = [(batch, scheme)]
    if inferred:
        tests = [bl.LifeData.from_batch(batch, sample) for sample in range(samples)]
        runs = [(data.batch, replay(data)) for data in tests]
    found: dict = {kind: defaultdict(list) for kind in ("bootstrap", "textbook")}
    for part, repeated in runs:
        estimates = estimate(life.family, part, method)
        outcomes = p_values(estimates, scheme=repeated, replicates=replicates, random_seed=rng)
        for kind, by_test in found.items():
            for test, outcome in outcomes.items():
                by_test[test] += [p <= 0.05 for p in getattr(outcome, kind) if not np.isnan(p)]
    return {
        kind: {test: np.mean(x) for test, x in by_test.items() if len(x) > samples / 2}
        for kind, by_test in found.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--replicates", type=int, default=99)
    options, missed = parser.parse_args(), False
    print("| model | scheme | " + " | ".join(TESTS) + " |\n" + "|---" * (2 + len(TESTS)) + "|")
    for seed, case in enumerate(CASES):
        rng = np.random.default_rng(seed)
        rates = rejection_rates(case, options.samples, options.replicates, rng)
        cells = [
            " ".join(
                form.format(100 * rates[kind][test])
                for kind, form in (("bootstrap", "{:.1f}"), ("textbook", "({:.1f})"))
                if test in rates[kind]
            )
            for test in TESTS
        ]
        life, scheme, method, inferred = case
        labels = [f"{life.family}, {method}", f"{scheme}{', inferred' * inferred}"]
        print("| " + " | ".join(labels + cells) + " |", flush=True)
        missed |= any(not 0.03 <= rate <= 0.07 for rate in rates["bootstrap"].values())
    error = 100 * np.sqrt(0.05 * 0.95 / options.samples)
    print(f"\nPer cent, bootstrap (textbook). The Monte Carlo error is {error:.1f}.")
    raise SystemExit("A bootstrap test is outside 3–7%." if missed else 0)


if __name__ == "__main__":
    main()
