"""Tables as people publish them: with totals, labels, codebooks, units and codes."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

rng = np.random.default_rng(0)
STAFF = rng.integers(2, 40, 12)
SHOPS = pd.DataFrame(
    {"region": ["North"] * 6 + ["South"] * 6, "staff": STAFF, "sales": STAFF * 10.5}
)
ROWS = SHOPS.to_numpy().tolist()
CLEAN = SHOPS.to_dict("list")


def text(rows, head=tuple(SHOPS)):
    return pd.DataFrame([head, *rows], dtype=object).to_csv(index=False, header=False)


def book(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False, header=False)
    return buffer.getvalue()


def summed(label, rows=ROWS):
    return [label, sum(row[1] for row in rows), sum(row[2] for row in rows)]


NOT_CASES = {
    "total": [*ROWS, summed("Total")],
    "total without a label": [*ROWS, summed("")],
    "total under another word": [*ROWS, summed("Germany")],
    "total first": [summed("All shops"), *ROWS],
    "total first, under another word": [summed("Germany"), *ROWS],
    "median": [*ROWS, ["Median", np.median(STAFF), np.median(STAFF) * 10.5]],
    "statistics": [
        *ROWS,
        *([name, *own] for name, own in SHOPS.describe().round(1).T.items()),
    ],
    "total of only one column": [*ROWS, ["", "", summed("")[2]]],
    "total that does not add up": [*ROWS, ["TOTAL:", 999, 9999]],
    "total after an empty row": [*ROWS, ["", "", ""], summed("Summe")],
    "subtotals": [
        *ROWS[:6],
        summed("North Total", ROWS[:6]),
        *ROWS[6:],
        summed("South Total", ROWS[6:]),
        summed("Grand Total"),
    ],
    "a subtotal of one row": [
        *ROWS[:11],
        summed("Old Total", ROWS[:11]),
        ROWS[11],
        summed("New Total", ROWS[11:]),
        summed("Grand Total"),
    ],
    "averages of groups": [
        *ROWS[:6],
        ["North Average", STAFF[:6].mean(), STAFF[:6].mean() * 10.5],
        *ROWS[6:],
        ["South Average", STAFF[6:].mean(), STAFF[6:].mean() * 10.5],
        ["Grand Average", STAFF.mean(), STAFF.mean() * 10.5],
    ],
    "a mean and other statistics": [*ROWS, ["Mean", STAFF.mean(), ""], ["SEM", 3.5, 36.8]],
    "kinds of answer": [["", "Response", "Response"], *ROWS],
    "one unit": [["Units", "k", "k"], *ROWS],
    "total and average": [*ROWS, summed("Total"), ["Average", round(STAFF.mean(), 1), ""]],
    "footnotes": [*ROWS, summed("Total"), ["Source: our own count", "", ""], ["2024", "", ""]],
    "units": [["", "people", "(EUR)"], *ROWS],
    "dashes": [["", "-", "---"], *ROWS],
    "questions": [["Where is it?", "How many work there?", "What does it sell?"], *ROWS],
    "questions and identifiers": [
        ["Region", "Staff", "Sales"],
        [json.dumps({"ImportId": f"QID{i}"}) for i in range(3)],
        *ROWS,
    ],
}


@pytest.mark.parametrize("form", ["csv", "workbook"])
@pytest.mark.parametrize("case", NOT_CASES)
def test_rows_that_are_not_cases_are_left_out_with_a_note(table_of, case, form):
    rows = NOT_CASES[case]
    data = text(rows) if form == "csv" else book(Data=[list(SHOPS), *rows])
    table, notes = table_of(data)
    assert (table, "keep_all_rows=True" in notes[0]) == (CLEAN, True)
    kept = table_of(data, keep_all_rows=True, categorical=list(SHOPS))[0]
    assert len(kept["region"]) == sum(any(cell != "" for cell in row) for row in rows)


def test_a_footnote_may_be_short_of_cells_but_only_at_the_end(table_of):
    assert table_of(text(ROWS) + "\nFigures are rounded, and provisional\n")[0] == CLEAN
    with pytest.raises(ValueError, match="Line 14 has 1 cells"):
        table_of(text(ROWS) + "Source: our count\nSouth,1,2\n")
    with pytest.raises(ValueError, match="Line 14 has 1 cells"):
        table_of(text(ROWS) + "Sou")


CASES = {
    "a category": [
        [("total loss", "partial", "Total")[i % 3], *row[1:]] for i, row in enumerate(ROWS)
    ],
    "a grade": [[("good", "average")[i % 2], 20, 210] for i in range(12)],
    "a company": [*ROWS[:5], ["Total", 7, 73.5], *ROWS[5:]],
    "a name": [*ROWS, ["Max", int(STAFF.max()), STAFF.max() * 10.5]],
    "two names": [*ROWS, ["Max", 20, 210], ["Min", 1, 10.5], ["N", 12, 12]],
    "grades": [
        *[["Good", 20, 210]] * 3,
        ["Above average", 20, 210],
        ["Average", 20, 210],
        ["Good", 20, 210],
        ["Below average", 20, 210],
    ],
    "a town": [*ROWS, ["Median", 1000, 7.5]],
    "a large first row": [["South", int(STAFF.sum()), 5.5], *ROWS],
    "a large last row": [*ROWS, ["South", int(STAFF.sum()), 5.5]],
    "a last row with missing values": [*ROWS, ["South", None, None]],
    "a first row with missing values": [["West", "n/a", None], *ROWS],
}


@pytest.mark.parametrize("case", CASES)
def test_rows_that_are_cases_stay(table_of, case):
    table, notes = table_of(text(CASES[case]))
    assert (len(table["region"]), notes) == (len(CASES[case]), [])


@pytest.mark.parametrize("words", [["All", "Some", "Few"], ["Total", *["Partial"] * 4]])
@pytest.mark.parametrize("target", [[0, 1], ["no", "yes"]])
def test_so_do_those_whose_small_numbers_add_up_by_chance(table_of, words, target):
    for seed in range(60):
        rng, count = np.random.default_rng(seed), 8 + seed % 5 * 6
        values = words, [0, 1], [1, 2, 3] if seed % 2 else range(20, 80), target
        rows = list(zip(*(rng.choice(own, count) for own in values), strict=True))
        assert len(table_of(text(rows, list("abcd")))[0]["a"]) == count


def test_and_a_last_row_named_total_that_is_like_the_others(table_of):
    rows = [["Shell", 380, "yes"], ["BP", 240, "no"], ["Eni", 130, "no"], ["Total", 460, "yes"]]
    table, notes = table_of(text(rows))
    assert (len(table["region"]), notes) == (4, [])
    table, (note,) = table_of(text([*ROWS, ["Total", 20, 210]]))
    assert (len(table["region"]), "Line 14 looks like a total" in note) == (13, True)


def test_a_slip_in_the_first_row_is_still_an_error(table_of):
    with pytest.raises(ValueError, match="Line 2 has 'absent'"):
        table_of(text([["Ann", "absent", "absent"], *([f"Pupil {i}", i, i] for i in range(9))]))
    with pytest.raises(ValueError, match="Line 2 has 'forty'"):
        table_of(text([["North", "forty", 3], *ROWS]))


@pytest.mark.parametrize(("training", "lines"), [("total", 12), ("units", 13)])
def test_predict_leaves_out_a_total_only_if_fit_did(run, training, lines):
    Path("training").write_text(text(NOT_CASES[training]))
    Path("later").write_text(text(NOT_CASES["total"]))
    assert run("fit training --target sales --save model -q")[0] == 0
    _, out, err = run("predict model later")
    assert (len(out.split()) - 1, "total" in err) == (lines, True)
    assert len(run("predict model training")[1].split()) - 1 == 12


VISITS = [["age", "relapse", "bp1", "hr1"], *([30 + i, i % 2, 120, 70] for i in range(9))]
GROUPED = [["", "", "Visit 1", "Visit 2"], *VISITS]
CODEBOOK = [["name", "meaning"], ["age", "in years"], ["relapse", "1 is yes"], *[["x", "y"]] * 4]


@pytest.mark.parametrize(
    "above", [["", "", "Visit 1", "Visit 2"], ["Person", "relapse", "", ""], list("ABCD")]
)
def test_the_target_settles_which_line_is_the_header(table_of, above):
    table, (note,) = table_of(text(VISITS, above), target="Relapse")
    assert (list(table), len(table["age"]), "line 2" in note) == (VISITS[0], 9, True)


@pytest.mark.parametrize("form", ["csv", "workbook"])
@pytest.mark.parametrize("lines", [35, 49, 300])
def test_also_under_a_long_preamble(table_of, lines, form):
    above = [[f"setting {line}", line] for line in range(lines)]
    data = text(above[1:], above[0]) + text(VISITS[1:], VISITS[0])
    if form == "workbook":
        data = book(Data=[[*row, "", ""] for row in above] + VISITS)
    table, (note,) = table_of(data, target="relapse")
    assert (table["age"], f"line {lines + 1}" in note) == (list(range(30, 39)), True)


def test_or_one_that_mentions_the_target(table_of):
    above = "Report,Relapse,Run by,Bob\nRegion,North,Status,Final\n\n"
    table, _ = table_of(above + text(VISITS[1:], VISITS[0]), target="relapse")
    assert (list(table), len(table["age"])) == (VISITS[0], 9)


def test_no_row_is_lost_in_looking_for_a_header(run):
    rows = [[number, int(number > 50)] for number in range(2500)]
    Path("file").write_text(text(rows[1:], rows[0]))
    assert run("fit file --names x,y --target y --save model -q")[0] == 0
    # A row of another length keeps the file from Arrow's parser.
    Path("file").write_text(text(rows[1:], rows[0]) + ",,\n")
    lines = run("predict model file --keep x")[1].split()[1:2501]
    assert [line.split(",")[0] for line in lines] == [str(row[0]) for row in rows]


def test_but_a_value_is_not_taken_for_it(table_of):
    with pytest.raises(ValueError, match="no column 'South'"):
        table_of(text(ROWS), target="South")


def test_and_which_sheet_is_meant(table_of, run):
    data = book(Codebook=CODEBOOK, Data=GROUPED, About=[["Made in 2024"]])
    table, notes = table_of(data, target="relapse")
    assert (list(table), "sheet 'Data'" in notes[0]) == (VISITS[0], True)
    assert run("fit file --target relapse --save model -q")[0] == 0
    assert len(run("predict model file")[1].split()) == 10
    for data in book(Old=VISITS, New=VISITS), book(About=[["Made in 2024"]], Data=VISITS[:1]):
        with pytest.raises(ValueError, match="choose with read_table's sheet"):
            table_of(data, target="relapse")


@pytest.mark.parametrize(
    "names",
    [
        ["Oven(°C)"],
        ["Temp °F", "minutes"],
        ["dose µg", "PM (µg/m³)"],
        ["area m²", "price €"],
        ["Température (°C)"],
        ["Größe", "Temp [°C]"],
        ["£ paid", "± error"],
        ["52°N"],
        ["Müller"],
        ["n°client", "°Brix"],
        ["“good”", "don\u2019t", "low\u2013high"],
        ["¿Qué?", "¡Sí!"],
        ["kg·m", "R²", "¥"],
        ["ação", "três", "°C"],
    ],
    ids=lambda names: names[0],
)
def test_a_sign_in_a_western_file_is_not_another_script(table_of, names):
    assert list(table_of(text([[1] * len(names)], names).encode("cp1252"))[0]) == names


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp949", ["서울", "부산", "대한민국", "나이", "이름", "Oven ℃"]),
        ("cp932", ["温度", "カテゴリ", "身長"]),
        ("cp932", ["男", "年", "円"]),
        ("cp1251", ["Температура °C", "Возраст"]),
        ("cp1250", ["Wrocław", "Białystok", "Temp °C", "Łódź"]),
    ],
)
def test_nor_the_other_way_round(table_of, page, names):
    assert list(table_of(text([[1] * len(names)], names).encode(page))[0]) == names


@pytest.mark.parametrize(
    "odd",
    [
        ["71 kg"],
        ["34sqm", "51sqm", "77sqm", "2acres", "90sqm", "61sqm"],
        ["<5", ">= 900", "10-20", "~70", "80+", "ca. 40", "5'11"],
        ["71kg", "72kg", "73kg", "74kg", "75kg", *["unknown"] * 6, "12†"],
        [f"{number} lbs" for number in range(40)],
    ],
    ids=lambda odd: odd[0],
)
def test_a_few_cells_with_a_unit_leave_the_others_numbers(table_of, odd):
    table, (note,) = table_of(text([[cell] for cell in (*range(300), *odd)], ["x"]))
    assert table["x"] == [*range(300), *[None] * len(odd)]
    assert f"Line 302 has {odd[0]!r} in the column 'x'" in note


def test_but_codes_stay_codes_and_a_spreadsheets_fault_an_error(table_of):
    codes = ["V57", "V58", "V45", "E909", "E885", "8 kg"]
    table, _ = table_of(text([[cell] for cell in (*range(300), *codes)], ["x"]))
    assert table["x"][-7:] == ["299", *codes]
    with pytest.raises(ValueError, match="Line 303 has '####'"):
        table_of(text([[cell] for cell in (*range(300), "8 kg", "####")], ["x"]))


def test_a_later_file_may_have_them_if_the_training_file_did(run):
    rows = [[number, number > 50] for number in range(100)]
    Path("later").write_text("x\n71 kg\n3\n")
    for odd, status in ([["9 kg", False]], 0), ([], 1):
        Path("training").write_text(text(rows + odd, ["x", "y"]))
        assert run("fit training --target y --save model -q")[0] == 0
        found, _, err = run("predict model later")
        assert (found, "'71 kg'" in err) == (status, True)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (rng.integers(40, 95, 200), [-7, -8, -9]),
        (rng.integers(1, 6, 200), [-1]),
        (rng.integers(0, 2, 200), [-9]),
        (rng.integers(0, 90, 200), [-1]),
        (rng.integers(0, 11, 200), [-1, -2, -8]),
        (rng.random(200).round(3), [-1]),
        (rng.random(200).round(3), [-999.25]),
    ],
)
@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_negative_codes_get_a_note(table_of, values, codes, form):
    data = getattr(pd.DataFrame({"x": [*values, *codes * 20]}), form)(index=False)
    assert f"pass missing={codes}." in table_of(data)[1][0]
    assert table_of(data, missing=codes) == ({"x": [*values, *[None] * 20 * len(codes)]}, [])


@pytest.mark.parametrize(
    "values",
    [
        rng.choice([-1, 1], 200),
        rng.choice([-1, 0, 1], 200),
        rng.choice([-2, -1, 1, 2], 200),
        rng.integers(-3, 30, 400),
        rng.normal(8, 5, 400).round(),
        rng.normal(size=200).round(1),
    ],
)
def test_numbers_that_go_on_below_zero_get_none(table_of, values):
    assert table_of(pd.DataFrame({"x": values}).to_csv(index=False))[1] == []


def test_a_minus_beside_a_plus_gets_a_note(table_of):
    assert "categorical=['x']" in table_of("x\n+\n-\n")[1][0]
    assert table_of("x\n+\n-\n", categorical="x") == ({"x": ["+", "-"]}, [])


def test_and_so_do_percentages_that_have_lost_their_sign(run):
    Path("training").write_text("rate,y\n" + "12%,a\n5%,b\n" * 5)
    Path("later").write_text("rate\n12\n5\n")
    assert run("fit training --target y --save model -q")[0] == 0
    assert "no % signs" in run("predict model later")[2]
    assert run("predict model training")[2] == ""


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        zipped(shops=text(ROWS)),
        zipped(**{"a/README.txt": "Hello", "a/s.csv": text(ROWS), "__MACOSX/a/._s.csv": "\0"}),
        zipped(
            **{
                "s.csv.gz": gzip.compress(text(ROWS).encode()),
                "codes.csv": text(CODEBOOK[1:], CODEBOOK[0]),
            }
        ),
        zipped(**{"s.txt": text(ROWS), "about.json": '{"year": 2024}'}),
        zipped(**{"s.xlsx": book(Data=[list(SHOPS), *ROWS])}),
        bz2.compress(text(ROWS).encode()),
        lzma.compress(text(ROWS).encode()),
    ],
    ids=range(7),
)
def test_packed_files(table_of, data):
    assert table_of(data, target="sales")[0] == CLEAN


def test_a_zip_with_two_tables_needs_a_choice(table_of):
    data = zipped(**{"d/train.csv": text(ROWS), "d/test.csv": text(ROWS[:2])})
    with pytest.raises(ValueError, match=r"'d/train.csv', 'd/test.csv'; choose"):
        table_of(data, target="sales")
    assert table_of(data, sheet="train.csv") == (CLEAN, [])


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "RData"),
        (lzma.compress(b"X\n\0\0\0\3\0\4"), "RDS"),
        (b"SQLite format 3\0", "SQLite"),
        (pickle.dumps(CLEAN), "pickle"),
        ('["a", "b"]\n[1, 2]\n', "JSON lists"),
        ("[[1, 2], [3, 4]]", "JSON lists"),
        (zipped(), "zip archive is empty"),
        (zipped(a=zipped(b="x\n1\n")), "holds another"),
        (zipped(a=text(ROWS))[:-30], "zip archive"),
        (bz2.compress(text(ROWS).encode())[:-9], "bzip2"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named(table_of, data, named):
    with pytest.raises(ValueError, match=named):
        table_of(data)
