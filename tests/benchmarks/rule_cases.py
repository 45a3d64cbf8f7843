"""Four public tables, each with the directions that are plain and a first question."""

import warnings
from typing import NamedTuple

import pandas as pd
from measure import DATA

import sortd

ADULT = """age workclass weight education education-num marital-status occupation relationship race
    sex capital-gain capital-loss hours-per-week native-country target"""
# More of these lowers the risk of default, and more of those raises it. The two columns of months
# since an event are left free, because they hold -7 where it never happened.
FICO_LOWERS = """ExternalRiskEstimate MSinceOldestTradeOpen MSinceMostRecentTradeOpen AverageMInFile
    NumSatisfactoryTrades PercentTradesNeverDelq MaxDelq2PublicRecLast12M MaxDelqEver"""
FICO_RAISES = """NumTrades60Ever2DerogPubRec NumTrades90Ever2DerogPubRec NumTradesOpeninLast12M
    NumInqLast6M NumInqLast6Mexcl7days NetFractionRevolvingBurden NetFractionInstallBurden
    NumBank2NatlTradesWHighUtilization"""
CONCRETE = "target cement slag ash water plasticizer coarse fine age"


class Case(NamedTuple):
    X: pd.DataFrame
    y: pd.Series
    directions: dict
    root: str

    def model(self, **parameters):
        if self.y.dtype.kind == "f":
            return sortd.SORTDRegressor(**parameters)
        return sortd.SORTDClassifier("brier", **parameters)


def _case(frame, rising, falling, root):
    directions = dict.fromkeys(rising.split(), 1) | dict.fromkeys(falling.split(), -1)
    return Case(frame.drop(columns="target"), frame["target"], directions, root)


def load(name):
    warnings.simplefilter("ignore", sortd.ColumnWarning)
    if name == "adult":
        frame = sortd.read_table(DATA.parent / "raw/adult.data.gz", names=ADULT.split())
        return _case(frame, "education-num capital-gain hours-per-week", "", "age")
    if name == "German credit":
        frame = sortd.read_table(DATA.parent / "raw/credit-g.arff.gz")
        frame["target"] = frame.pop("class") == "bad"
        return _case(frame, "duration credit_amount installment_commitment", "age", "duration")
    if name == "fico-1k":
        frame = pd.read_csv(DATA / "unlimited/fico-1k.csv.gz")
        return _case(frame, FICO_RAISES, FICO_LOWERS, "AverageMInFile")
    frame = pd.read_csv(DATA / "continuous/concrete.csv.gz", header=0, names=CONCRETE.split())
    return _case(frame, "cement slag plasticizer age", "water", "water")


NAMES = ("adult", "German credit", "fico-1k", "concrete")
