"""The records of a problem, as pandas objects."""

from collections.abc import Sized
from pathlib import Path

import pandas as pd

from osmostudy.jobs.running import Row
from osmostudy.presentation.display import notebook_cell
from osmostudy.presentation.sweeps import sweep_table
from osmostudy.presentation.table import Table, View
from osmostudy.problem.records import CONVERGENCE, added_columns
from osmostudy.problem.report.convergence import RECORD_COLUMNS, SCHEME, convergence_table
from osmostudy.problem.report.problems import further_columns
from osmostudy.records import parquet


class Record(pd.Series):
    """One solve. A notebook shows its errors, and leaves out its provenance."""

    def _repr_html_(self) -> str | None:
        if not set(CONVERGENCE.names) <= set(self.index):
            return None
        frame = pd.DataFrame([dict(self)])
        columns = SCHEME, *RECORD_COLUMNS, *further_columns(frame)
        table = Table(frame, View("", columns, is_upright=True))
        return notebook_cell([table], [], [f"A pandas Series, with {len(self)} entries in all."])


def read(record: Path) -> Record | pd.DataFrame:
    rows = parquet.read([record], CONVERGENCE, added_columns)
    if rows["changes"].notna().all():
        table = sweep_table(convergence_table(rows))
        return table if len(rows) > 1 else Record(table.iloc[0])
    return convergence_table(rows) if len(rows) > 1 else Record(rows.iloc[0])


def of_call(rows: list[Row], divisions: object, adapt: int | None) -> Record | pd.DataFrame:
    """Return what `verify` gives: a table for a list of divisions or with `adapt`, else a row."""
    frame = parquet.rows(rows, CONVERGENCE, added_columns).to_pandas()
    is_a_table = isinstance(divisions, Sized) or adapt
    return convergence_table(frame) if is_a_table else Record(frame.iloc[0])
