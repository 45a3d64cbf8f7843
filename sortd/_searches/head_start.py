"""`cutpoints="all"`: where the optimum takes long, a guided search first supplies a good tree."""

import threading
import time
from dataclasses import replace
from typing import Any

from sortd._searches.driver import EngineSearch
from sortd._searches.engines import CutEngine
from sortd._searches.guided import GuidedSearch
from sortd._searches.protocol import FINISHED, LimitReached, Wrapper
from sortd._searches.settings import Goal, Resources

_BEST = Goal(trees=1)
# An optimum that takes longer than this is worth a guided search for a first tree.
_PATIENCE, _PATIENCE_PER_CELL = 1.0, 1e-5


class HeadStartSearch(Wrapper):
    inner: EngineSearch

    def __init__(self, inner: EngineSearch, progress: dict[str, Any]) -> None:
        super().__init__(inner)
        self._lock = threading.RLock()
        self._guide: GuidedSearch | None = None
        self._needs_guide: bool = progress.get("needs_guide", True)

    def run(self, goal: Goal, resources: Resources) -> str:
        with self._lock:
            engine = self.inner.engine
            assert isinstance(engine, CutEngine)
            resources = resources.for_all_steps(engine.core.memory())
            if self._needs_guide and self._guide is None:
                now = time.monotonic()
                patience = _PATIENCE + engine.table.ranks.size * _PATIENCE_PER_CELL
                deadline = now + min(patience, (resources.deadline - now) / 8)
                brief = replace(resources, deadline=deadline, stage="finding the optimum")
                self._needs_guide = self.inner.run(_BEST, brief) not in FINISHED
            try:
                if self._needs_guide:
                    self._follow_guide(engine, resources)
            except LimitReached as stop:
                return str(stop)
            return self.inner.run(goal, resources)

    def progress(self) -> dict[str, Any]:
        return {"needs_guide": self._needs_guide}

    def _follow_guide(self, engine: CutEngine, resources: Resources) -> None:
        guide = self._guide = self._guide or GuidedSearch(self.problem)
        try:
            room = replace(resources.less(engine.core.memory()), stage="guiding")
            reason = guide.run(_BEST, room)
        finally:
            if (tree := guide.best()) is not None:
                engine.adopt(tree, resources)
        if reason != "time":
            self._guide, self._needs_guide = None, False
