"""What a term of the weak form is made of. A user's terms and ours get the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import ufl

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.fields import LAM, THETA, Fields, U
from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.physics.water import Expr

if TYPE_CHECKING:
    from osmostudy.discretisation.model import Model

type Law = Callable[[Variables], Expr]
"""A coefficient, a source or a flux, as a function of the unknowns."""


class NamedMeasure(ufl.Measure):
    """A measure on a whole kind of place, which a call narrows to a named part: `ds("left")`."""

    def __init__(self, whole: ufl.Measure, of_part: Callable[[str], ufl.Measure]) -> None:
        place = whole.integral_type(), whole.ufl_domain(), whole.subdomain_id()
        super().__init__(*place, subdomain_data=whole.subdomain_data())
        self._of_part = of_part

    def __call__(self, name: str | None = None, **options: Any) -> ufl.Measure:
        part = self.reconstruct() if name is None else self._of_part(name)
        return part(part.subdomain_id(), **options)  # without the id, UFL would widen it again


class Parameters(dict[str, float]):
    """A scheme's numbers, which remember whether a term has asked for them."""

    def __init__(self, values: Mapping[str, float] | None = None) -> None:
        super().__init__(values or {})
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> float:
        if name not in self:
            hint = suggestion(name, self) if self else f"give it parameters: {{{name}: 1}}"
            raise InputError(f"the scheme has no parameter {name!r:.60}; {hint}")
        self.used.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


@dataclass(frozen=True)
class Variables:
    """The unknowns, their test functions, the measures and the coefficients.

    The unknowns may be a solution, trial functions or exact fields, so one term serves all three.
    """

    discretisation: Discretisation
    model: "Model"
    unknowns: Fields
    tests: Fields = field(default_factory=Fields)
    parameters: Parameters = field(default_factory=Parameters)
    scalar: str = THETA
    """The scalar that `theta`, `tau`, `diffusivity`, `source` and the fluxes refer to."""
    wind: Expr | None = None
    """The velocity that carries momentum, if that is not u. Picard's method holds it fixed."""

    u = property(lambda self: self.unknowns.u)
    p = property(lambda self: self.unknowns.p)
    lam = property(lambda self: self.unknowns[LAM])
    theta = property(lambda self: self.unknowns[self.scalar])
    scalars = property(lambda self: Fields({s: self.unknowns[s] for s in self.model.scalars}))
    v = property(lambda self: self.tests.u)
    q = property(lambda self: self.tests.p)
    xi = property(lambda self: self.tests[LAM])
    tau = property(lambda self: self.tests[self.scalar])

    domain = property(lambda self: self.discretisation.domain)
    scheme = property(lambda self: self.discretisation.scheme)
    x = property(lambda self: ufl.SpatialCoordinate(self.domain.mesh))
    n = property(lambda self: self.domain.n)
    h = property(lambda self: self.domain.with_sizes(ufl.CellDiameter(self.domain.mesh)))
    dx = property(lambda self: NamedMeasure(self.domain.dx(), partial(self.domain.dx, None)))
    dS = property(lambda self: NamedMeasure(self.domain.dS(), partial(self.domain.dS, None)))
    ds = property(lambda self: NamedMeasure(self.domain.side(None), self.domain.side))

    flow = property(lambda self: self.model.flow and self.model.flow.on(self.discretisation))
    density = property(lambda self: self.flow.density)
    stress = property(lambda self: self.stress_of(self.u, self.p))
    force = property(lambda self: self._right_side(self.flow, len(self.u)))

    transport = property(lambda self: self.model.scalars[self.scalar])
    diffusive_flux = property(lambda self: -self.diffusivity * ufl.grad(self.theta))
    total_flux = property(lambda self: self.theta * self.u + self.diffusive_flux)
    source = property(lambda self: self._right_side(self.transport))

    def __getattr__(self, name: str) -> NoReturn:
        known = (known for known in (*dir(type(self)), *vars(self)) if not known.startswith("_"))
        raise AttributeError(f"f has no '{name}'; {suggestion(name, known)}")

    def of(self, name: str) -> Self:
        """Return the variables as the equation of that unknown sees them."""
        if name != U and name not in self.model.scalars:
            hint = suggestion(name, self.model.scalars)
            raise InputError(f"no scalar is called {name!r:.60}; {hint}")
        return self if name == U else replace(self, scalar=name)

    @property
    def viscosity(self) -> Expr:
        law = self.flow.viscosity_law
        return law(self) if law else self.flow.viscosity

    @property
    def diffusivity(self) -> Expr:
        law = self.transport.diffusivity_law
        return law(self) if law else self.transport.diffusivity

    def viscous_stress(self, v: Expr) -> Expr:
        """Return μ∇v, or in the symmetric form μ(∇v + ∇vᵀ), with the unknowns' viscosity."""
        slopes = ufl.grad(v)
        return self.viscosity * (slopes + slopes.T if self.flow.has_symmetric_form else slopes)

    @property
    def penalty_viscosity(self) -> Expr:
        """Return the most that the viscous stress can be beside ∇u, which penalties must match."""
        return 2 * self.viscosity if self.flow.has_symmetric_form else self.viscosity

    def stress_of(self, v: Expr, q: Expr) -> Expr:
        """Return σ(v, q), the viscous stress less qI."""
        return self.viscous_stress(v) - q * ufl.Identity(len(v))

    def normal_stress(self, v: Expr, q: Expr) -> Expr:
        """Return σ(v, q)n·n."""
        return ufl.dot(self.viscous_stress(v) * self.n, self.n) - q

    def tangential(self, v: Expr) -> Expr:
        return v - ufl.dot(v, self.n) * self.n

    def _right_side(self, equation: Any, *shape: int) -> Expr:
        """Return an equation's source, with any part that was manufactured."""
        given = equation.source and equation.source(self)
        parts = [part for part in (given, equation.manufactured_source) if part is not None]
        return sum(parts[1:], parts[0]) if parts else self.domain.constant(np.zeros(shape))
