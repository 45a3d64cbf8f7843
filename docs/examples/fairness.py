"""The price of fairness. Give it a path to save the README's picture."""

import sys

import numpy as np
from sklearn.datasets import load_diabetes
from sortd_fairness import plot_price, price_of_fairness

import sortd

data = load_diabetes(as_frame=True, scaled=False)
X, sex = data.data.drop(columns="sex"), data.data["sex"]
y = data.target > data.target.median()  # Does the disease progress faster than usual?

model = sortd.SORTDClassifier(cost_complexity=0.005)
limits = np.arange(1, 29) / 200
prices = price_of_fairness(model, X, y, "demographic-parity", limits, sensitive_features=sex)
print(prices.drop(columns="tree"))

if len(sys.argv) > 1:
    ax = plot_price(prices)
    ax.set_xlabel("largest gap allowed between the sexes' selection rates")
    ax.figure.savefig(sys.argv[1], dpi=110)
