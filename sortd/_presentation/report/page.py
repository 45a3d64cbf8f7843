"""Gathers a report's data, and writes it into the page whose scripts draw it."""

import json
from importlib import resources
from typing import Any

import pandas as pd

from sortd._analysis.reliance import reliance_table
from sortd._presentation import measures, simplicity
from sortd._presentation.report import cards, curves, held_set, sentences
from sortd._presentation.report.cards import Sample
from sortd._presentation.report.measuring import Measuring
from sortd._presentation.report.selection import Listed, Selection, fingerprint
from sortd._presentation.report.subject import Subject
from sortd._presentation.tradeoff import Tradeoff
from sortd._sets.picture import class_colour
from sortd._sets.rashomon_set import at_ranks, set_of
from sortd._sets.tree import flat
from sortd._support.json_values import for_json
from sortd._support.messages import each_warning_once, printable, quoted
from sortd._support.safe_writing import PathLike, replacing

_SCRIPTS = "elements tree charts curves list forest builder changes case report"


def write_page(subject: Subject, title: str, path: PathLike) -> None:
    files = resources.files(__package__)
    script = "\n".join((files / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split())
    style, page = (files.joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "html"))
    with each_warning_once():
        content = {"title": title, **_data(subject.completed())}
    # Users' text goes in last and without any "<", so nothing in it can become markup.
    data = json.dumps(for_json(content), separators=(",", ":")).replace("<", "\\u003c")
    page = page.replace("/*STYLE*/", style).replace("/*SCRIPT*/", script).replace("/*DATA*/", data)
    with replacing(path) as file:
        file.write(page.encode())


def _data(subject: Subject) -> dict[str, Any]:
    trees, weights = subject.model.rashomon_set_, subject.row_data.get("sample_weight")
    sample = Sample(subject, subject.X, subject.y, subject.groups, weights)
    measuring = Measuring(subject, sample.data)
    tradeoff, loss, kind = measuring.tradeoff(), measuring.loss, subject.kind
    selection = Selection(subject, sample.table, tradeoff.front)
    metrics = _measured(subject, measuring, selection.trees)
    names = list(metrics.columns)
    reliance = reliance_table(trees, sample.table, loss, sample.data.weights) / (loss.unit or 1)
    reliance = reliance.join(trees.feature_usage()["share"])
    reliance = reliance.sort_values(["mean", "share"], ascending=False)
    points, classes = (tradeoff.cloud[tradeoff.x], tradeoff.cloud[tradeoff.y]), kind.class_list
    test = Sample(subject, *subject.findings.test) if subject.findings else None
    held = held_set.record(subject, sample.table)
    return {
        "size": f"{trees.size:,}",
        "margin": sentences.margin(subject),
        "held": held,
        "text": {
            "lead": sentences.lead(subject, sample),
            "reason": sentences.reason(subject),
            "verdict": sentences.verdict(subject, sample, measuring),
            "about-set": sentences.about_set(subject),
            "coverage": sentences.coverage(subject, selection),
            "about-importance": sentences.about_importance(subject, measuring),
            "builder-part": (part := sentences.held_part(subject, held["size"])),
            "case-part": part,
            "about-simplicity": sentences.about_simplicity(subject),
            "caveat": kind.wording.caveat,
        },
        "isWeighted": sample.is_weighted,
        "rowsName": "the training rows" if subject.findings else "these rows",
        "classes": [
            [printable(cards.class_title(kind.text(c, 6), kind)), class_colour(i)]
            for i, c in enumerate(classes)
        ],
        "wording": vars(kind.wording),
        "measures": [measuring.explained(name, sample.is_weighted) for name in names],
        "groupsName": _groups_name(subject),
        "groupColumns": list(sample.group_rates(sample.reach(subject.recommended)[1])),
        "axes": [names.index(tradeoff.x), names.index(tradeoff.y)],
        "cloud": list(zip(*points, map(str, tradeoff.cloud.index), strict=True)),
        "importance": [
            {"name": printable(name), **row} for name, row in reliance.to_dict("index").items()
        ],
        "riseDecimals": None if loss.unit else measures.decimals_for(reliance["mean"]),
        "trees": _trees(subject, sample, test, selection, metrics, tradeoff, list(reliance.index)),
        "charts": [
            curves.record(chart, "on the test rows" if test else "on these rows")
            for chart in (test or sample).charts(subject.recommended)
        ],
        **_findings(subject, test),
    }


def _groups_name(subject: Subject) -> str:
    groups = subject.groups
    names = getattr(groups, "columns", [getattr(groups, "name", None)])
    return " and ".join(quoted(name) for name in names if isinstance(name, str)) or "group"


def _findings(subject: Subject, test: Sample | None) -> dict[str, Any]:
    findings, judge = subject.findings, subject.kind.judge()
    if findings is None or test is None or judge is None:
        return {"notes": [], "scores": None, "testGroups": [], "simplicity": None}
    positive = subject.positive_text
    columns = [
        {"title": own.title, "meaning": own.meaning.replace("{positive}", positive)}
        | {"isShare": own.is_share, "values": values, "interval": interval}
        | {"decimals": None if own.is_share or own.symbol else measures.decimals_for(values)}
        for own, values, interval in measures.score_columns(judge, findings.scores)
    ]
    models = [[printable(name), judge.explain(name)] for name in findings.scores.index]
    by_size = None
    if findings.simplicity is not None:
        chart = simplicity.as_chart(findings.simplicity, judge.skill)
        by_size = curves.record(chart, "by cross-validation on the training rows")
    return {
        "simplicity": by_size,
        "notes": list(map(printable, findings.notes)),
        "scores": {"models": models, "columns": columns},
        "testGroups": test.by_group(test.reach(findings.recommended)[1]),
    }


def _measured(subject: Subject, measuring: Measuring, listed: list[Listed]) -> pd.DataFrame:
    ranks = [own.rank for own in listed if own.rank is not None]
    sets = [at_ranks(subject.model.rashomon_set_, ranks)]
    sets += [set_of(flat(own.tree)) for own in listed if own.rank is None]
    return pd.concat(map(measuring.metrics, sets))


def _trees(
    subject: Subject,
    sample: Sample,
    test: Sample | None,
    selection: Selection,
    metrics: pd.DataFrame,
    tradeoff: Tradeoff,
    columns: list[str],
) -> list[dict[str, Any]]:
    listed = selection.trees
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
        tested = test.leaves(own.tree, test.reach(own.tree)[0]) if test else None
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
                "root": cards.drawing(flat(own.tree), sample.leaves(own.tree, reached), tested),
                "groups": sample.by_group(predicted),
                **cards.as_text(own.tree, subject.positive),
            }
        )
    # Trees from other searches, such as fair ones, go first, so that they are not overlooked.
    return records[len(records) - outsiders :] + records[: len(records) - outsiders]
