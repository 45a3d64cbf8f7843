"""Where a file leaves something open, there is a guess with a note, and later files follow it."""

import csv
import datetime
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sortd
from sortd._files.options import ReadOptions, names_flags
from sortd._files.sheet import Sheet
from sortd._files.source import Source


@pytest.fixture
def read(tmp_path):
    """Gives a file's columns as lists, and the notes as the command words them."""
    token = names_flags.set(True)

    def read(data, **options):
        (path := tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
        notes = []
        sheet = Sheet(Source.of(str(path)), ReadOptions(**options), notes.append)
        table = pd.DataFrame(sheet.settled(sheet.names))
        return table.astype(object).where(table.notna(), None).to_dict("list"), notes

    yield read
    names_flags.reset(token)


@pytest.fixture
def predict(run):
    """Fits one file and predicts another. Gives the predictions and the notes."""

    def predict(training, later, fit_flags="", flags=""):
        for name, data in (("training", training), ("later", later)):
            Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
        status, _, err = run(f"fit training --target y --save model -q {fit_flags}")
        assert status == 0, err
        status, out, err = run(f"predict model later --json {flags}")
        assert status == 0, err
        return "".join(map(str, json.loads(out)["predictions"])), err

    return predict


def column(*cells):
    return "x\n" + "".join(f"{cell}\n" for cell in cells)


def workbook(rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1252", ["Île", "Sud"]),
        ("cp1252", ["Größe", "Málaga", "Århus", "São João", "café crème"]),
        ("cp1252", ["Müller\u2019s", "£ note", "25 °C", "m²"]),
        ("cp1252", ["É", "à"]),
        ("cp1250", ["Łódź", "Gdańsk", "Białystok", "Wrocław", "Świnoujście", "Elbląg"]),
        ("cp1251", ["Москва", "Казань", "Новосибирск", "Екатеринбург"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο", "Λάρισα"]),
        ("cp932", ["東京", "大阪", "さいたま", "カテゴリ", "神奈川県"]),
        ("cp936", ["北京", "上海", "中国", "我们的城市", "年龄"]),
        ("cp949", ["서울", "부산", "대한민국", "나이", "이름"]),
    ],
)
def test_code_pages(read, page, words):
    table, (note,) = read(column(*words).encode(page))
    assert table == {"x": words}
    assert (page in note, "--encoding" in note) == (True, True)


def test_a_later_files_code_page_is_that_of_the_models_words(predict):
    text = "town,y\n" + "Plzeň,a\nBrno,b\nCheb,b\n" * 9
    assert predict(text, "town\nPlzeň\nBrno\n".encode("cp1250"))[0] == "ab"


def test_repeated_names(read):
    table, (note,) = read("a,a,a.1,a\n1,2,3,4\n")
    assert table == {"a": [1], "a.2": [2], "a.1": [3], "a.3": [4]}
    assert "'a.2', 'a.3'" in note


@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        ("31,red\n42,blue\n", True),
        ("red,small\nblue,large\nred,large\n", True),
        ("2024-01-05,a\n2024-01-06,b\n", True),
        ("0,1,y\n5,7,a\n", False),
        ("name,2019,2020\nx,5,7\n", False),
        ("age,7\n5,7\n", False),
    ],
)
def test_a_header_that_looks_like_data(read, text, is_noted):
    assert any("--no-header" in note for note in read(text)[1]) == is_noted


def test_files_without_a_header(read):
    assert read("1,a\n2,b\n", no_header=True) == ({"column 1": [1, 2], "column 2": ["a", "b"]}, [])
    assert read("title\n1,\n2,b\n", names=("n", "w"))[0] == {"n": [1, 2], "w": [None, "b"]}
    assert read("n,w\n2,b\n", names=("n", "w"))[0] == {"n": [2], "w": ["b"]}
    with pytest.raises(ValueError, match="gives 1 names, but line 1 has 2"):
        read("1,a\n", names=("n",))


@pytest.mark.parametrize(
    ("later", "flags"),
    [
        ("9,b\n1,a\n", ""),
        ("9\n1\n", "--no-header"),
        ("x\n9\n1\n", ""),
        ("z,9\nz,1\n", "--names z,x"),
    ],
)
def test_a_later_file_without_a_header(predict, later, flags):
    assert predict("1,a\n9,b\n" * 5, later, "--names x,y", flags)[0] == "ba"


@pytest.mark.parametrize(
    "cells",
    [
        [*range(100, 140), "A/5 21171", "PC 17599", "C123"],
        [1, 2, 3, 4, "5more"] * 4,
        [*range(1000), "A1", "A2", "A3", "A4", "A5"],
        ["true", "false", "maybe"] * 3,
    ],
)
def test_codes_among_numbers_make_categories(read, cells):
    table, (note,) = read(column(*cells))
    assert (table["x"], "as categories" in note) == (list(map(str, cells)), True)


