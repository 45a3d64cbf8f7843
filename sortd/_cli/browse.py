"""`sortd show` and `sortd choose`."""

from functools import partial
from typing import Any

import click

import sortd
from sortd import _lazy as lazy
from sortd._cli import measuring, options, output, rules
from sortd._support.messages import counted, printable

_FILTERS = (
    "with_features",
    "without_features",
    "root_feature",
    "max_leaves",
    "max_depth",
    "skeleton",
)
_VIEWS = ("shapes", "unique", "diverse")
_CODE = ("sql", "python")
# A copy of the SQL export's dialects, since importing that would slow down --help.
_DIALECTS = ("standard", "sqlite", "postgresql", "mysql", "mssql", "bigquery", "snowflake", "spark")


def ranked(trees: "sortd.RashomonSet", rank: int) -> "sortd.Tree":
    if rank >= trees.size:
        raise ValueError(f"There is no tree {rank}: the set has {trees.size:,}, counted from 0.")
    return trees[rank]


def _filters(given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] for name in _FILTERS if given[name] not in (None, ())}


def _filtered(model: Any, given: dict[str, Any]) -> "sortd.RashomonSet":
    whole = model.rashomon_set_
    skeleton = rules.skeleton(given["skeleton"], partial(lazy.column_named, model))
    filters = _filters(given | {"skeleton": skeleton})
    trees: sortd.RashomonSet = whole.filter(**filters)
    if whole and not trees and whole.stop_reason != "exhausted":
        asked = lazy.Conditions.of(**filters)
        output.note(asked.advice(lazy.contents(whole).schema, as_flags=True))
    return trees


def _rows(model: Any, file: str | None, given: dict[str, Any]) -> "lazy.Labelled | None":
    if file is None:
        return None

    return lazy.labelled_for(model, file, given["reading"], lazy.Roles.take(given))


def _leaves(model: Any, data: "lazy.Labelled | None", tree: "sortd.Tree") -> "lazy.Leaves | None":
    if data is None:
        return lazy.leaves_of(model, tree)
    return lazy.flat(tree).leaves_on(data.X, data.y, data.columns.get("sample_weight"))


@click.command()
@options.model
@options.optional_file
@click.option("--top", "-n", default=3, type=click.IntRange(0), help="How many trees to print.")
@click.option("--rank", type=click.IntRange(0), help="Print just this tree, counted from 0.")
@options.filters
@click.option("--shapes", is_flag=True, help="One tree of each shape, with its thresholds' ranges.")
@options.unique
@click.option(
    "--diverse", type=click.IntRange(1), metavar="K", help="K trees that lie far apart on FILE."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "rules", "dot", "json", *_CODE]),
    default="text",
    help="The trees' form. dot and json print the trees alone, sql and python one tree.",
)
@click.option("--simplify", is_flag=True, help="For rules: one condition for each column.")
@click.option(
    "--dialect",
    type=click.Choice(_DIALECTS),
    default="standard",
    help="The database, for sql. The standard form is for DuckDB and SQLite.",
)
@click.option("--probabilities", is_flag=True, help="For sql and python: give a probability.")
@click.option("--pos-label", metavar="LABEL", help="Its class; by default the second of two.")
@options.labelled
@options.as_json
@options.reading
def show(model_path: str, file: str | None, form: str, as_json: bool, **given: Any) -> None:
    """Print the trees of a saved model, perhaps filtered. Ranks are those in the whole set.

    With FILE, each leaf shows the rows of that table. A model with a chosen tree prints that one,
    unless others are asked for.
    """
    _check_form(form, as_json, given)
    model = sortd.load(model_path)
    trees = output.each_function_once(_filtered(model, given), given["unique"])
    data = _rows(model, file, given)
    listed = _listed(trees, data, form, given)
    shown = _shown(model, trees, listed, given | {"form": form})
    leaves_of = partial(_leaves, model, data)
    ranges = [_ranges(trees, tree) if given["shapes"] and trees else [] for _, tree in shown]
    if as_json:
        record = {"task": model.target_.task, **output.set_record(trees, shown, leaves_of)}
        for own, rows, (_, tree) in zip(record["trees"], ranges, shown, strict=True):
            own |= {"threshold_ranges": rows} if given["shapes"] else {}
            own |= {form: _code(model, tree, form, given)} if form in _CODE else {}
        output.print_json(record | ({"n_shapes": listed.size} if given["shapes"] else {}), trees)
        return
    name = "The chosen tree" if lazy.state_of(model).is_chosen else output.UNPROVEN
    for (place, tree), rows in zip(shown, ranges, strict=True):
        if form in _CODE:
            output.print_source(_code(model, tree, form, given))
            _note_spellings(model, tree)
        elif form == "dot":
            picture = None if file is None else lazy.flat(tree).picture(leaves_of(tree))
            print(tree.to_dot() if picture is None else lazy.of_picture(picture))
        elif form == "json":
            print(tree.to_json())
        else:
            leaves = leaves_of(tree) if form == "text" or file else None
            text = _text(tree, form, given["simplify"], rows)
            output.print_tree(place, tree, text, leaves, file, name)
    if form in ("text", "rules"):
        output.print_summary(trees)
        if given["shapes"]:
            print(f"They have {listed.size:,} shape{'' if listed.size == 1 else 's'}.")
    else:
        output.note_if_approximate(trees)


