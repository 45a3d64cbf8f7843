"""What a report measures the trees by: an evaluator, and the loss that they were fitted for."""

import contextlib
import inspect
from typing import Any

import numpy as np
import pandas as pd

from sortd import _protocol
from sortd._plugin_api.evaluator import EvaluationData
from sortd._plugin_api.objective import TrainingData
from sortd._presentation import measures
from sortd._presentation.report.subject import Subject
from sortd._presentation.tradeoff import Tradeoff
from sortd._registry import registry
from sortd._sets.rashomon_set import RashomonSet, base_schema
from sortd.targets import Measure
from sortd.targets._losses import total_loss
from sortd.targets._records import Array

_CELLS = 90


class Measuring:
    def __init__(self, subject: Subject, data: EvaluationData) -> None:
        self._subject, self._data, kind = subject, data, subject.kind
        self._own = base_schema(subject.model.rashomon_set_).own_loss
        self._for_loss = {k: v for k, v in subject.row_data.items() if k in self._own.row_data}
        self.loss = usual = kind.loss(kind.encode(data.y), data.weights)
        # Why `loss` is only the usual one for the kind of target.
        self.why_not_own = ""
        try:
            self.loss = data.loss(**self._for_loss)
        except ValueError as error:
            self.why_not_own = str(error)
        named = {measure.title: name for name, measure in kind.measures.items()}
        self._metric_of_loss = named.get(self.loss.name) if kind.relies_on_objective else None
        # Whether the target's usual measures would miss what the trees were fitted for.
        self.adds_loss = self.loss.name != usual.name and self._metric_of_loss is None

    @property
    def needs_row_data(self) -> bool:
        return bool(self._for_loss)

    def _evaluate(self, trees: RashomonSet, evaluator: Any) -> Any:
        subject = self._subject
        if evaluator == _loss_evaluator():
            own = self._for_loss | {"sample_weight": self._data.weights}
        else:
            found = registry().find("evaluator", evaluator) if type(evaluator) is str else evaluator
            taken: Any = inspect.signature(found).parameters if callable(found) else {}
            # These are for the loss, or for the page's groups, unless the evaluator asks too.
            spare = {*self._for_loss, "sensitive_features", "pos_label"}
            takes_any = any(own.kind == own.VAR_KEYWORD for own in taken.values())
            left_out = spare - set(taken) if taken and not takes_any else set()
            own = {k: v for k, v in subject.row_data.items() if k not in left_out}
        return trees.evaluate(evaluator, subject.X, subject.y, **own)

    def tradeoff(self) -> Tradeoff:
        subject = self._subject
        across, up = subject.axes or (None, None)
        is_default = subject.given_evaluator is None and subject.axes is None
        evaluator = subject.evaluator
        if self.adds_loss and (is_default or "loss" in (across, up)):
            evaluator, up = _loss_evaluator(), up or "loss"
        elif is_default:
            up = self._metric_of_loss
        evaluation = self._evaluate(subject.model.rashomon_set_, evaluator)
        return Tradeoff.of(evaluation, across, up, _CELLS)

    def metrics(self, trees: RashomonSet) -> pd.DataFrame:
        """A row for each tree: its objective, its number of leaves, and then the measures."""
        frame: pd.DataFrame = self._evaluate(trees, self._subject.evaluator).to_frame()
        if self.adds_loss and "loss" not in frame:
            frame.insert(2, "loss", self._evaluate(trees, _loss_evaluator()).to_frame()["loss"])
        return frame

    def explained(self, name: Any, is_weighted: bool) -> dict[str, Any]:
        subject, loss = self._subject, self.loss
        known = measures.known(subject.kind)
        if self.adds_loss or subject.evaluator == _loss_evaluator():
            meaning = "What the trees were fitted for. Lower is better."
            known["loss"] = Measure(loss.name, meaning, is_share=loss.unit == 1)
        context = subject.evaluator, subject.positive_text, subject.space.cost_complexity
        return measures.explained(name, known, *context, is_weighted)

    def mean_loss(self, leaves: Any, predicted: Array) -> float:
        """`leaves` is each row's leaf, and `predicted` is by leaf."""
        weights = self._data.weights
        rows = (np.flatnonzero(leaves == leaf) for leaf in range(len(predicted)))
        totals = (total_loss(self.loss, weights, *own) for own in zip(rows, predicted, strict=True))
        return float(sum(totals) / weights.sum())

    def loss_of_one_guess(self) -> float | None:
        """That of the best single prediction for these rows, if the objective takes them."""
        data, kind, objective = self._data, self._subject.kind, self._own.objective
        y, rows, leaves = kind.encode(data.y), data.weights > 0, np.zeros(len(data.y))
        guesses: Any = range(len(kind.class_list))
        if kind.outputs:
            guesses = [np.average(kind.averaged(y), axis=0, weights=data.weights)]
        elif not guesses and objective is not None:
            columns = objective.read_row_data(self._for_loss, len(y), kind)
            columns = {name: own[rows] for name, own in columns.items()}
            with contextlib.suppress(ValueError):
                training = TrainingData(y[rows], data.weights[rows], None, columns, target=kind)
                guesses = [_protocol.native_for(objective, training).leaf(np.arange(rows.sum()))[1]]
        return min((self.mean_loss(leaves, np.array([own])) for own in guesses), default=None)


def _loss_evaluator() -> Any:
    return registry().unshadowed("evaluator", "loss")
