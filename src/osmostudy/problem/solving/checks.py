"""The errors and the warnings that only an assembled system, or its solution, shows."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.fields import U
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import function_space, owned_values, owned_vector
from osmostudy.discretisation.user_terms import user_term
from osmostudy.errors import InputError, NoConvergenceError, OsmostudyError, SolveError
from osmostudy.inputs.solver import uses_multigrid
from osmostudy.meshing.data import Boundary, diameters
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.definition.solvability import free_levels
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.solving.oscillation import oscillations
from osmostudy.solvers.blocks import vector_blocks
from osmostudy.solvers.system import System


def before_the_solve(system: System, job: ProblemJob) -> Iterator[str]:
    """Refuse a system that should not be solved, and yield any warning about its solver."""
    f, solver = system.variables, job.solver
    for name in f.model.equations:
        if not np.isfinite(system.part(system.load, name).norm()):
            if not f.model.exact:
                raise InputError("boundaries: the data are not finite at a vertex; mend them there")
            raise InputError(
                f"{'u or p' if name == U else job.case.key_of(name, 'exact')}: the source term "
                "that follows from it is not finite; look for an exponential that overflows when "
                "squared, and divide through or use tanh"
            )
    if unused := [name for name in f.parameters if name not in f.parameters.used]:
        raise InputError(
            f"scheme.parameters.{unused[0]}: would have no effect, as none of the scheme's terms "
            f'asks for it; read f.parameters["{unused[0]}"] in a term, or drop it'
        )
    if f.scheme.terms and system.forms.pinned:  # Only now is it known that no term sets a level.
        anchored = set(f.model.scalars) - set(system.forms.pinned)
        for error in free_levels(Samples(job.case, f.domain.data, f.domain.names), anchored):
            raise InputError(error)
    instead = "factors are used in place of multigrid, as"
    if uses_multigrid(solver, f.scheme, system.dimension, system.size):
        if not system.assembler.is_by_cells:
            yield f"{instead} {system.discretisation.reason_against_multigrid}"
    elif solver.linear == "iterative":
        other = "Picard's method" if solver.nonlinear == "picard" else f.scheme.name
        yield f"{instead} there is none for {other}"


def explained(error: SolveError, system: System, job: ProblemJob) -> OsmostudyError:
    """Return the error of a solve that did not converge, with its cause or a remedy if we know."""
    f = system.variables
    if not isinstance(error, NoConvergenceError):
        return error
    system.update_state(system.y, at_rest=True)
    for term in f.scheme.terms:
        rows = vector_blocks(user_term(term, f), list(system.slices)).values()
        values = sum(owned_vector(f.domain.compile(row)).sum() for row in rows)
        if not np.isfinite(system.comm.allreduce(values)):
            return InputError(
                f"the term {term} is not finite for the fluid at rest, from which a solve starts; "
                "if it divides by the speed, add a small number to that, as in speed + 1e-10"
            )
    samples, hints = Samples(job.case, f.domain.data, f.domain.names), []
    convection = samples.speed() * diameters(samples.mesh.points, samples.mesh.cells).max()
    is_viscous = job.case.density * convection < float(f.flow.viscosity)
    if f.scheme.interior_penalty and not (f.scheme.upwind_inflow or is_viscous):
        hints.append("where fluid enters at a small viscosity, give the scheme upwind_inflow: true")
    thins_at_an_outlet = f.domain.has(Boundary.OUTLET) and not f.flow.is_viscosity_continuous
    if thins_at_an_outlet and not f.flow.is_stress_symmetric:
        hints.append("if the flow is not parallel at the outlet, write stress: symmetric")
    least_diffusivity = min(float(scalar.diffusivity) for scalar in f.model.scalars.values())
    if not f.scheme.supg and convection > 10 * least_diffusivity:
        hints.append("for a scalar that convection dominates, give the scheme supg: true")
    error.args = ("; ".join([str(error), *hints]),)
    return error


def after_the_solve(system: System) -> Iterator[str]:
    """Yield the reasons why a solution cannot be trusted, or refuse the input behind it."""
    f, comm, general = system.variables, system.comm, system.forms.general
    for name in (name for name in system.forms.pinned if name in general):
        made = owned_vector(f.domain.compile(general[name]))
        if abs(comm.allreduce(made.sum())) > 1e-8 * comm.allreduce(np.abs(made).sum()) + 1e-14:
            raise InputError(
                f"boundaries: no side gives {name}, so it was held at zero in one point; but the "
                f"scheme's terms add or remove some, so give {name} on a side"
            )
    laws = {"the viscosity": f.flow.viscosity_law}
    for name, scalar in f.model.scalars.items():
        laws["the diffusivity" + f" of {name}" * (name != "theta")] = scalar.diffusivity_law
    for name, law in ((name, law) for name, law in laws.items() if law):
        space = function_space(f.domain.mesh, f"DG{f.scheme.theta.degree}")
        values = owned_values(interpolated(space, law(f)))
        if (least := comm.allreduce(values.min(initial=np.inf), MPI.MIN)) <= 0:
            yield (
                f"{name} falls to {least:.3g} in the solution, which is then not physical; "
                "bound it with max"
            )
    if not f.model.exact:  # or else the errors are measured, and show any oscillation
        yield from oscillations(system)
