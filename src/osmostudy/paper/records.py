"""The records of manufactured problems. docs/outputs.md explains their columns."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, counts, later, reals, text

TOO_THIN = "too thin for the quadrature"  # in a warning
BROKEN = "lambda_broken"
"""What stands for λ in the columns that measure it in a problem's `broken_norm`."""
DOMAINS = {"square": 2, "cube": 3, "rectangle": 2, "box": 3, "2D mesh": 2, "3D mesh": 3}
"""The values of the column `domain`, with their dimensions."""

CONVERGENCE = pa.schema(
    text("domain scheme")
    + counts("level dofs")
    + reals("h error_u error_p error_lambda error_theta divergence")
    + counts("newton_iterations linear_iterations")
    + text("status")
    + reals("assembly_s solve_s total_s peak_mb")
    + counts("nonzeros")
    + PROVENANCE
    + counts("divisions")
    + text("solver nonlinear")
    + reals("compile_s")
    + later(text("changes start warnings timed") + reals(f"error_{BROKEN}"))
)

FIRST_STEP = pa.schema(
    text("scheme") + counts("dofs nonzeros") + reals("assembly_s solve_s") + PROVENANCE
)
