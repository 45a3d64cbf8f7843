"""`sortd explore`."""

import warnings
from pathlib import Path
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import binarizing, constraints, options, output, rules
from sortd._files.options import ReadOptions
from sortd._support.messages import counted, target_in_role

_PASSED_ON = ("max_depth", "fairness", "max_gap", "time_limit", "n_jobs")
_RULES = ("max_leaves", "max_columns", "min_leaf_node_size")
_ROLES = ("sensitive", "groups", "time")


@click.command()
@options.file
@click.option("--target", metavar="COLUMN", help="The column to predict.")
@click.option("--sensitive", metavar="COLUMN", help="Groups to be fair to. No tree asks about it.")
@click.option("--test", metavar="FILE", help="Your own test rows, with the same columns.")
@click.option("--groups", metavar="COLUMN", help="Keep rows that share a value on one side.")
@click.option("--time", metavar="COLUMN", help="Test on the latest rows.")
@options.drop
@options.task
@options.row_data
@options.task_option
@rules.max_depth(otherwise="--max-leaves")
@click.option(
    "--min-leaf-node-size",
    type=rules.rows_or_share,
    metavar="ROWS|SHARE",
    help="The fewest rows in a leaf. By default it suits the table.",
)
@rules.flags
@constraints.flag
@constraints.confidence
@binarizing.flags
@click.option(
    "--fairness",
    type=options.Offered(
        ["demographic-parity", "equality-of-opportunity", "equalized-odds"],
        lambda: lazy.fairness_measures(),
    ),
    default="demographic-parity",
    show_default=True,
    help="What the groups are compared in. A plugin may add others.",
)
@click.option("--max-gap", type=float, help="Recommend the best tree within this, such as 0.02.")
@click.option("--pos-label", metavar="LABEL", help="The class whose rates are compared.")
@click.option(
    "--time-limit", default=120.0, show_default=True, metavar="SECONDS", help="For all searches."
)
@click.option("--seed", default=0, show_default=True, help="For the test rows and the folds.")
@options.threads
@click.option("--output", "-o", "page", metavar="PATH", help="Write the report, an HTML page.")
@click.option("--save", metavar="PATH", help="Write the model with the recommended tree.")
@click.option("--drop-missing-target", is_flag=True, help="Always done here.")
@options.as_json
@options.quiet
@options.reading
def explore(
    file: str, reading: ReadOptions, page: str | None, save: str | None, as_json: bool, **given: Any
) -> None:
    """Recommend one small tree for a table, and test it on rows that were set aside.

    FILE is CSV, a workbook, Parquet, ARFF, JSON or a file of Stata, SAS or SPSS, perhaps zipped, or
    - for standard input.
    """
    for path in page, save:
        options.check_output(path, file, given["test"] or file)
    if page is not None and save is not None and Path(page).resolve() == Path(save).resolve():
        raise ValueError("--output and --save name the same file.")
    sheet = lazy.open_sheet(file, reading, given["target"])
    found, warned, told = _explore(sheet, reading, given)
    try:
        if save is not None:
            sortd.save(found.model, save)
        if page is not None:
            source = None if file == "-" else Path(file).name
            found.write_report(page, source=source, model_file=save and Path(save).name)
    finally:
        _print(found, as_json)
        output.print_guessed_encoding(sheet.guessed_encoding, as_json)
    rules.note_rising_class(found.model)
    for note in found.notes[told:]:
        output.note(f"sortd: warning: {note}" if note in warned else note)
    written = " and ".join(path for path in (page, save) if path is not None)
    output.note(f"Wrote {written}" if written else "--output writes a report, --save the model.")


