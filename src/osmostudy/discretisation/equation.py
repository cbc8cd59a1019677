"""What every equation is made of: terms, a mass term and boundary conditions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, NamedTuple, Self

import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.physics.water import Expr

EMPTY = ufl.Form([])
"""The form of a term that does not apply."""


class Kind(Enum):
    """How the solver may treat a term. The equations are  L x + N(x) + G(x) − b = 0."""

    LINEAR = auto()
    """A part of L, whose coefficients never change, so that it is assembled once."""
    LOAD = auto()
    """A part of −b, which holds no unknown and is assembled once."""
    MANUFACTURED = auto()
    """The residual of the exact fields in an equation or a condition, as a load."""
    NONLINEAR = auto()
    """A part of N, which is assembled at each step. Its derivative must fit the pattern of L."""
    GENERAL = auto()
    """A part of G, which may be anything, and has matrices of its own."""
    STRESS = auto()
    """A part of G that only a viscous stress other than the simplest one needs."""


class Term(NamedTuple):
    """A part of an equation's left side: a function from the variables to a form."""

    kind: Kind
    form: Callable[[Variables], ufl.Form]
    is_componentwise: bool = False
    """Whether it treats the velocity's components alike, so that one may be assembled for all.

    On interior facets, it must then vanish for a continuous velocity.
    """


class Fixed(NamedTuple):
    """Some of a field's owned degrees of freedom, and the function whose values they take."""

    field: str
    dofs: NDArray
    values: fem.Function | None = None
    """None stands for zero."""


@dataclass(frozen=True)
class Condition(ABC):
    """A boundary condition, on the facets that have some `tags`."""

    tags: tuple[int, ...]
    sets_velocity: ClassVar[bool] = False
    """Whether its `value` is the whole velocity there."""

    def terms(self, f: Variables) -> Iterator[Term]:
        """Yield what it adds to the weak form."""
        yield from ()

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        """Yield the degrees of freedom that it sets."""
        yield from ()

    def needs_symmetric_form(self, discretisation: Discretisation) -> bool:
        """Tell whether the flow's terms must hold μ(∇u + ∇uᵀ) for its sake."""
        return False

    @abstractmethod
    def manufactured(self, exact: Variables) -> Self:
        """Return the condition with the data that make the exact fields satisfy it."""

    @abstractmethod
    def indicator(self, f: Variables, h: Expr) -> Expr:
        """Return its integrand in the squared error estimate, where `h` is the node spacing."""

    def ds(self, f: Variables, degree: int | None = None) -> ufl.Measure:
        return f.domain.ds(*self.tags, degree=degree)


@dataclass(frozen=True, kw_only=True)
class Equation(ABC):
    terms: tuple[Term, ...]
    mass: Callable[[Variables, Expr], ufl.Form]
    """`mass(f, rate)` is the mass term, where `rate` stands for the unknown's time derivative."""
    conditions: tuple[Condition, ...] = ()
    """Where two of them set the same degree of freedom, the later one holds."""
    is_pinned: bool = False
    """Whether to hold p, or the scalar, at zero in one point, if no term sets its level."""
    source: Law | None = None
    """The right side at each point, for residuals. A term must bring it into the weak form."""
    has_regions: bool = False
    """Whether its viscosity or diffusivity jumps between regions."""
    manufactured_source: Expr | None = None
    manufactured_jump: Expr | None = None
    """The source on interior facets that smooth fields need where a coefficient jumps."""
    projected_load: Expr | None = None
    """A polynomial on each cell that acts on test functions as all manufactured loads would."""

    @abstractmethod
    def flux(self, f: Variables) -> Expr:
        """Return the flux whose normal part a solution keeps continuous."""

    @abstractmethod
    def left_side(self, f: Variables) -> Expr:
        """Return its differential operator, applied within each cell.

        Manufactured sources and the error estimate know only this and the `source`. So the strong
        form of an appended term belongs in the `source`, if they are to count it.
        """

    def all_terms(self, f: Variables) -> Iterator[Term]:
        """Yield its own terms, its manufactured load, and the terms of its conditions."""
        yield from self.terms
        if self.manufactured_source is not None:
            yield Term(Kind.MANUFACTURED, self._manufactured_load)
        for term in (term for condition in self.conditions for term in condition.terms(f)):
            if self.projected_load is None or term.kind is not Kind.MANUFACTURED:
                yield term

    def _manufactured_load(self, f: Variables) -> ufl.Form:
        degree, is_flow = f.discretisation.data_degree, bool(ufl.shape(self.manufactured_source))
        test, bubble = (f.v, f.discretisation.bubble_excess) if is_flow else (f.tau, 0)
        dx = f.domain.dx(degree + bubble)
        if self.projected_load is not None:
            return -ufl.inner(self.projected_load, test) * dx
        form = -ufl.inner(self.manufactured_source, test) * dx
        if self.manufactured_jump is not None:
            form += ufl.inner(self.manufactured_jump, ufl.avg(test)) * f.domain.dS(degree)
        return form

    def manufactured(self, exact: Variables) -> Self:
        """Return the equation with the source and the data that make the exact fields solve it."""
        return replace(
            self,
            manufactured_source=minus(self.left_side(exact), self.source and self.source(exact)),
            manufactured_jump=ufl.jump(self.flux(exact), exact.n) if self.has_regions else None,
            conditions=tuple(condition.manufactured(exact) for condition in self.conditions),
        )


def minus(value: Expr, *others: Expr | None) -> Expr:
    """Subtract some data, of which None stands for zero."""
    return sum((-other for other in others if other is not None), value)


def squared(value: Expr) -> Expr:
    return ufl.inner(value, value)
