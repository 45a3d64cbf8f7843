"""How `sortd.explore` tunes and tests policies, and what it says of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sortd.targets import Judge, Measure
from sortd_policy._records import Array
from sortd_policy._value import compared, estimate, with_interval

# Rewards are noisy, so a leaf has so many rows, and this share of all, unless the budget is less.
_LEAF_ROWS, _LEAF_SHARE = 20, 0.04


def _rewarded(y: NDArray[Any], actions: Array) -> Array:
    return np.asarray(y["reward"][np.arange(len(y)), actions.astype(np.intp)])


class PolicyJudge(Judge):
    skill = replace(
        Judge.skill,
        title="regret removed",
        meaning="The share of the regret of the best single action that the tree removes. The "
        "regret holds each row's noise, so even the best policy removes only a part.",
    )

    def __init__(self, actions: list[Any], budget: float | None) -> None:
        self._actions, self._budget = actions, budget
        self._names = ["recommended tree", *(f"everyone gets {own}" for own in actions), "lottery"]
        self.measures = {
            "score": Measure("mean outcome", "", higher_is_better=True),
            "gain": Measure(
                "the tree's gain",
                "The tree's mean outcome less this policy's. Both are estimated on the same rows, "
                "so its range is what tells whether the tree is better.",
            ),
        }

    def _table(self, y: NDArray[Any], weights: Array, predicted: Array) -> pd.DataFrame:
        table = compared(y["reward"], predicted.astype(np.intp), weights, self._names)
        return table.rename(columns={"value": "score"})

    def score(self, y: NDArray[Any], predicted: Array, seed: int) -> dict[str, float]:
        own = _rewarded(y, predicted)
        return dict(zip(("score", "low", "high"), estimate(own, np.ones(len(y))), strict=True))

    def scores(
        self, y: NDArray[Any], predicted: Mapping[str, Array], seed: int
    ) -> dict[Any, dict[str, float]]:
        return dict(self._table(y, np.ones(len(y)), predicted[self._names[0]]).to_dict("index"))

    def row_losses(self, y: NDArray[Any], predicted: Array, training: NDArray[Any]) -> Array:
        rewards = training["reward"]
        lone = rewards.max(axis=1).mean() - rewards.mean(axis=0).max()
        return np.asarray((y["reward"].max(axis=1) - _rewarded(y, predicted)) / (lone or 1))

    def verdict(self, scores: pd.DataFrame, rows: str) -> str:
        value = with_interval(*scores.iloc[0][["score", "low", "high"]])
        text = f"has an estimated mean outcome of {value} on {rows}."
        low, high = scores[["gain_low", "gain_high"]].to_numpy()[1:].T
        sizes = np.nan_to_num(np.abs(low) + np.abs(high), nan=np.inf)
        is_same = sizes <= 1e-9 * np.abs(scores["score"]).max()
        is_open = ~((low > 0) | (high < 0) | is_same)
        findings = [
            ("That is the same as {}.", is_same & (np.arange(len(low)) < len(low) - 1), " and "),
            ("It does better than {}.", (low > 0) & ~is_same, " and than "),
            ("It does worse than {}.", (high < 0) & ~is_same, " and than "),
            ("These rows do not show that it beats {}.", is_open, ", or "),
        ]
        for sentence, holds, joint in findings:
            text += f" {sentence.format(self._policies(holds, joint))}" if holds.any() else ""
        if self._budget is not None and self._budget < 1:
            text += (
                f" The budget lets at most {100 * self._budget:g}% get another action than "
                f"“{self._actions[0]}”, so the lottery is the fair comparison."
            )
        return text

    def _policies(self, chosen: NDArray[np.bool_], joint: str) -> str:
        """Names some of the policies that the tree is compared with."""
        actions = [f"“{self._actions[place]}”" for place in np.flatnonzero(chosen[:-1])]
        listed = " or ".join(filter(None, [", ".join(actions[:-1]), *actions[-1:]]))
        phrases = [f"giving everyone {listed}"] * bool(actions)
        return joint.join(phrases + ["handing out its actions by lottery"] * bool(chosen[-1]))

    def verdict_on(self, y: NDArray[Any], weights: Array, predicted: Array) -> str:
        return self.verdict(self._table(y, weights, predicted), "them")

    def explain(self, model: str) -> str:
        is_lottery = model == self._names[-1]
        return "Gives each action as often as the tree does, but at random." if is_lottery else ""

    def parameters(self, y: NDArray[Any]) -> dict[str, Any]:
        least = min(max(_LEAF_ROWS, _LEAF_SHARE * len(y)), len(y) * (self._budget or 1) / 4)
        return {"min_leaf_node_size": max(int(least), 1)}
