"""The commands that ask a saved set how a tree can go on, and what would change one row's fate."""

import csv
from functools import partial
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import options, output, rules
from sortd._cli.analyse import model_with_trees
from sortd._support.messages import counted, listing, percent, printable

_row = click.option(
    "--row", type=click.IntRange(1), help="Which row of FILE, if it has several. 1 is the first."
)


def _load(given: dict[str, Any]) -> tuple[Any, "sortd.RashomonSet"]:
    model = model_with_trees(given["model_path"])
    return model, output.each_function_once(model.rashomon_set_, given.get("unique", False))


@click.command()
@options.model
@options.skeleton
@click.option("--top", "-n", default=10, type=click.IntRange(1), help="How many for each slot.")
@options.as_json
def next_splits(top: int, as_json: bool, **given: Any) -> int:
    """Show which tests still lead to a good tree, in each place that --skeleton leaves open.

    `sortd show` and `sortd choose` take the same --skeleton. If no saved tree begins in that way,
    the exit status is 1.
    """
    model, trees = _load(given)
    skeleton = rules.skeleton(given["skeleton"], partial(lazy.column_named, model))
    left, frame = trees.filter(skeleton=skeleton), trees.next_splits(skeleton)
    if as_json:
        output.print_json({"n_trees": left.size, "splits": frame.to_dict("records")}, about=trees)
    if not left:
        asked = lazy.Conditions.of(skeleton=skeleton)
        output.note(asked.advice(lazy.contents(trees).schema, as_flags=True))
        output.note("Give a column without a value to see which of its tests the saved trees have.")
        return 1
    if not as_json:
        if skeleton is not None:
            _print_left(left, trees.size, trees.index(left[0]))
        shown = frame.groupby("slot", sort=False).head(top)
        if len(shown):
            output.print_table(shown.drop(columns="column").set_index("slot"), ["n_trees"])
        if hidden := len(frame) - len(shown):
            output.note(f"{counted(hidden, 'more test')} can follow; --top shows more.")
    return 0


def _print_left(left: "sortd.RashomonSet", size: int, best_rank: int) -> None:
    verb = "begins" if left.size == 1 else "begin"
    print(f"{left.size:,} of {counted(size, 'tree')} {verb} in this way. The best is:\n")
    output.print_tree(best_rank, left[0])
    if len(roots := left.next_splits()["test"]) > 1:
        output.note(
            f"The root may be any of {listing(list(roots))}. The counts cover all of those; "
            "give one as --skeleton to see its own."
        )


@click.command()
@options.model
@options.file
@_row
@click.option("--column", "-c", required=True, metavar="COLUMN", help="The column to vary.")
@click.option("--probabilities", is_flag=True, help="For risk trees: sum up their probabilities.")
@click.option("--pos-label", metavar="LABEL", help="Their class; by default the second of two.")
@options.unique
@options.as_json
@options.reading
def what_if(file: str, as_json: bool, **given: Any) -> None:
    """Show how the trees' verdict on one row moves as one column takes each possible value."""
    if given["pos_label"] and not given["probabilities"]:
        raise ValueError("--pos-label needs --probabilities.")
    model, trees = _load(given)
    column, classes = lazy.column_named(model, given["column"]), model.target_.class_list
    row = lazy.row_for(model, file, given["reading"], given["row"], column)
    asked = "probability" if given["probabilities"] else "prediction"
    label = given["pos_label"] and lazy.label_named(classes, given["pos_label"])
    frame = trees.what_if(row, column, asked, label)
    own = frame.attrs["own"]
    if as_json:
        rows = [{"condition": text, "votes": row} for text, row in frame.to_dict("index").items()]
        output.print_json({"column": column, "own": own, "rows": rows}, about=trees)
        return
    what = "The share that predicts each class"
    if not classes:
        what = f"The {lazy.quantity_of(lazy.base_schema(trees)) or 'prediction'}"
    if given["probabilities"]:
        is_one = len(frame.columns) == len(["mean", "min", "max"])
        whose = repr(label if given["pos_label"] else classes[-1]) if is_one else "each class"
        what = f"The probability of {whose}"
    print(printable(f"{what}, over {counted(trees.size, 'tree')}:"))
    marks = [f"{text} (this row)" if text == own else text for text in frame.index]
    shown = frame.apply(lambda shares: shares.map(percent)) if classes else frame
    output.print_table(shown.set_axis(marks).rename_axis("if"), list(frame))


