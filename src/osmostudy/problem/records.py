"""The records of problems. docs/outputs.md explains their columns."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, STEADY_PREFIX, later, stored

ROUNDING = 1e-9
"""An error below this is the solver's and the arithmetic's, and shows nothing about a scheme."""
BROKEN = "lambda_broken"
"""What stands for λ in the columns that measure it in a problem's `broken_norm`."""
OUTPUT_ROUNDING = "output_rounding"
"""The column that holds, as JSON, how much of each output the solver's tolerance leaves open."""
DOMAINS = {"square": 2, "cube": 3, "rectangle": 2, "box": 3, "2D mesh": 2, "3D mesh": 3}
"""The values of the column `domain`, with their dimensions."""

CONVERGENCE = pa.schema(
    stored(
        """domain scheme level dofs h error_u error_p error_lambda error_theta divergence
        newton_iterations linear_iterations status assembly_s solve_s total_s peak_mb nonzeros"""
    )
    + PROVENANCE
    + stored("divisions solver nonlinear compile_s")
    + later(stored(f"changes start warnings timed error_{BROKEN} error_u_l2 error_theta_l2"))
    + later(stored("estimate effectivity inf_sup cells refinements faceted", OUTPUT_ROUNDING))
    + later(stored("against"))
    + later(stored("growth_rate frequency"))
)

RATES = {
    f"rate_{name}": f"error_{name}"
    for name in ("u", "p", "lambda", "theta", BROKEN, "u_l2", "theta_l2")
} | {"rate_estimate": "estimate"}
"""The columns that a table adds, with the column that each is the rate of."""
TABLE_COLUMNS = (*CONVERGENCE.names, *RATES)


def output_columns(name: str) -> tuple[str, str, str, str, str]:
    """Return a table's columns for an output.

    They hold its value, its rate, its limit, the reason why it has no limit, and its reference.
    """
    return name, f"rate_{name}", f"extrapolated_{name}", f"no_limit_{name}", f"reference_{name}"


def scalar_columns(name: str) -> tuple[str, str, str, str]:
    """Return a table's columns for a further scalar: its error and rate in H¹, and then in L²."""
    return f"error_{name}", f"rate_{name}", f"error_{name}_l2", f"rate_{name}_l2"


def table_columns(problem: Mapping[str, Any]) -> list[str]:
    """Return all the columns of a problem's table, with those of its outputs and its scalars."""
    of_outputs = map(output_columns, problem.get("outputs", ()))
    of_scalars = map(scalar_columns, problem.get("scalars", ()))
    return list(chain(TABLE_COLUMNS, *of_outputs, *of_scalars))


def added_columns(inputs: Mapping[str, Any]) -> list[str]:
    """Return the columns that a record's `inputs` add to it.

    They are its outputs, the errors of its scalars, and the outputs of an unstable solution.
    """
    problem = inputs.get("problem", {})
    errors = (scalar_columns(name)[::2] for name in problem.get("scalars", ()))
    outputs = problem.get("outputs", ())
    return list(chain(outputs, *errors, (STEADY_PREFIX + name for name in outputs)))
