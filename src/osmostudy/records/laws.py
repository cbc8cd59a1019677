"""The record of a spacer's fitted laws, which a vessel reads."""

import pyarrow as pa

from osmostudy.records.schemas import MAY_BE_EMPTY, PROVENANCE, counts, later, reals, text

LAWS = "laws.parquet"
LAWS_SCHEMA = pa.schema(
    text("quantity formula")
    + reals("a b c reynolds_min reynolds_max worst_residual estimated_error")
    + counts("points")
    + text("kind")
    + reals("thickness porosity open_area hydraulic_diameter schmidt onset_velocity")
    + reals("unsteady_reynolds")
    + PROVENANCE
    + later(text("warnings regime") + counts("piece")),
    metadata=MAY_BE_EMPTY,
)
