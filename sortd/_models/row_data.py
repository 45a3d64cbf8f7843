"""Metadata routing for `row_data`, whose names are not in the signature of `fit`."""

from typing import Any, Self

from sortd._registry import resolve_objective

Request = bool | str | None


class RowDataRouting:
    """An objective cannot do without its row data, so that is requested by default."""

    objective: Any

    def __init_subclass__(cls, **options: Any) -> None:
        # scikit-learn gives each subclass a set_fit_request for the named arguments; we wrap it.
        super().__init_subclass__(**options)
        own = next(vars(c)["set_fit_request"] for c in cls.__mro__ if "set_fit_request" in vars(c))
        own = getattr(own, "for_named_arguments", own)

        def set_fit_request(self: RowDataRouting, **requests: Request) -> Any:
            """Requests metadata for `fit`: `sample_weight`, or the objective's row data."""
            names = [name for name in self._row_data_names() if name in requests]
            for_rows = {name: requests.pop(name) for name in names}
            own.__get__(self, cls)(**requests)
            self._row_requests = {**getattr(self, "_row_requests", {}), **for_rows}
            return self

        set_fit_request.for_named_arguments = own  # type: ignore[attr-defined]
        cls.set_fit_request = set_fit_request  # type: ignore[attr-defined]

    _row_requests: dict[str, Request]

    def _row_data_names(self) -> tuple[str, ...]:
        try:
            return resolve_objective(self.objective).row_data
        except (ValueError, TypeError):
            return ()  # It is for `fit` to report a bad objective.

    def get_metadata_routing(self) -> Any:
        routing = super().get_metadata_routing()  # type: ignore[misc]
        for name in self._row_data_names():
            alias = getattr(self, "_row_requests", {}).get(name, True)
            routing.fit.add_request(param=name, alias=alias)
        return routing

    def __sklearn_clone__(self) -> Self:
        twin: Self = super().__sklearn_clone__()  # type: ignore[misc]
        if hasattr(self, "_row_requests"):
            twin._row_requests = dict(self._row_requests)
        return twin
