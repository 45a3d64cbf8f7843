"""Small raw tables with the kinds of columns that analysts have."""

import numpy as np
import pandas as pd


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
