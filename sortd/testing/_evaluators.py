"""The contract check of an evaluator."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd._plugin_api.evaluator import Evaluator, PostEvaluator, SumEvaluator
from sortd._plugin_api.rows import Rows, RowSource
from sortd._sets.flat_tree import FlatTree
from sortd._sets.measurer import Measurer, given_to, joiner
from sortd._sets.nodes import LEAF
from sortd._sets.rashomon_set import contents
from sortd._sets.tree import Tree, flat
from sortd.testing._problems import ROUNDS, RowData, estimator, random_problem, require


def check_evaluator(
    evaluator: str | Evaluator,
    *,
    task: str = "classification",
    n_classes: int = 2,
    row_data: RowData | None = None,
    expected: Callable[..., Mapping[str, float]] | None = None,
    random_state: int = 0,
    text_labels: bool = True,
    make_y: Callable[[np.random.Generator, int], Any] | None = None,
) -> None:
    """Check an evaluator on small random problems.

    Its metrics for a whole set must equal those from walking each tree by itself, both on training
    rows and on others.

    Parameters
    ----------
    evaluator : str, PostEvaluator, SumEvaluator or callable
        Anything that `RashomonSet.evaluate` takes.
    task : {"classification", "regression"}, default="classification"
        The kind of model that the evaluator is for.
    n_classes : int, default=2
        The number of classes to test with.
    row_data : mapping, optional
        The evaluator's keyword arguments. For a per-row column, give a function ``make(rng, rows)``
        that makes it from a NumPy generator and the number of rows.
    expected : callable, optional
        ``expected(y, predictions, sample_weight=..., **row_data)`` is your own plain statement of
        some of the metrics, as a dict. It may take the labels to be 0, 1 and so on.
    random_state : int, default=0
        Seeds the random problems.
    text_labels : bool, default=True
        Also test with text in the place of the classes 0, 1 and so on. `pos_label` is renamed with
        them. If another argument in `row_data` could name a class, text is not tried.
    make_y : callable, optional
        ``make_y(rng, rows)`` makes a random target. A plugin's kind of target needs it.

    Raises
    ------
    AssertionError
        If a check fails. The message says which.
    """
    rng, makers = np.random.default_rng(random_state), dict(row_data or {})
    makers |= {"y": make_y} if make_y else {}
    names = np.array([f"class {k:03}" for k in range(n_classes)])
    for turn in range(ROUNDS):
        X, y, weights, options = random_problem(rng, task, n_classes, 80, makers)
        trained = slice(None) if turn % 2 else slice(15)
        trial = _Trial(task, X, y, trained, options | {"sample_weight": weights})
        for tree, metrics in trial.results(evaluator):
            if expected is not None:
                _check_metrics(metrics, expected(y, tree.predict(X), **trial.options), "`expected`")
        if text_labels and task == "classification" and not _may_name_a_class(row_data, n_classes):
            try:
                _check_text_labels(evaluator, trial, names, expected)
            except Exception as error:
                raise AssertionError(
                    f"it must work with text labels too, but: {error!r}. y holds the user's "
                    "labels, and class_indices their indices. Or pass text_labels=False."
                ) from error


@dataclass(frozen=True)
class _Trial:
    task: str
    X: NDArray[np.uint8]
    y: NDArray[Any]
    trained: slice
    options: dict[str, Any]

    def results(self, evaluator: str | Evaluator) -> Iterator[tuple[Tree, Mapping[str, Any]]]:
        """Each tree with its metrics, once those equal what walking the tree gives."""
        X, y = self.X, self.y
        model = estimator(self.task, max_num_trees=40)
        trees = model.fit(X[self.trained], y[self.trained]).rashomon_set_
        frame = trees.evaluate(evaluator, X, y, **self.options).to_frame()
        measurer = Measurer(evaluator, contents(trees).schema, X, y, self.options)
        for tree, row in zip(trees, frame.to_dict("records"), strict=True):
            _check_metrics(row, _walked(measurer, tree, X), "walking the tree (is it pure?)")
            yield tree, row


def _may_name_a_class(options: RowData | None, n_classes: int) -> bool:
    values = [value for name, value in (options or {}).items() if name != "pos_label"]
    items = [x for v in values for x in (v if isinstance(v, Mapping | list | tuple | set) else [v])]
    return any(
        type(x) is not bool and isinstance(x, Integral) and x in range(n_classes) for x in items
    )


def _check_text_labels(evaluator: Any, trial: _Trial, names: Any, expected: Any) -> None:
    options = dict(trial.options)
    if options.get("pos_label") is not None:
        options["pos_label"] = names[int(options["pos_label"])]
    for tree, metrics in replace(trial, y=names[trial.y], options=options).results(evaluator):
        if expected is None:
            continue
        predictions = tree.predict(trial.X)
        try:
            by_index = expected(trial.y, np.searchsorted(names, predictions), **trial.options)
            _check_metrics(metrics, by_index, "`expected`")
        except (AssertionError, TypeError):
            # A metric may depend on the labels themselves.
            _check_metrics(metrics, expected(names[trial.y], predictions, **options), "`expected`")


def _check_metrics(found: Mapping[str, Any], expected: Mapping[str, Any], source: str) -> None:
    for name, value in expected.items():
        require(name in found, f"there is no metric {name!r}")
        is_number = isinstance(value, int | float | np.number)
        same = np.isclose(found[name], value, equal_nan=True) if is_number else found[name] == value
        require(same, f"{name} is {found[name]}, but {source} gives {value}")


def _walked(measurer: Measurer, tree: Tree, X: NDArray[np.uint8]) -> Mapping[str, Any]:
    evaluator, data = measurer.evaluator, measurer.data
    if isinstance(evaluator, SumEvaluator):
        vectors, labels = np.asarray(evaluator.vectors), flat(tree).leaf_labels[tree.apply(X)]
        terms = [flat(tree).schema.coding.term(labels, k) for k in range(vectors.shape[1])]
        metrics = evaluator.finalize(np.einsum("rkw,kr->w", vectors, terms)[None])
        return {name: np.asarray(column)[0] for name, column in metrics.items()}
    source = RowSource(data.y, data.weights, measurer.row_data, data.target)
    value = _value(evaluator, flat(tree), source, X)
    return evaluator.finalize(value) if evaluator.finalize else {"value": value}


def _value(evaluator: PostEvaluator, tree: FlatTree, source: RowSource, X: Any) -> Any:
    nodes, schema = zip(tree.tests, tree.labels, strict=True), tree.schema

    def count(rows: Any, label: Any, feature: int | str | None) -> int:
        chosen = rows if label is None else rows[source.y[rows] == label]
        if feature is None:
            return len(chosen)
        return int(X[chosen, schema.binary_feature(feature).column.position].sum())

    def of_next_node(rows: NDArray[np.int64]) -> Any:
        test, label = next(nodes)
        if test == LEAF:
            own = Rows(source, rows.copy, partial(count, rows))
            return evaluator.leaf(own, given_to(evaluator, schema, label))
        left, right = (of_next_node(rows[X[rows, test] == side]) for side in (0, 1))
        if evaluator.combine or evaluator.split:
            return joiner(evaluator, schema)(test, left, right)
        total = np.add(left, right)
        return tuple(total) if total.ndim else total

    return of_next_node(np.arange(len(X)))
