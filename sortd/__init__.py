"""Exact, ordered, anytime Rashomon sets of sparse decision trees."""

import pkgutil
import sys

import lazy_loader

from sortd import _compat
from sortd._support.version import VERSION as _VERSION

# In a checkout this source folder shadows the installed package, which alone has `_core`.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = _VERSION
sys.meta_path.append(_compat.FormerModules())

# Names are imported on first use, so that `sortd --help` does not wait for scikit-learn.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
_MODULES = {"constraints", "importance", "objectives", "plot", "targets", "testing"}
__all__ = sorted(set(_names) - _MODULES)


def __dir__() -> list[str]:
    return [*_names, "__version__"]
