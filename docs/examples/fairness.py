"""Trades accuracy against fairness. Give it a path to save the README's picture."""

import sys

from sklearn.datasets import load_diabetes

import sortd

data = load_diabetes(as_frame=True, scaled=False)
X, sex = data.data.drop(columns="sex"), data.data["sex"]
y = data.target > data.target.median()  # Does the disease progress faster than usual?

model = sortd.SORTDClassifier(cost_complexity=0.005, max_num_trees=1_000_000).fit(X, y)
evaluation = model.rashomon_set_.evaluate("demographic-parity", X, y, sensitive_features=sex)
print(evaluation.pareto_front(minimize=["objective", "gap"]))

fair = model.find_best(
    "demographic-parity", X, y, sensitive_features=sex, where=lambda m: m.gap <= 0.03
)
print(f"Tree {fair.rank} is the best with a gap of at most 3%:\n{fair.tree}")

if len(sys.argv) > 1:
    ax = sortd.plot.tradeoff(evaluation)
    ax.set_xlabel("demographic parity gap between the sexes")
    ax.set_title("The best million trees", loc="right")
    ax.figure.savefig(sys.argv[1], dpi=110)
