"""The measures of a tree in plain words."""

from typing import Any

# Each has a title, and what it means. {positive} is the positive class, quoted.
_MEASURES = {
    "objective": (
        "objective",
        "What the search makes small: the error in training, plus {price} for each leaf.",
    ),
    "n_leaves": ("number of leaves", "How many ends the tree has, each of them one rule."),
    "accuracy": ("accuracy", "The share of rows that the tree predicts rightly."),
    "balanced_accuracy": (
        "balanced accuracy",
        "The accuracy if every class counted the same, however rare.",
    ),
    "precision": ("precision", "Of the rows predicted to be {positive}, the share that are."),
    "recall": ("recall", "Of the rows that are {positive}, the share predicted to be."),
    "f1": ("F1 score", "Precision and recall in one. It is high only if both are."),
    "mse": ("mean squared error", "The average of the squared misses."),
    "rmse": (
        "typical error (RMSE)",
        "How far a prediction misses, in the target's unit. Large misses count more.",
    ),
    "mae": ("average error", "How far a prediction misses on average, in the target's unit."),
    "r2": ("variation explained (R²)", "1 is perfect, and 0 is no better than the average."),
    "gap": ("gap between groups", "How far apart the highest and the lowest group are in {rate}."),
    "signed_gap": ("gap with its sign", "The first group's rate less the second's."),
}
_RATES = {
    "demographic-parity": "the share of their rows predicted to be {positive}",
    "equality-of-opportunity": "the share of their {positive} rows that the tree finds",
    "equalized-odds": "the share of {positive} rows found, or of other rows mistaken for that",
    "predictive-parity": "the share of predictions of {positive} that are right",
}
_SHARES = ("accuracy", "balanced_accuracy", "precision", "recall", "f1")
_OF_ROWS = _MEASURES.keys() - {"objective", "n_leaves"}


def title(name: object, is_weighted: bool = False) -> str:
    if is_weighted and name in _OF_ROWS:
        return f"weighted {title(name)}"
    return _MEASURES[name][0] if name in _MEASURES else str(name).replace("_", " ")


def rate(evaluator: object, positive: str) -> str:
    """What an evaluator's gap is a gap in."""
    known = _RATES.get(evaluator) if isinstance(evaluator, str) else None
    return (known or "the rate that the evaluator compares").format(positive=positive or "a class")


def explained(
    name: Any, evaluator: object, positive: str, price: float, is_weighted: bool
) -> dict[str, Any]:
    meaning = _MEASURES[name][1] if name in _MEASURES else "A measure that the evaluator defines."
    if not positive and name in ("precision", "recall", "f1"):
        meaning, positive = f"{meaning} It is averaged over the classes.", "a class"
    is_known_gap = name in ("gap", "signed_gap") and isinstance(evaluator, str)
    return {
        "name": str(name),
        "title": title(name, is_weighted),
        "meaning": meaning.format(positive=positive, price=price, rate=rate(evaluator, positive)),
        "isShare": name in _SHARES or (is_known_gap and evaluator in _RATES),
    }
