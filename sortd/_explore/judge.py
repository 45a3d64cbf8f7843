"""What `explore` needs of a target beyond `sortd.Target`. `Classes` documents each method."""

from typing import Any, Protocol, runtime_checkable

from sortd.targets import Baseline


@runtime_checkable
class Judge(Protocol):
    def score(self, y: Any, predictions: Any, seed: int) -> dict[str, float]: ...

    def held_out_loss(self, y: Any, predictions: Any, training: Any) -> float: ...

    def baseline(self, y: Any) -> Baseline: ...

    def is_far(self, predicted: Any, others: Any) -> bool: ...
