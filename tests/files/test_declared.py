"""What a file declares about its columns holds."""

import datetime as dt
import io
import json
import sys
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sortd


def parquet(values, **options):
    pq.write_table(pa.table({"x": values}), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def arff(kind, *rows):
    return f"@relation r\n@attribute x {kind}\n@attribute y {{a,b}}\n@data\n" + "\n".join(rows)


def json_lines(values):
    return "".join(json.dumps({"x": value}) + "\n" for value in values)


def quoted(text):
    return "?" if text is None else repr(text)


TYPED = {
    "parquet": parquet,
    "json": json_lines,
    "arff": lambda texts: arff("string", *(f"{quoted(text)},a" for text in texts)),
    "arff categories": lambda texts: arff(
        f"{{{','.join(quoted(text) for text in texts if text is not None)}}}",
        *(f"{quoted(text)},a" for text in texts),
    ),
}
TEXTS = [
    ["007", "7"],
    ["1", "2"],
    ["NA", "DE", "null", "?", None],
    ["1e5", "1.0", "1"],
    ["Tea", "tea", " tea", "t  a", ""],
    ["01/02/2024", "03/04/2024"],
    ["true", "TRUE"],
    [f"{number:03}" for number in range(90, 120)],
    [f"1.{number}" for number in range(30)],
]


@pytest.mark.parametrize("texts", TEXTS, ids=lambda texts: texts[0])
@pytest.mark.parametrize("form", TYPED)
def test_text_stays_as_it_is(table_of, form, texts):
    assert table_of(TYPED[form](texts))[0]["x"] == texts


def test_unless_it_only_stores_many_numbers_or_dates_or_the_user_says_so(table_of):
    days = pd.date_range("2024-01-01", periods=20)
    for values, texts in (range(20), map(str, range(20))), (days, days.strftime("%Y-%m-%d")):
        data = parquet(texts := list(texts))
        table, (note,) = table_of(data)
        assert (table["x"], "categorical=['x']" in note) == (list(values), True)
        assert table_of(data, categorical="x") == ({"x": texts}, [])
    data = parquet(["1,5", "NA", "2"])
    assert "parse=['x']" in table_of(data)[1][0]
    assert table_of(data, parse="x") == ({"x": [1.5, None, 2]}, [])
    assert table_of(parquet(["a", "n.k."]), missing="N.K.")[0] == {"x": ["a", None]}


@pytest.mark.parametrize("later", ["parquet", "csv"])
def test_a_later_file_keeps_those_texts_apart(run, later):
    table = pd.DataFrame({"x": ["NA", "007", "7", "na", None] * 4, "y": list("abcde") * 4})
    table.to_parquet("training")
    getattr(table, f"to_{later}")("later", index=False)
    assert run("fit training --target y --max-depth 4 --save model -q")[0] == 0
    assert run("predict model later")[1].split()[1:] == list(table["y"])


FAR = [dt.datetime(1, 1, 1), dt.datetime(2020, 1, 1, 1, 2, 3, 4), dt.datetime(9999, 12, 31)]
PARQUET_TYPES = {
    "timestamp": (pa.array(FAR), FAR),
    "date": (pa.array([own.date() for own in FAR]), [own.date() for own in FAR]),
    "time in ms": (pa.array([1500], pa.time32("ms")), [dt.time(0, 0, 1, 500_000)]),
    "time in ns": (pa.array([3 * 10**12 + 1], pa.time64("ns")), [dt.time(0, 50)]),
    "duration": (pa.array([-90], pa.duration("s")), [dt.timedelta(seconds=-90)]),
    "decimal": (pa.array([Decimal("1.10"), None]), [Decimal("1.10"), None]),
    "unsigned": (pa.array([2**64 - 1, None], pa.uint64()), [2**64 - 1, None]),
    "boolean": (pa.array([True, None]), [True, None]),
    "float32": (pa.array([0.5, float("nan")], pa.float32()), [0.5, None]),
    "dictionary": (pa.array(["NA", "01"]).dictionary_encode(), ["NA", "01"]),
    "large text": (pa.array(["NA", "x"], pa.large_string()), ["NA", "x"]),
    "bytes": (pa.array([b"\xff", b"01"]), [b"\xff", b"01"]),
}


@pytest.mark.parametrize("kind", PARQUET_TYPES)
def test_each_type_of_parquet_is_read_and_can_be_learnt_from(table_of, tmp_path, kind):
    values, expected = PARQUET_TYPES[kind]
    assert table_of(parquet(values)) == ({"x": expected}, [])
    table, y = sortd.read_table(tmp_path / "file"), np.arange(len(values))
    assert sortd.SORTDClassifier().fit(table, y).score(table, y) == 1


def test_parquets_old_timestamps_do_not_overflow(table_of):
    data = parquet(FAR[1:], use_deprecated_int96_timestamps=True, store_schema=False)
    assert table_of(data)[0]["x"] == FAR[1:]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this pyarrow has no such type")
def test_a_uuid_is_its_text(table_of):
    value = uuid.UUID(int=5)
    assert table_of(parquet(pa.array([value.bytes], pa.uuid())))[0]["x"] == [str(value)]


def test_a_list_in_a_cell_is_named_and_can_be_dropped(run):
    pd.DataFrame({"x": [[1], [2]], "z": [0, 1], "y": [0, 1]}).to_parquet("table")
    status, _, err = run("fit table --target y -q")
    assert (status, "'x'" in err) == (1, True)
    assert run("fit table --target y --drop x -q")[0] == 0


@pytest.mark.parametrize(
    ("pattern", "text", "meant"),
    [
        ("", "2024-02-03T04:05:06", "2024-02-03 04:05:06"),
        ("yyyy-dd-MM", "2024-02-03", "2024-03-02"),
        ('"MM/dd/yyyy" % A comment', "02/03/2024", "2024-02-03"),
        ("'dd.MM.yy HH:mm'", "'02.03.24 9:05'", "2024-03-02 09:05"),
        ('"yy-MM-dd"', "24-01-15", "2024-01-15"),
        ("yyyyMMddHHmm", "202402030405", "2024-02-03 04:05"),
        (
            "\"yyyy-MM-dd'T'HH:mm:ss.SSSZ\"",
            "2024-02-03T04:05:06.070+0530",
            "2024-02-02 22:35:06.07Z",
        ),
        ('"EEE, d MMM yyyy h:mm a"', '"Sat, 3 Feb 2024 12:05 AM"', "2024-02-03 00:05"),
        ("yyyy-D", "2024-60", "2024-02-29"),
        ("dd/MM/YYYY", "01/02/2024", "2024-02-01"),
        ("yyyy", "1999", "1999-01-01"),
    ],
)
def test_arff_dates_go_by_their_pattern(table_of, pattern, text, meant):
    table, _ = table_of(arff(f"date {pattern}", f"{text},a", "?,b"))
    assert table["x"] == [pd.Timestamp(meant), None]


def test_arff_dates_that_leave_something_open_get_a_note(table_of):
    table, (note,) = table_of(arff("date yy", "70,a"))
    assert (table["x"][0].year, "first_year" in note) == (1970, True)
    assert table_of(arff("date yy", "70,a"), first_year=2000)[0]["x"][0].year == 2070
    table, (note,) = table_of(arff('date "MM/DD/YYYY"', "06/23/2015,a"))
    assert (table["x"], "pattern" in note) == ([pd.Timestamp("2015-06-23")], True)
    table, (note,) = table_of(arff("date yyyy-dd-MM", "2024-05-01,a", "2024-01-13,b"))
    assert (table["x"][0], "Line 6" in note) == (pd.Timestamp("2024-01-05"), True)
    table, (note,) = table_of(arff("date yyyy-ww", "2024-05,a"))
    assert (table["x"], "as categories" in note) == (["2024-05"], True)
    assert table_of(arff("date HH:mm", "21:30,a"))[0]["x"] == [dt.time(21, 30)]


@pytest.mark.parametrize(
    "rows",
    [
        ["1\ta", "2.5 \t 'b'"],
        ["1 a", "2.5  b % A comment"],
        ["1,\ta", "2.5 , b"],
        ["{0 1}", "{0 2.5, 1 b}"],
    ],
)
def test_arff_rows(table_of, rows):
    assert table_of(arff("NUMERIC [0, 9]", *rows)) == ({"x": [1, 2.5], "y": ["a", "b"]}, [])


def test_arff_weights_are_noted_and_can_be_used(table_of, run):
    data = arff("real", "1,a,{5}", "1,b", "{0 1, 1 b}, {0.5}")
    table, (note,) = table_of(data)
    assert (list(table), "weight='{weight}'" in note) == (["x", "y"], True)
    assert table_of(data, weight="{weight}")[0]["{weight}"] == [5, 1, 0.5]
    assert "predict b" in run("fit file --target y -q --show 1")[1]
    assert "predict a" in run("fit file --target y -q --show 1 --weight '{weight}'")[1]


def test_arff_escapes_and_faults(table_of):
    assert table_of(arff("string", r"'\u00e9\045\t\\',a"))[0]["x"] == ["é%\t\\"]
    assert "not among its declared" in table_of(arff("real", "1,A"))[1][0]
    assert table_of(arff("real", "1.234,a", "2.000,a"))[0]["x"] == [1.234, 2]
    with pytest.raises(ValueError, match="Line 5 has 'x1'"):
        table_of(arff("real", "x1,a", "x2,b"))
    with pytest.raises(ValueError, match="table within a cell"):
        table_of(arff("relational", "1,a"))


def stata(table, **options):
    table.to_stata(buffer := io.BytesIO(), write_index=False, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("version", [114, 118])
def test_stata(table_of, version):
    days = pd.to_datetime(["1959-05-06", "2024-02-29", None])
    table = pd.DataFrame(
        {"code": ["007", "NA", ""], "sex": [1, 2, 9], "age": [30, 99, 41], "day": days}
    )
    labels = {"sex": {1: "m", 2: "f", 9: "refused"}, "age": {99: "refused"}}
    data = stata(table, version=version, value_labels=labels, convert_dates={"day": "td"})
    found, notes = table_of(data)
    assert found == {
        "code": ["007", "NA", None],
        "sex": ["m", "f", "refused"],
        "age": [30, 99, 41],
        "day": [*days[:2], None],
    }
    assert "'99 = refused'. If one stands for a missing value, pass missing=['refused']" in notes[0]
    found, _ = table_of(data, missing="refused")
    assert (found["sex"], found["age"]) == (["m", "f", None], [30, None, 41])
    with pytest.raises(ValueError, match="Stata file is cut"):
        table_of(data[:200])


def test_spss(table_of, tmp_path):
    readstat = pytest.importorskip("pyreadstat")
    table = pd.DataFrame({"pain": [3, 1, 2.0], "dose": [0.5, -9, 0], "name": ["Köln", "NA", ""]})
    readstat.write_sav(
        table,
        tmp_path / "table",
        variable_value_labels={"pain": {1: "none", 2: "mild", 3: "bad"}},
        variable_measure={"pain": "ordinal"},
        missing_ranges={"dose": [-9]},
    )
    expected = {
        "pain": ["bad", "none", "mild"],
        "dose": [0.5, None, 0],
        "name": ["Köln", "NA", None],
    }
    assert table_of((tmp_path / "table").read_bytes()) == (expected, [])
    assert sortd.read_table(tmp_path / "table")["pain"].max() == "bad"


@pytest.mark.parametrize("training", [[1, 2], [1, 2, 0]], ids=["labelled", "not all labelled"])
@pytest.mark.parametrize("later", [[1, 2], [1, 2, 3]], ids=["labelled", "not all labelled"])
def test_value_labels_mean_the_same_in_a_later_file(run, training, later):
    labels = {"sex": {1: "M", 2: "F"}, "y": {0: "well", 1: "ill"}}
    for name, codes in ("training", training * 9), ("later", later):
        table = pd.DataFrame({"sex": codes, "y": np.equal(codes, 2).astype(int)})
        table.to_stata(name, write_index=False, value_labels=labels)
    table.to_csv("codes", index=False)
    assert run("fit training --target y --save model -q")[0] == 0
    for name in "later", "codes":
        assert run(f"predict model {name}")[1].split()[1:3] == ["well", "ill"]
        assert sortd.read_table(name, sortd.load("model"))["y"][:2].tolist() == ["well", "ill"]


def test_spss_portable(table_of, tmp_path):
    table = {"DOSE": [0.5, None, 0], "CODE": ["007", "x", "y"]}
    pytest.importorskip("pyreadstat").write_por(pd.DataFrame(table), tmp_path / "table")
    assert table_of((tmp_path / "table").read_bytes()) == (table, [])


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport(table_of, tmp_path, version):
    readstat = pytest.importorskip("pyreadstat")
    table = {"dose": [0, 1.5, None], "code": ["007", "x", ""]}
    readstat.write_xport(pd.DataFrame(table), tmp_path / "table", file_format_version=version)
    assert table_of((tmp_path / "table").read_bytes())[0] == table | {"code": ["007", "x", None]}
    with pytest.raises(ValueError, match="ends within a record"):
        table_of((tmp_path / "table").read_bytes()[:-65])


def test_those_two_name_the_library_that_they_need(table_of, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match="pip install pyreadstat"):
        table_of(b"$FL2" + bytes(200))


def test_a_parser_that_crashes_does_not_take_python_with_it(table_of, tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat")
    (tmp_path / "pyreadstat.py").write_text("import os\nos.kill(os.getpid(), 9)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(ValueError, match="SPSS file is cut or damaged: its parser crashed"):
        table_of(b"$FL2" + bytes(200))


def test_a_damaged_sas_file_is_named(table_of):
    with pytest.raises(ValueError, match="SAS file is cut or damaged"):
        table_of(bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011") + bytes(99))


@pytest.mark.parametrize("orient", ["lines", "records", "split", "columns", "table"])
def test_json(table_of, orient):
    table = {"n": [1.234, None], "id": [2**60 + 1, 2], "flag": [True, False], "word": ["a", "NA"]}
    form = (
        {"orient": "records", "lines": True}
        if orient == "lines"
        else {"orient": orient, "indent": 1}
    )
    found, notes = table_of(pd.DataFrame(table).to_json(**form))
    assert ({name: found[name] for name in table}, notes) == (table, [])


def test_json_records_may_nest_and_differ(table_of):
    text = '{"a": {"b": 1}, "day": "2024-01-31"}\n\n{"a": {"b": "NA", "c": [1]}}\n'
    expected = {"a.b": [1, None], "day": [pd.Timestamp("2024-01-31"), None], "a.c": [None, "[1]"]}
    assert table_of(text)[0] == expected
    with pytest.raises(ValueError, match="Line 3 is not valid JSON"):
        table_of(text[:-4])
    assert table_of('{"a": {"b": 1}}\n{"a": null}\n')[0] == {"a.b": [1, None]}
    assert table_of("{x},y\n1,2\n")[0] == {"{x}": [1], "y": [2]}


def test_the_command_reads_feather(run):
    pd.DataFrame({"x": np.arange(8.0), "y": np.arange(8) // 4}).to_feather(Path("table"))
    assert "x <= 3.5" in run("fit table --target y -q")[1]
