"""Prints the requirements of some extras, one a line.

With "floors", it also pins what sortd needs to run and to plot to the oldest declared version.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
extras["floors"] = [item.replace(">=", "==") for item in project["dependencies"] + extras["plot"]]
print(*(item for name in sys.argv[1:] for item in extras[name]), sep="\n")
