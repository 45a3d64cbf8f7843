"""A table gives the same result however it was saved, or a message that names the way out."""

import gzip
import io
import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import SHARED, needs_shared
from samples import customers, in_every_format

import sortd

TABLE = customers()
CLEAN = TABLE.to_csv(index=False)
LINES = CLEAN.splitlines(keepends=True)


def written(method, **options):
    buffer = io.BytesIO()
    getattr(TABLE, method)(buffer, index=False, **options)
    return buffer.getvalue()


def with_column(name, form):
    return TABLE.assign(**{name: TABLE[name].map(form, na_action="ignore")}).to_csv(index=False)


def with_cell(name, text):
    table = TABLE.astype({name: object})
    table.loc[5, name] = text
    return table.to_csv(index=False)


FORMS = {
    **in_every_format(TABLE),
    "bom": CLEAN.encode("utf-8-sig"),
    "all quoted": written("to_csv", quoting=1),
    "quotes after spaces": written("to_csv", quoting=1).replace(b'","', b'", "'),
    "a stray change of case": CLEAN.replace("Bonn", "BONN", 1).replace(",yes", ",Yes", 1),
    "two-digit years": with_column("joined", "{:%d/%m/%y}".format),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx with a margin": written("to_excel", startrow=2, startcol=1),
    "tabs": written("to_csv", sep="\t"),
    "semicolons and decimal commas": written("to_csv", sep=";", decimal=","),
    "quoted decimal commas": written("to_csv", decimal=","),
    "separator line": b"sep=;\n" + written("to_csv", sep=";"),
    "title": "Customers, 2024\nExported today\n\n" + CLEAN,
    "padded title": "Customers,,,,,,\n" + CLEAN,
    "empty rows": "\n" + "".join(LINES[:9]) + "\n,,,,,,\n" + "".join(LINES[9:]) + "\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "names in capitals": LINES[0].upper().replace(" ", "_") + "".join(LINES[1:]),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "thousands and currency": with_column("income", "${:,.2f}".format),
    "truths": CLEAN.replace("True", "TRUE").replace("False", "false"),
    "day first": with_column("joined", "{:%d.%m.%Y}".format),
    "month first": with_column("joined", "{:%m/%d/%Y}".format),
    "month names": with_column("joined", "{:%d %b %Y}".format),
    **{
        f"missing as {na}": written("to_csv", na_rep=na)
        for na in ("NA", "n/a", "NULL", "?", "None")
    },
}


def store(data):
    Path("table").write_bytes(data if isinstance(data, bytes) else data.encode())


def result(run, data, flags):
    store(data)
    status, out, err = run(f"fit table --max-depth 2 --json -q {flags}")
    assert status == 0, err
    return json.loads(out.lower().replace("home_city", "home city"))


@pytest.mark.parametrize("target", ["--target bought --drop spent", "--target spent --drop bought"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_result(run, form, target):
    assert result(run, FORMS[form], target) == result(run, CLEAN, f"{target} --save model")
    store(FORMS[form])
    expected = sortd.load("model").predict(TABLE.iloc[:, :5]).tolist()
    assert json.loads(run("predict model table --json")[1])["predictions"] == expected


def two_sheets():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        TABLE[:3].to_excel(book, sheet_name="old", index=False)
        TABLE.to_excel(book, sheet_name="new", index=False)
    return buffer.getvalue()


REFUSED = {
    "damaged UTF-8": (
        CLEAN.encode().replace(b"Bonn", b"B\xf6nn", 1),
        "--encoding latin-1",
        "is not utf-8",
    ),
    "sheets": (two_sheets(), "--sheet new", "'old', 'new'"),
    "stray word": (with_cell("age", "forty"), "--missing 'forty'", "Line 7 has 'forty'"),
    "stray date": (with_cell("joined", "soon"), "--missing 'soon'", "not a date"),
    "hashes": (with_cell("age", "#" * 90), "--missing '####'", "Line 7 has '####'"),
    "no target": (with_cell("bought", ""), "--drop-missing-target", "Line 7"),
    "thousands or decimals": ('a,bought\n"1,234",x\n"2,000",y\n', "--decimal '.'", "two ways"),
    "points among semicolons": ("a;bought\n1.234;x\n2.000;y\n", "--decimal ','", "two ways"),
    "day or month": ("a,bought\n01/02/2024,x\n03/04/2024,y\n", "--date-order 'dmy'", "two ways"),
    "units": ("a,bought\n$1,x\n€2,y\n", "--categorical 'a'", "mixes the units"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_doubt_is_refused_with_the_flag_that_settles_it(run, form):
    data, flag, cause = REFUSED[form]
    store(data)
    status, _, err = run("fit table --target bought")
    assert (status, cause in err, flag.split()[0] in err) == (1, True, True)
    assert result(run, data, f"--target bought {flag}")["size"] > 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        (LINES[0], "no rows"),
        (CLEAN[:-20], "Line 61 has"),
        (CLEAN + CLEAN, "Line 62 repeats the header"),
        (CLEAN + '1,2,Bonn,True,2024-01-01,no,"3\n' + LINES[1], "Line 62 cannot be read"),
        (CLEAN.replace("Bonn", '"Bonn', 1), "quote is never closed"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip"),
        (FORMS["xlsx"][:-99], "xlsx"),
        (FORMS["parquet"][:-99], "Parquet"),
    ],
    ids=range(9),
)
def test_a_broken_file_is_named(run, data, cause):
    store(data)
    status, _, err = run("fit table --target bought")
    assert (status, cause in err) == (1, True), err


def test_predict_reads_columns_as_fit_did(run):
    rows = [
        "007;13/01/2024;1,5;a",
        "x;13/01/2024;1,5;b",
        "y;13/03/2024;1,5;c",
        "z;13/01/2024;900;d",
    ]
    result(run, "\n".join(["code;day;size;y", *rows]), "--target y --max-depth 3 --save model")
    model = sortd.load("model")
    store("code;day;size\n007;03/01/2024;1,234\n7;01/03/2024;900\n")
    meant = pd.DataFrame(
        {
            "code": ["007", "7"],
            "day": pd.to_datetime(["2024-01-03", "2024-03-01"]),
            "size": [1.234, 900],
        }
    )
    found = json.loads(run("predict model table --votes --json")[1])
    assert found["votes"] == model.rashomon_set_.votes(meant).to_dict("list")


@needs_shared
@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        ("adult.data", "--target '<=50K'", "looks like data"),
        ("adult.data", "--no-header --target 'column 15'", "classification"),
        ("air-quality.csv", "--target 'CO(GT)'", "pass --missing -200"),
        ("bank.csv", "--target y --missing '####'", "classification"),
        ("coupon.csv", "--target Y", "codes such as '50plus'"),
        ("credit-g.arff", "--target class", "classification"),
        ("penguins.csv", "--target Species", "classification"),
    ],
)
def test_tables_as_they_were_published(run, file, flags, said):
    status, _, err = run(f"fit --max-depth 1 -q {flags}", str(SHARED / "raw" / f"{file}.gz"))
    assert (status, said in err) == (0, True), err
