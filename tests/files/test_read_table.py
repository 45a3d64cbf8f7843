"""Python users get the command's readers, with notes in their own terms."""

import csv
import inspect
import io
import json
import re
from dataclasses import fields
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from samples import customers, in_every_format
from sklearn.model_selection import train_test_split

import sortd
from sortd._files.options import ReadOptions

TABLE = customers()
FILES = in_every_format(TABLE)
quietly = pytest.mark.filterwarnings("ignore::sortd.ColumnWarning")


@quietly
@pytest.mark.parametrize("form", FILES)
def test_a_model_of_the_table_is_that_of_the_command(run, form):
    Path("table").write_bytes(FILES[form])
    assert run("fit table --target bought --drop spent --max-depth 2 --save model -q")[0] == 0
    table, saved = sortd.read_table("table"), sortd.load("model")
    model = sortd.SORTDClassifier(max_depth=2).fit(table.iloc[:, :5], table["bought"])
    assert list(model.rashomon_set_) == list(saved.rashomon_set_)
    for own in model, saved:
        later = sortd.read_table("table", like=own)
        assert own.predict(later).tolist() == run("predict model table")[1].split()[1:]
        assert own.score(later, later["bought"]) == model.score(TABLE.iloc[:, :5], TABLE["bought"])


def test_each_flag_is_an_argument():
    assert {own.name for own in fields(ReadOptions)} < set(
        inspect.signature(sortd.read_table).parameters
    )


@pytest.mark.parametrize(
    ("data", "way_out"),
    [
        ("x\nKöln\n".encode("cp1252"), "read_table's encoding"),
        ("Title\na,b\n1,2\n", "read_table's skip_rows"),
        ("1,a\n2,a\n", "no_header=True"),
        ("a,a\n1,2\n", "skip_rows=1"),
        ("x\nTea\ntea\nTea\n", "categorical=['x']"),
        ("x\n25/03/99\n", "read_table's first_year"),
        ("x\n1\n2\n-999\n-999\n", "missing=[-999]"),
        ("x\n1\n2\nthree\n", "missing=['three']"),
        ('x\n"1,234"\n', "decimal=','"),
        ("x\n01/02/2024\n", "date_order='dmy'"),
        ("a,b\n1,2\n1,2,3\n", "read_table's delimiter"),
        ("x\n$1\n€2\n", "categorical=['x']"),
    ],
)
def test_notes_and_errors_name_arguments(table_of, data, way_out):
    try:
        said = table_of(data)[1][0]
    except ValueError as error:
        said = str(error)
    assert (way_out in said, re.search(r"--[a-z]", said)) == (True, None)


def test_a_warning_points_at_the_users_line():
    with pytest.warns(sortd.ColumnWarning) as caught:
        sortd.read_table(io.BytesIO(b"Title\na,b\n1,2\n"))
    assert [own.filename for own in caught] == [__file__]


def test_whole_numbers_are_integers():
    table = sortd.read_table(io.BytesIO(b"a,b,c\n1,1.5,1\n2,2,\n"))
    assert table.dtypes.astype(str).tolist() == ["int64", "float64", "float64"]


TRAINING = (
    "code;day;size;y\n" + "007;13/01/2024;1,5;a\nx;13/03/2024;900;b\nx;13/03/2024;k.A.;c\n" * 8
)


@quietly
def test_like_reads_as_in_training_also_after_a_split_and_a_save(table_of, tmp_path):
    table = sortd.read_table(io.BytesIO(TRAINING.encode()), missing="k.A.")
    X, _, y, _ = train_test_split(table.drop(columns="y"), table["y"], random_state=0)
    sortd.save(sortd.SORTDClassifier().fit(X, y), tmp_path / "model")
    later = "ID;Size;Code;Day;Y\n1;1,234;007;03/01/2024;A\nx9;k.A.;7;01/03/2024;d\n"
    assert table_of(later, sortd.load(tmp_path / "model"), target="y")[0] == {
        "code": ["007", "7"],
        "day": list(pd.to_datetime(["2024-01-03", "2024-03-01"])),
        "size": [1.234, None],
        "ID": ["1", "x9"],
        "y": ["a", "d"],
    }


def test_like_needs_only_the_columns_of_the_tree(table_of):
    model = sortd.SORTDClassifier().fit(pd.DataFrame({"a": [1, 2, 3], "b": [5, 7, 6]}), [0, 0, 1])
    table, (note,) = table_of("a\n3\n", model)
    assert (table, "lacks 'b'" in note) == ({"a": [3], "b": [None]}, True)
    with pytest.raises(ValueError, match="no column 'a'"):
        table_of("b\n3\n", model)
    unnamed = sortd.SORTDClassifier().fit([[1, 5], [3, 5]], [0, 1])
    with pytest.warns(sortd.ColumnWarning, match="as in fit"):
        later = sortd.read_table(io.BytesIO(b"3,5\n"), unnamed, no_header=True)
    assert unnamed.predict(later).tolist() == [1]
    with pytest.raises(ValueError, match="takes no target"):
        table_of("x0,x1,y\n3,5,1\n", unnamed, target="y")


