import warnings

import pytest

import sortd


@pytest.fixture
def table_of(tmp_path):
    """Reads some bytes or text with `read_table`. Gives the columns as lists, and the notes."""

    def table_of(data, *arguments, **options):
        (path := tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sortd.ColumnWarning)
            table = sortd.read_table(path, *arguments, **options)
        columns = table.astype(object).where(table.notna(), None).to_dict("list")
        return columns, [str(own.message) for own in caught]

    return table_of
