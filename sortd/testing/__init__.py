"""Contract checks for the authors of objectives and evaluators. Each raises AssertionError."""

from sortd.testing._evaluators import check_evaluator
from sortd.testing._objectives import check_objective

__all__ = ["check_evaluator", "check_objective"]

check_evaluator.__module__ = check_objective.__module__ = __name__