def _check_form(form: str, as_json: bool, given: dict[str, Any]) -> None:
    if given["simplify"] and (form != "rules" or as_json):
        raise ValueError("--simplify needs --format rules, without --json.")
    if (given["probabilities"] or given["pos_label"]) and form not in _CODE:
        raise ValueError("--probabilities and --pos-label need --format sql or python.")


def _listed(
    trees: "sortd.RashomonSet", data: "lazy.Labelled | None", form: str, given: dict[str, Any]
) -> "sortd.RashomonSet":
    if not (count := given["diverse"]):
        return trees.shapes() if given["shapes"] else trees
    if data is None or given["shapes"] or given["rank"] is not None or form in _CODE:
        raise ValueError("--diverse needs a FILE, and goes without --shapes, --rank and code.")
    if 0 < (found := trees.diverse(count, data.X)).size < count:
        output.note(f"The trees predict in only {counted(found.size, 'way')} on this file.")
    return found


def _shown(
    model: Any, trees: "sortd.RashomonSet", listed: "sortd.RashomonSet", given: dict[str, Any]
) -> output.Shown:
    whole, rank, form = model.rashomon_set_, given["rank"], given["form"]
    source = click.get_current_context().get_parameter_source("top")
    has_top = source is not click.core.ParameterSource.DEFAULT
    if form in _CODE and has_top and given["top"] != 1:
        raise ValueError(f"--format {form} prints one tree; say which with --rank.")
    if rank is not None:
        if ranked(whole, rank) not in trees:
            raise ValueError(f"Tree {rank} does not pass the filters.")
        return [(rank, whole[rank])]
    asks_for_others = has_top or _filters(given) or any(map(given.get, _VIEWS))
    if not whole or (lazy.state_of(model).is_chosen and not asks_for_others):
        return [(lazy.rank_of(whole, model.tree_), model.tree_)]
    if form in _CODE and not listed:
        raise ValueError("No tree passes the filters.")
    count = given["top"] if has_top else given["diverse"] or given["top"]
    return [(whole.index(tree), tree) for tree in listed[: 1 if form in _CODE else count]]


def _code(model: Any, tree: "sortd.Tree", form: str, given: dict[str, Any]) -> str:
    own, label = lazy.flat(tree), given["pos_label"]
    asked: dict[str, Any] = {}
    if given["probabilities"] or label:
        asked["output"] = "probability"
        asked["pos_label"] = label and lazy.label_named(own.schema.target.class_list, label)
        tree = lazy.as_tree(own.with_probabilities(probabilities(model, tree)))
    elif own.schema.has_probabilities:
        output.note("The code gives the likeliest class. --probabilities gives the chance.")
    return tree.to_sql(given["dialect"], **asked) if form == "sql" else tree.to_python(**asked)


