"""The table of a sweep, and the correlations fitted to it."""

import numpy as np
import pandas as pd

from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.presentation.table import ESTIMATE, STATUS, WARNINGS, Column, View
from osmostudy.records.schemas import CONVERGED

FLUX = Column("mean_permeate_velocity", "mean flux (m/s)", ".3e")
PRESSURE_DROP = Column("pressure_drop", "pressure drop (Pa)", ".4g")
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
        Column("caveat", "caveat", omitted_if=""),
    ),
)


COLUMNS = (
    Column("reynolds", "Re", ".0f"),
    FLUX,
    PRESSURE_DROP,
    Column("polarisation_modulus", "polarisation", ".3f"),
    Column("sherwood", "Sh", ".1f"),
    Column("friction_factor", "f", ".3g"),
    ESTIMATE,
    STATUS,
    WARNINGS,
)


def series_labels(table: pd.DataFrame) -> pd.Series:
    """Label the series: points that differ only in velocity, or else only in the last key."""
    keys = varied_keys(table)
    keys.remove(_VELOCITY if _VELOCITY in keys else keys[-1])
    return point_labels(table, keys)


def correlations(table: pd.DataFrame) -> pd.DataFrame:
    """Fit each series that varies the velocity. Two points fit exactly, whatever the truth."""
    rows = []
    for label, series in table.groupby(series_labels(table), sort=False):
        points = series.dropna(subset=["sherwood", "friction_factor"])
        if _VELOCITY in table and points["reynolds"].nunique() > 1:
            reynolds, sherwood = points["reynolds"], points["sherwood"] / np.cbrt(points["schmidt"])
            fits = *_power_law(reynolds, sherwood), *_power_law(reynolds, points["friction_factor"])
            rows.append(
                (label, len(points), reynolds.min(), reynolds.max(), *fits, _caveat(points))
            )
    return pd.DataFrame(rows, columns=[column.name for column in CORRELATIONS_VIEW.columns])


def _caveat(points: pd.DataFrame) -> str:
    counts = {
        "did not reach the tolerance": (points["status"] != CONVERGED).sum(),
        "have an unstable flow": (points["growth_rate"] > 0).sum(),
    }
    return "; ".join(f"{count} of its points {what}" for what, count in counts.items() if count)


def _power_law(x: pd.Series, y: pd.Series) -> tuple[float, float, float]:
    """Return a, b and the largest relative misfit of y = a x^b."""
    exponent, log_coefficient = np.polyfit(np.log(x), np.log(y), 1)
    coefficient = np.exp(log_coefficient)
    return coefficient, exponent, (coefficient * x**exponent / y - 1).abs().max()
