"""The result of `explore`."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _pickles
from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import known_leaves
from sortd._presentation.measures import decimals_for, score_columns
from sortd._presentation.report.page import write_page
from sortd._presentation.report.subject import Subject
from sortd._presentation.text_tables import leaves_table, text_table
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support.messages import counted, number, percent, printable
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public
from sortd.targets import Judge, Measure


@public
@dataclass(frozen=True, eq=False, repr=False)
class Exploration:
    """The result of `explore`. Print it for a summary.

    Parameters
    ----------
    model : SORTDEstimator
        A fitted estimator whose `tree_` is the recommended tree. Its set is the one by which the
        report numbers the trees, and was listed without a limit on the gap between groups.
    reason : str
        Why that tree is recommended.
    scores : DataFrame
        A row for the recommended tree and for each of three baselines. `score` is the accuracy or
        R² on the test rows, `low` and `high` are its 95% interval, and regression adds `rmse`.
        Risks add `brier`, `log_loss`, and for two classes `auc`, `auc_low` and `auc_high`. A
        plugin's task has its own score and baselines.
    alternatives : RashomonSet
        The good trees that really differ in their predictions, the best one first.
    fair_trees : DataFrame or None
        A row for each limit on the gap: the best `tree`, its training `accuracy` and `gap`, and
        whether it is `proven` best. None if no fair trees were sought.
    cross_validation : DataFrame
        The loss on the rows held out, by fold and `cost_complexity`.
    test_rows : ndarray of int
        The positions of the test rows in the table.
    notes : list of str
        What was left out, looked suspect or was cut short.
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
        self,
        path: PathLike,
        *,
        title: str | None = None,
        source: str | None = None,
        model_file: str | None = None,
    ) -> None:
        """Write one HTML page on the findings, which works offline.

        Parameters
        ----------
        path : str or path-like
            Where to write.
        title : str, optional
            The page's heading. By default "Predicting" and the target's name.
        source : str, optional
            A name for the data. By default the file's name, if `explore` read a file.
        model_file : str, optional
            The name under which you save the model. The page's command for a tree then uses it.
        """
        source = source or self._subject.source
        subject = replace(self._subject, source=source, model_file=model_file)
        write_page(subject, title or subject.filled(subject.kind.wording.title), path)

    def __getstate__(self) -> dict[str, Any]:
        return _pickles.record(vars(self), _subject=Subject.to_record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_pickles.opened("exploration", state, _subject=Subject.from_record))

    def __repr__(self) -> str:
        name, measure = next(iter(self._judge.measures.items()))
        leaves, score = counted(self.tree.n_leaves, "leaf", "leaves"), self.scores[name].iloc[0]
        what = measure.symbol or measure.title
        return f"<Exploration: a tree of {leaves}, test {what} {score:.3f}>"

    def __str__(self) -> str:
        subject = self._subject
        parts = [
            f"The recommended tree for {subject.target_text}:\n{self.tree}",
            _wrapped(self.reason),
            f"Its leaves, on the {len(subject.y):,} training rows:\n"
            + leaves_table(self.tree, known_leaves(self.model, "leaves")),
            f"On the {len(self.test_rows):,} test rows:\n{self._scores_table()}",
        ]
        if subject.kind.relies_on_objective:
            # Unlike accuracy and R², the scores of other kinds do not speak for themselves.
            verdict = self._judge.verdict(self.scores, "the test rows")
            parts.append(_wrapped(f"The recommended tree {verdict} {subject.kind.wording.caveat}"))
        if self.fair_trees is not None and len(self.fair_trees):
            which = " for accuracy" if subject.kind.outputs else ""
            parts.append(f"The best fair trees{which}, on the training rows:\n{self._fair_table()}")
        size = subject.model.rashomon_set_.size
        parts.append(
            f"Trees that really differ: {self.alternatives.size}, among the best {size:,}."
        )
        return "\n\n".join(parts)

    @property
    def _judge(self) -> Judge:
        judge = self._subject.kind.judge()
        assert judge is not None
        return judge

    def _scores_table(self) -> str:
        head, rows = ["model"], [[str(name)] for name in self.scores.index]
        for measure, values, interval in score_columns(self._judge, self.scores):
            shown = _writer(measure, values)
            head += [measure.symbol or measure.title, *["95% interval"] * bool(interval)]
            for place, row in enumerate(rows):
                row.append("" if math.isnan(values[place]) else shown(values[place]))
                ends = [end[place] for end in interval if not math.isnan(end[place])]
                row += [" to ".join(map(shown, ends))] * bool(interval)
        return text_table(head, [row for row in rows if any(row[1:])])

    def _fair_table(self) -> str:
        assert self.fair_trees is not None
        rows = [
            [f"{100 * limit:g}%", percent(row.gap), percent(row.accuracy), str(row.tree.n_leaves)]
            for limit, row in self.fair_trees.iterrows()
        ]
        return text_table(["limit", "gap", "accuracy", "leaves"], rows)


def _writer(measure: Measure, values: Any) -> Callable[[float], str]:
    if measure.symbol:
        return "{:z.3f}".format if measure.is_share else number
    return percent if measure.is_share else f"{{:z,.{decimals_for(values)}f}}".format


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 96, break_long_words=False, break_on_hyphens=False)