def probabilities(model: Any, tree: "sortd.Tree") -> Any:
    """By leaf and class."""
    if not hasattr(model, "predict_proba"):
        raise ValueError("--probabilities is for classification.")
    leaves = lazy.leaves_of(model, tree)
    if leaves is None and not lazy.flat(tree).schema.has_probabilities:
        raise ValueError(
            "The model lacks the rows for this tree's probabilities. Give the training file to "
            "`sortd choose` first."
        )
    if leaves is not None and leaves.is_weighted:
        output.note("The probabilities are shares of the training rows' weight, not of the rows.")
    return lazy.probabilities_of(model, tree)


def _note_spellings(model: Any, tree: "sortd.Tree") -> None:
    columns = (own for own in lazy.flat(tree).schema.tested_columns if own.name in tree.features)
    if "missing" in lazy.state_of(model).source and any(
        own.kind == "category" and not own.held_as for own in columns
    ):
        output.note(
            "The code matches categories letter by letter. `sortd predict` also forgives other "
            "spaces or case, so tidy those in new data, and turn words like NA into missing values."
        )


def _text(tree: "sortd.Tree", form: str, simplify: bool, ranges: list[dict[str, Any]]) -> str:
    lines = [tree.to_rules(simplify) if form == "rules" else str(tree)]
    lines += ["Thresholds among the trees of this shape:"] if ranges else []
    lines += [printable(f"  {row['test']}: from {row['min']} to {row['max']}") for row in ranges]
    return "\n".join(lines)


def _ranges(trees: "sortd.RashomonSet", tree: "sortd.Tree") -> list[dict[str, Any]]:
    """The rows of `threshold_ranges` for the tests that have a threshold."""
    return list(trees.threshold_ranges(tree).dropna().to_dict("records"))


@click.command()
@options.model
@options.optional_file
@click.option("--rank", type=click.IntRange(0), help="This tree, counted from 0.")
@measuring.where
@options.filters
@click.option("--save", "--output", "-o", required=True, metavar="PATH", help="The model to write.")
@options.evaluator
@options.labelled
@options.as_json
@options.reading
def choose(model_path: str, file: str | None, save: str, as_json: bool, **given: Any) -> None:
    """Save a model that predicts with another tree of its set.

    That is the tree of --rank, or the best that passes the filters and meets --where on FILE. The
    tree's probabilities come from FILE, so give the training file.
    """
    options.check_output(save, *([] if file is None else [file]))
    model = sortd.load(model_path)
    data = _rows(model, file, given)
    output.note_if_approximate(model.rashomon_set_)
    tree = _asked_for(model, data, given)
    if data is not None:
        model = model.choose(tree, data.X, data.y, data.columns.get("sample_weight"))
    else:
        model.tree_ = tree
    needs_rows = hasattr(model, "predict_proba") and not lazy.flat(tree).schema.has_probabilities
    if needs_rows and lazy.leaves_of(model, tree) is None:
        output.note("sortd: warning: without the training file, this tree has no probabilities.")
    sortd.save(model, save)
    rank = model.rashomon_set_.index(tree)
    if as_json:
        output.print_json(output.tree_record(rank, tree) | {"output": save})
    else:
        output.print_tree(rank, tree, leaves=_leaves(model, data, tree), rows=file)
        output.note(f"Wrote {save}")


def _asked_for(model: Any, data: "lazy.Labelled | None", given: dict[str, Any]) -> "sortd.Tree":
    filters, where, trees = _filters(given), given["where"], model.rashomon_set_
    if (given["rank"] is not None) == bool(filters or where):
        raise ValueError("Say which tree: either by --rank, or by --where and the filters.")
    if given["rank"] is not None:
        return ranked(trees, given["rank"])
    if where and data is None:
        raise ValueError("--where needs a FILE to measure the trees on.")
    passing: sortd.RashomonSet = _filtered(model, given)
    places = [0] if passing else []
    if passing and where and data is not None:
        name, arguments = measuring.evaluator_for(model, data, given)
        evaluation = passing.evaluate(name, data.X, data.y, **arguments)
        places = list(measuring.first_meeting(evaluation, where).index)
    if not places:
        raise ValueError(measuring.none_meets(trees))
    return passing[places[0]]
