"""The built-in kinds of target, and the records with which any kind describes itself."""

from sortd.targets._base import Target as Target
from sortd.targets._classes import Classes
from sortd.targets._numbers import Numbers
from sortd.targets._records import Baseline, Loss, Measure, Wording

__all__ = ["Baseline", "Classes", "Loss", "Measure", "Numbers", "Wording"]

for _name in __all__:
    globals()[_name].__module__ = __name__
