"""`sortd predict`."""

import sys
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import options, output
from sortd._cli.browse import probabilities, ranked
from sortd._support.safe_writing import replacing


@click.command()
@options.model
@options.file
@click.option("--rank", type=click.IntRange(0), help="The tree to use; by default the model's.")
@click.option(
    "--keep", multiple=True, metavar="COLUMN", help="Copy a column, such as an identifier."
)
@click.option("--probabilities", is_flag=True, help="Add each class's share in the row's leaf.")
@click.option("--votes", is_flag=True, help="Add what all the trees of the set say.")
@options.unique
@click.option("--output", "-o", "path", metavar="PATH", help="Write the CSV there.")
@options.as_json
@options.reading
def predict(file: str, path: str | None, votes: bool, as_json: bool, **given: Any) -> None:
    """Predict each row of a table, as CSV. Columns are found by name."""
    options.check_output(path, given["model_path"], file)
    model, rank = sortd.load(given["model_path"]), given["rank"]
    tree = model.tree_ if rank is None else ranked(model.rashomon_set_, rank)
    if votes:
        output.note_if_approximate(model.rashomon_set_)
    elif given["unique"]:
        raise ValueError("--unique needs --votes.")
    voters = output.each_function_once(model.rashomon_set_, given["unique"])
    target, has_own = model.target_, lazy.flat(tree).schema.has_probabilities
    by_leaf = {}
    if given["probabilities"]:
        by_class = probabilities(model, tree).T
        by_leaf = dict(zip(target.class_list, by_class, strict=True))
    elif has_own:
        output.note("The prediction is the likeliest class. --probabilities adds the chances.")
    sheet, X = lazy.to_predict(model, file, given["reading"], tree, votes)
    predictions, leaves = tree.predict(X).tolist(), tree.apply(X) if by_leaf else None
    parts = {
        "kept": {sheet.find(name): sheet.as_written(name) for name in given["keep"]},
        "probabilities": {label: shares[leaves].tolist() for label, shares in by_leaf.items()},
        "votes": _votes(voters, X, has_own and bool(by_leaf)) if votes else {},
    }
    columns = {"prediction": predictions}
    if target.outputs and not has_own:
        by_output = zip(target.outputs, zip(*predictions, strict=True), strict=True)
        columns = {f"prediction {name}": own for name, own in by_output}
    columns |= {f"probability {label}": own for label, own in parts["probabilities"].items()}
    columns |= {f"votes {label}": own for label, own in parts["votes"].items()}
    if both := columns.keys() & parts["kept"].keys():
        raise ValueError(f"The output has a column {both.pop()!r} already; rename the one to keep.")
    columns = parts["kept"] | columns
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    if path is not None:
        with replacing(path) as written:
            text = output.csv_text(rows, for_terminal=False, kept=len(parts["kept"]))
            written.write(text.encode(errors="backslashreplace"))
    if as_json:
        output.print_json({"predictions": predictions, **{k: v for k, v in parts.items() if v}})
    elif path is None:
        sys.stdout.write(output.csv_text(rows, for_terminal=True, kept=len(parts["kept"])))


def _votes(trees: "sortd.RashomonSet", X: Any, of_probabilities: bool) -> dict[Any, Any]:
    votes: dict[Any, Any] = trees.votes(X).to_dict("list")
    if not of_probabilities:
        return votes
    # With two classes the columns do not name theirs, which is the second.
    outputs = lazy.base_schema(trees).target.outputs
    name = f" {outputs[1]}" if len(outputs) == 2 else ""
    chances = trees.votes(X, "probability").to_dict("list")
    return votes | {f"probability {figure}{name}": own for figure, own in chances.items()}
