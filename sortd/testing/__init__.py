"""Contract checks for the authors of plugins. Each raises AssertionError."""

from sortd.testing._constraints import check_constraint
from sortd.testing._evaluators import check_evaluator
from sortd.testing._objectives import check_objective

__all__ = ["check_constraint", "check_evaluator", "check_objective"]

check_constraint.__module__ = check_evaluator.__module__ = check_objective.__module__ = __name__
