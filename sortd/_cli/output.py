"""Results on standard output, notes on standard error. Users' text stays text in both."""

import codecs
import csv
import functools
import itertools
import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from sortd import _lazy as lazy
from sortd._support.json_values import for_json
from sortd._support.messages import APPROXIMATE, caveat, counted, leaf_count, printable

if TYPE_CHECKING:
    import pandas as pd

    from sortd import RashomonSet, Tree

# Trees to print, each with its rank if it is in the set.
Shown = list[tuple[int | None, "Tree"]]

UNPROVEN = "Best tree found, not proven optimal"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_PLAIN_NUMBER = re.compile(r"-[0-9][0-9.,]*")


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(str.maketrans("│├└─", "|+`-"))
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_encoding() -> None:
    """Keeps trees readable where standard output has no line-drawing characters."""
    codecs.register_error("sortd", _in_ascii)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="sortd")


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_json(document: dict[str, Any], about: "RashomonSet | None" = None) -> None:
    """Output `about` an approximate set gets a key that says so."""
    mark = {} if about is None or about.is_exact else {"is_exact": False}
    print(json.dumps(for_json(document | mark)))


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    return list(frame.reset_index().to_dict("records"))


def print_table(frame: "pd.DataFrame", numbers: Sequence[str] = ()) -> None:
    """`numbers` are columns to align as numbers, though they may hold a word."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    flat = frame.reset_index()
    for name, column in flat.items():
        is_number = column.dtype.kind in "iuf" or name in numbers
        table.add_column(Text(printable(name)), justify="right" if is_number else "left")
    for row in flat.itertuples(index=False):
        table.add_row(*(Text(f"{v:.6g}" if isinstance(v, float) else printable(v)) for v in row))
    # Wide enough never to cut a value short.
    Console(width=10_000).print(table)


def csv_text(rows: Iterable[Iterable[object]], for_terminal: bool, kept: int = 0) -> str:
    """The first `kept` columns are copies of a file's cells, where a text may be a number."""

    def cell(place: int, value: object) -> object:
        if not isinstance(value, str) or (place < kept and _PLAIN_NUMBER.fullmatch(value)):
            return value
        return as_text(value)

    @functools.cache
    def as_text(value: str) -> str:
        # A spreadsheet would run such a cell as a formula.
        text = f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
        return printable(text) if for_terminal else text

    # The writer quotes a cell only for the characters of its own line ending, so it gets both.
    lines: list[str] = []
    sink = SimpleNamespace(write=lambda line: lines.append(line[:-2] + "\n"))
    csv.writer(sink, lineterminator="\r\n").writerows(
        itertools.starmap(cell, enumerate(row)) for row in rows
    )
    return "".join(lines)


def tree_record(rank: int | None, tree: "Tree") -> dict[str, Any]:
    sizes = {"objective": tree.objective, "n_leaves": tree.n_leaves, "depth": tree.depth}
    return {"rank": rank, **sizes, "tree": tree.to_dict()}


def note_if_approximate(trees: "RashomonSet") -> None:
    if not trees.is_exact:
        note(APPROXIMATE)


def each_function_once(trees: "RashomonSet", is_asked: bool) -> "RashomonSet":
    """What `--unique` makes of a set."""
    if not is_asked:
        return trees
    kept = trees.unique()
    note(f"Keeping {kept.size:,} of {counted(trees.size, 'tree')}: one for each function.")
    return kept


def set_record(
    trees: "RashomonSet", shown: Shown, leaves_of: Callable[["Tree"], "lazy.Leaves | None"]
) -> dict[str, Any]:
    """A tree gets `leaves` where rows are at hand."""
    listed = [tree_record(rank, tree) for rank, tree in shown]
    for own, (_, tree) in zip(listed, shown, strict=True):
        if (leaves := leaves_of(tree)) is not None:
            flat = lazy.flat(tree)
            own["leaves"] = records(leaves.to_frame(flat.root, flat.schema.target))
            own |= {"leaves_are_weighted": True} if leaves.is_weighted else {}
    values, counts = trees.levels()
    levels = list(zip(values.tolist(), counts.tolist(), strict=True))
    return {"size": trees.size, "stop_reason": trees.stop_reason, "levels": levels, "trees": listed}


def print_guessed_encoding(encoding: str | None, as_json: bool) -> None:
    """The names in the trees rest on this guess, so a copy of the output should show it."""
    if encoding and not as_json:
        print(printable(f"Text was read as {encoding}."))


def print_tree(
    rank: int | None,
    tree: "Tree",
    text: str | None = None,
    leaves: "lazy.Leaves | None" = None,
    rows: str | None = None,
    unranked: str = UNPROVEN,
) -> None:
    name = unranked if rank is None else f"Tree {rank}"
    size = leaf_count(tree.n_leaves)
    print(f"{name}: objective {tree.objective:.6g}, {size}\n{text or tree}")
    if leaves is not None and leaves.rows is not None:
        heading = ", ".join(filter(None, [rows or "the training rows", lazy.fit_of(tree, leaves)]))
        print(f"On {heading}:\n{lazy.leaves_table(tree, leaves)}")
    print()


def print_source(text: str) -> None:
    """Code must keep its every character, so only a terminal gets escapes."""
    text = text.removesuffix("\n")
    if sys.stdout.isatty():
        print("\n".join(map(printable, text.split("\n"))))
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{text}\n".encode())
    else:
        print(text)


def print_summary(trees: "RashomonSet") -> None:
    span = f", objectives {trees[0].objective:.6g} to {trees[-1].objective:.6g}" if trees else ""
    count = "1 tree" if trees.size == 1 else f"{trees.size:,} trees"
    print(f"{count}{caveat(trees.is_exact)}{span} (stop reason: {trees.stop_reason})")