@pytest.mark.parametrize(
    "cells", [[1, 2, 3] * 9 + ["two"], [*range(30), *["unknown"] * 9], [1, 2, "####", "#REF!"] * 3]
)
def test_a_stray_word_stays_an_error(read, cells):
    with pytest.raises(ValueError, match="not a number like the others"):
        read(column(*cells))


def test_case(read):
    assert read(column("Tea", "tea", "Tea", "TEA"))[0]["x"] == ["Tea"] * 4
    assert read(column("a", "A", "a")) == ({"x": ["a", "A", "a"]}, [])
    assert read(column("m", *"M" * 10))[0]["x"] == ["M"] * 11


def test_a_wide_table_does_not_flood_the_screen(read):
    rows = ([f"c{i}" for i in range(50)], ["Tea"] * 50, ["tea"] * 50)
    assert len(read("\n".join(map(",".join, rows)))[1]) == 6


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["09:30", "21:05:10", ""], [datetime.time(9, 30), datetime.time(21, 5, 10)]),
        (["12 AM", "2pm"], [datetime.time(0), datetime.time(14)]),
        (["26:30:00", '"1 day, 1:00:00"'], list(pd.to_timedelta(["26h30m", "25h"]))),
        (["2024-03", "2024Q2"], list(pd.to_datetime(["2024-03-01", "2024-04-01"]))),
        (["2011-12", "2012-13"], ["2011-12", "2012-13"]),
        (["09:30", "noon"], ["09:30", "noon"]),
        ([2**63 + 1, 2**63 + 2], [2**63 + 1, 2**63 + 2]),
        ([-(2**53) - 1, "NA"], [-(2**53) - 1, None]),
    ],
)
def test_kinds_of_values(read, cells, values):
    assert read(column(*cells))[0]["x"] == values


@pytest.mark.parametrize(
    ("ahead", "options", "meant"),
    [
        ([-60, -40, -30], {}, [-60, -40, -30]),
        ([-2, 30], {}, [-2, 30]),
        ([-70, -60], {}, [-70, -60]),
        ([-2, 30], {"first_year": datetime.date.today().year - 80}, [-2, -70]),
    ],
)
def test_two_digit_years(read, ahead, options, meant):
    now = datetime.date.today().year
    table, notes = read(column(*(f"25/03/{(now + n) % 100:02}" for n in ahead)), **options)
    assert [moment.year - now for moment in table["x"]] == meant
    assert len(notes) == (not options)


def test_missing_codes(read):
    cells = [1.5, "-200", "-200.00", "-2e2", 2]
    assert "--missing -200" in read(column(*cells))[1][0]
    assert read(column(*cells), missing=("-200",)) == ({"x": [1.5, None, None, None, 2]}, [])
    parquet = pd.DataFrame({"x": [1, -200]}).to_parquet()
    assert read(parquet, missing=("-200.0",))[0] == {"x": [1, None]}
    assert read(column("1900-01-01", "2024-01-01"), missing=("1900-01-01",))[0]["x"][0] is None


@pytest.mark.parametrize(
    ("training", "later", "flags"),
    [
        ("x\ty\n900,5\ta\n2.400\tb\n", "x\n1,000\n2.400\n", "--delimiter tab"),
        ("x\ty\n900,5\ta\n2.400\tb\n", "x\n900\n2.400\n", ""),
        ("w;x;y\n0.5;0,5;a\n0.5;2,5;b\n", "w;x\n0.5;1,234\n0.5;2,345\n", ""),
        ("w,x,y\n1/13/2024,13/1/2024,a\n1/13/2024,13/6/2024,b\n", "x\n6/1/2024\n1/7/2024\n", ""),
        ("x,y\n13/1/30,a\n13/1/20,b\n13/1/99,a\n13/1/60,a\n", "x\n13/1/28\n13/1/21\n", ""),
        ("x,y\n9:00,a\n21:00,b\n", "x\n8 AM\n10 PM\n", ""),
        ("x,y\nTea,a\nMilk,b\n", "x\ntea \nMILK\n", ""),
    ],
)
def test_a_later_file_is_read_as_the_training_file_was(predict, training, later, flags):
    fit_flags = "--first-year 1925" if "/30" in training else ""
    assert predict(training, later, fit_flags, flags)[0] == "ab"


def test_categories_that_were_kept_apart_stay_apart(predict):
    training = "x,y\n" + "mW,a\nMW,b\nMW,b\nNA,a\n,b\n" * 4
    assert predict(training, training, "--categorical x --max-categories 1")[0][:5] == "abbab"


def test_a_category_that_lost_its_zeros(predict):
    training = "x,y\n" + "007,a\nw,b\nz,b\n" * 4
    assert predict(training, workbook([["x"], [7], ["x"]]))[0] == "ab"
    assert "like '007' in fit" in predict(training, "x\n7\n")[1]


def test_a_zone_that_is_lost_is_reported(predict):
    training = "x,y\n2024-01-01 09:00+09:00,a\n2024-01-01 10:00+09:00,b\n"
    assert predict(training, "x\n2024-01-01T00:00Z\n2024-01-01T01:00Z\n") == ("ab", "")
    assert "had a time zone" in predict(training, "x\n2024-01-01 09:00\n")[1]


