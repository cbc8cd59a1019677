"""The faults and the doubts that only an assembled system, or its solution, shows."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import THETA, Fields, U, owned_values, owned_vector
from osmostudy.discretisation.variables import Variables
from osmostudy.errors import InputError
from osmostudy.solvers.system import System


def before_the_solve(system: System) -> Iterator[str]:
    """Refuse a system that should not be solved, and yield any warning about its solver."""
    for field, keys in ((U, "u or p"), (THETA, "theta")):
        if not np.isfinite(system.part(system.load, field).norm()):
            if system.setting.problem.sides:
                raise InputError("boundaries: the data are not finite at a vertex; mend them there")
            raise InputError(
                f"{keys}: the source term that follows from it is not finite; look "
                "for an exponential that overflows when squared, and divide through or use tanh"
            )
    if unused := system.further.unused_parameters:
        raise InputError(
            f"scheme.parameters.{unused[0]}: would have no effect, as none of the scheme's terms "
            f'asks for it; read f.parameters["{unused[0]}"] in a term, or drop it'
        )
    if system.no_multigrid:
        yield f"factors are used in place of multigrid, as {system.no_multigrid}"


def after_the_solve(system: System) -> Iterator[str]:
    """Yield the reasons why a solution cannot be trusted, or refuse the input behind it."""
    s, comm = system.setting, system.comm
    if s.pins_concentration and THETA in system.further.rows:
        made = owned_vector(system.further.rows[THETA])
        if abs(comm.allreduce(made.sum())) > 1e-8 * comm.allreduce(np.abs(made).sum()) + 1e-14:
            raise InputError(
                "boundaries: no side gives theta, so it was held at zero in one point; but the "
                "scheme's terms add or remove salt, so give theta on a side"
            )
    f = Variables(s, system.state, Fields())
    varying = {"viscosity": s.problem.viscosity_law, "diffusivity": s.problem.diffusivity_excess}
    for name in (name for name, law in varying.items() if law):
        values = owned_values(interpolated(system.spaces.theta, getattr(f, name)))
        if (least := comm.allreduce(values.min(initial=np.inf), MPI.MIN)) <= 0:
            yield (
                f"the {name} falls to {least:.3g} in the solution, which is then not physical; "
                "bound it with max"
            )
