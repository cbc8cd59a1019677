"""The salt in a channel, on a refinement of the flow's mesh, and what it does to the flow."""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.channel.meshes.centre_line import distance_along
from osmostudy.channel.solving.feasibility import first_guess
from osmostudy.channel.solving.flow import SETTINGS, ChannelFlow
from osmostudy.channel.solving.linearised_law import LinearisedLaw
from osmostudy.channel.streams import PairedChannel
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import THETA
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux, TotalFlux, Value
from osmostudy.discretisation.spaces import from_points, function_space, set_cell_values
from osmostudy.discretisation.transfer import Nesting, Projection
from osmostudy.discretisation.transport import Transport
from osmostudy.meshing.data import Boundary, MeshData, measures, owners
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.water import Expr
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.system import System

MEMBRANE = Boundary.MEMBRANE
# Two streams exchange far more salt than a membrane leaks, and still have to balance.
_PAIRED = SETTINGS.model_copy(update={"tolerance": 1e-11})


class Salt:
    """The flow's velocity is carried over exactly, so it stays divergence-free.

    On the membrane, u·n is only a projection of the law g(θ) onto the flow's coarser facets. So
    that the finer mesh pays, the salt piles up at the rate θg(θ), point by point, in place of θu·n.
    The difference, averaged over each coarse facet, is given back, which conserves the salt. On a
    fixed mesh it is given back point by point, and that is the paper's discretisation.
    """

    def __init__(
        self, flow: ChannelFlow, mesh: MeshData, parents: NDArray, degree: int = 0
    ) -> None:
        self.flow, self.parents = flow, parents
        channel, numerics = flow.channel, flow.channel.case.numerics
        is_same = mesh is flow.domain.data
        self.domain = domain = flow.domain if is_same else Domain(mesh, flow.domain.comm)
        self.nesting = Nesting(flow.domain, domain, parents, flow.degree)
        cellwise = f"DG{flow.degree}"
        self.wind = fem.Function(function_space(domain.mesh, cellwise, vector=True))
        self.pressure = fem.Function(function_space(domain.mesh, cellwise))
        """The pressure above its mean at the inlet."""
        self._returned = fem.Function(function_space(domain.mesh, "DG0"))
        self._pointwise = numerics.fixed_level is not None
        self._earlier: fem.Function | None = None

        self.discretisation = flow.discretisation.for_scalars(domain, degree)
        self.degree = self.discretisation.scheme.theta.degree
        self.law: MembraneLaw | LinearisedLaw
        self.passage: Callable[[Expr], Expr] | None
        if isinstance(channel, PairedChannel):
            self.law = LinearisedLaw.on(domain, self.degree)
            self.passage = self.law.salt_flux
        else:
            self.drive = domain.constant(channel.law.drive)
            self.law = law = self._local_law()
            self.passage = law.salt_flux if channel.law.leak else None
            if channel.is_pure_water:
                self.passage = law.unhindered_flux  # θ means nothing, and this keeps it uniform
        equation = self.equation().with_supg() if numerics.salt_stabilisation else self.equation()
        self.system = System(self.discretisation, Model(scalars={THETA: equation}, wind=self.wind))
        self.theta = self.system.state.theta
        is_paired = isinstance(channel, PairedChannel)
        self.newton = Newton(self.system, _PAIRED if is_paired else SETTINGS, chords=True)
        self._prepare_feedback()

    def equation(self) -> Transport:
        channel, constant = self.flow.channel, self.domain.constant
        diffusivity, feed = constant(1 / channel.peclet), constant(channel.inlet_concentration)
        relative = channel.relative(channel.water.diffusivity, constant)
        law = (lambda f: diffusivity * relative(f.theta)) if relative.varies else None
        return Transport(
            diffusivity=diffusivity,
            diffusivity_law=law,
            background=feed,
            conditions=(
                Value((Boundary.INLET,), feed),
                DiffusiveFlux((Boundary.OUTLET,)),
                TotalFlux((MEMBRANE,), lambda f: self._through_membrane(f.theta)),
            ),
        )

    def _local_law(self) -> MembraneLaw:
        channel, constant = self.flow.channel, self.domain.constant
        _, osmosis, leak, _ = channel.law
        drive = self.drive + constant(channel.drive_per_pressure) * self.pressure
        shape = channel.relative(channel.water.kappa, constant)
        return MembraneLaw(drive, constant(osmosis), constant(leak) if leak else None, shape)

    def _mismatch(self, theta: Expr) -> Expr:
        return theta * (ufl.dot(self.wind, self.domain.n) - self.law.permeate_velocity(theta))

    def _through_membrane(self, theta: fem.Function) -> Expr:
        returned = self._returned
        if self._pointwise:
            self._earlier = self._earlier if self._earlier is not None else theta.copy()
            returned = self._mismatch(self._earlier)
        flux = self._mismatch(theta) - returned
        return flux + self.passage(theta) if self.passage else flux

    def _prepare_feedback(self) -> None:
        flow, domain, degree = self.flow, self.domain, self.discretisation.data_degree
        law = self.law.permeate_velocity(self.theta)
        self._suction = Projection.of(self.nesting, law, degree, MEMBRANE)
        if flow.viscosity_excess is not None:
            relative = flow.channel.relative(flow.channel.water.viscosity, domain.constant)
            self.viscosity_excess = relative(self.theta) - 1
            quadrature = flow.degree + self.degree
            self._viscosity = Projection.of(self.nesting, self.viscosity_excess, quadrature)
        if not self._pointwise:
            means = Nesting(flow.domain, domain, self.parents, 0)
            self._mean_mismatch = Projection.of(means, self._mismatch(self.theta), degree, MEMBRANE)

    def start_from_guess(self) -> None:
        channel = self.flow.channel
        distance = distance_along(self.domain.data, channel.centre_line.direction)
        self.theta.interpolate(from_points(self.domain, first_guess(channel, distance)[1]))
        self.start_from_theta()

    def start_from_theta(self) -> None:
        self.system.start_from_state()
        self.system.update_state(self.system.y)
        self.take_pressure()

    def give_to_flow(self) -> None:
        flow = self.flow
        set_cell_values(flow.domain, flow.suction, self._suction.values())
        if flow.viscosity_excess is not None:
            set_cell_values(flow.domain, flow.viscosity_excess, self._viscosity.values())

    def take_velocity(self) -> None:
        self.nesting.prolong(self.flow.state.u, self.wind)
        if self._earlier is not None:
            self._earlier.x.array[:] = self.theta.x.array
        else:
            set_cell_values(self.domain, self._returned, self._mean_mismatch.values()[self.parents])

    def take_pressure(self) -> None:
        self.nesting.prolong(self.flow.state.p, self.pressure)
        self.pressure.x.array[:] -= self.flow.end_pressures()[0]

    def slip_penalty(self) -> fem.Function:
        """Return the flow's μα/h on its membrane, for each cell of this mesh."""
        mesh, scheme = self.flow.domain.data, self.discretisation.scheme
        facets, penalty = mesh.facets_on(MEMBRANE), np.zeros(len(mesh.cells))
        cells = owners(mesh.cells, facets)
        volumes = measures(mesh.points, mesh.cells[cells])
        heights = mesh.dimension * volumes / measures(mesh.points, facets)
        penalty[cells] = scheme.alpha(mesh.dimension) / heights * scheme.interior_penalty
        function = fem.Function(self._returned.function_space)
        set_cell_values(self.domain, function, penalty[self.parents])
        return function
