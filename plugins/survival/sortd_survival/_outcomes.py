"""Reads times and events, in each form that users have them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sortd

Array = NDArray[np.float64]
# As scikit-survival has it.
OUTCOME = np.dtype([("event", np.bool_), ("time", np.float64)])
_WORDS = {"true": True, "yes": True, "false": False, "no": False}


def outcomes(y: Any, event: Any = None, event_label: Any = None) -> NDArray[Any]:
    """`y` is the times if `event` is given, and otherwise holds both."""
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    if getattr(y, "dtype", None) == OUTCOME:
        # The field "event" is already true for an event, so a label must not be applied again.
        event_label = None
    times, events = _both(y, event_label) if event is None else (_column("y", y), event)
    events = _events(_column("event", events), event_label)
    if len(events) != len(times):
        raise ValueError(f"There are {len(times)} times, but {len(events)} values of event.")
    own = np.empty(len(times), OUTCOME)
    own["event"], own["time"] = events, _times(times)
    return own


def _frame(values: Any) -> pd.DataFrame:
    return pd.DataFrame(values if hasattr(values, "iloc") else np.asarray(values))


def _column(name: str, values: Any) -> pd.Series:
    if (frame := _frame(values)).shape[1] != 1:
        raise ValueError(f"Beside the keyword event, {name} must be one column.")
    return frame.iloc[:, 0].infer_objects()


def _both(y: Any, event_label: Any) -> tuple[pd.Series, pd.Series]:
    frame = _frame(y).infer_objects()
    if frame.shape[1] != 2:
        raise ValueError(
            "A survival target needs both times and events. Give the times as y and the row data "
            "'event', or both in y, as scikit-survival's Surv.from_arrays makes it."
        )
    columns = [frame.iloc[:, place] for place in range(2)]
    are_events = [own.dtype.kind not in "iufm" for own in columns]
    if not any(are_events):
        codes = {0, 1} if event_label is None else None
        are_events = [own.isin(codes).all() if codes else own.nunique() <= 2 for own in columns]
    if are_events[0] == are_events[1]:
        raise ValueError(
            "It is not clear which of the two columns of y holds the events. Give the times as y, "
            "and the row data 'event'."
        )
    return (columns[1], columns[0]) if are_events[0] else (columns[0], columns[1])


def _events(values: pd.Series, event_label: Any) -> NDArray[np.bool_]:
    if values.hasnans:
        raise ValueError(f"event is missing at position {values.isna().to_numpy().argmax()}.")
    if event_label is not None and (values.dtype.kind != "b" or _key(event_label) in (0, 1)):
        return _labelled_events(values, event_label)
    if values.dtype.kind == "b" or values.isin([0, 1]).all():
        return np.asarray(values.astype(np.float64) == 1)
    if (read := values.astype(str).str.strip().str.lower().map(_WORDS)).hasnans:
        shown = ", ".join(map(repr, values.drop_duplicates().tolist()[:4]))
        raise ValueError(
            f"event must be true or false, 1 or 0, or yes or no, but it has {shown}. Name the "
            "value that marks an event with the option event_label."
        )
    return np.asarray(read, np.bool_)


def _key(value: Any) -> float | str:
    """The same for all spellings of a value, such as True, "yes" and 1.0, or "dead" and "Dead"."""
    text = str(value).strip().casefold()
    try:
        return float(_WORDS.get(text, text))
    except ValueError:
        return text


def _labelled_events(values: pd.Series, label: Any) -> NDArray[np.bool_]:
    codes, distinct = pd.factorize(values)
    is_event = np.array([_key(own) == _key(label) for own in distinct], np.bool_)
    others = list({_key(own): own for own in distinct[~is_event].tolist()}.values())
    if len(others) > 1:
        shown = ", ".join(map(repr, others[:6]))
        if not is_event.any():
            raise ValueError(f"No value of event is {label!r}; it has {shown}.")
        message = f"Only {label!r} counts as an event. Rows with {shown} count as censored."
        warnings.warn(message, sortd.ColumnWarning, stacklevel=2)
    return np.asarray(is_event[codes])


def _times(values: pd.Series) -> Array:
    if values.dtype.kind == "m":
        values = values / pd.Timedelta(days=1)
    if values.dtype.kind not in "iuf":
        raise ValueError(f"The times must be numbers or durations, not of type {values.dtype}.")
    times: Array = values.to_numpy(np.float64, na_value=np.nan)
    if not (is_finite := np.isfinite(times)).all():
        raise ValueError(f"The time at position {is_finite.argmin()} is missing or infinite.")
    if (times < 0).any():
        place = int((times < 0).argmax())
        raise ValueError(f"The time at position {place} is negative: {times[place]:g}.")
    return times
