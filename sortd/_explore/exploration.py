"""The result of `explore`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd import _pickles
from sortd._explore import summary
from sortd._models.base import SORTDEstimator
from sortd._presentation.report.page import write_page
from sortd._presentation.report.subject import Subject
from sortd._sets.rashomon_set import RashomonSet
from sortd._sets.tree import Tree
from sortd._support.messages import leaf_count
from sortd._support.safe_writing import PathLike
from sortd._support.stable_names import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Exploration:
    """The result of `explore`. Print it for a summary.

    Parameters
    ----------
    model : SORTDEstimator
        A fitted estimator whose `tree_` is the recommended tree. Its set is the one by which the
        report numbers the trees. That set is for the true target, so it need not hold a tree that
        was found for a smoothed one, and it was listed without a limit on the gap between groups.
    reason : str
        Why that tree is recommended.
    scores : DataFrame
        A row for the recommended tree and for each of three baselines. `score` is the accuracy or
        R² on the test rows, `low` and `high` are its 95% interval, and regression adds `rmse`.
        Risks add `brier`, `log_loss`, and for two classes `auc`, `auc_low` and `auc_high`. A
        plugin's task has its own score and baselines.
    alternatives : RashomonSet
        The best tree of the set, and those that are near it in training loss but far from it and
        from each other in their predictions.
    fair_trees : DataFrame or None
        A row for each limit on the gap: the best `tree`, its training `accuracy` and `gap`, and
        whether it is `proven` best. None if no fair trees were sought.
    cross_validation : DataFrame
        By fold and `cost_complexity`, the best tree's loss on the rows held out.
    test_rows : ndarray of int
        The positions of the test rows in the table, or in `test` if that was a table of its own.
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

    @property
    def simplicity(self) -> pd.DataFrame | None:
        """The price of simplicity: by `n_leaves`, the cross-validated score of the best tree.

        `score` is the accuracy, R², or for other tasks the share of the loss of one guess that the
        tree removes. `low` and `high` are its 95% interval. `boosting` is the score of gradient
        boosting in the same folds, and `deeper` that of a tree with one more level; either is NaN
        if it was not measured. The table is None if no fold was finished.
        """
        return None if (findings := self._subject.findings) is None else findings.simplicity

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
        name, measure = next(iter(summary.judge_of(self._subject).measures.items()))
        leaves, score = leaf_count(self.tree.n_leaves), self.scores[name].iloc[0]
        what = measure.symbol or measure.title
        return f"<Exploration: a tree of {leaves}, test {what} {score:.3f}>"

    def __str__(self) -> str:
        notes = "\n".join(summary.wrapped(note, "- ") for note in self.notes)
        return summary_of(self) + f"\n\nNotes:\n{notes}" * bool(notes)


def summary_of(found: Exploration) -> str:
    """All that is printed but the notes."""
    return summary.of(found._subject, found.model, found.fair_trees, found.alternatives.size)