@click.command()
@options.model
@options.file
@_row
@click.option(
    "--change",
    multiple=True,
    metavar="COLUMN[=HOW]",
    help="A column that may change; by default all. HOW is up, down, or categories as in A,B.",
)
@click.option("--share", default=0.95, show_default=True, help="Of the trees, to win over.")
@click.option("--max-changes", default=2, show_default=True, help="The most columns at once.")
@click.option("--to", metavar="LABEL", help="The class to reach; by default not the model's own.")
@click.option("--at-least", type=float, help="Or the least number, or probability, to reach.")
@click.option("--at-most", type=float, help="Or the largest.")
@click.option("--of", metavar="NAME", help="The output or the class that those two are about.")
@click.option("--top", "-n", default=10, type=click.IntRange(1), help="How many ways to print.")
@options.unique
@options.as_json
@options.reading
def counterfactuals(file: str, top: int, as_json: bool, **given: Any) -> int:
    """Find the fewest and smallest changes to one row that win over most of the trees.

    If there is none, the exit status is 1.
    """
    model, trees = _load(given)
    row = lazy.row_for(model, file, given["reading"], given["row"])
    columns = dict(_change(model, text) for text in given["change"])
    if len(columns) < len(given["change"]):
        raise ValueError("--change names a column twice.")
    (now,), classes = model.tree_.predict(row), model.target_.class_list
    if (to := _outcome(model.target_, given)) is None and classes:
        to = {own for own in classes if own != now}
    frame = trees.counterfactuals(row, columns or None, given["share"], given["max_changes"], to=to)
    if as_json:
        record = {"found": len(frame) > 0, "counterfactuals": frame.to_dict("records")}
        output.print_json(record | frame.attrs, about=trees)
        return int(frame.empty)
    print(printable(_as_it_stands(model.target_, now, trees, row)))
    if frame.empty:
        print(frame.attrs["note"])
    else:
        _print_ways(frame[:top], row.iloc[0].to_dict())
        output.note("Each is the smallest step that is enough. A larger one may do as well.")
        if len(frame) > top:
            output.note(f"{counted(len(frame) - top, 'more way')} can do so; --top shows more.")
    return int(frame.empty)


def _as_it_stands(target: Any, now: Any, trees: "sortd.RashomonSet", row: Any) -> str:
    """`now` is the prediction of the model's own tree for the row."""
    votes = trees.votes(row).iloc[0]
    if target.class_list:
        share = percent(votes.iloc[target.class_list.index(now)])
        text = f"{now}, and so do {share} of the trees"
        if len(target.outputs) == len(target.class_list) == 2:
            _, low, high = map(percent, trees.votes(row, "probability").iloc[0])
            text += f". Their probability of {target.class_list[1]} is from {low} to {high}"
    else:
        text = target.text(now, 6)
        if not target.outputs:
            text += f", and the trees from {votes['min']:.6g} to {votes['max']:.6g}"
    return f"As the row is, the model predicts {text}."


def _change(model: Any, text: str) -> tuple[str, Any]:
    """A column's name may hold "=" too, so the longest known name counts."""
    schema = lazy.base_schema(model.rashomon_set_)
    ends = [len(text), *(at for at in range(len(text))[::-1] if text[at] == "=")]
    end = next((at for at in ends if text[:at] in schema.columns), ends[min(len(ends) - 1, 1)])
    name, how = lazy.column_named(model, text[:end]), text[end + 1 :]
    unordered = [own for own in schema.tested_columns if (own.name, own.kind) == (name, "category")]
    if how and any(how in own.categories or how not in ("up", "down") for own in unordered):
        return name, next(csv.reader([" ".join(how.splitlines())], skipinitialspace=True))
    return name, how or None


def _outcome(target: Any, given: dict[str, Any]) -> Any:
    ends, classes = (given["at_least"], given["at_most"]), target.class_list
    if ends == (None, None):
        if given["of"]:
            raise ValueError("--of needs --at-least or --at-most.")
        if given["to"] and not classes:
            raise ValueError("These trees predict numbers, so give --at-least or --at-most.")
        return None if given["to"] is None else lazy.label_named(classes, given["to"])
    if given["to"] or (classes and not target.outputs):
        raise ValueError("Give --to for a class, or --at-least and --at-most for numbers or risks.")
    if not given["of"] and len(target.outputs) > (2 if classes else 1):
        raise ValueError(f"Say which number is meant, as in --of {target.outputs[0]!r}.")
    return {lazy.label_named(classes, given["of"]): ends} if given["of"] else ends


def _print_ways(frame: Any, row: dict[str, Any]) -> None:
    for way in frame.itertuples():
        steps = (
            f"{name} from {_shown(row[name])} to {_shown(to)}" for name, to in way.changes.items()
        )
        change = f"With {' and '.join(steps)}" if way.changes else "With no change"
        print(printable(f"{change}, {percent(way.share)} of the trees predict {way.outcome}."))
        exactly = " and ".join(f"{name} = {to}" for name, to in way.changes.items())
        if way.changes and way.condition != exactly:
            print(printable(f"  The votes are just the same wherever {way.condition}."))


def _shown(value: Any) -> str:
    import pandas as pd

    if pd.isna(value):
        return "missing"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
