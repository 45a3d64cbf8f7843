"""The measures of a tree in plain words."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from sortd._compat.plugins import RATES
from sortd._registry import registry
from sortd.targets import Classes, Judge, Measure, Numbers, Target

_OF_TREES = {
    "objective": Measure(
        "objective",
        "What the search makes small: the error in training, plus {price} for each leaf.",
    ),
    "n_leaves": Measure("number of leaves", "How many ends the tree has, each of them one rule."),
}
_GAPS = {
    "gap": Measure(
        "gap between groups", "How far apart the highest and the lowest group are in {rate}."
    ),
    "signed_gap": Measure("gap with its sign", "The first group's rate less the second's."),
}


def known(target: Target) -> dict[str, Measure]:
    """All measures by name, the built-in ones too: any evaluator may give a metric of that name."""
    return {**Classes.measures, **Numbers.measures, **_GAPS, **target.measures, **_OF_TREES}


def title(name: Any, all_known: Mapping[str, Measure], is_weighted: bool = False) -> str:
    if (measure := all_known.get(name)) is None:
        return str(name).replace("_", " ")
    return f"weighted {measure.title}" if is_weighted and name not in _OF_TREES else measure.title


def _stated_rate(evaluator: object) -> str | None:
    if not isinstance(evaluator, str):
        return None
    return getattr(registry().find("evaluator", evaluator), "rate", RATES.get(evaluator))


def rate(evaluator: object, positive: str) -> str:
    """What an evaluator's gap is a gap in."""
    text = _stated_rate(evaluator) or "the rate that the evaluator compares"
    return text.replace("{positive}", positive or "a class")


def explained(
    name: Any,
    all_known: Mapping[str, Measure],
    evaluator: object,
    positive: str,
    price: float,
    is_weighted: bool,
) -> dict[str, Any]:
    measure = all_known.get(name, Measure("", "A measure that the evaluator defines."))
    meaning, compared = measure.meaning, rate(evaluator, positive)
    if not positive and name in ("precision", "recall", "f1"):
        meaning, positive = f"{meaning} It is averaged over the classes.", "a class"
    blanks = {"{positive}": positive, "{price}": str(price), "{rate}": compared}
    meaning = re.sub("|".join(map(re.escape, blanks)), lambda found: blanks[found[0]], meaning)
    return {
        "name": str(name),
        "title": title(name, all_known, is_weighted),
        "meaning": meaning,
        "isShare": measure.is_share or (name in _GAPS and bool(_stated_rate(evaluator))),
    }


def score_columns(judge: Judge, scores: Any) -> Iterator[tuple[Measure, Any, list[Any]]]:
    """For each measure of `explore` its values by model, and both ends of any interval."""
    for name, measure in judge.measures.items():
        ends = [end if name == "score" else f"{name}_{end}" for end in ("low", "high")]
        interval = [scores[end].to_numpy() for end in ends if end in scores]
        yield measure, scores[name].to_numpy(), interval


def decimals_for(values: Any) -> int:
    """So many that the largest of a column's values shows three digits."""
    largest = max((abs(own) for own in values if math.isfinite(own)), default=0)
    return min(max(2 - math.floor(math.log10(largest)), 0), 20) if largest else 0
