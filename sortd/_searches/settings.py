"""An estimator's parameters, checked and sorted by what they govern."""

import math
import numbers
import sys
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from fractions import Fraction
from typing import Any

import joblib

from sortd import _core
from sortd._plugin_api import integer_grid
from sortd._plugin_api.constraint import Constraint
from sortd._searches import conflicts
from sortd._searches.rules import Rules
from sortd._support import checks, limits

_DEFAULT_TREES = 1000
_COUNTLESS = 2**127
_MOST_THREADS = 256


@dataclass(frozen=True)
class Space:
    """Which trees exist, and what they cost."""

    max_depth: int | None
    cost_complexity: float
    # A number of rows or, if it is a float, a share of them.
    min_leaf_node_size: int | float
    ignore_trivial_extensions: bool
    drop_duplicate_features: bool
    cutpoints: str | None = None
    leaf_labels: str = "best"
    constraints: tuple[Constraint, ...] = ()
    approximate: bool = False
    rules: Rules = field(default_factory=Rules)

    @classmethod
    def of(cls, model: Any) -> "Space":
        constraints = model.all_constraints()
        space = cls(
            _max_depth(model.max_depth),
            checks.real("cost_complexity", model.cost_complexity, 0, limits.MAX_COST_COMPLEXITY),
            _leaf_size(model.min_leaf_node_size),
            checks.flag("ignore_trivial_extensions", model.ignore_trivial_extensions),
            checks.flag("drop_duplicate_features", model.drop_duplicate_features),
            _choice("cutpoints", model.cutpoints, "guided", "all"),
            _choice("leaf_labels", getattr(model, "leaf_labels", None), "best", "any")
            or ("any" if constraints else "best"),
            constraints,
            checks.flag("approximate", model.approximate),
            Rules.of(model),
        )
        if message := space.conflict():
            raise ValueError(message)
        return space

    @property
    def depth(self) -> int:
        """`max_depth` as the core has it."""
        return _core.ANY_DEPTH if self.max_depth is None else self.max_depth

    def conflict(self, *more: str) -> str | None:
        """Why its options, with any `more` from `conflicts`, do not go together; or None."""
        options = {
            conflicts.APPROXIMATE: self.approximate,
            conflicts.ALL_CUTPOINTS: self.cutpoints == "all",
            conflicts.NO_DEPTH_LIMIT: self.max_depth is None,
            conflicts.CONSTRAINED: self.is_constrained,
            conflicts.RULES: bool(self.rules),
            conflicts.MONOTONE: bool(self.rules.directions),
        }
        return conflicts.conflict([*(name for name, is_used in options.items() if is_used), *more])

    def leaf_size(self, rows: int) -> int:
        """The fewest rows in a leaf, of a table that has so many."""
        size = self.min_leaf_node_size
        return size if isinstance(size, int) else math.ceil(integer_grid.meant(size) * rows)

    def check_size(self, rows: int) -> None:
        """Without a depth limit or a penalty, something else must keep the trees shallow enough."""
        if self.max_depth is not None or self.cost_complexity:
            return
        leaves = min(self.rules.max_leaves or rows, rows // self.leaf_size(rows))
        is_bounded, most = self.rules.max_leaves or self.leaf_size(rows) > 1, _core.DEEPEST_TREE + 1
        if not is_bounded or leaves > most:
            raise ValueError(
                "With max_depth=None and cost_complexity=0, too little limits the size of a "
                "tree. Set cost_complexity above 0, or give a max_depth. Or allow at most "
                f"{most} leaves, through max_leaves or min_leaf_node_size."
            )

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"rules": vars(self.rules)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Space":
        own: dict[str, Any] = record | {"rules": Rules(**record.get("rules", {}))}
        return cls(**own)

    @property
    def is_constrained(self) -> bool:
        """Whether it takes the constrained search, which also tries each leaf's other labels."""
        return bool(self.constraints) or self.leaf_labels == "any"


@dataclass(frozen=True)
class Goal:
    """Where a set ends."""

    trees: int | None = None
    multiplier: float | None = None
    margin: float | None = None
    keep_ties: bool = False

    @classmethod
    def of(cls, model: Any) -> "Goal":
        trees = model.max_num_trees
        multiplier = _optional("rashomon_multiplier", model.rashomon_multiplier)
        margin = _optional("rashomon_margin", model.rashomon_margin)
        if trees is None and multiplier is None and margin is None:
            trees = _DEFAULT_TREES
        trees = None if trees is None else checks.whole("max_num_trees", trees, 1)
        return cls(trees, multiplier, margin, checks.flag("keep_ties", model.keep_ties))

    @property
    def size(self) -> int | None:
        """The number of trees, as far as a forest can count."""
        return self.trees and min(self.trees, _COUNTLESS)

    def bound(self, optimum: int, unit: int) -> int:
        """The highest cost that the set may hold."""
        bounds = [int(_core.UNBOUNDED)]
        if self.multiplier is not None and self.multiplier < math.inf:
            bounds.append(integer_grid.at_most(optimum * (1 + Fraction(self.multiplier))))
        if self.margin is not None and self.margin < math.inf:
            bounds.append(integer_grid.at_most(optimum + Fraction(self.margin) * unit))
        return min(bounds)

    def goes_beyond(self, other: "Goal") -> bool:
        """Whether any of its limits is further out."""
        pairs = zip(astuple(self), astuple(other), strict=True)
        return any(old is not None and (new is None or new > old) for new, old in pairs)


@dataclass(frozen=True)
class Resources:
    """What one call may use."""

    deadline: float
    memory: float | None
    threads: int
    verbose: bool
    # Names a search that only prepares another, for the progress bar.
    stage: str = ""
    workers: int = 1
    # Called now and then while an engine runs, to write a checkpoint.
    on_poll: Callable[[], None] | None = None

    @classmethod
    def of(cls, model: Any) -> "Resources":
        """Read a model's limits. Its `time_limit` counts from this call."""
        seconds = _optional("time_limit", model.time_limit)
        memory = _optional("memory_limit", model.memory_limit)
        if not isinstance(model.verbose, int):
            checks.flag("verbose", model.verbose)
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        threads, workers = _threads(model.n_jobs), _workers(model.n_workers)
        return cls(deadline, memory, threads, bool(model.verbose), workers=workers)

    def bytes_for(self, held: int) -> int:
        """The most that an engine may hold, if it holds so many bytes now."""
        return int(min(self.for_all_steps(held).memory or 0, sys.maxsize))

    def for_all_steps(self, held: int) -> "Resources":
        """Fixes the memory limit for a search that holds so many bytes and runs several engines."""
        return replace(self, memory=held + limits.spare_memory()) if self.memory is None else self

    def less(self, memory: int) -> "Resources":
        """What is left for one engine while another holds `memory` bytes."""
        return self if self.memory is None else replace(self, memory=max(self.memory - memory, 0))


def _max_depth(value: object) -> int | None:
    try:
        return None if value is None else checks.whole("max_depth", value, 0, _core.MAX_DEPTH)
    except ValueError as error:
        raise ValueError(f"{error} For no limit, use None.") from None


def _leaf_size(value: object) -> int | float:
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return checks.whole("min_leaf_node_size", value, 1)
    if not 0 < float(value) < 1:
        kind = TypeError if float(value) >= 1 else ValueError
        raise kind(
            "min_leaf_node_size must be a whole number of rows, or a share above 0 and under 1, "
            f"not {value!r}."
        )
    return checks.real("min_leaf_node_size", value, 0, 1)


def _choice(name: str, value: object, first: str, second: str) -> str | None:
    if value is None or (isinstance(value, str) and value in (first, second)):
        return value
    raise ValueError(f"{name} must be None, {first!r} or {second!r}, not {value!r}.")


def _optional(name: str, value: object) -> float | None:
    return None if value is None else checks.real(name, value, 0)


def _count(name: str, value: object, advice: str) -> int:
    """As in joblib, a negative number counts back from all."""
    count = 1 if value is None else checks.whole(name, value, -_MOST_THREADS)
    if count == 0:
        raise ValueError(f"{name} must not be 0: give a number of {advice}.")
    return count


def _threads(n_jobs: object) -> int:
    count = _count("n_jobs", n_jobs, "threads, or -1 for all cores")
    return min(count if count > 0 else max(1, int(joblib.cpu_count()) + 1 + count), _MOST_THREADS)


def _workers(n_workers: object) -> int:
    count = _count("n_workers", n_workers, "processes, or -1 for all")
    return count if count > 0 else int(joblib.effective_n_jobs(count))


def only_the_best(trees: int) -> dict[str, Any]:
    """The parameters that make an estimator list just so many trees."""
    bounds = {"rashomon_multiplier": None, "rashomon_margin": None, "keep_ties": False}
    return {"max_num_trees": trees, **bounds}
