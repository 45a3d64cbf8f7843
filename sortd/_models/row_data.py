"""Row data, the extra keywords of `fit`: which of them are used, and their metadata routing."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from sortd._plugin_api.constraint import Constraint
from sortd._plugin_api.objective import Objective
from sortd._registry import list_constraints, list_objectives, list_targets, resolve_objective
from sortd._support import messages
from sortd._support.stable_names import pickled
from sortd.targets import Target

Request = bool | str | None
_Asker = Objective | Constraint


def _names_of(asker: _Asker | type[_Asker]) -> list[str]:
    declared = asker.row_data, asker.optional_row_data
    # A class may declare them as a property, which has no value without an instance.
    return [name for names in declared if isinstance(names, Iterable) for name in names]


def _is_installed(name: str) -> bool:
    """Whether any objective or constraint that has a name asks for this row data."""
    offers = list_objectives(), list_constraints()
    return any(name in _names_of(asker) for own in offers for asker in own.values())


@pickled
class RowDataRouting:
    """Gives the objective and the constraints their row data, which is requested by default."""

    objective: Any
    all_constraints: Callable[[], tuple[Constraint, ...]]
    _row_requests: dict[str, Request]
    # True once `set_params` has chosen the objective or the constraints, as a grid search does.
    _is_candidate = False

    def __init_subclass__(cls, **options: Any) -> None:
        # scikit-learn gives each subclass a set_fit_request for the named arguments; we wrap it.
        super().__init_subclass__(**options)
        own = next(vars(c)["set_fit_request"] for c in cls.__mro__ if "set_fit_request" in vars(c))
        own = getattr(own, "for_named_arguments", own)

        # cloudpickle copies this with a user's subclass, so it names nothing that could move.
        def set_fit_request(self: Any, **requests: Request) -> Any:
            """Say which metadata a pipeline or a search should pass on to `fit`.

            This matters only with ``sklearn.set_config(enable_metadata_routing=True)``. The row
            data that the objective and the constraints ask for is requested by default.

            Parameters
            ----------
            **requests : dict
                For `sample_weight`, or for row data such as `sensitive_features`: True to request
                it, False not to, None to make passing it an error, or the other name under which it
                will be passed.

            Returns
            -------
            self
                This estimator.
            """
            return self._request_for_fit(own.__get__(self, cls), requests)

        set_fit_request.for_named_arguments = own  # type: ignore[attr-defined]
        cls.set_fit_request = set_fit_request  # type: ignore[attr-defined]

    def _request_for_fit(self, for_named: Callable[..., Any], requests: dict[str, Request]) -> Self:
        own = self._row_data_names()
        names = [n for n in requests if n in own or (n != "sample_weight" and _is_installed(n))]
        for_rows = {name: requests.pop(name) for name in names}
        for_named(**requests)
        self._row_requests = {**getattr(self, "_row_requests", {}), **for_rows}
        return self

    def _row_data_names(self) -> list[str]:
        try:
            askers: list[_Asker] = [resolve_objective(self.objective), *self.all_constraints()]
            of_target = getattr(self, "target_kind", Target).row_data
            return [*of_target, *(name for asker in askers for name in _names_of(asker))]
        except (ValueError, TypeError):
            return []  # It is for `fit` to report a bad objective or constraint.

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn which metadata this estimator asks for.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
            The requests, with the row data of the objective and the constraints among those for
            `fit`.
        """
        routing = super().get_metadata_routing()  # type: ignore[misc]
        requests = dict.fromkeys(self._row_data_names(), True) | getattr(self, "_row_requests", {})
        for name, alias in requests.items():
            routing.fit.add_request(param=name, alias=alias)
        return routing

    def set_params(self, **parameters: Any) -> Self:
        """Sets parameters, as for any scikit-learn estimator."""
        super().set_params(**parameters)  # type: ignore[misc]
        if "objective" in parameters or "constraints" in parameters:
            self._is_candidate = True
        return self

    def __sklearn_clone__(self) -> Self:
        twin: Self = super().__sklearn_clone__()  # type: ignore[misc]
        if hasattr(self, "_row_requests"):
            twin._row_requests = dict(self._row_requests)
        if self._is_candidate:
            twin._is_candidate = True
        return twin

    def _used_row_data(self, objective: Objective, given: Mapping[str, Any]) -> dict[str, Any]:
        """The row data that the objective and the constraints ask for.

        Other keywords are dropped, with a warning or an error if they look like a mistake.
        """
        own = []
        askers: list[_Asker] = [objective, *self.all_constraints()]
        for asker in askers:
            if absent := [name for name in asker.row_data if given.get(name) is None]:
                is_objective = asker is objective
                who = f"objective {self.objective!r}" if is_objective else f"constraint {asker!r}"
                raise TypeError(
                    f"The {who} needs {messages.listing(absent)} among the row data of fit."
                )
            own += _names_of(asker)
        for name in given:
            if name not in (*own, "sample_weight"):
                self._check_unused(name, [other for other in own if other not in given])
        return {name: given[name] for name in given if name in own and given[name] is not None}

    def _check_unused(self, name: str, not_given: list[str]) -> None:
        message = f"The objective {self.objective!r} takes no {name!r}"
        message += ", nor does a constraint" if self.all_constraints() else ""
        if _is_installed(name):
            if not self._is_candidate:
                messages.warn(f"{message}, so that is ignored.")
            return
        if name in vars(self):
            raise TypeError(f"{message}. That is a parameter of the estimator, not of fit.")
        for kind in (kind for kind in list_targets().values() if name in kind.row_data):
            other = kind.estimator().__name__
            raise TypeError(f"{message}. For a {kind.task} target, use {other}.")
        known = ["sample_weight", *not_given, *getattr(self, "target_kind", Target).row_data]
        nearest = difflib.get_close_matches(name, known, n=1)
        if nearest or not self._is_candidate:
            raise TypeError(f"{message}." + (f" Did you mean {nearest[0]!r}?" if nearest else ""))
