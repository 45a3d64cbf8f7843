"""The flags for rules on a tree's form, and the tables of what those cost."""

import contextlib
import csv
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

import sortd
from sortd._cli import options, output
from sortd._support.messages import printable

_DIRECTIONS = {"1": 1, "+1": 1, "up": 1, "-1": -1, "down": -1, "0": 0}
_PLACE = re.compile(r"\s*(root|(?:yes|no)(?:\.(?:yes|no))*)\s*:(.*)", re.DOTALL)
# Gives the table's own name for a column, or raises ValueError.
Find = Callable[[str], str]

flags = options.together(
    click.option("--max-leaves", type=click.IntRange(1), help="The most leaves in a tree."),
    click.option("--max-columns", type=click.IntRange(1), help="The most columns in a tree."),
    click.option(
        "--monotonic",
        "--monotonic-cst",
        "monotonic_cst",
        multiple=True,
        metavar="COLUMN=up|down",
        help="As COLUMN rises, the prediction never falls (up) or never rises (down). Of two "
        "classes, the later in sorted order is the higher.",
    ),
    options.skeleton,
)
price = click.option(
    "--price",
    multiple=True,
    type=click.Choice(["rules", "leaves"]),
    help="Also find what each rule costs, or each number of leaves.",
)


def rows_or_share(given: str | float) -> int | float:
    with contextlib.suppress(ValueError):
        return int(str(given))
    with contextlib.suppress(ValueError):
        return float(given)
    raise click.BadParameter(f"{given!r} is not a number of rows, nor a share such as 0.05.")


def max_depth(otherwise: str) -> Callable[[options.Command], options.Command]:
    return click.option(
        "--max-depth",
        default=3,
        show_default=True,
        type=depth_or_none,
        metavar="INTEGER|none",
        help=f"The most tests on a path. With none, {otherwise} limits the trees.",
    )


def depth_or_none(given: str | int) -> int | None:
    if str(given).strip().lower() == "none":
        return None
    with contextlib.suppress(ValueError):
        return int(str(given))
    raise click.BadParameter(f"{given!r} is not a valid integer, nor 'none'.")


def directions(pairs: Sequence[str], find: Find) -> dict[str, int] | None:
    found: dict[str, int] = {}
    for pair in pairs:
        name, _, word = pair.rpartition("=")
        if not name or (direction := _DIRECTIONS.get(word.strip().lower())) is None:
            raise ValueError(f"--monotonic takes COLUMN=up or COLUMN=down, not {pair!r}.")
        if found.setdefault(find(name), direction) != direction:
            raise ValueError(f"--monotonic gives {name!r} two directions.")
    return found or None


def note_rising_class(model: Any) -> None:
    if model.monotonic_cst and (classes := model.target_.class_list):
        name = printable(repr(classes[-1]))
        output.note(f"For --monotonic, 'up' is towards {name}, the later class in sorted order.")


def skeleton(parts: Sequence[str], find: Find) -> "sortd.Split | None":
    """Each part is a test as trees print it, after the answers that lead to it."""
    by_place: dict[str, str] = {}
    for part in parts:
        place, text = _placed(part, find)
        if place in by_place:
            where = f"for the place {place!r}" if place else "for the top. Give the next a place"
            raise ValueError(f"--skeleton has two tests {where}, as in 'no: {text.strip()}'.")
        by_place[place] = text.strip().removesuffix(" (missing: no)")

    def built(place: str) -> Any:
        text = by_place.pop(place, None)
        if text is None or (text == "leaf" and place):
            return text
        yes, no = (built(f"{place}.{side}".lstrip(".")) for side in ("yes", "no"))
        return sortd.Split(yes=yes, no=no, **_test(text, find))

    top: sortd.Split | None = built("")
    if by_place:
        raise ValueError(f"--skeleton has no test above the place {next(iter(by_place))!r}.")
    return top


def _placed(part: str, find: Find) -> tuple[str, str]:
    """The place and the test. A column's own name may begin as a place does."""
    with contextlib.suppress(ValueError):
        if part.startswith(_test(part, find)["column"]):
            return "", part
    placed = _PLACE.fullmatch(part)
    return (placed[1].removeprefix("root"), placed[2]) if placed else ("", part)


def _test(text: str, find: Find) -> dict[str, Any]:
    """A column's name may hold any of the operators, so each is tried until a column is found."""
    forms: list[tuple[str, dict[str, Any]]] = [(text, {})]
    if text.endswith(" is missing"):
        forms.append((text.removesuffix(" is missing"), {"missing": "only"}))
    rest = text.removesuffix(" or missing")
    also = {} if rest == text else {"missing": "also"}
    for found in re.finditer(r"<=|≤|(?<![<>!])=| in (?=\{.*\}$)", rest):
        value = rest[found.end() :].strip()
        listed = [value] if found[0] == "=" else _in_braces(value)
        at = value if found[0] in ("<=", "≤") else listed
        forms.append((rest[: found.start()], {"at": at, **also}))
    forms += [(rest, {"at": [1], **also})] if also else []
    for name, fields in forms:
        with contextlib.suppress(ValueError):
            return {"column": find(name.strip()), **fields}
    try:
        return {"column": find(forms[min(len(forms) - 1, 1)][0].strip())}
    except ValueError as error:
        known = "COLUMN, COLUMN <= VALUE, COLUMN = VALUE, COLUMN in {A, B} or COLUMN is missing"
        raise ValueError(f"--skeleton takes {known}. {error}") from None


def _in_braces(text: str) -> list[str]:
    cells = next(
        csv.reader([text[1:-1].replace("\n", " ")], quotechar="'", skipinitialspace=True), []
    )
    return [cell.strip() for cell in cells]


def prices(asked: Sequence[str], model: Any, *arguments: Any, **columns: Any) -> dict[str, Any]:
    """By its key in the JSON, each table that `--price` asks for."""
    names = (f"price_of_{name}" for name in dict.fromkeys(asked))
    found = {name: getattr(sortd, name)(model, *arguments, **columns) for name in names}
    return {name: frame.drop(columns="tree") for name, frame in found.items()}


def print_prices(tables: dict[str, Any]) -> None:
    for name, frame in tables.items():
        each = "rule" if name == "price_of_rules" else "number of leaves"
        print(f"\nThe best tree under each {each}. The price is the rise in the objective.")
        shown = frame.drop(columns=["lower_bound", "proven"]) if frame["proven"].all() else frame
        is_void = frame["objective"].isna()
        if is_void.any():
            shown = shown.astype(object)
            shown.loc[is_void, ["objective", "price", "n_leaves"]] = ["no tree", "", ""]
        output.print_table(shown, numbers=["objective", "price", "n_leaves", "lower_bound"])
