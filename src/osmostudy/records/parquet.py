"""Reading and writing records."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.json as pa_json
import pyarrow.parquet as pq

from osmostudy.errors import InputError
from osmostudy.records.schemas import FORMAT_VERSION, is_later, later

if TYPE_CHECKING:
    import pandas as pd

type Outputs = Callable[[Mapping[str, Any]], Iterable[str]]
"""What names the columns that a user has added to a record, given its `inputs`."""

_CURE = "delete it and run again"


def one_row(values: Mapping[str, Any], schema: pa.Schema) -> pa.Table:
    """Make a row by way of JSON, as Arrow would import pandas, which outlasts a small solve."""
    line = json.dumps({**values, "format_version": FORMAT_VERSION}, allow_nan=False).encode()
    options = pa_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error")
    return pa_json.read_json(pa.BufferReader(line), parse_options=options)


def rows(
    records: Iterable[Mapping[str, Any]], schema: pa.Schema, outputs: Outputs | None = None
) -> pa.Table:
    each = [one_row(row, _widened(schema, [row.get("inputs")], outputs)) for row in records]
    return pa.concat_tables(each or [schema.empty_table()], promote_options="default")


def _widened(schema: pa.Schema, inputs: Iterable[str | None], outputs: Outputs | None) -> pa.Schema:
    """Add the columns that a user has asked for in some records' `inputs`."""
    if outputs is None:
        return schema
    names = dict.fromkeys(name for text in inputs if text for name in outputs(json.loads(text)))
    return pa.schema(
        [*schema, *later([pa.field(name, pa.float64()) for name in names])], schema.metadata
    )


def table(columns: Mapping[str, Any], schema: pa.Schema) -> pa.Table:
    """Make a table, in which the columns that are not given are null."""
    count = len(next(iter(columns.values())))
    given = {**columns, "format_version": [FORMAT_VERSION] * count}
    return pa.table({name: given.get(name, [None] * count) for name in schema.names}, schema)


def write(records: pa.Table, path: Path) -> None:
    with path.open("wb") as file:
        pq.write_table(records, file, write_page_checksum=True)


def read(
    paths: Iterable[Path], schema: pa.Schema, outputs: Outputs | None = None
) -> "pd.DataFrame":
    """Read the rows of several files, in order. A damaged file is an error."""
    tables = [schema.empty_table(), *(checked(path, schema, outputs) for path in paths)]
    return pa.concat_tables(tables, promote_options="default").to_pandas()


def read_whole(path: Path) -> pa.Table:
    """Read any Parquet file and verify its checksums. Refuse a record of a later format."""
    try:
        with path.open("rb") as file:
            found = pq.ParquetFile(file, page_checksum_verification=True).read(use_threads=False)
    except FileNotFoundError:
        raise InputError(f"{path}: no such record; check the path") from None
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path}: the record is damaged ({str(error).strip()}); {_CURE}") from None
    has_version = len(found) and "format_version" in found.column_names
    if has_version and (version := found["format_version"][0].as_py()) != FORMAT_VERSION:
        fault = f"has format version {version}, and this osmostudy reads {FORMAT_VERSION}"
        raise InputError(f"{path}: {fault}; upgrade osmostudy")
    return found


def column_names(path: Path) -> list[str]:
    """Return the columns of a Parquet file, or none if it is absent or no such file."""
    try:
        with path.open("rb") as file:
            return pq.read_schema(file).names
    except (OSError, ValueError, pa.ArrowException):
        return []


def read_table(path: Path) -> "pd.DataFrame":
    return read_whole(path).to_pandas()


def checked(path: Path, schema: pa.Schema, outputs: Outputs | None = None) -> pa.Table:
    """Read a record's columns of the `schema`, in its order."""
    found = read_whole(path)
    if "format_version" not in found.column_names or not (len(found) or schema.metadata):
        raise InputError(f"{path}: not a record of osmostudy, or an empty one; check the path")
    if outputs and "inputs" in found.column_names:
        schema = _widened(schema, found["inputs"].to_pylist(), outputs)
    for column in (column for column in schema if column.name not in found.column_names):
        if not is_later(column):
            raise InputError(
                f"{path}: lacks the column '{column.name}', so it is another kind of record than "
                "is needed here; check the path"
            )
        found = found.append_column(column.name, pa.nulls(len(found), column.type))
    return found.select(schema.names).cast(schema)
