"""Tables that gather the summaries of named cases, or of a sweep's points."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from osmostudy.presentation.table import Column, View
from osmostudy.records import parquet


def named_table(records: Sequence[Path], schema: pa.Schema) -> pd.DataFrame:
    """Gather records, with the column `case` from each one's folder."""
    parts = [parquet.read([path], schema).assign(case=path.parent.name) for path in records]
    table = pd.concat(parts or [parquet.read([], schema).assign(case="")], ignore_index=True)
    names = table.pop("case").astype("string")
    return pd.concat([names, table.drop(columns="changes", errors="ignore")], axis=1)


def varied_keys(table: pd.DataFrame) -> list[str]:
    """Return the columns that hold a sweep's varied keys. Named cases have none."""
    keys = json.loads(table["changes"].iloc[0]) if "changes" in table else []
    return [_renamed(key) if _renamed(key) in table else key for key in keys]


def _renamed(key: str) -> str:
    """Name the column of a key, such as a problem's `domain`, that the record has too."""
    return f"{key} (varied)"


def sweep_table(summaries: pd.DataFrame) -> pd.DataFrame:
    """Put a column for each varied key, as the config wrote it, before the summaries' own."""
    points = [json.loads(text) for text in summaries["changes"]]
    names = {key: _renamed(key) if key in summaries else key for key in points[0]}
    varied = {names[key]: _as_written([point[key] for point in points]) for key in names}
    return pd.concat([pd.DataFrame(varied), summaries], axis=1)


def _as_written(values: list[Any]) -> list[Any]:
    """Return numbers if all the values are numbers of one kind or another, and else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds == {bool}:
        return values
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values]


def sweep_view(table: pd.DataFrame, columns: Sequence[Column]) -> View:
    return View("Sweep", (*(Column(key, key) for key in varied_keys(table)), *columns))


def point_labels(table: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Name each row by its case, or by its values of some keys as the config wrote them."""
    if "changes" not in table:
        return table["case"]
    rows, names = table.to_dict("records"), {key: key.rsplit(".")[-1] for key in keys}
    labels = [", ".join(f"{names[key]} {row[key]}" for key in keys) or "all" for row in rows]
    return pd.Series(labels, index=table.index)
