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
from osmostudy.presentation.table import View, columns, labelled
from osmostudy.records import parquet
from osmostudy.records.schemas import CONVERGED

MEAN_FLUX, PRESSURE_DROP = columns("mean_permeate_velocity pressure_drop")
_VELOCITY = "operation.mean_velocity"
CORRELATIONS_VIEW = View(
    "Least-squares fits of Sh = a Re^b Sc^(1/3) and f = c Re^d",
    columns(
        "series points",
        labelled("reynolds_min", style=".0f"),
        labelled("reynolds_max", style=".0f"),
        "sherwood_coefficient sherwood_exponent sherwood_misfit",
        "friction_coefficient friction_exponent friction_misfit",
        labelled("caveat", omitted_if=""),
    ),
)
SWEEP_COLUMNS = columns(
    "reynolds mean_permeate_velocity pressure_drop",
    labelled("polarisation_modulus", "polarisation", ".3f"),
    "sherwood friction_factor estimated_error status warnings",
)
VIEW = View(
    "Channels",
    columns(
        """case scheme dofs mean_permeate_velocity mean_permeate_velocity_deviation pressure_drop
        pressure_drop_deviation berman_pressure_drop berman_profile_error estimated_error
        outlet_wall_concentration min_concentration membrane_misfit total_s status"""
    ),
    is_in_si=True,
)
SUMMARY_VIEW = View(
    "At the operating point",
    columns(
        "status mean_permeate_velocity",
        labelled("permeate_flow", "permeate flow"),
        "mean_salt_flux pressure_drop outlet_concentration polarisation_modulus rejection",
        "growth_rate frequency",
        labelled("other_pressure_drop", "other's drop"),
        labelled("other_outlet_concentration", "other outflow's salt"),
        labelled("other_polarisation_modulus", "other's polarisation"),
        labelled("other_growth_rate", "other's growth rate"),
        "outlet_extension",
        labelled("other_outlet_extension", "other's outlet moved"),
        "estimated_error",
    ),
    is_upright=True,
)
RUNS_VIEW = View(
    "Each run",
    columns(
        "run pressure",
        labelled("concentration", "feed"),
        labelled("other_concentration", "other", omitted_if=""),
        "reynolds mean_wall_concentration",
        labelled("polarisation_modulus", "wall / feed", ".3f", omitted_if=""),
        labelled("other_polarisation_modulus", "other's wall / feed", ".3f", omitted_if=""),
        "sherwood",
        labelled("textbook_sherwood", "textbook's Sh"),
        "is_fitted",
    ),
)


def series_keys(table: pd.DataFrame) -> list[str]:
    """Return the keys that tell series apart: all but the velocity, or else all but the last."""
    keys = varied_keys(table)
    keys.remove(_VELOCITY if _VELOCITY in keys else keys[-1])
    return keys


def series_labels(table: pd.DataFrame) -> pd.Series:
    return point_labels(table, series_keys(table))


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
