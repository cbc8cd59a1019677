"""A mesh and a scheme, with the quadrature rules and the penalty that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import ufl

from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.schemes import Scheme
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Discretisation:
    domain: Domain
    scheme: Scheme
    stretched_cells: bool = False
    """Whether the penalty goes by a cell's height over the facet, and not by a diameter."""
    extra_data_degree: int = 0
    """What is added to the quadrature's degree for data that are hard to integrate."""

    def for_scalars(self, domain: Domain, degree: int) -> "Discretisation":
        """Return the same on another mesh, and with scalars of another degree unless that is 0."""
        scheme = self.scheme.model_copy(update={"salt": f"P{degree}"} if degree else {})
        return replace(self, domain=domain, scheme=scheme)

    @property
    def reason_against_multigrid(self) -> str | None:
        """Return why multigrid does not suit the cells, if it does not."""
        if self.domain.is_curved:
            return "it is made for straight cells"
        return "its smoother is made for cells of even shape" if self.stretched_cells else None

    @property
    def bubble_excess(self) -> int:
        """Return by how much a bubble raises the velocity's degree inside the cells."""
        return self.scheme.u.highest_degree(self.domain.dimension) - self.scheme.u.degree

    @property
    def transport_degree(self) -> int:
        """Return the polynomial degree of θ u·∇τ."""
        return self.scheme.u.degree + self.bubble_excess + 2 * self.scheme.theta.degree - 1

    @property
    def data_degree(self) -> int:
        """Return the degree of the quadrature for given, smooth data."""
        return 2 * max(self.scheme.u.degree, self.scheme.theta.degree) + 2 + self.extra_data_degree

    def jump_degree(self, plain: int | None) -> int | None:
        """Return the degree of the quadrature for a penalty term.

        A rule that is just exact for the consistency terms overlooks the highest moments of a jump.
        On edges, and for a linear velocity on triangles, that is the L² projection.
        """
        projected = 2 * self.scheme.u.degree - 1 + self.bubble_excess
        return projected if self.scheme.projected_jumps else plain

    @cached_property
    def _alpha(self) -> Expr:
        return self.domain.constant(self.scheme.alpha(self.domain.dimension))

    @property
    def _goes_by_height(self) -> bool:
        """Tell whether h is a cell's height. Curving can make a tetrahedron thin in places."""
        return self.stretched_cells or (self.domain.is_curved and self.domain.dimension == 3)

    @property
    def _h(self) -> Expr:
        mesh = self.domain.mesh
        if self._goes_by_height:
            return self.domain.dimension * ufl.CellVolume(mesh) / ufl.FacetArea(mesh)
        # The paper prints the facet's size. Its cubes follow that, but its squares do not.
        return (ufl.CellDiameter if self.domain.dimension == 2 else ufl.MaxFacetEdgeLength)(mesh)

    @property
    def boundary_penalty(self) -> Expr:
        """Return α/h."""
        return self._alpha / self._h

    @property
    def interior_penalty(self) -> Expr:
        """Return α/h. Between stretched cells the thinner must set h, or coercivity is lost."""
        h = self._h
        return self._alpha * (ufl.avg(1 / h) if self._goes_by_height else 1 / ufl.avg(h))


def with_quadrature(form: ufl.Form, degree: int, *, keep_stated: bool = False) -> ufl.Form:
    """Give each integral a rule of that degree, or only those that state none of their own."""
    rule, integrals = {"quadrature_degree": degree}, form.integrals()
    rules = (rule | one.metadata() if keep_stated else rule for one in integrals)
    return ufl.Form([one.reconstruct(metadata=r) for one, r in zip(integrals, rules, strict=True)])
