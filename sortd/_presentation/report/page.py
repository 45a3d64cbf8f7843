"""Gathers a report's data, and writes it into the page whose scripts draw it."""

import json
from importlib import resources
from typing import Any

import pandas as pd

from sortd import importance
from sortd._presentation import measures
from sortd._presentation.report import cards, sentences
from sortd._presentation.report.cards import Sample
from sortd._presentation.report.selection import Listed, Selection, fingerprint
from sortd._presentation.report.subject import Subject
from sortd._presentation.tradeoff import Tradeoff
from sortd._sets.picture import class_colour
from sortd._sets.rashomon_set import at_ranks, set_of
from sortd._sets.tree import flat
from sortd._support.json_values import for_json
from sortd._support.messages import each_warning_once, printable, quoted
from sortd._support.safe_writing import PathLike, replacing

_CELLS = 90
_SCRIPTS = ("elements.js", "tree.js", "charts.js", "list.js", "report.js")


def write_page(subject: Subject, title: str, path: PathLike) -> None:
    files = resources.files(__package__)
    script = "\n".join(files.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    style, page = (files.joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "html"))
    with each_warning_once():
        content = {"title": title, **_data(subject)}
    # Users' text goes in last and without any "<", so nothing in it can become markup.
    data = json.dumps(for_json(content)).replace("<", "\\u003c")
    page = page.replace("/*STYLE*/", style).replace("/*SCRIPT*/", script).replace("/*DATA*/", data)
    with replacing(path) as file:
        file.write(page.encode())


def _data(subject: Subject) -> dict[str, Any]:
    trees, weights = subject.model.rashomon_set_, subject.row_data.get("sample_weight")
    evaluation = trees.evaluate(subject.evaluator, subject.X, subject.y, **subject.row_data)
    across, up = subject.axes or (None, None)
    tradeoff = Tradeoff.of(evaluation, across, up, _CELLS)
    sample = Sample(subject, subject.X, subject.y, subject.groups, weights)
    selection = Selection(subject, sample.table, tradeoff.front)
    names = ["objective", "n_leaves", *evaluation.metrics]
    price = subject.space.cost_complexity
    reliance = importance.model_reliance(trees, subject.X, subject.y, sample_weight=weights)
    reliance = (reliance / sample.loss.unit).join(trees.feature_usage()["share"])
    reliance = reliance.sort_values(["mean", "share"], ascending=False)
    kind, classes = subject.kind, enumerate(subject.kind.class_list)
    points = tradeoff.cloud[tradeoff.x], tradeoff.cloud[tradeoff.y]
    context = subject.evaluator, subject.positive_text, price, sample.is_weighted
    return {
        "size": f"{trees.size:,}",
        "text": {
            "lead": sentences.lead(subject, sample),
            "reason": sentences.reason(subject),
            "verdict": sentences.verdict(subject, sample),
            "about-set": sentences.about_set(subject),
            "coverage": sentences.coverage(subject, selection),
            "about-importance": sentences.about_importance(sample),
        },
        "isWeighted": sample.is_weighted,
        "rowsName": "the training rows" if subject.findings else "these rows",
        "classes": [[printable(kind.text(c, 6)), class_colour(i)] for i, c in classes],
        "wording": vars(kind.wording),
        "measures": [measures.explained(name, kind, *context) for name in names],
        "groupsName": _groups_name(subject),
        "groupColumns": list(sample.group_rates(sample.reach(subject.recommended)[1])),
        "axes": [names.index(tradeoff.x), names.index(tradeoff.y)],
        "cloud": list(zip(*points, map(str, tradeoff.cloud.index), strict=True)),
        "importance": [
            {"name": printable(name), **row} for name, row in reliance.to_dict("index").items()
        ],
        "trees": _trees(subject, sample, selection, tradeoff, list(reliance.index)),
        **_findings(subject),
    }


def _groups_name(subject: Subject) -> str:
    groups = subject.groups
    names = getattr(groups, "columns", [getattr(groups, "name", None)])
    return " and ".join(quoted(name) for name in names if isinstance(name, str)) or "group"


def _findings(subject: Subject) -> dict[str, Any]:
    if (findings := subject.findings) is None:
        return {"notes": [], "scores": [], "testGroups": []}
    test = Sample(subject, *findings.test)
    return {
        "notes": list(map(printable, findings.notes)),
        "scores": findings.scores.reset_index().to_dict("records"),
        "testGroups": test.by_group(test.reach(findings.recommended)[1]),
    }


def _measured(subject: Subject, listed: list[Listed]) -> pd.DataFrame:
    whole = subject.model.rashomon_set_
    ranks = [own.rank for own in listed if own.rank is not None]
    sets = [at_ranks(whole, ranks)]
    sets += [set_of(flat(own.tree)) for own in listed if own.rank is None]
    arguments = subject.evaluator, subject.X, subject.y
    return pd.concat([trees.evaluate(*arguments, **subject.row_data).to_frame() for trees in sets])


def _trees(
    subject: Subject, sample: Sample, selection: Selection, tradeoff: Tradeoff, columns: list[str]
) -> list[dict[str, Any]]:
    listed = selection.trees
    metrics = _measured(subject, listed)
    front = tradeoff.front_among(metrics)
    recommended = sample.reach(subject.recommended)[1]
    places = {name: place for place, name in enumerate(columns)}
    lines: dict[int, int] = {}
    fair = {tree for tree, _ in subject.findings.others} if subject.findings else set()
    records, outsiders = [], 0
    for place, values in enumerate(metrics.itertuples(index=False)):
        own = listed[place]
        reached, predicted = sample.reach(own.tree)
        key = fingerprint(predicted)
        alike = selection.counts.get(key)
        outsiders += own.rank is None
        is_compared = own.rank is not None and own.rank < selection.compared
        records.append(
            {
                "number": f"X{outsiders}" if own.rank is None else f"{own.rank:,}",
                "note": printable(own.note),
                "isRecommended": own.tree == subject.recommended,
                "onFront": place in front,
                "line": lines.setdefault(key, len(lines)),
                "equivalents": None if alike is None else alike - is_compared,
                "isFair": own.tree in fair,
                "values": list(values),
                "distance": sample.distance(predicted, recommended),
                "variables": sorted(places[name] for name in own.tree.features),
                "root": cards.drawing(flat(own.tree), sample.leaves(own.tree, reached)),
                "groups": sample.by_group(predicted),
                **cards.as_text(own.tree),
            }
        )
    # Trees from other searches, such as fair ones, go first, so that they are not overlooked.
    return records[len(records) - outsiders :] + records[: len(records) - outsiders]
