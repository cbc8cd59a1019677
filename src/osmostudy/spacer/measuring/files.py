"""The files of a spacer's folder, beside its summary and laws."""

from functools import partial

import numpy as np

from osmostudy.records import parquet
from osmostudy.records.fields import write_fields, write_series
from osmostudy.records.folder import Content
from osmostudy.spacer import records
from osmostudy.spacer.measuring.quantities import PointResults


def files_of(solved: list[PointResults], given: list[float]) -> dict[str, Content]:
    """Return the files. Fields are numbered by the place of their velocity in `given`."""
    files: dict[str, Content] = {}
    for point in solved:
        assert point.fields
        number = given.index(point.row["superficial_velocity"]) + 1
        files[records.FIELDS.format(number)] = partial(write_fields, point.fields)
        names = {time: records.FRAME.format(number, at) for at, time in enumerate(point.frames)}
        files |= {name: partial(write_fields, point.frames[time]) for time, name in names.items()}
        if names:
            files[records.PERIOD.format(number)] = partial(write_series, names)
    tables = {
        records.MEMBRANE: (solved, records.MEMBRANE_SCHEMA),
        records.HISTORY: (solved, records.HISTORY_SCHEMA),
        records.STRANDS: (solved[:1], records.STRANDS_SCHEMA),
    }
    for name, (points, schema) in tables.items():
        if found := [point.tables[name] for point in points if point.tables[name]]:
            columns = {key: np.concatenate([part[key] for part in found]) for key in found[0]}
            files[name] = parquet.table(columns, schema)
    return files
