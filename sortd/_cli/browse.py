"""`sortd show`, `sortd predict` and `sortd plugins`."""

import sys
from typing import Any

import click

import sortd
from sortd._cli import options, output
from sortd._cli.files.options import ReadOptions
from sortd._support.messages import printable
from sortd._support.safe_writing import replacing


def _ranked(trees: "sortd.RashomonSet", rank: int) -> "sortd.Tree":
    if rank >= trees.size:
        raise ValueError(f"There is no tree {rank}: the set has {trees.size:,}, counted from 0.")
    return trees[rank]


@click.command()
@options.model
@click.option("--top", "-n", default=3, type=click.IntRange(0), help="How many trees to print.")
@click.option("--rank", type=click.IntRange(0), help="Print just this tree, counted from 0.")
@options.filters
@click.option("--shapes", is_flag=True, help="One tree of each shape, with its thresholds' ranges.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "rules", "dot", "json"]),
    default="text",
    help="The trees' form. dot and json print the trees alone.",
)
@options.as_json
def show(
    model_path: str,
    top: int,
    rank: int | None,
    shapes: bool,
    form: str,
    as_json: bool,
    **filters: Any,
) -> None:
    """Print the trees of a saved model, perhaps filtered. Ranks are those in the whole set."""
    model = sortd.load(model_path)
    whole = model.rashomon_set_
    trees = whole.filter(**filters)
    listed = trees.shapes() if shapes else trees
    shown: list[tuple[int | None, sortd.Tree]] = [
        (whole.index(tree), tree) for tree in listed[:top]
    ]
    if rank is not None:
        shown = [(rank, _ranked(whole, rank))]
        if shown[0][1] not in trees:
            raise ValueError(f"Tree {rank} does not pass the filters.")
    elif not whole:
        shown = [(None, model.tree_)]
    ranges = [_ranges(trees, tree) if shapes and trees else [] for _, tree in shown]
    if as_json:
        record = {"task": model._task, **output.set_record(trees, shown)}
        if shapes:
            pairs = zip(record["trees"], ranges, strict=True)
            record["trees"] = [own | {"threshold_ranges": rows} for own, rows in pairs]
            record["n_shapes"] = listed.size
        output.print_json(record)
        return
    for (place, tree), rows in zip(shown, ranges, strict=True):
        _print_tree(place, tree, form, rows)
    if form in ("text", "rules"):
        output.print_summary(trees)
        if shapes:
            print(f"They have {listed.size:,} shape{'' if listed.size == 1 else 's'}.")


def _print_tree(
    rank: int | None, tree: "sortd.Tree", form: str, ranges: list[dict[str, Any]]
) -> None:
    if form in ("dot", "json"):
        print(tree.to_dot() if form == "dot" else tree.to_json())
        return
    lines = [tree.to_rules() if form == "rules" else str(tree)]
    lines += ["Thresholds among the trees of this shape:"] if ranges else []
    lines += [printable(f"  {row['test']}: from {row['min']} to {row['max']}") for row in ranges]
    output.print_tree(rank, tree, "\n".join(lines))


def _ranges(trees: "sortd.RashomonSet", tree: "sortd.Tree") -> list[dict[str, Any]]:
    """Of the tests that have a threshold."""
    return list(trees.threshold_ranges(tree).dropna().to_dict("records"))


@click.command()
@options.model
@options.file
@click.option("--rank", type=click.IntRange(0), help="The tree to use; by default the best.")
@click.option("--votes", is_flag=True, help="Add what all the trees of the set say.")
@click.option("--output", "-o", "path", metavar="PATH", help="Write the CSV there.")
@options.as_json
@options.reading
def predict(
    model_path: str,
    file: str,
    rank: int | None,
    votes: bool,
    path: str | None,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Predict each row of a table, as CSV. Columns are found by name."""
    from sortd._cli import tables

    options.check_output(path, model_path, file)
    model = sortd.load(model_path)
    tree = model.tree_ if rank is None else _ranked(model.rashomon_set_, rank)
    X = tables.to_predict(model, file, reading, model.rashomon_set_ if votes else tree)
    predictions = tree.predict(X).tolist()
    shares = model.rashomon_set_.votes(X).to_dict("list") if votes else {}
    columns = {"prediction": predictions, **{f"votes {k}": v for k, v in shares.items()}}
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    if path is not None:
        with replacing(path) as written:
            written.write(
                output.csv_text(rows, for_terminal=False).encode(errors="backslashreplace")
            )
    if as_json:
        output.print_json({"predictions": predictions, **({"votes": shares} if votes else {})})
    elif path is None:
        sys.stdout.write(output.csv_text(rows, for_terminal=True))


@click.command()
@options.as_json
def plugins(as_json: bool) -> None:
    """List the objectives, evaluators and constraints, by package."""
    from sortd._registry import registry

    found = [
        {
            "package": plugin.package,
            "version": plugin.version,
            "objectives": list(plugin.offers["objective"]),
            "evaluators": list(plugin.offers["evaluator"]),
            "constraints": list(plugin.offers["constraint"]),
            "problems": plugin.problems,
        }
        for plugin in registry().plugins()
    ]
    if as_json:
        output.print_json({"plugins": found})
        return
    for plugin in found:
        print(printable(f"{plugin['package']} {plugin['version']}"))
        for kind in ("objectives", "evaluators", "constraints", "problems"):
            if plugin[kind]:
                print(printable(f"  {kind}: {', '.join(plugin[kind])}"))