def _explore(
    sheet: Any, reading: ReadOptions, given: dict[str, Any]
) -> "tuple[sortd.Exploration, set[str], int]":
    """Run `explore`. Also returns its warnings, and how many of its notes were printed already.

    The warnings that are among its notes go after the summary.
    """
    import pandas as pd

    roles = {role: sheet.find(given[role]) for role in _ROLES if given[role] is not None}
    row_data = {name: lazy.columns_named(sheet, text) for name, text in given["row_data"].items()}
    needed = {*roles.values(), *(name for names in row_data.values() for name in names)}
    dropped = tuple(name for name in given["drop"] if sheet.find(name) not in needed)
    data, target = lazy.training_table(sheet, lazy.Roles(given["target"], None, {}, True), dropped)
    if role := next((role for role, name in roles.items() if name == target), None):
        raise ValueError(target_in_role(role))
    # With row data of a task's own, the task is not guessed, and `explore` says which takes that.
    of_task = [names for name, names in row_data.items() if _belongs_to_a_task(name)]
    kind = None if of_task and not given["task"] else lazy.task_of(data.y, target, given["task"])
    y = data.y
    if kind is not None and y.ndim == 1:
        y = pd.Series(kind.from_columns(y)).set_axis(y.index).rename(target)
    labels = data.X[of_task[0][0]] if of_task else y
    positive = given["pos_label"] and lazy.label_named(set(labels), given["pos_label"])
    with warnings.catch_warnings(record=True) as caught:
        if (test := given["test"]) is not None:
            whole = sheet.origin.mark(pd.concat([data.X, data.y], axis=1))
            test = lazy.read_like(whole, test, reading, target)
        found = sortd.explore(
            data.X,
            y,
            test=test,
            # Unless the user has named the task, classes may still turn to risks.
            task=given["task"] or (kind.task if kind and kind.task != "classification" else None),
            row_data={k: own[0] if len(own) == 1 else own for k, own in row_data.items()},
            task_options=given["task_option"],
            pos_label=positive,
            random_state=given["seed"],
            verbose=not given["quiet"],
            **{name: given[name] for name in _PASSED_ON},
            **roles,
            **_rules(sheet, given, positive),
        )
    if unlabelled := sheet.rows - len(data.X):
        # The report and the JSON should tell this too.
        found.notes.insert(0, f"Left out: {counted(unlabelled, 'row')} with no target.")
    lazy.update_state(found.model, source=lazy.state_of(found.model).source | {"target": target})
    warned = {str(own.message) for own in caught}
    for message in sorted(warned - set(found.notes)):
        output.note(f"sortd: warning: {message}")
    return found, warned, int(unlabelled > 0)


def _belongs_to_a_task(name: str) -> bool:
    return any(name in kind.row_data for kind in sortd.list_targets().values())


def _rules(sheet: Any, given: dict[str, Any], positive: Any) -> dict[str, Any]:
    # Without a constraint, --pos-label is for the groups' rates.
    limits, cutting = given["constraint"], binarizing.take(dict(given), sheet.find)
    return {
        "monotonic_cst": rules.directions(given["monotonic_cst"], sheet.find),
        "skeleton": rules.skeleton(given["skeleton"], sheet.find),
        "constraints": constraints.named(limits, positive if limits else None, given["confidence"]),
        "binarizer": sortd.Binarizer(**cutting) if cutting else None,
        **{name: given[name] for name in _RULES},
    }


def _print(found: "sortd.Exploration", as_json: bool) -> None:
    if not as_json:
        print(lazy.summary_of(found))
        return
    model, fair = found.model, found.fair_trees
    tree = output.tree_record(lazy.rank_of(model.rashomon_set_, found.tree), found.tree)
    record = {
        "task": model.target_.task,
        "cost_complexity": model.get_params()["cost_complexity"],
        "recommended": tree,
        "reason": found.reason,
        "scores": output.records(found.scores),
        "n_test_rows": len(found.test_rows),
        "n_alternatives": found.alternatives.size,
        "notes": found.notes,
    }
    if found.simplicity is not None:
        record["simplicity"] = output.records(found.simplicity)
    if fair is not None:
        record["fair_trees"] = [
            own | {"tree": own["tree"].to_dict()} for own in output.records(fair)
        ]
    output.print_json(record)
