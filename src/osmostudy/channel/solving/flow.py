"""The flow in a channel on one mesh, for a given suction and viscosity."""

import logging
from functools import partial

import ufl
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.meshes.centre_line import distance_along
from osmostudy.channel.model import Channel
from osmostudy.channel.solving.feasibility import first_guess
from osmostudy.channel.solving.inflow import inlet_velocity
from osmostudy.channel.solving.viscosity import varying_viscosity
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.discretisation.flow import NAVIER_STOKES, Flow
from osmostudy.discretisation.flow_conditions import Slip, Traction, Velocity
from osmostudy.discretisation.membrane import Membrane
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.spaces import from_points, function_space, set_cell_values
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.solvers.continuation import continuation
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.solve import refuse_excess_constraints
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

SETTINGS = SolverSettings(tolerance=1e-9, max_newton_steps=20)
_ROUGHLY = 1e-5  # of the first residual; the coupling with the salt goes further


class ChannelFlow:
    """A solver whose `suction` and `viscosity_excess` are cell-wise polynomials of `degree`."""

    def __init__(self, channel: Channel, mesh: MeshData, comm: MPI.Comm) -> None:
        self.channel, self.domain = channel, Domain(mesh, comm)
        domain, numerics = self.domain, channel.case.numerics
        scheme = numerics.scheme_for(mesh.dimension)
        self.degree = scheme.flow_degree(mesh.dimension)
        space = function_space(domain.mesh, f"DG{self.degree}")
        self.distance: NDArray = distance_along(mesh, channel.centre_line.direction)
        self.suction = fem.Function(space)
        self.suction.interpolate(from_points(domain, first_guess(channel, self.distance)[0]))
        self.viscosity_excess = fem.Function(space) if channel.water.viscosity.varies else None
        self.discretisation = Discretisation(domain, scheme, stretched_cells=True)
        self.system = System(self.discretisation, Model(self.equation()))
        self.state = self.system.state
        self.newton = Newton(self.system, SETTINGS, chords=True)
        refuse_excess_constraints(self.system)
        on_inlet = self.state.p * domain.ds(Boundary.INLET, degree=self.degree)
        self._forces = [domain.compile(form) for form in (on_inlet, self._force_on_the_end())]

    def _force_on_the_end(self) -> ufl.Form:
        """Return the integral of p over the outlet, or the section where an extension starts."""
        domain, channel, p = self.domain, self.channel, self.state.p
        if not channel.extension:
            return p * domain.ds(Boundary.OUTLET, degree=self.degree)
        is_beyond = fem.Function(function_space(domain.mesh, "DG0"))
        centres = self.distance[domain.data.cells].mean(axis=1)
        set_cell_values(domain, is_beyond, centres * channel.height > channel.length)
        return ufl.avg(p) * abs(ufl.jump(is_beyond)) * domain.dS(self.degree)

    def equation(self) -> Flow:
        domain, terms = self.domain, list(NAVIER_STOKES)
        if self.viscosity_excess is not None:
            terms.append(Term(Kind.NONLINEAR, partial(varying_viscosity, self.viscosity_excess)))
        inlet = Slip if self.channel.case.operation.inlet == "free-shear" else Velocity
        conditions = (
            Membrane((Boundary.MEMBRANE,), law=lambda _: self.suction),
            Traction((Boundary.OUTLET,)),
            Slip((Boundary.SYMMETRY,)),
            inlet((Boundary.INLET,), inlet_velocity(self.channel, domain)),
            Velocity(WALLS),
        )
        density, viscosity = domain.constant(self.channel.gap_reynolds), domain.constant(1.0)
        return Flow(density=density, viscosity=viscosity, terms=tuple(terms), conditions=conditions)

    def end_pressures(self) -> tuple[float, float]:
        """Return the mean pressures over the inlet and over the outlet, before any extension."""
        inlet, outlet = (self.domain.comm.allreduce(fem.assemble_scalar(f)) for f in self._forces)
        mesh = self.domain.data
        return inlet / mesh.measure(Boundary.INLET), outlet / mesh.measure(Boundary.OUTLET)

    @property
    def pressure_drop(self) -> float:
        inlet, outlet = self.end_pressures()
        return inlet - outlet

    def solve(self) -> bool:
        """Solve from `system.y`, and tell whether continuation from creeping flow was needed."""
        try:
            self.newton.converge(_ROUGHLY)
            return False
        except NoConvergenceError as error:
            log.info("%s; continuing from creeping flow", error)
        channel = self.channel

        def attempt(fraction: float) -> bool:
            self.system.variables.density.value = fraction * channel.gap_reynolds
            return self.newton.converge(1e-3, most_steps=9).steps <= 4

        self.system.y.zeroEntries()
        attempt(0)
        if (reached := continuation([self.system], attempt, "Reynolds number")) < 1:
            raise NoConvergenceError(
                f"no steady solution found: reached a Reynolds number of "
                f"{reached * channel.reynolds:.0f} on the way to {channel.reynolds:.0f}; the flow "
                f"may be unsteady, so lower {channel.speed_key}"
            )
        self.newton.converge(1e-2)
        return True
