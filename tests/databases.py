"""Runs a tree's SQL on real databases, in columns of the types that docs/guides/deploying.md names.

`.ci/databases` starts the servers. Each is used only if the environment says where it is.
"""

import datetime
import functools
import os
import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa


def _as_arrow(X):
    """Floats keep their NaN, which is not NULL in most databases."""
    arrays = [
        pa.array(own.to_numpy()) if own.dtype in ("float64", "float32") else pa.array(own)
        for _, own in X.items()
    ]
    plain = [own.dictionary_decode() if pa.types.is_dictionary(own.type) else own for own in arrays]
    return pa.table(plain, list(X))


def _kind(arrow_type):
    if pa.types.is_timestamp(arrow_type):
        return "zoned" if arrow_type.tz else "timestamp"
    return str(arrow_type).removeprefix("large_").partition("[")[0]


def _rows(table, stored):
    columns = [column.to_pylist() for column in table.columns]
    return [[place, *map(stored, row)] for place, row in enumerate(zip(*columns, strict=True))]


def _without_nan(value):
    return None if pd.isna(value) else value


def in_sqlite(tree, X, separator=" "):
    def stored(value):
        if isinstance(value, datetime.datetime):
            return value.isoformat(separator)
        if isinstance(value, datetime.date | datetime.time):
            return value.isoformat()
        if isinstance(value, datetime.timedelta):
            return value.total_seconds()
        return _without_nan(value)

    names = ", ".join('"' + name.replace('"', '""') + '"' for name in X)
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE t (place, {names})")
        marks = ", ".join("?" * (X.shape[1] + 1))
        database.executemany(f"INSERT INTO t VALUES ({marks})", _rows(_as_arrow(X), stored))
        return [row[0] for row in database.execute(f"SELECT {tree.to_sql('sqlite')} FROM t")]


def in_duckdb(tree, X):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("t", _as_arrow(X))
        return [row[0] for row in database.execute(f"SELECT {tree.to_sql()} FROM t").fetchall()]


def _on_a_server(connection, sql, X, types, mark, stored):
    table = _as_arrow(X)
    columns = "".join(
        f", {mark}{name.replace(mark, 2 * mark)}{mark} {types[_kind(own.type)]}"
        for name, own in zip(X, table.columns, strict=True)
    )
    with connection.cursor() as cursor:
        cursor.execute("DROP TABLE IF EXISTS t")
        cursor.execute(f"CREATE TEMPORARY TABLE t (place INTEGER{columns})")
        marks = ", ".join(["%s"] * (X.shape[1] + 1))
        cursor.executemany(f"INSERT INTO t VALUES ({marks})", _rows(table, stored))
        cursor.execute(f"SELECT {sql} FROM t ORDER BY place")
        return [row[0] for row in cursor.fetchall()]


_SHARED_TYPES = {
    "int64": "BIGINT",
    "double": "DOUBLE PRECISION",
    "bool": "BOOLEAN",
    "date32": "DATE",
}
_SHARED_TYPES |= {"time64": "TIME(6)", "null": "TEXT"}


@functools.cache
def _postgresql(backslashes_escape):
    import psycopg

    # Neither the zone, nor the way that dates are printed, nor the rule for backslashes may matter.
    connection = psycopg.connect(
        os.environ["SORTD_POSTGRESQL"], autocommit=True, prepare_threshold=None
    )
    connection.execute("SET TIME ZONE 'America/Lima'; SET DateStyle = 'German'")
    connection.execute(f"SET standard_conforming_strings = {not backslashes_escape}")
    return connection


def in_postgresql(tree, X, variant=False):
    types = _SHARED_TYPES | {"float": "REAL", "string": "TEXT", "duration": "INTERVAL"}
    types |= {"timestamp": "TIMESTAMP", "zoned": "TIMESTAMPTZ"}
    sql = tree.to_sql("postgresql")
    return _on_a_server(_postgresql(variant), sql, X, types, '"', lambda value: value)


@functools.cache
def _mysql(is_ansi):
    import pymysql

    socket = os.environ["SORTD_MYSQL"]
    connection = pymysql.connect(unix_socket=socket, user="root", database="sortd", autocommit=True)
    if is_ansi:
        connection.cursor().execute("SET sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES,STRICT_ALL_TABLES'")
    return connection


def in_mysql(tree, X, variant=False):
    def stored(value):
        if isinstance(value, datetime.datetime):
            return pd.to_datetime(value, utc=True).tz_localize(None).to_pydatetime()
        return (
            value.total_seconds() if isinstance(value, datetime.timedelta) else _without_nan(value)
        )

    # Both collations ignore case, accents and trailing spaces.
    text = f"VARCHAR(99) CHARACTER SET {'latin1' if variant else 'utf8mb4'}"
    types = _SHARED_TYPES | {"float": "FLOAT", "string": text, "duration": "DOUBLE"}
    types |= dict.fromkeys(["timestamp", "zoned"], "DATETIME(6)")
    return _on_a_server(_mysql(variant), tree.to_sql("mysql"), X, types, "`", stored)


@functools.cache
def _spark():
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.driver.bindAddress", "127.0.0.1")
    return builder.config("spark.sql.session.timeZone", "America/Lima").getOrCreate()


def in_spark(tree, X, variant=False):
    import pyarrow.parquet as pq

    table = _as_arrow(X).add_column(0, "place", pa.array(np.arange(len(X))))
    spans = [name for name in X if _kind(table[name].type) == "duration"]
    for place, column in enumerate(table.columns):
        plain = {"time64": "string", "null": "string", "duration": "duration[us]"}
        column = column.cast(plain.get(_kind(column.type), column.type))
        table = table.set_column(place, f"c{place}", column)
    pq.write_table(
        table, path := f"{os.environ['SORTD_SPARK']}/{os.getpid()}", coerce_timestamps="us"
    )
    frame = _spark().read.parquet(path)
    columns = [
        f"c{place} * INTERVAL 1 MICROSECOND" if name in spans else f"c{place}"
        for place, name in enumerate(["place", *X])
    ]
    frame.selectExpr(*columns).toDF("place", *X).createOrReplaceTempView("t")
    _spark().conf.set("spark.sql.ansi.enabled", variant)
    return [row[0] for row in _spark().sql(f"SELECT {tree.to_sql('spark')} FROM t").collect()]


# By the variable that names each. The third argument chooses other settings of the server.
SERVERS = {"SORTD_POSTGRESQL": in_postgresql, "SORTD_MYSQL": in_mysql, "SORTD_SPARK": in_spark}
