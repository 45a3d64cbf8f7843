"""The result of `explore`."""

import textwrap
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _pickles
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import known_leaves
from sortd._presentation.report.page import write_page
from sortd._presentation.report.subject import Subject
from sortd._presentation.text_tables import leaves_table, text_table
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support.messages import counted, number, percent, printable
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Exploration:
    """What `explore` found. Print it for a summary.

    Attributes:
        model: A fitted estimator whose `tree_` is the recommended tree. Its set is the one that
            the report numbers, which has no limit on the gap.
        reason: Why that tree is recommended.
        scores: For it and three baselines, the test rows' accuracy or R² as `score`, a 95% interval
            as `low` and `high`, and for regression the `rmse`.
        alternatives: The good trees that really differ, the best one first.
        fair_trees: By limit on the gap: the best `tree`, its training `accuracy` and `gap`, and
            whether it is `proven` best. None if no fair trees were sought.
        cross_validation: The loss on the rows held out, by fold and `cost_complexity`.
        test_rows: The positions of the test rows in the table.
        notes: What was left out, looked suspect or was cut short.
    """

    model: SORTDEstimator
    reason: str
    scores: pd.DataFrame
    alternatives: RashomonSet
    fair_trees: pd.DataFrame | None
    cross_validation: pd.DataFrame
    test_rows: NDArray[np.intp]
    notes: list[str]
    _subject: Subject = field(kw_only=True)

    @property
    def tree(self) -> Tree:
        """The recommended tree."""
        return self.model.tree_

    def write_report(
        self, path: PathLike, *, title: str | None = None, source: str | None = None
    ) -> None:
        """Writes one HTML page that works offline. `source` is a name for the data."""
        subject = replace(self._subject, source=source or self._subject.source)
        write_page(subject, title or f"Predicting {subject.target_text}", path)

    def __getstate__(self) -> dict[str, Any]:
        return _pickles.record(vars(self), _subject=Subject.to_record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_pickles.opened("exploration", state, _subject=Subject.from_record))

    def __repr__(self) -> str:
        what = self._subject.kind.wording.score
        leaves = counted(self.tree.n_leaves, "leaf", "leaves")
        return f"<Exploration: a tree of {leaves}, test {what} {self.scores['score'].iloc[0]:.3f}>"

    def __str__(self) -> str:
        subject = self._subject
        parts = [
            f"The recommended tree for {subject.target_text}:\n{self.tree}",
            _wrapped(self.reason),
            f"Its leaves, on the {len(subject.y):,} training rows:\n"
            + leaves_table(self.tree, known_leaves(self.model, "leaves")),
            f"On the {len(self.test_rows):,} test rows:\n{self._scores_table()}",
        ]
        if self.fair_trees is not None and len(self.fair_trees):
            parts.append(f"The best fair trees, on the training rows:\n{self._fair_table()}")
        size = subject.model.rashomon_set_.size
        parts.append(
            f"Trees that really differ: {self.alternatives.size}, among the best {size:,}."
        )
        return "\n\n".join(parts)

    def _scores_table(self) -> str:
        wording, has_rmse = self._subject.kind.wording, "rmse" in self.scores
        shown = percent if wording.in_shares else "{:z.3f}".format
        rows = [
            [name, shown(row.score), f"{shown(row.low)} to {shown(row.high)}"]
            + ([number(row.rmse)] if has_rmse else [])
            for name, row in self.scores.dropna().iterrows()
        ]
        return text_table(["model", wording.score, "95% interval", *["RMSE"] * has_rmse], rows)

    def _fair_table(self) -> str:
        assert self.fair_trees is not None
        rows = [
            [f"{100 * limit:g}%", percent(row.gap), percent(row.accuracy), str(row.tree.n_leaves)]
            for limit, row in self.fair_trees.iterrows()
        ]
        return text_table(["limit", "gap", "accuracy", "leaves"], rows)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 96, break_long_words=False, break_on_hyphens=False)
