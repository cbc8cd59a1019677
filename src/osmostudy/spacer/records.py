"""The folder of results of one spacer."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from osmostudy.records import parquet
from osmostudy.records.laws import LAWS, LAWS_SCHEMA
from osmostudy.records.schemas import PROVENANCE, counts, flags, reals, text

if TYPE_CHECKING:
    import pandas as pd

SUMMARY, MEMBRANE, STRANDS = "summary.parquet", "membrane.parquet", "strands.parquet"
FIELDS = "fields-{}.vtu"
NET_FIGURE, MEMBRANE_FIGURE, LAWS_FIGURE = FIGURES = "net.png", "membrane.png", "laws.png"
SOLID_FIGURE = "solid.png"

SUMMARY_SCHEMA = pa.schema(
    reals("superficial_velocity")
    + text("status")
    + reals(
        """porosity open_area hydraulic_diameter reynolds schmidt pressure_gradient friction_factor
        mass_transfer_coefficient sherwood growth_rate frequency salt_imbalance estimated_error"""
    )
    + counts("dofs")
    + reals("total_s peak_mb")
    + text("warnings")
    + reals("pumping_power onset_velocity")
    + flags("above_onset")
    + reals("compile_s")
    + text("changes")
    + PROVENANCE
)
MEMBRANE_SCHEMA = pa.schema(
    reals("superficial_velocity")
    + text("side")
    + reals("x y mass_transfer_coefficient shear_stress")
    + counts("format_version")
)
STRANDS_SCHEMA = pa.schema(reals("x y z") + counts("format_version"))


@dataclass(frozen=True)
class SpacerResults:
    """What `solve_spacer` found, in SI units."""

    summary: "pd.DataFrame"
    """A row for each velocity."""
    laws: "pd.DataFrame"
    """A row for the friction factor, and one for the Sherwood number."""
    folder: Path


def read_results(folder: Path) -> SpacerResults:
    summary = parquet.read([folder / SUMMARY], SUMMARY_SCHEMA)
    return SpacerResults(summary, parquet.read([folder / LAWS], LAWS_SCHEMA), folder)
