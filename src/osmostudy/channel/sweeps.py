"""The table of a sweep, and the correlations fitted to it."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.presentation.table import Column, View

FLUX = Column("mean_permeate_velocity", "mean flux (m/s)", ".3e")
PRESSURE_DROP = Column("pressure_drop", "pressure drop (Pa)", ".4g")
ESTIMATE = Column("estimated_error", "estimated error", ".3%")
STATUS = Column("status", "status")
_VELOCITY = "operation.mean_velocity"
CORRELATIONS_VIEW = View(
    "Least-squares fits of Sh = a Re^b Sc^(1/3) and f = c Re^d",
    (
        Column("series", "series"),
        Column("points", "points", ".0f"),
        Column("reynolds_min", "Re from", ".0f"),
        Column("reynolds_max", "to", ".0f"),
        Column("sherwood_coefficient", "a", ".3g"),
        Column("sherwood_exponent", "b", ".3f"),
        Column("sherwood_misfit", "worst misfit", ".1%"),
        Column("friction_coefficient", "c", ".3g"),
        Column("friction_exponent", "d", ".3f"),
        Column("friction_misfit", "worst misfit", ".1%"),
    ),
)


def varied_keys(table: pd.DataFrame) -> list[str]:
    return list(json.loads(table["changes"].iloc[0]))


def sweep_table(summaries: pd.DataFrame) -> pd.DataFrame:
    """A column for each varied key, as the config wrote it, before the summaries' own."""
    points = [json.loads(text) for text in summaries["changes"]]
    varied = {key: _as_written([point[key] for point in points]) for key in points[0]}
    return pd.concat([pd.DataFrame(varied), summaries], axis=1)


def _as_written(values: list[Any]) -> list[Any]:
    """Numbers, if all are numbers of one kind or another; else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds == {bool}:
        return values
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values]


def sweep_view(table: pd.DataFrame) -> View:
    columns = (
        *(Column(key, key) for key in varied_keys(table)),
        Column("reynolds", "Re", ".0f"),
        FLUX,
        PRESSURE_DROP,
        Column("polarisation_modulus", "polarisation", ".3f"),
        Column("sherwood", "Sh", ".1f"),
        Column("friction_factor", "f", ".3g"),
        ESTIMATE,
        STATUS,
        Column("warnings", "warnings"),
    )
    return View("Sweep", columns)


def series_labels(table: pd.DataFrame) -> pd.Series:
    """Points that differ only in velocity, or else only in the last key, form a series."""
    keys = varied_keys(table)
    keys.remove(_VELOCITY if _VELOCITY in keys else keys[-1])
    labels = [
        ", ".join(f"{key.rsplit('.')[-1]} {row[key]}" for key in keys) or "all"
        for row in table.to_dict("records")
    ]
    return pd.Series(labels, index=table.index)


def correlations(table: pd.DataFrame) -> pd.DataFrame:
    """For each series that varies the velocity. Two points fit exactly, whatever the truth."""
    rows = []
    for label, series in table.groupby(series_labels(table), sort=False):
        points = series.dropna(subset=["sherwood", "friction_factor"])
        if _VELOCITY in table and points["reynolds"].nunique() > 1:
            reynolds, sherwood = points["reynolds"], points["sherwood"] / np.cbrt(points["schmidt"])
            fits = *_power_law(reynolds, sherwood), *_power_law(reynolds, points["friction_factor"])
            rows.append((label, len(points), reynolds.min(), reynolds.max(), *fits))
    return pd.DataFrame(rows, columns=[column.name for column in CORRELATIONS_VIEW.columns])


def _power_law(x: pd.Series, y: pd.Series) -> tuple[float, float, float]:
    """a, b and the largest relative misfit of y = a x^b."""
    exponent, log_coefficient = np.polyfit(np.log(x), np.log(y), 1)
    coefficient = np.exp(log_coefficient)
    return coefficient, exponent, (coefficient * x**exponent / y - 1).abs().max()
