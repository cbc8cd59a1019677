"""The boundary conditions of the flow. The membrane's has a file of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import ufl
from ufl import dot

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.equation import Condition, Fixed, Kind, Term, minus, squared
from osmostudy.discretisation.fields import U
from osmostudy.discretisation.interpolation import boundary_dofs, interpolated
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Velocity(Condition):
    """u = u₀. A discontinuous velocity takes it by Nitsche's method too."""

    value: Expr | None = None
    """None stands for zero."""

    sets_velocity: ClassVar = True

    def is_weak(self, f: Variables) -> bool:
        """Tell whether Nitsche's method imposes it."""
        return f.scheme.interior_penalty

    def part(self, f: Variables, v: Expr) -> Expr:
        """Return Πv, the part of a velocity that it sets."""
        return v

    def terms(self, f: Variables) -> Iterator[Term]:
        if self.is_weak(f):
            yield Term(Kind.LINEAR, self._nitsche)
            if self.value is not None:
                yield Term(Kind.LOAD, self._nitsche_load)

    def _nitsche(self, f: Variables) -> ufl.Form:
        """<Πu, μ(α/h)v − μ∇v n> − <μ∇u n, Πv>."""
        consistency = dot(f.viscous_stress(f.u) * f.n, self.part(f, f.v))
        ds = self.ds(f, f.discretisation.jump_degree(None))
        return (dot(self.part(f, f.u), self._nitsche_test(f)) - consistency) * ds

    def _nitsche_load(self, f: Variables) -> ufl.Form:
        """−<Πu₀, μ(α/h)v − μ∇v n>."""
        ds = self.ds(f, f.discretisation.jump_degree(f.discretisation.data_degree))
        return -dot(self.part(f, self.value), self._nitsche_test(f)) * ds

    def _nitsche_test(self, f: Variables) -> Expr:
        """Return μ(α/h)v − μ∇v n. The upwind flux adds ρ|u₀·n|v where fluid enters."""
        penalty = f.penalty_viscosity * f.discretisation.boundary_penalty
        if f.scheme.upwind_inflow and self.value is not None:
            penalty += f.density * ufl.max_value(-dot(self.value, f.n), 0)
        return penalty * f.v - f.viscous_stress(f.v) * f.n

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        yield fixed_velocity(f, self.tags, self.value)

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, value=exact.u)

    def indicator(self, f: Variables, h: Expr) -> Expr:
        return jump_weight(f, h) * squared(minus(f.u, self.value))


@dataclass(frozen=True)
class Slip(Condition):
    """u·n = u₀·n, and Navier's condition Π(σn + μu/ℓ) = 0, where Π takes the tangential part.

    Without a slip length ℓ there is no shear stress, as on a plane of symmetry. On a curved wall σ
    is always the symmetric stress, as only that lets a fluid turn along the wall as a solid body.
    """

    value: Expr | None = None
    """A velocity whose normal part is u·n. None stands for zero."""
    length: Expr | None = None
    data: Expr | None = None
    """The manufactured right side of Navier's condition."""

    def _is_weak(self, f: Variables) -> bool:
        """Tell whether u·n needs Nitsche's method, as no degrees of freedom stand for it alone."""
        return not f.scheme.u.is_hdiv and f.domain.normal_axis(*self.tags) is None

    def needs_symmetric_form(self, discretisation: Discretisation) -> bool:
        domain = discretisation.domain
        return domain.curves_on(*self.tags) and discretisation.scheme.has_korn(domain.dimension)

    def _lacks_symmetric_form(self, f: Variables) -> bool:
        """Tell whether the wall is curved, but the scheme is unstable in the symmetric form."""
        return f.domain.curves_on(*self.tags) and not f.scheme.has_korn(f.domain.dimension)

    def _turning(self, f: Variables) -> Expr:
        """Return −μ(∇n)ᵀΠu, which is the part Π μ∇uᵀn of the shear stress where u·n = 0."""
        return -f.viscosity * f.tangential(ufl.grad(f.n).T * f.tangential(f.u))

    def terms(self, f: Variables) -> Iterator[Term]:
        ds = self.ds(f, f.discretisation.data_degree)
        if self._lacks_symmetric_form(f):
            yield Term(Kind.LINEAR, lambda f: dot(self._turning(f), self._shear_test(f)) * ds)
        if self._is_weak(f):
            yield Term(Kind.LINEAR, self._nitsche)
            if self.value is not None:
                yield Term(Kind.LOAD, lambda f: -dot(self.value, f.n) * normal_test(f) * ds)
        if self.length is not None:
            yield Term(Kind.LINEAR, self._friction)
        if self.data is not None:
            # Data that Nitsche's method tests depend on the mesh, so no finer one may take them.
            kind = Kind.LOAD if self._is_blended(f) else Kind.MANUFACTURED
            yield Term(kind, lambda f: -dot(self.data, self._shear_test(f)) * ds)

    def _misfit(self, f: Variables) -> Expr:
        shear = self._shear(f)
        return shear + self._turning(f) if self._lacks_symmetric_form(f) else shear

    def _shear(self, f: Variables) -> Expr:
        """Return Π(σn + μu/ℓ), for the stress that the terms hold."""
        friction = 0 * f.u if self.length is None else f.viscosity / self.length * f.u
        return f.tangential(f.viscous_stress(f.u) * f.n + friction)

    def _is_blended(self, f: Variables) -> bool:
        """Tell whether the friction turns into Nitsche's terms for a wall, as ℓ goes to zero.

        A discontinuous velocity needs that (Juntunen and Stenberg, Math. Comp. 78, 2009, 1353).
        """
        return self.length is not None and f.scheme.interior_penalty

    def _shear_test(self, f: Variables) -> Expr:
        if not self._is_blended(f):
            return f.v
        penalty = f.penalty_viscosity * f.discretisation.boundary_penalty
        nitsche_test = penalty * f.v - f.viscous_stress(f.v) * f.n
        return nitsche_test / (penalty + f.viscosity / self.length)

    def _friction(self, f: Variables) -> ufl.Form:
        """(μ/ℓ)<Πu, v>, or its blend with Nitsche's terms."""
        if not self._is_blended(f):
            return f.viscosity / self.length * dot(f.tangential(f.u), f.v) * self.ds(f)
        shear = f.tangential(f.viscous_stress(f.u) * f.n)
        return (dot(self._shear(f), self._shear_test(f)) - dot(shear, f.v)) * self.ds(f)

    def _nitsche(self, f: Variables) -> ufl.Form:
        """<u·n, μ(α/h)v·n − σ(v,q)n·n> − <σ(u,p)n·n, v·n>."""
        consistency = f.normal_stress(f.u, f.p) * dot(f.v, f.n)
        return (dot(f.u, f.n) * normal_test(f) - consistency) * self.ds(f)

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        if f.scheme.u.is_hdiv:  # whose degrees of freedom on a facet are u·n
            yield fixed_velocity(f, self.tags, self.value)
        elif not self._is_weak(f):
            yield fixed_velocity(f, self.tags, self.value, [f.domain.normal_axis(*self.tags)])

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, value=exact.u, data=self._misfit(exact))

    def indicator(self, f: Variables, h: Expr) -> Expr:
        weight = h if self.length is None else h * (self.length / (h + self.length)) ** 2
        shear = minus(self._misfit(f), self.data) / f.viscosity
        return weight * squared(shear) + dot(minus(f.u, self.value), f.n) ** 2 / h


