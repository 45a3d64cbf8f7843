"""Numbers and dates: their spellings, and that the quick ways agree with the careful ones."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sortd._files import cells, columns, dates, delimited, splitting
from sortd._files.dates import read_dates
from sortd._files.numbers import read_numbers
from sortd._files.options import ReadOptions
from sortd._files.sheet import Sheet
from sortd._files.source import Source


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234,567.5", ".", 1234567.5),
        ("1.234,5", ",", 1234.5),
        ("1 234,5 €", ",", 1234.5),
        ("12,34,567", ".", 1234567),
        ("(12.5)", ".", -12.5),
        ("\u22123", ".", -3),
        ("\uff19\uff0e\uff15", ".", 9.5),
        ("-$4", ".", -4),
        ("12.3%", ".", 0.123),
        ("1,5E-3", ",", 0.0015),
        *[
            (text, ".", np.nan)
            for text in ("1,23", "0,123", "<5", "5+", "1_000", "1e999", "--1", "1-2")
        ],
    ],
)
def test_spellings_of_numbers(text, decimal, value):
    assert np.array_equal(read_numbers(pa.array([text]), decimal)[0], [value], equal_nan=True)


@given(st.lists(st.text("0011235.,,-+e$€% x", max_size=8), min_size=1), st.sampled_from(".,"))
def test_many_numbers_are_read_as_each_alone_is(texts, decimal):
    alone = [read_numbers(pa.array([text]), decimal) for text in texts]
    values, units = read_numbers(pa.array(texts * 70), decimal)
    assert np.array_equal(values[: len(texts)], [own[0][0] for own in alone], equal_nan=True)
    assert units == set().union(*(own[1] for own in alone))


DATE_FORMS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y/%m/%d %H:%M",
    "%Y.%-m.%-d",
    "%d.%m.%Y %H:%M:%S",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d/%m/%y",
    "%-d/%-m/%Y %-I:%M %p",
    "%d-%b-%y",
    "%A, %B %-d, %Y",
]


@given(
    st.lists(
        st.tuples(
            st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 1, 1)),
            st.sampled_from(DATE_FORMS),
        ),
        min_size=1,
        max_size=30,
    )
)
def test_dates_in_any_mix_of_forms(pairs):
    texts = [moment.strftime(form) for moment, form in pairs]
    forms = [form.replace("%-", "%") for _, form in pairs]
    expected = list(map(datetime.datetime.strptime, texts, forms))
    assert read_dates(pa.array(texts), "dmy").from_year(1969).tolist() == expected


@pytest.mark.parametrize(
    "texts",
    [
        ["28.02.2023", "29.02.2023"],
        ["1/3/2023", "31/4/2023"],
        ["2023-02-28", "2023-02-30"],
        ["1 Feb 2023", "30 Feb 2023"],
        ["1/1/2023 10:00:00", "1/1/2023 10:00:61"],
        ["01/01/2023 10:00", "01/01/2023 24:00"],
        ["01/12/2023", "01/13/2023"],
        ["01/12/2023", "01/12/2O23"],
    ],
)
def test_an_impossible_date_is_not_taken_for_another(texts):
    assert np.isnat(read_dates(pa.array(texts), "dmy").moments).tolist() == [False, True]


def test_dates_without_padding_are_read_in_bulk_after_padded_ones(monkeypatch):
    monkeypatch.delattr(dates, "_read_one")
    moments = read_dates(pa.array(["11/12/2023", "1/2/2023", "10/2/2023"]), "dmy").moments
    assert moments.astype("M8[D]").astype(str).tolist() == [
        "2023-12-11",
        "2023-02-01",
        "2023-02-10",
    ]


def test_a_small_wide_file_is_cut_without_arrows_parser(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 1000, (9, 1050)) / 4).add_prefix("c")
    table = table.mask(rng.random(table.shape) < 0.05)
    table.to_csv(tmp_path / "table.csv", index=False, lineterminator="\r\n")
    monkeypatch.delattr(delimited.Delimited, "_parse")
    read, _ = outcome(tmp_path / "table.csv")
    assert read == table.astype(object).where(table.notna(), None).to_dict("list")


def outcome(path):
    try:
        sheet = Sheet(Source.of(str(path)), ReadOptions(missing=("-9",)), lambda _: None)
        table = pd.DataFrame(sheet.settled(sheet.names))
    except ValueError as error:
        return str(error)
    return table.astype(object).where(table.notna(), None).to_dict("list"), sheet.origin.habits


CELLS = [
    ["1", "-9", "+3", "12", "007", " 4 "],
    ["1.5", "2", "1e3", ".5", "1.234", "-9.0"],
    ["1.234", "2.000", "5"],
    ['"1,5"', '"2,25"', "3", '"1,234"'],
    ["2024-01-31", "2024-02-01 10:30", "2024-02-01T10:30:15.25"],
    ["yes", "no", '"a ""b"""', '"two\nlines"', "é"],
]
ODD = ["", "NA", "None", "inf", "nan", "x", '""', "9007199254740993", "2024-02-30", 'a"b', ' "c"']


@settings(max_examples=150)
@given(st.data(), st.sampled_from(",;\t"), st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
def test_the_quick_ways_give_what_the_careful_ones_do(tmp_path_factory, data, delimiter, end):
    kinds = data.draw(st.lists(st.sampled_from(CELLS), min_size=2, max_size=4))
    rows = data.draw(
        st.lists(st.tuples(*map(st.sampled_from, kinds)).map(list), min_size=1, max_size=14)
    )
    for odd in data.draw(st.lists(st.sampled_from(ODD), max_size=2)):
        data.draw(st.sampled_from(rows))[data.draw(st.integers(0, len(kinds) - 1))] = odd
    path = tmp_path_factory.getbasetemp() / "table.csv"
    lines = map(delimiter.join, ["abcd"[: len(kinds)], *rows])
    path.write_bytes("".join(line + end for line in lines).encode())
    quick = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(splitting, "_LEAST_COLUMNS", 2)
        patch.setattr(splitting, "_COLUMNS_AT_ONCE", 2)
        assert outcome(path) == quick
        patch.setattr(columns, "read_plain", lambda *_: {})
        patch.setattr(delimited.Delimited, "_by_arrow", lambda *_, **__: None)
        assert outcome(path) == quick


@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %X"}]
)
def test_a_long_table_whose_rows_mostly_differ(tmp_path, dialect):
    rng, rows = np.random.default_rng(0), cells._MANY_ROWS
    table = pd.DataFrame(
        {
            "number": rng.normal(size=rows),
            "moment": np.datetime64("2020-01-01", "us")
            + rng.integers(0, 10**8, rows).astype("m8[s]"),
            "name": [f"Née {code}" for code in rng.integers(0, 10**9, rows)],
            "note": rng.choice(["one, two", "three\nfour", 'a "b"'], rows),
            "large": pd.array(rng.integers(0, 2**62, rows), "Int64"),
        }
    ).mask(rng.random((rows, 5)) < 0.002)
    table.to_csv(tmp_path / "table.csv", index=False, na_rep="NULL", **dialect)
    read, _ = outcome(tmp_path / "table.csv")
    table["note"] = table["note"].str.replace("\n", " ")
    assert read == table.astype(object).where(table.notna(), None).to_dict("list")
