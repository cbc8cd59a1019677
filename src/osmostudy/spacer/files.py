"""The files beside a spacer's summary and laws."""

from functools import partial

import numpy as np

from osmostudy.records import parquet
from osmostudy.records.fields import write_fields, write_series
from osmostudy.records.folder import Content
from osmostudy.spacer import records
from osmostudy.spacer.outcome import Outcome


def files_of(solved: list[Outcome], given: list[float]) -> dict[str, Content]:
    """Fields are numbered by the place of their velocity among those `given`."""
    files: dict[str, Content] = {}
    for outcome in solved:
        assert outcome.fields
        number = given.index(outcome.row["superficial_velocity"]) + 1
        files[records.FIELDS.format(number)] = partial(write_fields, outcome.fields)
        names = {time: records.FRAME.format(number, at) for at, time in enumerate(outcome.frames)}
        files |= {name: partial(write_fields, outcome.frames[time]) for time, name in names.items()}
        if names:
            files[records.PERIOD.format(number)] = partial(write_series, names)
    tables = {
        records.MEMBRANE: ([outcome.membrane for outcome in solved], records.MEMBRANE_SCHEMA),
        records.HISTORY: ([outcome.history for outcome in solved], records.HISTORY_SCHEMA),
        records.STRANDS: ([solved[0].strands], records.STRANDS_SCHEMA),
    }
    for name, (parts, schema) in tables.items():
        if found := [part for part in parts if part]:
            columns = {key: np.concatenate([part[key] for part in found]) for key in found[0]}
            files[name] = parquet.table(columns, schema)
    return files
