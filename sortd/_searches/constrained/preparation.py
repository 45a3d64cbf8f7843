"""Makes the constraints' `LinearSystem`, in steps, since there can be thousands of limits."""

import time
from dataclasses import fields
from typing import Any

from sortd._plugin_api.linear_system import LinearSystem, SystemDraft
from sortd._plugin_api.objective import TrainingData
from sortd._searches.protocol import LimitReached
from sortd._searches.settings import Resources, Space

# A system of up to so many bytes is made at once, so that even a search with no time has a tree.
_SMALL_SYSTEM = 2**24


class Preparation:
    def __init__(self, space: Space, progress: dict[str, Any]) -> None:
        self._constraints = space.constraints
        # The training rows as the constraints count them, until the system is made.
        self._counted: TrainingData | None = progress.get("counted")
        self._draft: SystemDraft | None = None
        self._system = LinearSystem(**progress["system"]) if "system" in progress else None
        # The bytes that the system takes, where that is worth counting.
        self.memory: int = progress.get("memory", 0)

    def system(self, resources: Resources) -> LinearSystem:
        """The constraints' system, made on first use. A large one heeds the time and memory."""

        def check() -> None:
            if is_large and time.monotonic() >= resources.deadline:
                raise LimitReached("time")

        if self._system is None:
            assert self._counted is not None
            draft = self._draft = self._draft or SystemDraft(self._constraints, self._counted)
            if is_large := draft.memory > _SMALL_SYSTEM:
                if resources.memory is not None and draft.memory > resources.memory:
                    raise LimitReached("memory")
                self.memory = draft.memory
            system = draft.finish(check)
            check()
            self._system, self._counted, self._draft = system, None, None
        return self._system

    def progress(self) -> dict[str, Any]:
        if (system := self._system) is None:
            return {"counted": self._counted}
        plain = {field.name: getattr(system, field.name) for field in fields(system)}
        return {"system": plain, "memory": self.memory}
