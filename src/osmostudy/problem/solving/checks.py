"""The errors and the warnings that only an assembled system, or its solution, shows."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.fields import THETA, U
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import owned_values, owned_vector
from osmostudy.errors import InputError
from osmostudy.inputs.solver import SolverSettings, uses_multigrid
from osmostudy.solvers.system import System


def before_the_solve(system: System, solver: SolverSettings) -> Iterator[str]:
    """Refuse a system that should not be solved, and yield any warning about its solver."""
    f = system.variables
    for field, keys in ((U, "u or p"), (THETA, "theta")):
        if not np.isfinite(system.part(system.load, field).norm()):
            if f.flow.manufactured_source is None:
                raise InputError("boundaries: the data are not finite at a vertex; mend them there")
            raise InputError(
                f"{keys}: the source term that follows from it is not finite; look "
                "for an exponential that overflows when squared, and divide through or use tanh"
            )
    if unused := [name for name in f.parameters if name not in f.parameters.used]:
        raise InputError(
            f"scheme.parameters.{unused[0]}: would have no effect, as none of the scheme's terms "
            f'asks for it; read f.parameters["{unused[0]}"] in a term, or drop it'
        )
    instead = "factors are used in place of multigrid, as"
    if uses_multigrid(solver, f.scheme, system.dimension, system.size):
        if not system.assembler.is_by_cells:
            yield f"{instead} its smoother is made for cells of even shape"
    elif solver.linear == "iterative":
        other = "Picard's method" if solver.nonlinear == "picard" else f.scheme.name
        yield f"{instead} there is none for {other}"


def after_the_solve(system: System) -> Iterator[str]:
    """Yield the reasons why a solution cannot be trusted, or refuse the input behind it."""
    f, comm = system.variables, system.comm
    if f.transport.is_pinned and THETA in system.forms.general:
        made = owned_vector(f.domain.compile(system.forms.general[THETA]))
        if abs(comm.allreduce(made.sum())) > 1e-8 * comm.allreduce(np.abs(made).sum()) + 1e-14:
            raise InputError(
                "boundaries: no side gives theta, so it was held at zero in one point; but the "
                "scheme's terms add or remove salt, so give theta on a side"
            )
    varying = {"viscosity": f.flow.viscosity_law, "diffusivity": f.transport.diffusivity_law}
    for name in (name for name, law in varying.items() if law):
        values = owned_values(interpolated(system.spaces.theta, getattr(f, name)))
        if (least := comm.allreduce(values.min(initial=np.inf), MPI.MIN)) <= 0:
            yield (
                f"the {name} falls to {least:.3g} in the solution, which is then not physical; "
                "bound it with max"
            )
