"""The differences between two versions of one table, column by column."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from osmostudy.presentation.sweeps import varied_keys
from osmostudy.problem.records import OUTPUT_ROUNDING, ROUNDING, output_columns, scalar_columns
from osmostudy.problem.report.convergence import outputs_in, scalars_in
from osmostudy.records.columns import Comparison, declarations
from osmostudy.records.schemas import FROM_REST, is_later
from osmostudy.subjects import all_subjects

_LABELS = ("case", "problem", "domain", "scheme", "divisions", "quantity", "changes")
_CLEAR_OF_ROUNDING = 1e4  # times its rounding, by which an output must change to have a rate


class Difference(NamedTuple):
    """The largest difference in one column of one file."""

    size: float
    """The relative difference, which is infinite for text and for a value that one side lacks."""
    file: str
    column: str
    where: str
    a: object
    b: object


def is_from_a_later_release(column: str) -> bool:
    """Tell whether a record's schema or a table has gained a column since the first release."""
    if column.startswith(output_columns("")[3:]):
        return True
    return any(is_later(c) and c.name == column for s in all_subjects() for c in s.schema)


class TablePair:
    """Two tables with equally many rows."""

    def __init__(self, file: str, one: pd.DataFrame, other: pd.DataFrame) -> None:
        self._file, self._tables = file, (one, other)
        self._outputs = {name for t in self._tables if "inputs" in t for name in outputs_in(t)}
        # A column that the user has named means what the user says, even if we use that name too.
        is_a_sweep = "changes" in one and len(one) and one["changes"].notna().all()
        own = {*self._outputs, *(varied_keys(one) if is_a_sweep else ())}
        self._how = {name: d.compare for name, d in declarations().items() if name not in own}
        self._how |= {output_columns(name)[1]: Comparison.ABSOLUTE for name in self._outputs}
        for name in (name for t in self._tables if "inputs" in t for name in scalars_in(t)):
            like_theta = (declarations()[column].compare for column in scalar_columns("theta"))
            self._how.update(zip(scalar_columns(name), like_theta, strict=True))
        self.one, self.other = map(self._results, self._tables)
        """The tables without their costs and their provenance."""

    def _results(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.drop(columns=[c for c in table if self._how.get(c) == Comparison.IGNORED])
        if {"start", "newton_iterations"} <= set(table):
            # Rounding decides after how many steps an attempt diverges.
            is_direct = table["start"] == FROM_REST
            table["newton_iterations"] = table["newton_iterations"].where(is_direct)
        for column in (c for c in table if self._how.get(c) == Comparison.MESSAGE):
            text = table[column].astype("string")
            table[column] = text.str.replace(r"\d[\d.e+-]*", "#", regex=True)
        return table

    def differences(self) -> Iterator[Difference]:
        """Yield the largest difference of each column that both tables have, unless it is zero."""
        for column in self.one.columns.intersection(self.other.columns):
            a, b = self.one[column], self.other[column]
            if all(map(pd.api.types.is_numeric_dtype, (a, b))):
                x, y = (each.to_numpy(float, na_value=np.nan) for each in (a, b))
                with np.errstate(all="ignore"):
                    sizes = np.nan_to_num(self._sizes(column, x, y), nan=np.inf, posinf=np.inf)
                sizes = np.where(x == y, 0, sizes)
            else:
                sizes = np.where(a.astype(str) == b.astype(str), 0, np.inf)
            if (sizes := np.where((a.isna() & b.isna()) | self._is_noise(column), 0, sizes)).any():
                row = self.one.iloc[at := int(sizes.argmax())]
                labels = (str(row[key]) for key in _LABELS if pd.notna(row.get(key)))
                where = ", ".join(labels) or str(at + 1)
                yield Difference(
                    float(sizes[at]), self._file, column, where, a.iloc[at], b.iloc[at]
                )

    def _sizes(self, column: str, x: NDArray, y: NDArray) -> NDArray:
        gap, scale = np.abs(x - y), np.maximum(np.abs(x), np.abs(y))
        if column in self._outputs:
            return np.maximum(gap - self._rounding(column), 0) / scale
        if self._how.get(column) == Comparison.ABSOLUTE:
            return gap / np.maximum(scale, 1)
        if self._how.get(column) == Comparison.RESIDUAL:
            return np.maximum(gap - ROUNDING, 0) / scale
        is_a_profile = not self.one.columns.isin(["status", *_LABELS]).any()
        return gap / (np.nanmax(scale, initial=0) if is_a_profile else scale)

    def _rounding(self, output: str) -> NDArray:
        """Return how much of an output is rounding, in each row, as far as the records say."""
        columns = (t.reindex(columns=[OUTPUT_ROUNDING]).iloc[:, 0] for t in self._tables)
        stated = [[json.loads(v).get(output, 0) if pd.notna(v) else 0 for v in c] for c in columns]
        return np.max(stated, axis=0)

    def _is_noise(self, column: str) -> NDArray | bool:
        """Tell where an output's rate or limit rests on changes that are only rounding."""
        for name in self._outputs:
            if column in output_columns(name)[1:] and name in self.one:
                least_change = self.one[name].diff().abs().rolling(2).min()
                return (least_change <= _CLEAR_OF_ROUNDING * self._rounding(name)).to_numpy()
        return False
