"""The tables of channels, beside any independent solution; and of sweeps, with their fits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.records import SUMMARY_SCHEMA, WITH_REFERENCES
from osmostudy.channel.references import channel_reference
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table, point_labels, varied_keys
from osmostudy.presentation.table import ESTIMATE, STATUS, WARNINGS, Column, View
from osmostudy.presentation.units import with_unit
from osmostudy.records import parquet
from osmostudy.records.schemas import CONVERGED

MEAN_FLUX = with_unit("mean_permeate_velocity", "mean flux")
PRESSURE_DROP = with_unit("pressure_drop", "pressure drop")
SALT_FLUX = with_unit("mean_salt_flux", "mean salt flux")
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


SWEEP_COLUMNS = (
    Column("reynolds", "Re", ".0f"),
    MEAN_FLUX,
    PRESSURE_DROP,
    Column("polarisation_modulus", "polarisation", ".3f"),
    Column("sherwood", "Sh", ".1f"),
    Column("friction_factor", "f", ".3g"),
    ESTIMATE,
    STATUS,
    WARNINGS,
)
VIEW = View(
    "Channels",
    (
        Column("case", "case"),
        Column("scheme", "scheme"),
        Column("dofs", "unknowns", ".0f"),
        MEAN_FLUX,
        Column("mean_permeate_velocity_deviation", "from reference", "+.2%"),
        PRESSURE_DROP,
        Column("pressure_drop_deviation", "from reference", "+.2%"),
        with_unit("berman_pressure_drop", "Berman's"),
        Column("berman_profile_error", "from his profile", ".1e"),
        ESTIMATE,
        with_unit("outlet_wall_concentration", "outlet wall θ"),
        with_unit("min_concentration", "least θ"),
        Column("membrane_misfit", "membrane law misfit", ".2%"),
        Column("total_s", "time (s)", ".1f"),
        STATUS,
    ),
    is_in_si=True,
)
SUMMARY_VIEW = View(
    "At the operating point",
    (
        STATUS,
        MEAN_FLUX,
        with_unit("permeate_flow", "permeate flow"),
        SALT_FLUX,
        PRESSURE_DROP,
        with_unit("outlet_concentration", "outflow's salt"),
        Column("polarisation_modulus", "polarisation modulus", ".4g"),
        Column("rejection", "rejection", ".3%"),
        with_unit("growth_rate", "growth rate", "+.3g"),
        with_unit("frequency", "frequency", ".3g"),
        with_unit("other_pressure_drop", "other's drop"),
        with_unit("other_outlet_concentration", "other outflow's salt"),
        Column("other_polarisation_modulus", "other's polarisation", ".4g"),
        with_unit("other_growth_rate", "other's growth rate", "+.3g"),
        with_unit("outlet_extension", "outlet moved by", ".3g"),
        with_unit("other_outlet_extension", "other's outlet moved", ".3g"),
        ESTIMATE,
    ),
    is_upright=True,
)
RUNS_VIEW = View(
    "Each run",
    (
        Column("run", "run", ".0f"),
        with_unit("pressure", "pressure"),
        with_unit("concentration", "feed"),
        with_unit("other_concentration", "other", omitted_if=""),
        Column("reynolds", "Re", ".0f"),
        with_unit("mean_wall_concentration", "at the wall"),
        Column("polarisation_modulus", "wall / feed", ".3f", omitted_if=""),
        Column("other_polarisation_modulus", "other's wall / feed", ".3f", omitted_if=""),
        Column("sherwood", "Sh", ".1f"),
        Column("textbook_sherwood", "textbook's Sh", ".1f"),
        Column("is_fitted", "used"),
    ),
)


def series_labels(table: pd.DataFrame) -> pd.Series:
    """Label the series: points that differ only in velocity, or else only in the last key."""
    keys = varied_keys(table)
    keys.remove(_VELOCITY if _VELOCITY in keys else keys[-1])
    return point_labels(table, keys)


def correlations(table: pd.DataFrame) -> pd.DataFrame:
    """Fit the converged points of each series that varies the velocity. Two fit exactly."""
    rows = []
    for label, series in table.groupby(series_labels(table), sort=False):
        points = series[series["status"] == CONVERGED].dropna(
            subset=["sherwood", "friction_factor"]
        )
        if _VELOCITY in table and points["reynolds"].nunique() > 1:
            reynolds, sherwood = points["reynolds"], points["sherwood"] / np.cbrt(points["schmidt"])
            fits = *_power_law(reynolds, sherwood), *_power_law(reynolds, points["friction_factor"])
            span = len(points), reynolds.min(), reynolds.max()
            rows.append((label, *span, *fits, _caveat(series)))
    return pd.DataFrame(rows, columns=[column.name for column in CORRELATIONS_VIEW.columns])


def _caveat(series: pd.DataFrame) -> str:
    count = (series["status"] != CONVERGED).sum()
    return f"{count} of its points are left out, and their status says why" if count else ""


def _power_law(x: pd.Series, y: pd.Series) -> tuple[float, float, float]:
    """Return a, b and the largest relative misfit of y = a x^b."""
    exponent, log_coefficient = np.polyfit(np.log(x), np.log(y), 1)
    coefficient = np.exp(log_coefficient)
    return coefficient, exponent, (coefficient * x**exponent / y - 1).abs().max()


def channels_table(summaries: Sequence[Path]) -> pd.DataFrame:
    """Gather the summaries, each named by its folder, beside any independent solution."""
    table = named_table(summaries, SUMMARY_SCHEMA)
    references = list(map(channel_reference, map(ChannelCase.model_validate_json, table["inputs"])))
    for name in WITH_REFERENCES:
        values = [None if row is None else row[name] for row in references]
        table[f"{name}_reference"] = pd.Series(values, dtype=float)
        table[f"{name}_deviation"] = table[name] / table[f"{name}_reference"] - 1
    return table


def write_channels(summaries: Sequence[Path], out: Path) -> None:
    write_table(channels_table(summaries), VIEW, out)


def write_correlations(sweeps: Sequence[Path], out: Path) -> None:
    write_table(correlations(parquet.read_table(sweeps[0])), CORRELATIONS_VIEW, out)


VIEWS_OF_SWEEPS = {"correlations": CORRELATIONS_VIEW}
