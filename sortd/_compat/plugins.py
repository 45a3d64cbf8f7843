"""Makes the plugins of earlier releases look like today's."""

from typing import Any

from sortd import _core, _protocol

# What each measure of the released fairness plugins compares. They did not say so themselves.
RATES = {
    "demographic-parity": "the share of their rows predicted to be {positive}",
    "equality-of-opportunity": "the share of their {positive} rows that the tree finds",
    "equalized-odds": "the share of {positive} rows found, or of other rows mistaken for that",
    "predictive-parity": "the share of predictions of {positive} that are right",
}


class FirstProtocol:
    """A compiled objective of plugin protocol 1, which holds an engine of its own."""

    def __init__(self, native: Any, name: str, rows: int, has_rules: bool) -> None:
        self._native, self._name, self._rows, self._has_rules = native, name, rows, has_rules

    def __getattr__(self, name: str) -> Any:
        return getattr(self._native, name)

    def losses(self) -> None:
        raise TypeError(
            "Constraints and leaf_labels='any' need each row's loss for each label. "
            f"{self._name} was built for an older sortd; reinstall its plugin."
        )

    def engine(
        self, features: Any, space: _core.TreeSpace, facts: Any, kernel: str, rules: _core.TreeRules
    ) -> Any:
        if self._has_rules or space.max_depth == _core.ANY_DEPTH:
            return self._scorer().engine(features, space, facts, kernel, rules)
        if space.is_approximate:
            raise TypeError(
                f"The objective {self._name} was built for plugin protocol 1, whose engine has no "
                "approximate mode. Rebuild its plugin, unchanged."
            )
        pricing, leaves = space.pricing, (space.min_leaf_size, space.ignore_trivial_extensions)
        settings = space.max_depth, pricing.scale, pricing.penalty, *leaves, kernel
        return _FirstEngine(self._native.engine(features, *settings), pricing.penalty)

    def cut_engine(self, *arguments: Any) -> _core.CutEngine:
        return self._scorer().cut_engine(*arguments)

    def _scorer(self) -> _protocol.CompiledObjective:
        """For cutpoints, rules and any depth, our engine asks the plugin's for leaves."""
        return _protocol.PythonLeaf(self._native.leaf, self._rows, self._native.unit())


class _FirstEngine:
    def __init__(self, engine: Any, penalty: int) -> None:
        self._engine, self._penalty = engine, penalty

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def search(self, goal: _core.Goal, limits: _core.Limits) -> Any:
        allowed = limits.seconds, limits.bytes, limits.threads, limits.report
        return self._engine.search(goal.bound, goal.trees, *allowed)

    def notes(self, only_news: bool) -> tuple[()]:
        return ()

    def roots_for(self, goal: _core.Goal) -> Any:
        return self._engine.roots_for(goal.bound, goal.trees)

    def proof(self) -> tuple[int, int]:
        is_proven = self._engine.progress()[0] > 0
        return self._engine.best_tree()[0] if is_proven else self._penalty, 0

    def counted_forest(self, roots: int, features: int, size: Any, keep_ties: bool) -> _core.Forest:
        arrays = self._engine.forest(roots)
        return _core.Forest(**arrays, features=features, size=size, keep_ties=keep_ties)
