"""Pins the installed release: its names, its results, and what it pickles and saves.

usage: python tests/release/record.py COMMIT, with that commit and both its plugins installed
"""

import importlib
import json
import pickle
import sys
from pathlib import Path

import programs
import second_programs
import surface

import sortd

# By commit, the programs that were written against it.
RELEASES = {"ffb9f10": programs, "ed0b3b3": second_programs}


def write_json(path, items):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def by_reference():
    """The classes and functions that a pickle may name."""
    found = {}
    for module in map(importlib.import_module, surface.MODULES + surface.PLUGINS):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    del found["sortd.hookimpl"]
    return found | {f"evaluator {name}": item for name, item in sortd.list_evaluators().items()}


def main(commit):
    folder = Path(__file__).parents[1] / "fixtures" / commit
    folder.mkdir()
    names = [surface.names_of(module) for module in surface.MODULES + surface.PLUGINS]
    write_json(folder / "names.json", {key: item for part in names for key, item in part.items()})
    write_json(folder / "flags.json", surface.flags())
    write_json(folder / "registered.json", surface.registered())
    own = RELEASES[commit]
    write_json(folder / "results.json", {run.__name__: run() for run in own.PROGRAMS})

    kept = own.kept_objects()
    # Before anything is asked of them, since some parts are only worked out on first use.
    for name, item in kept.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item))
    saved = own.saved_objects(kept)
    for name, model in saved.items():
        sortd.save(model, folder / f"{name}.sortd")
    kept["loaded"] = sortd.load(folder / f"{list(saved)[-1]}.sortd")
    (folder / "loaded.pickle").write_bytes(pickle.dumps(kept["loaded"]))
    write_json(folder / "kept.json", {name: own.described(x) for name, x in kept.items()})
    (folder / "references.pickle").write_bytes(pickle.dumps(by_reference()))


if __name__ == "__main__":
    main(*sys.argv[1:])
