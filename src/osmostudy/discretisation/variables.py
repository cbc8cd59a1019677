"""What a term of the weak form is made of. A user's terms and ours get the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import ufl

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.physics.water import Expr


class BoundaryMeasure:
    """`ds(name)` is the measure on a side, and `ds` alone that on the whole boundary."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain

    def __call__(self, name: str | None = None, *, degree: int | None = None) -> ufl.Measure:
        return self._domain.side(name, degree)

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self()


class Parameters(dict[str, float]):
    """A scheme's numbers, which remember whether a term has asked for them."""

    def __init__(self, values: Mapping[str, float] | None = None) -> None:
        super().__init__(values or {})
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> float:
        if name not in self:
            cure = suggestion(name, self) if self else f"give it parameters: {{{name}: 1}}"
            raise InputError(f"the scheme has no parameter {name!r:.60}; {cure}")
        self.used.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


@dataclass(frozen=True)
class Variables:
    """The unknowns, their test functions, the measures and the coefficients."""

    setting: Setting
    unknowns: Fields
    tests: Fields
    parameters: Parameters = field(default_factory=Parameters)

    u = property(lambda self: self.unknowns.u)
    p = property(lambda self: self.unknowns.p)
    lam = property(lambda self: _of_the_membrane(self.unknowns))
    theta = property(lambda self: self.unknowns.theta)
    v = property(lambda self: self.tests.u)
    q = property(lambda self: self.tests.p)
    xi = property(lambda self: _of_the_membrane(self.tests))
    tau = property(lambda self: self.tests.theta)

    x = property(lambda self: ufl.SpatialCoordinate(self.setting.domain.mesh))
    n = property(lambda self: self.setting.domain.n)
    h = property(lambda self: ufl.CellDiameter(self.setting.domain.mesh))
    dx = property(lambda self: self.setting.domain.dx())
    dS = property(lambda self: self.setting.domain.dS())
    ds = property(lambda self: BoundaryMeasure(self.setting.domain))

    density = property(lambda self: self.setting.problem.density)
    viscosity = property(lambda self: self.setting.at(self.theta).problem.viscosity)

    def __getattr__(self, name: str) -> NoReturn:
        known = (known for known in dir(type(self)) if not known.startswith("_"))
        raise AttributeError(f"f has no '{name}'; {suggestion(name, [*known, 'parameters'])}")

    @property
    def diffusivity(self) -> Expr:
        return self.setting.problem.diffusivity_at(self.theta)

    @property
    def force(self) -> Expr:
        """Return the whole right side of the momentum equation."""
        problem, zero = self.setting.problem, np.zeros(len(self.u))
        forcing = problem.forcing_at_points
        made_up = forcing.body_force if forcing else self.setting.domain.constant(zero)
        return made_up + problem.force(self.u, self.theta) if problem.force else made_up

    @property
    def source(self) -> Expr:
        """Return the whole right side of the salt's equation."""
        problem = self.setting.problem
        forcing = problem.forcing_at_points
        made_up = forcing.salt_source if forcing else self.setting.domain.constant(0)
        return made_up + problem.source(self.u, self.theta) if problem.source else made_up


def _of_the_membrane(fields: Fields) -> Expr:
    if fields.lam is None:
        raise InputError("lam and xi need a membrane, and a scheme with a multiplier")
    return fields.lam
