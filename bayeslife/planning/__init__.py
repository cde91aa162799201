"""Planning a progressive life test: how precise it will be, how long, and the best scheme."""

from bayeslife.planning.evaluation import Evaluation, evaluate
from bayeslife.planning.plans import Plan, plan

__all__ = ["Evaluation", "Plan", "evaluate", "plan"]
