"""Where a plugin's build finds the installed headers and CMake configuration."""

from pathlib import Path

from sortd import _core
from sortd._support.stable_names import public


def _installed() -> Path:
    return Path(_core.__file__).parent


@public
def get_include() -> str:
    """The folder to put on a compiler's include path."""
    return str(_installed() / "include")


@public
def get_cmake_dir() -> str:
    """The value for `sortd_DIR`, where `find_package(sortd)` does not find it by itself."""
    return str(_installed() / "share" / "cmake" / "sortd")
