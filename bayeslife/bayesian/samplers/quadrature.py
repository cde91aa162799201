"""A posterior that is integrated on a grid, with no sampling."""

from bayeslife import checks
from bayeslife.bayesian.grid.integration import integrate
from bayeslife.bayesian.grid.nodes import ADVICE, HOPELESS, Nodes
from bayeslife.bayesian.samplers.problem import Problem
from bayeslife.errors import DataError, EstimationError


def quadrature(problem: Problem, draws: int, chains: int, *, tolerance: float = 1e-4) -> Nodes:
    """Integrate until a grid of half the nodes agrees within `tolerance` posterior SDs."""
    if not 1e-9 <= checks.positive(tolerance, "tolerance") <= 5e-3:
        raise DataError(f"tolerance is {tolerance:g}: it must be between 1e-9 and 0.005.")
    integral = integrate(problem.prior, problem.batch, tolerance=tolerance, ends=problem.ends)
    if not integral.error[0] < HOPELESS:
        _ = problem.modes  # says so if the priors rule the data out
        raise EstimationError(
            f"The posterior of {problem.prior.model} cannot be integrated on a grid: it has a part "
            f"that is too narrow, or too far out to be computed. The priors are: {problem.prior}. "
            f"{ADVICE}"
        )
    return Nodes(integral, problem.batch, (chains, draws), problem.random_seed)
