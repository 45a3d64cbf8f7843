"""The kind of target: what each action is worth to each row."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import sortd
from sortd.targets import Chart, Classes, Curve, LeafFigures, Loss, Measure, Wording
from sortd_policy._basis import as_in_training, basis_of
from sortd_policy._judge import PolicyJudge
from sortd_policy._records import Array, Basis, are_records, listing
from sortd_policy._rewards import Recipe, actions_in
from sortd_policy._value import estimate, figure, with_interval


@dataclass(frozen=True, eq=False)
class Policy(sortd.Target):
    """The target of policy trees. A leaf predicts an action.

    Its `y` has the field "reward", with a number for each action. A leaf's figures are the mean
    reward of the first action, and the effect of each other one against that, with a 95% interval.
    For constraints and evaluators, a row's class is its action with the highest reward.

    Parameters
    ----------
    classes : ndarray
        The actions. The first is the one that the others are compared with.
    recipe : Recipe, optional
        How rewards are made of later rows' outcomes and treatments.
    budget : float, optional
        The largest share of the rows that may get another action than the first.
    basis : dict, optional
        The names of the "columns" and of the "row_data" that the training rewards were adjusted
        for. Later rows must have the same.
    """

    classes: NDArray[Any] = field()
    recipe: Recipe = field(default_factory=Recipe)
    budget: float | None = None
    basis: Basis = field(default_factory=lambda: basis_of(None, {}))

    task = "policy"
    evaluator = "policy-value"
    row_data = ("treatment", "rewards", "propensity", "confounders")
    hidden_row_data = "confounders"
    measures: ClassVar[Mapping[str, Measure]] = {
        "value": Measure(
            "mean outcome",
            "The estimated mean outcome if the tree were followed, less any costs.",
            higher_is_better=True,
        ),
        "treated": Measure(
            "share treated", "The share of rows that get any action but the first.", is_share=True
        ),
    }
    wording = Wording(
        leaf="the most that an action gains there over the first in the legend, and the likely "
        "range of that gain. On the rows that the tree was learned from, gains look too large",
        distance="The share of rows that get another action.",
        apart="They choose differently for {} of the rows.",
        in_shares=True,
        whole="the regret of the best single action",
        title="Choosing actions to raise {name}",
        lead="choose an action ({description}) to raise {name},",
        caveat="A higher outcome counts as better. The gains are effects of the actions only if "
        "those were assigned at random, or if the table holds all that swayed both the action and "
        "the outcome. No variable may have been measured after the action.",
    )

    @staticmethod
    def estimator() -> type[Any]:
        estimator: type[Any] = importlib.import_module("sortd_policy").SORTDPolicy
        return estimator

    @classmethod
    def of(cls, actions: list[Any], recipe: Recipe, budget: float | None = None) -> Self:
        """Make the target for some actions.

        Parameters
        ----------
        actions : list
            The actions, in their order.
        recipe : Recipe
            How rewards are made.
        budget : float, optional
            The estimator's budget.

        Returns
        -------
        Policy
            The target.
        """
        if taken := {"tree", "lottery"}.intersection(actions):
            raise ValueError(f"The name {taken.pop()!r} is taken; give that action another.")
        is_text = any(isinstance(action, str) for action in actions)
        return cls(np.array(actions, object if is_text else None), recipe, budget)

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, NDArray[Any]]:
        actions = y["action"][0].tolist() if are_records(y) else actions_in(y, {}, None)
        target = cls.of(actions, Recipe())
        return target, target.read(y)

    def complete(self, X: Any, y: Any, weights: Array, row_data: Mapping[str, Any]) -> Any:
        if "treatment" in row_data:
            X = as_in_training(X, row_data, self.basis)
        return self.recipe.rewards(X, y, weights, row_data, self.class_list)

    def read(self, y: Any) -> NDArray[Any]:
        if not are_records(y):
            return self.recipe.rewards(None, y, np.ones(np.shape(y)[:1]), {}, self.class_list)
        if (own := y["action"][0].tolist()) != self.class_list:
            raise ValueError(f"The rewards are for {listing(own)}, not {listing(self.class_list)}.")
        return np.asarray(y)

    def class_indices(self, y: NDArray[Any]) -> NDArray[np.intp]:
        return np.asarray(y["reward"].argmax(axis=1))

    def order_by(self, y: NDArray[Any]) -> NDArray[Any]:
        rewards = y["reward"]
        return rewards[:, 1] - rewards[:, 0] if rewards.shape[1] == 2 else self.class_indices(y)

    @cached_property
    def class_list(self) -> list[Any]:
        """The actions as Python's own values."""
        return list(self.classes.tolist())

    @property
    def description(self) -> str:
        return Classes(self.classes).description.replace("classes", "actions")

    def text(self, prediction: Any, digits: int) -> str:
        return str(prediction)

    @property
    def summary_names(self) -> list[str]:
        first, *others = self.class_list
        figures = ("effect", "low", "high")
        return [f"value {first}", *(f"{name} {own}" for own in others for name in figures)]

    def summarise(
        self, y: NDArray[Any], weights: Array, leaves: NDArray[np.intp], totals: Array
    ) -> Array:
        figures = np.full((len(totals), len(self.summary_names)), np.nan)
        for leaf in np.unique(leaves):
            (first, *others), own = y["reward"][leaves == leaf].T, weights[leaves == leaf]
            effects = [estimate(other - first, own) for other in others]
            figures[leaf] = np.average(first, weights=own), *np.ravel(effects)
        return figures

    def describe(self, summary: Array, in_words: bool = False) -> list[str]:
        effects = summary[1:].reshape(-1, 3)
        best = int(effects[:, 0].argmax())
        value, _, interval = with_interval(*effects[best], sign="+").partition(" ")
        return [f"{self.class_list[best + 1]} gains {value}", *filter(None, [interval.strip("()")])]

    def tabulate(self, summary: Array, by_weight: bool) -> dict[str, str]:
        head, effects = "weighted " * by_weight, summary[1:].reshape(-1, 3)
        first, *others = self.class_list
        return {f"{head}under {first}": figure(summary[0])} | {
            f"{head}effect of {action} (95% interval)": with_interval(*own, sign="+")
            for action, own in zip(others, effects, strict=True)
        }

    def _means(self, summaries: Array) -> Array:
        """By leaf, the mean reward of each action."""
        effects = np.column_stack([np.zeros(len(summaries)), summaries[:, 1::3]])
        return np.asarray(summaries[:, :1] + effects)

    def centres(self, summaries: Array, predicted: Array) -> Array:
        means = self._means(summaries)
        return np.asarray(means - means.mean(axis=1, keepdims=True))

    def goodness(self, summaries: Array, predicted: Array, weights: Array) -> str:
        chosen = self._means(summaries)[np.arange(len(predicted)), predicted.astype(np.intp)]
        return f"mean outcome {weights @ chosen:,.5g}"

    def distance(self, predicted: Array, others: Array) -> Array:
        return np.asarray(predicted != others)

    def loss(self, y: NDArray[Any], weights: Array) -> Loss:
        regret = y["reward"].max(axis=1, keepdims=True) - y["reward"]
        return Loss.by_class("regret (the outcome that is forgone)", regret)

    def verdict(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        return self.judge().verdict_on(y, weights, predicted)

    def group_rates(
        self, y: NDArray[Any], predicted: Array, positive: int | None
    ) -> dict[str, tuple[NDArray[Any], Any]]:
        return {f"get “{own}”": (predicted == k, True) for k, own in enumerate(self.class_list)}

    def charts(self, leaves: LeafFigures) -> dict[str, Chart]:
        # In the order in which the tree prints its leaves.
        (first, *others), count = self.class_list, len(leaves.rules)
        places, effects = np.arange(1, count + 1), leaves.summaries[::-1, 1:].reshape(count, -1, 3)
        shifts = (np.arange(len(others)) - (len(others) - 1) / 2) * 0.5 / len(others)
        curves = [
            Curve(f"effect of {action}", places + shifts[k], value, "points", low, high, k + 1)
            for k, action in enumerate(others)
            for value, low, high in [effects[:, k].T]
        ]
        texts = zip(places, leaves.texts[::-1], leaves.rules[::-1], strict=True)
        effects_chart = Chart(
            "What does each action do in each leaf?",
            f"Each dot is the estimated effect of an action against “{first}”, less any costs. Its "
            "bar is the likely range (a 95% confidence interval). Where a bar crosses the dashed "
            "line, these rows do not show whether the action helps or harms.",
            [*curves, Curve("", [0.5, count + 0.5], [0, 0], "guide")],
            "leaf",
            f"gain over “{first}”",
            x_ticks={int(place): str(place) for place in places},
            key={f"leaf {place}": f"gets “{action}”: {rule}" for place, action, rule in texts},
        )
        return {"effects": effects_chart}

    def judge(self) -> PolicyJudge:
        return PolicyJudge(self.class_list, self.budget)

    def to_json(self) -> dict[str, Any]:
        actions, recipe = Classes(self.classes).to_json(), self.recipe.to_json(self.class_list)
        return {"actions": actions, "recipe": recipe, "budget": self.budget, "basis": self.basis}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        recipe = Recipe(**data["recipe"])
        basis = {key: list(map(str, data["basis"][key])) for key in ("columns", "row_data")}
        return cls(Classes.from_json(data["actions"]).classes, recipe, data["budget"], basis)
