"""Quantile regression trees for sortd."""

from dataclasses import dataclass

import sortd
from sortd_quantile import _native

__all__ = ["Quantile"]


@dataclass(frozen=True)
class Quantile(sortd.Objective):
    """The pinball loss at `quantile`, divided by that of the lone leaf."""

    quantile: float = 0.5

    task = "regression"
    native = _native.Pinball

    def arguments(self, data: sortd.TrainingData) -> tuple[object, ...]:
        if not 0 < self.quantile < 1:
            raise ValueError(f"quantile must lie between 0 and 1, not {self.quantile!r}.")
        return data.y, data.whole_weights, self.quantile


@sortd.hookimpl
def sortd_objectives() -> dict[str, type[sortd.Objective]]:
    return {"quantile": Quantile}