@pytest.mark.parametrize(
    "labels",
    [
        ("+1", "-1"),
        ("01", "02"),
        ("0,50", "1,50"),
        ("TRUE", "false"),
        ("13.01.2024", "1.2.2024"),
        ("$1", "$2"),
        ("9:00", "10:00"),
    ],
)
def test_labels_are_read_as_in_fit(run, labels):
    Path("table").write_text("x;y\n" + "5;{}\n9;{}\n".format(*labels) * 5)
    assert run("fit table --target y --task classification --save model")[0] == 0
    _, out, err = run("evaluate model table --top 1 --json")
    assert (json.loads(out)["trees"][0]["accuracy"], "warning" in err) == (1, False)


@pytest.mark.parametrize(
    ("later", "expected", "is_noted"),
    [
        ("x,z\n1,1\n,\n9,2\n,\n", "acbc", False),
        ("x,z\n1,1\n\n9,2\n\n", "ab", False),
        ("x,z\n1,1\n\n,\n9,2\n", "ab", True),
        ("x,y\n1,a\n,\n9,b\n,\n,\n", "acb", True),
        ('x\n1\n\n9\n""\n\n', "acbc", False),
        ("x\r\r\n1\r\r\n9\r\r\n", "ab", False),
        (workbook([["x"], [1], [None], [9]]), "acb", False),
    ],
    ids=range(7),
)
def test_predict_gives_a_line_for_every_row(predict, later, expected, is_noted):
    predictions, notes = predict("x,unused,y\n" + "1,0,a\n9,0,b\n,0,c\n" * 5, later)
    assert (predictions, "empty row" in notes) == (expected, is_noted)


def test_predict_needs_the_columns_that_its_trees_test(run, predict):
    assert predict("x,z,y\n1,p,a\n2,q,a\n3,p,b\n4,q,b\n", "x\n1\n4\n")[0] == "ab"
    status, _, err = run("predict model later --votes")
    assert (status, "no column 'z'" in err) == (1, True)


def test_two_stray_quotes_are_noted_and_an_address_is_not(read):
    assert "look like rows" in read('x,size\n1,"S\n2,M\n3,L"\n4,M\n')[1][0]
    table, notes = read('x,y\n"Top\n1 High St, 2\nLeeds",0\n')
    assert (table, notes) == ({"x": ["Top 1 High St, 2 Leeds"], "y": [0]}, [])


def test_a_label_with_a_line_break_stays_one_cell(run):
    labels = ["a\rb", "c\nd"]
    sortd.save(sortd.SORTDClassifier().fit([[0], [1]], labels), "model")
    Path("table").write_text("0\n1\n")
    assert run("predict model table --no-header -o out")[0] == 0
    with Path("out").open(newline="") as file:
        assert np.ravel(list(csv.reader(file))).tolist() == ["prediction", *labels]


def test_a_workbooks_cells_keep_their_types(read):
    rows = [["n", "d"], [1.234, datetime.timedelta(hours=2)], ["2,5", datetime.timedelta(hours=26)]]
    expected = {"n": [1.234, 2.5], "d": [pd.Timedelta(hours=2), pd.Timedelta(hours=26)]}
    assert read(workbook(rows))[0] == expected


def test_a_workbooks_faults_are_not_taken_for_missing_values(read):
    with pytest.raises(ValueError, match=r"'b' has a formula without a stored result on line 3"):
        read(workbook([["a", "b"], [1, 2], [2, "=A3*2"]]))
    with pytest.raises(ValueError, match="Line 3 has '#DIV/0!'"):
        read(workbook([["a"], [1], ["#DIV/0!"], [2]]))
    assert read(workbook([["a", "b"], [1, 2], [2, "#N/A"]]))[0]["b"] == [2, None]


def test_a_cell_in_the_far_corner(read):
    def colour(sheet):
        sheet["XFD1048576"].fill = openpyxl.styles.PatternFill("solid", "FF0000")

    assert read(workbook([["a"], [1]], colour)) == ({"a": [1]}, [])
    with pytest.raises(MemoryError, match="far from the table"):
        read(workbook([["a"], [1]], lambda sheet: sheet.cell(1_048_576, 16_384, "x")))


def test_arff(read):
    head = "@relation r\n@attribute n real\n@attribute 'a b' {NA, 1, 'it\\'s, 5%'}\n@data\n"
    table, _ = read(head + "1.5, 'it\\'s, 5%' % A comment\n?,?\n{1 1}\n{0 7}\n{}\n")
    assert table == {"n": [1.5, None, 0, 7, 0], "a b": ["it's, 5%", None, "1", "NA", "NA"]}
    with pytest.raises(ValueError, match="Line 5 has 1 values"):
        read(head + "1\n")


def test_a_header_may_start_as_parquet_does(read):
    assert read("PAR1,b\n1,PAR1")[0] == {"PAR1": [1], "b": ["PAR1"]}
