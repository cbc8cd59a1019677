"""Everything that the terms of the weak form depend on."""

from dataclasses import dataclass, replace
from functools import cached_property

import ufl

from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.schemes import Scheme
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Problem
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Setting:
    """A problem, on a domain, under a scheme."""

    domain: Domain
    problem: Problem
    scheme: Scheme
    stretched_cells: bool = False
    """Whether the penalty goes by a cell's height over the facet, and not by a diameter."""
    streamline_diffusion: bool = False
    """Whether the salt's transport is stabilised."""
    grad_div: Expr | None = None
    """The weight γ, a velocity times a length, that holds a continuous u nearer to div u = 0."""
    extra_data_degree: int = 0
    """What is added to the quadrature's degree for data that are hard to integrate."""
    is_salt_stored: bool = False
    """Whether θ is followed in time, so that its past sets its level."""

    @property
    def velocity_degree(self) -> int:
        return self.scheme.u.degree

    @property
    def bubble_excess(self) -> int:
        """Return by how much a bubble raises the velocity's degree inside the cells."""
        return self.scheme.u.highest_degree(self.domain.dimension) - self.velocity_degree

    @property
    def salt_degree(self) -> int:
        return self.scheme.theta.degree

    @property
    def transport_degree(self) -> int:
        """Return the polynomial degree of θ u·∇τ."""
        return self.velocity_degree + self.bubble_excess + 2 * self.salt_degree - 1

    @property
    def data_degree(self) -> int:
        """Return the degree of the quadrature for given, smooth data."""
        return 2 * max(self.velocity_degree, self.salt_degree) + 2 + self.extra_data_degree

    def jump_degree(self, plain: int | None) -> int | None:
        """Return the degree of the quadrature for a penalty term.

        A rule that is just exact for the consistency terms overlooks the highest moments of a jump.
        On edges, and for a linear velocity on triangles, that is the L² projection.
        """
        projected = 2 * self.velocity_degree - 1 + self.bubble_excess
        return projected if self.scheme.projected_jumps else plain

    def at(self, theta: Expr) -> "Setting":
        """Return the setting whose viscosity is that at a concentration."""
        law = self.problem.viscosity_law
        return replace(self, problem=replace(self.problem, viscosity=law(theta))) if law else self

    @property
    def facet_viscosity(self) -> Expr:
        """Return μ on interior facets, across which it is continuous."""
        mu = self.problem.viscosity
        return mu if isinstance(mu, ufl.Constant) else mu("+")

    @property
    def pins_pressure(self) -> bool:
        """Tell whether the first unknown of p is held at zero, as nothing else sets its level."""
        return not (self.domain.has(Boundary.OUTLET) or self.problem.pressure_level)

    @property
    def pins_concentration(self) -> bool:
        """Tell whether the first unknown of θ is held at zero, as nothing else sets its level."""
        return not (
            self.domain.has(Boundary.INLET) or self.is_salt_stored or self.problem.has_salt_sink
        )

    @cached_property
    def _alpha(self) -> Expr:
        return self.domain.constant(self.scheme.alpha(self.domain.dimension))

    @property
    def _h(self) -> Expr:
        mesh = self.domain.mesh
        if self.stretched_cells:
            return self.domain.dimension * ufl.CellVolume(mesh) / ufl.FacetArea(mesh)
        # The paper prints the facet's size. Its cubes follow that, but its squares do not.
        return (ufl.CellDiameter if self.domain.dimension == 2 else ufl.MaxFacetEdgeLength)(mesh)

    @property
    def boundary_penalty(self) -> Expr:
        """Return μα/h."""
        return self.problem.viscosity * self._alpha / self._h

    @property
    def interior_penalty(self) -> Expr:
        """Return μα/h. Between stretched cells the thinner must set h, or coercivity is lost."""
        h = self._h
        return (
            self.facet_viscosity
            * self._alpha
            * (ufl.avg(1 / h) if self.stretched_cells else 1 / ufl.avg(h))
        )
