"""The commands that measure a saved set on labelled rows."""

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sortd
from sortd._cli import measuring, options
from sortd._cli.output import (
    exactness,
    note,
    note_if_approximate,
    print_json,
    print_table,
    print_tree,
    records,
    tree_record,
)
from sortd._support.messages import APPROXIMATE
from sortd._support.safe_writing import replacing

if TYPE_CHECKING:
    from sortd._cli.tables import Labelled

_inputs = options.together(options.model, options.file, options.labelled)


def _load(given: dict[str, Any], output: str | None = None) -> tuple[Any, "Labelled"]:
    from sortd._cli import tables
    from sortd._sets.rashomon_set import first_of

    model_path, file = given.pop("model_path"), given.pop("file")
    options.check_output(output, model_path, file)
    model = sortd.load(model_path)
    first_of(model.rashomon_set_)
    note_if_approximate(model.rashomon_set_)
    return model, tables.labelled_for(model, file, given.pop("reading"), tables.Roles.take(given))


@click.command()
@_inputs
@options.evaluator
@click.option(
    "--minimize", multiple=True, metavar="METRIC", help="Print the Pareto front in these."
)
@click.option("--maximize", multiple=True, metavar="METRIC", help="Likewise, where more is better.")
@click.option("--pareto", is_flag=True, help="Print the front of accuracy against gap or size.")
@measuring.where
@click.option("--top", "-n", default=10, type=click.IntRange(0), help="How many trees to print.")
@options.as_json
@options.reading
def evaluate(top: int, as_json: bool, pareto: bool, where: list[Any], **given: Any) -> int:
    """Measure every tree of a saved model on a table.

    Prints the best trees' metrics, a Pareto front, or the best tree that meets --where. If no
    saved tree meets it, the exit status is 1.
    """
    from sortd._presentation.tradeoff import Tradeoff

    model, data = _load(given)
    name, arguments = measuring.evaluator_for(model, data, given)
    if "sample_weight" in arguments:
        note("The metrics are weighted by --weight.")
    directed = given["minimize"] or given["maximize"]
    if where and (pareto or directed):
        raise ValueError("Ask for either a Pareto front or --where.")
    trees = model.rashomon_set_
    part = trees if where or pareto or directed else trees[:top]
    evaluation = part.evaluate(name, data.X, data.y, **arguments)
    if where:
        return _print_first(trees, evaluation, where, as_json)
    if directed:
        frame = evaluation.pareto_front(given["minimize"], given["maximize"])
    else:
        frame = Tradeoff.of(evaluation, None, None, 2).front if pareto else evaluation.to_frame()
    if as_json:
        record = {"evaluator": name, "size": trees.size, "trees": records(frame)}
        print_json(record | exactness(trees))
    else:
        print_table(frame)
    return 0


def _print_first(
    trees: "sortd.RashomonSet", evaluation: "sortd.Evaluation", where: list[Any], as_json: bool
) -> int:
    first = measuring.first_meeting(evaluation, where)
    if first.empty:
        if as_json:
            record = {"found": False, "size": trees.size, "stop_reason": trees.stop_reason}
            print_json(record | exactness(trees))
        note(measuring.none_meets(trees))
        return 1
    rank = int(first.index[0])
    if as_json:
        record = {"found": True, **records(first)[0], **tree_record(rank, trees[rank])}
        print_json(record | exactness(trees))
    else:
        print_tree(rank, trees[rank])
        print_table(first)
    return 0


@click.command()
@_inputs
@click.option(
    "--method",
    type=click.Choice(["reliance", "lofo", "rid"]),
    default="reliance",
    show_default=True,
    help="lofo and rid fit again on FILE.",
)
@click.option("--bootstraps", default=50, show_default=True, help="For rid.")
@click.option("--seed", default=0, show_default=True, help="For rid.")
@click.option("--jobs", "--n-jobs", "n_jobs", type=int, help="Processes; -1 is all cores.")
@options.as_json
@options.quiet
@options.reading
def importance(method: str, as_json: bool, **given: Any) -> None:
    """Say which variables the good trees need."""
    model, data = _load(given)
    running = {"n_jobs": given["n_jobs"], "verbose": not given["quiet"], **data.columns}
    if method == "lofo":
        frame = sortd.importance.lofo(model, data.X, data.y, **running)
    elif method == "rid":
        running |= {"n_bootstraps": given["bootstraps"], "random_state": given["seed"]}
        frame = sortd.importance.rid(model, data.X, data.y, **running)
    else:
        weights = data.columns.get("sample_weight")
        frame = sortd.importance.model_reliance(model, data.X, data.y, sample_weight=weights)
    order = "importance" if method == "lofo" else "mean"
    frame = frame.sort_values(order, ascending=False, kind="stable")
    if as_json:
        print_json({"method": method, "variables": records(frame)} | exactness(model.rashomon_set_))
    else:
        print_table(frame)


def _say_written(output: str, as_json: bool) -> None:
    if as_json:
        print_json({"output": output})
    else:
        note(f"Wrote {output}")


@click.command()
@_inputs
@options.output
@options.evaluator
@click.option(
    "--top", "-n", default=100, show_default=True, help="How many of the best trees to list."
)
@click.option("--title", default="Rashomon set report", help="The page's heading.")
@options.as_json
@options.reading
def report(output: str, top: int, title: str, as_json: bool, **given: Any) -> None:
    """Write one HTML page that explains a saved set, and works offline."""
    from sortd._presentation.report.page import write_page
    from sortd._presentation.report.subject import Subject

    source, target = given["file"], given["target"]
    model, data = _load(given, output)
    name, arguments = measuring.evaluator_for(model, data, given)
    names = {"source": None if source == "-" else Path(source).name, "target": target}
    write_page(Subject(model, data.X, data.y, name, arguments, None, top, **names), title, output)
    _say_written(output, as_json)


@click.command()
@_inputs
@options.output
@click.option(
    "--top",
    "-n",
    default=10_000,
    type=click.IntRange(1),
    show_default=True,
    help="How many of the best trees to export.",
)
@options.as_json
@options.reading
def timbertrek(output: str, top: int, as_json: bool, **given: Any) -> None:
    """Export a saved set as JSON for TimberTrek."""
    model, data = _load(given, output)
    trees = model.rashomon_set_
    if trees.size > top:
        note(f"Exporting the best {top:,} of {trees.size:,} trees; --top changes that.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", APPROXIMATE)  # A note has already said so.
        document = sortd.to_timbertrek(trees[:top], data.X, data.y)
    with replacing(output) as file:
        file.write(json.dumps(document).encode())
    _say_written(output, as_json)
