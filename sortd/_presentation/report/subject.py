"""What a report is about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sortd._models.base import SORTDEstimator
from sortd._models.for_task import remembered_row_data
from sortd._models.held_tree import state_of, target_of
from sortd._plugin_api.evaluator import Evaluator
from sortd._registry import registry
from sortd._searches.settings import Space
from sortd._sets.tree import Tree
from sortd._support.messages import printable, quoted
from sortd._tables.table import as_table
from sortd.targets import Target
from sortd.targets._own_columns import completed


@dataclass(frozen=True, eq=False)
class Findings:
    """What `explore` knows beyond a model and its training rows."""

    recommended: Tree
    reason: str
    # The ranks of the trees that really differ.
    ranks: list[int]
    # Trees of other searches, each with what it is best at.
    others: list[tuple[Tree, str]]
    scores: pd.DataFrame
    # The test rows, their target and their groups.
    test: tuple[Any, Any, Any]
    notes: list[str]
    # Which rows are the test rows, in words.
    holdout: str = "drawn at random"
    # `Exploration.simplicity`, and what that table shows.
    simplicity: pd.DataFrame | None = None
    about_simplicity: str = ""
    # A sentence on the recommended tree's gap between groups on the test rows.
    test_gap: str = ""


@dataclass(frozen=True, eq=False)
class Subject:
    model: SORTDEstimator
    X: Any
    y: Any
    given_evaluator: str | Evaluator | None = None
    row_data: Mapping[str, Any] = field(default_factory=dict)
    axes: tuple[str, str] | None = None
    n_trees: int = 100
    # The names of the file and of the target, where they are known.
    source: str | None = None
    target: str | None = None
    # Each row's group, where the evaluator takes none.
    given_groups: Any = None
    findings: Findings | None = None
    # The name of the file that the model is saved in, if that is known.
    model_file: str | None = None

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"findings": self.findings and vars(self.findings)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Subject":
        found = record["findings"] and Findings(**record["findings"])
        return replace(cls(**record), findings=found)

    def completed(self) -> "Subject":
        """The same, with the row data that belongs to the target made part of `y`."""
        row_data, weights = dict(self.row_data), self.row_data.get("sample_weight")
        y = completed(self.kind, as_table(self.X), self.y, weights, row_data)
        return replace(self, y=y, row_data=row_data, target=self.target_name)

    @property
    def kind(self) -> Target:
        return target_of(self.model)

    @property
    def space(self) -> Space:
        search = state_of(self.model).search
        return search.problem.space if search else Space.of(self.model)

    @property
    def evaluator(self) -> str | Evaluator:
        return self.given_evaluator or registry().unshadowed("evaluator", self.kind.evaluator)

    @property
    def recommended(self) -> Tree:
        return self.findings.recommended if self.findings else self.model.tree_

    @property
    def groups(self) -> Any:
        return self.row_data.get("sensitive_features", self.given_groups)

    @property
    def positive(self) -> int | None:
        """The place of the class that rates are about."""
        label, classes = self.row_data.get("pos_label"), self.kind.class_list
        if label is not None and label in classes:
            return classes.index(label)
        return 1 if len(classes) == 2 else None

    @property
    def positive_text(self) -> str:
        return "" if self.positive is None else quoted(self.kind.class_list[self.positive])

    @property
    def target_name(self) -> str | None:
        own = getattr(self.y, "name", None)
        trained = state_of(self.model).source.get("target")
        return self.target or (own if isinstance(own, str) else trained)

    @property
    def target_text(self) -> str:
        return quoted(self.target_name) if self.target_name else "the target"

    def filled(self, phrase: str) -> str:
        """One of the target's phrases, with the names in place."""
        known = remembered_row_data(self.model)
        names = {n: quoted(known[n]) if n in known else f"the {n}" for n in self.kind.row_data}
        description = printable(self.kind.description)
        return phrase.format_map(names | {"name": self.target_text, "description": description})