@dataclass(frozen=True)
class Traction(Condition):
    """σn = t. An outlet has t = 0, and a side with a given pressure t = −pn."""

    value: Expr | None = None
    """None stands for zero."""
    data: Expr | None = None
    """The manufactured part of t."""
    is_natural: bool = False
    """Whether to take the weak form's own natural condition, without the correction μ∇uᵀn."""

    def terms(self, f: Variables) -> Iterator[Term]:
        ds = self.ds(f, f.discretisation.data_degree)
        if self.value is not None:
            yield Term(Kind.LOAD, lambda f: -dot(self.value, f.v) * ds)
        if self.data is not None:
            yield Term(Kind.MANUFACTURED, lambda f: -dot(self.data, f.v) * ds)
        if (surplus := self._surplus(f)) is not None:
            yield Term(Kind.STRESS, lambda f: -dot(surplus, f.v) * ds)

    def _surplus(self, f: Variables) -> Expr | None:
        """Return μ∇uᵀn, if the terms have the symmetric form but the traction is the paper's."""
        if f.flow.has_symmetric_form and not (f.flow.is_stress_symmetric or self.is_natural):
            return f.viscosity * ufl.grad(f.u).T * f.n
        return None

    def _misfit(self, f: Variables) -> Expr:
        return minus(f.stress * f.n, self._surplus(f), self.value)

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, data=self._misfit(exact))

    def indicator(self, f: Variables, h: Expr) -> Expr:
        return h * squared(minus(self._misfit(f), self.data) / f.viscosity)


def given_pressure(tags: tuple[int, ...], p: Expr) -> Traction:
    return Traction(tags, -p * ufl.FacetNormal(ufl.domain.extract_unique_domain(p)))


def navier_slip(tags: tuple[int, ...], length: Expr) -> Slip:
    return Slip(tags, length=length)


def normal_test(f: Variables) -> Expr:
    """Return μ(α/h)v·n − σ(v,q)n·n, by which Nitsche's method tests a condition on u·n."""
    penalty = f.penalty_viscosity * f.discretisation.boundary_penalty
    return penalty * dot(f.v, f.n) - f.normal_stress(f.v, f.q)


def jump_weight(f: Variables, h: Expr) -> Expr:
    """Return the weight of a squared jump of u in the estimate: the scheme's penalty, or 1/h."""
    return f.discretisation.boundary_penalty if f.scheme.interior_penalty else 1 / h


def fixed_velocity(
    f: Variables, tags: tuple[int, ...], value: Expr | None, axes: list[int] | None = None
) -> Fixed:
    """Return the velocity's degrees of freedom on some facets: all, or those along some axes."""
    space = f.u.function_space
    # One in H(div) lies in a facet; any other may be owned by a rank without that facet.
    cells = f.domain.boundary_cells if f.scheme.u.is_hdiv else None
    dofs = boundary_dofs(f.domain, space, *tags)[:, axes or slice(None)]
    return Fixed(U, dofs, interpolated(space, value, cells, flux=f.scheme.boundary_flux))


def tags_of_given_velocities(f: Variables) -> list[int]:
    """Return the tags of the facets on which the whole velocity is given."""
    return [tag for given in f.flow.conditions if given.sets_velocity for tag in given.tags]
