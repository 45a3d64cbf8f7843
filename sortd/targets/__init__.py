"""The built-in kinds of target, and the records with which any kind describes itself."""

from sortd.targets._base import Target as Target
from sortd.targets._charts import Chart, Curve, LeafFigures
from sortd.targets._classes import Classes
from sortd.targets._judge import Baseline, Judge
from sortd.targets._losses import Loss, RowLoss
from sortd.targets._numbers import Numbers
from sortd.targets._records import Measure, Wording
from sortd.targets._risks import Risks

__all__ = [
    "Baseline",
    "Chart",
    "Classes",
    "Curve",
    "Judge",
    "LeafFigures",
    "Loss",
    "Measure",
    "Numbers",
    "Risks",
    "RowLoss",
    "Wording",
]

for _name in __all__:
    globals()[_name].__module__ = __name__
