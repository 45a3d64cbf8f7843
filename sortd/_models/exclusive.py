"""Lets a model run only one search at a time."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])
# By the id of each model that is searching, a token of that call. A model that held a lock could
# not be pickled.
_running: dict[int, object] = {}


def exclusive(method: Method) -> Method:
    @functools.wraps(method)
    def alone(self: Any, *arguments: Any, **keywords: Any) -> Any:
        key, token = id(self), object()
        try:
            if _running.setdefault(key, token) is not token:
                raise RuntimeError(
                    "This model is already searching, in another thread or a callback."
                )
            return method(self, *arguments, **keywords)
        finally:
            # Python notices Ctrl-C at calls, and these two lines make none. `with lock` would not
            # do: newer Pythons may be interrupted between taking the lock and entering the block.
            if key in _running and _running[key] is token:
                del _running[key]

    return cast("Method", alone)
