"""Small raw tables with the kinds of columns that analysts have."""

import io
import zipfile

import numpy as np
import pandas as pd
import xlwt


def customers(rows=60):
    """`bought` is a class and `spent` a number."""
    i = np.arange(rows)
    table = pd.DataFrame(
        {
            "age": 18 + i * 7 % 50,
            "income": np.where(i % 11 == 3, np.nan, 900.25 + i * 137 % 2900),
            "home city": np.array(["Köln", "Bonn", "São Paulo"])[i * 5 % 7 % 3],
            "member": i % 4 == 1,
            "joined": pd.Timestamp("2023-01-05") + pd.to_timedelta(i * 53 % 400, "D"),
        }
    )
    score = (table["age"] > 40) * 2 + (table["home city"] == "Köln") + (table["income"] > 2000)
    return table.assign(
        bought=np.where((score >= 2) ^ (i % 13 == 0), "yes", "no"), spent=score * 10.5 + i % 3 / 4
    )


def in_every_format(table):
    """The bytes of a file of each format."""
    books = {engine: io.BytesIO() for engine in ("openpyxl", "odf")}
    for engine, buffer in books.items():
        table.to_excel(buffer, index=False, engine=engine)
    german = table.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y", quoting=1)
    table.to_feather(feather := io.BytesIO())
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("table.csv"), table.to_csv(index=False))
    return {
        "csv": table.to_csv(index=False).encode(),
        "german": german.encode("cp1252"),
        "utf-16": table.to_csv(index=False).encode("utf-16"),
        "xlsx": books["openpyxl"].getvalue(),
        "ods": books["odf"].getvalue(),
        "xls": as_xls(table),
        "parquet": table.to_parquet(index=False),
        "arff": as_arff(table).encode(),
        "feather": feather.getvalue(),
        "json lines": table.to_json(orient="records", lines=True, date_format="iso").encode(),
        "zip": packed.getvalue(),
    }


def as_xls(table):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("table")
    for row, values in enumerate([table.columns, *table.to_numpy()]):
        for column, value in enumerate(values):
            if isinstance(value, pd.Timestamp):
                sheet.write(row, column, value, as_date)
            elif not pd.isna(value):
                sheet.write(row, column, str(value) if isinstance(value, pd.Timedelta) else value)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_arff(table):
    kinds = {"home city": "{Köln, Bonn, 'São Paulo'}", "bought": "{no,yes}"}
    kinds |= dict.fromkeys(table.select_dtypes(["int64", "float64"]), "REAL")
    head = "".join(f"@attribute '{name}' {kinds.get(name, 'string')}\n" for name in table)
    rows = table.to_csv(index=False, header=False, na_rep="?").replace("São Paulo", "'São Paulo'")
    return f"% A comment\n@RELATION customers\n{head}\n@data\n{rows}"