@quietly
@pytest.mark.parametrize("way", ["fit", "explore"])
def test_like_leaves_a_column_alone_that_the_classes_were_derived_from(table_of, way):
    data = "x,score\n" + "".join(f"{row % 8},{row % 4}\n" for row in range(40))
    table = sortd.read_table(io.BytesIO(data.encode()))
    X, y = table[["x"]], (table["score"] > 1).astype(int)
    model = sortd.SORTDClassifier().fit(X, y) if way == "fit" else sortd.explore(X, y).model
    assert table_of(data, model) == (table.to_dict("list"), [])


def test_a_name_whose_spaces_are_tidied_gets_a_note(table_of):
    table, (note,) = table_of("floor  area, y \n1,2\n")
    assert (list(table), "'floor  area'" in note, "SQL" in note) == (
        ["floor area", "y"],
        True,
        True,
    )


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"decimal": ";"}, ValueError, "decimal must be"),
        ({"names": "a,b"}, TypeError, "a list"),
        ({"missing": {"a": [1]}}, TypeError, "not a mapping"),
        ({"skip_rows": -1}, ValueError, "skip_rows"),
        ({"sheet": 0}, TypeError, "sheet must be text"),
        ({"target": "z"}, ValueError, "no column 'z'"),
        ({"like": sortd.SORTDClassifier()}, ValueError, "not fitted"),
    ],
)
def test_a_wrong_argument_is_named(table_of, options, error, cause):
    with pytest.raises(error, match=cause):
        table_of("a,b\n1,2\n", **options)


def test_explore_takes_a_path(run):
    Path("shop.csv").write_bytes(b"Customers\n" + FILES["german"])
    with pytest.warns(sortd.ColumnWarning):
        found = sortd.explore(Path("shop.csv"), "BOUGHT", max_depth=1)
    by_command = json.loads(run("explore shop.csv --target bought --max-depth 1 --json -q")[1])
    assert found.tree.to_dict() == by_command["recommended"]["tree"]
    assert any("line 2 as the header" in note for note in found.notes)
    assert found.model._fit_state.source["decimal"] == ","
    found.write_report("page.html")
    assert "shop.csv" in Path("page.html").read_text()
    Path("bad.csv").write_text("x,y\n01/02/2024,1\n")
    with pytest.raises(ValueError, match=r"date_order='dmy'.*sortd.read_table"):
        sortd.explore("bad.csv", "y")


@quietly
@pytest.mark.parametrize(
    "written", ["Corner  plot", " Corner plot ", "CORNER PLOT", "Corner\u00a0plot"]
)
@pytest.mark.parametrize("way", ["fit", "explore", "python"])
def test_exports_match_a_category_as_the_file_wrote_it(run, written, way):
    kinds = [written, "Corner plot", "Corner plot", "Top  floor", "Garden flat"] * 8
    raw = pd.DataFrame({"kind": kinds, "y": ["dear", "dear", "dear", "cheap", "cheap"] * 8})
    raw.to_csv("table", index=False)
    if way == "python":
        table = sortd.read_table("table")
        sortd.save(sortd.SORTDClassifier(max_depth=1).fit(table[["kind"]], table["y"]), "model")
    else:
        assert run(f"{way} table --target y --max-depth 1 --save model -q")[0] == 0
    _, sql, note = run("show model --format sql")
    names, expected = {}, list(raw["y"])
    exec(run("show model --format python")[1], names)
    with duckdb.connect() as database:
        database.register("t", raw.astype(object))
        assert [row[0] for row in database.execute(f"SELECT {sql} FROM t").fetchall()] == expected
    assert list(map(names["predict"], raw.to_dict("records"))) == expected
    assert sortd.load("model").predict(raw[["kind"]]).tolist() == expected
    assert "letter by letter" in note


def test_a_note_on_a_label_comes_once_and_names_its_line(run, tmp_path):
    (tmp_path / "train.csv").write_text("x,y\n" + "0,01\n1,001\n" * 3)
    run("fit train.csv --target y --categorical y --save m.sortd")
    model = sortd.load("m.sortd")
    (tmp_path / "new.csv").write_text("x,Y\n0,1\n1,001\n")
    with pytest.warns(sortd.ColumnWarning) as caught:
        sortd.read_table(tmp_path / "new.csv", like=model)
    assert [str(own.message)[:14] for own in caught if "'1'" in str(own.message)] == [
        "Line 2 has '1'"
    ]


def test_reading_never_lowers_the_programs_limit_on_cells(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n")
    usual = csv.field_size_limit(2**30)
    sortd.read_table(tmp_path / "t.csv")
    assert csv.field_size_limit(usual) == 2**30
