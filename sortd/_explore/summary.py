"""The text that an `Exploration` prints."""

import math
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

from sortd._models.base import SORTDEstimator
from sortd._models.held_tree import known_leaves
from sortd._presentation import simplicity
from sortd._presentation.measures import decimals_for, score_columns
from sortd._presentation.report import sentences
from sortd._presentation.report.subject import Subject
from sortd._presentation.text_tables import tested_leaves_table, text_table
from sortd._sets.tree import flat
from sortd._support.messages import ColumnWarning, number, percent, printable
from sortd.targets import Judge, Measure


def of(subject: Subject, model: SORTDEstimator, fair: pd.DataFrame | None, different: int) -> str:
    findings, judge, tree = subject.findings, judge_of(subject), model.tree_
    assert findings is not None
    rows = f"the {len(findings.test[1]):,} test rows"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ColumnWarning)  # They are among the notes.
        tested = flat(tree).leaves_on(*findings.test[:2])
    verdict = judge.verdict(findings.scores, rows)
    after = " ".join(filter(None, [findings.test_gap, subject.kind.wording.caveat]))
    parts = [
        f"The recommended tree for {subject.target_text}:\n{tree}",
        wrapped(f"The recommended tree {verdict} {after}"),
        wrapped(findings.reason),
        "Its leaves, from the top:\n"
        + tested_leaves_table(tree, known_leaves(model, "leaves"), tested),
        wrapped(f"On {rows}, which are {findings.holdout}:"),
    ]
    parts[-1] += f"\n{_scores_table(judge, findings.scores)}"
    if findings.simplicity is not None:
        parts += [
            f"The price of simplicity, cross-validated on the {len(subject.y):,} training rows:\n"
            + simplicity.as_text(findings.simplicity, judge.skill),
            wrapped(f"{sentences.about_simplicity(subject)} {_meaning(judge.skill)}"),
        ]
    if fair is not None and len(fair):
        which = " for accuracy" if subject.kind.outputs else f" by {subject.evaluator}"
        parts.append(f"The best fair trees{which}, on the training rows:\n{_fair_table(fair)}")
    among = f"among the best {subject.model.rashomon_set_.size:,}"
    parts.append(
        wrapped(f"Trees that really differ: {different}, {among}. {sentences.noise(subject)}")
    )
    return "\n\n".join(parts)


def judge_of(subject: Subject) -> Judge:
    judge = subject.kind.judge()
    assert judge is not None
    return judge


def _meaning(measure: Measure) -> str:
    meaning = measure.meaning
    return f"The {measure.title} is {meaning[0].lower()}{meaning[1:]}" if meaning else ""


def _scores_table(judge: Judge, scores: pd.DataFrame) -> str:
    head, rows = ["model"], [[str(name)] for name in scores.index]
    for measure, values, interval in score_columns(judge, scores):
        shown = _writer(measure, values)
        head += [measure.symbol or measure.title, *["95% interval"] * bool(interval)]
        for place, row in enumerate(rows):
            row.append("" if math.isnan(values[place]) else shown(values[place]))
            ends = [end[place] for end in interval if not math.isnan(end[place])]
            row += [" to ".join(map(shown, ends))] * bool(interval)
    return text_table(head, [row for row in rows if any(row[1:])])


def _fair_table(fair: pd.DataFrame) -> str:
    rows = [
        [f"{100 * limit:g}%", percent(row.gap), percent(row.accuracy), str(row.tree.n_leaves)]
        for limit, row in fair.iterrows()
    ]
    return text_table(["limit", "gap", "accuracy", "leaves"], rows)


def _writer(measure: Measure, values: Any) -> Callable[[float], str]:
    if measure.symbol:
        return "{:z.3f}".format if measure.is_share else number
    return percent if measure.is_share else f"{{:z,.{decimals_for(values)}f}}".format


def wrapped(text: str, bullet: str = "") -> str:
    breaks: Any = {"break_long_words": False, "break_on_hyphens": False}
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    return textwrap.fill(printable(text), 96, **breaks | indents)
