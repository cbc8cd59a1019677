"""From a setting to its solution."""

import numpy as np

from osmostudy.discretisation.spaces import LAM, U, global_size
from osmostudy.errors import SolveError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.solvers.fixed_point import picard
from osmostudy.solvers.newton import Effort, newton
from osmostudy.solvers.system import System


def solve(system: System, settings: SolverSettings) -> Effort:
    """Leave the solution in `system.state`, or raise a SolveError."""
    refuse_excess_constraints(system)
    return (picard if settings.nonlinear == "picard" else newton)(system, settings)


def refuse_excess_constraints(system: System) -> None:
    """Refuse a plain multiplier with more unknowns than u·n, as rounding hides that from LU."""
    if (LAM, U) not in system.linear or (LAM, LAM) in system.linear:
        return
    _, columns, values = system.linear[LAM, U].getValuesCSR()
    touched = set(columns[np.abs(values) > 1e-10].tolist())
    velocities = len(set().union(*system.comm.allgather(touched)))
    constraints = global_size(system.spaces.lam)
    if constraints > velocities:
        raise SolveError(
            f"singular matrix: {constraints} membrane constraints on {velocities} velocity unknowns"
        )
