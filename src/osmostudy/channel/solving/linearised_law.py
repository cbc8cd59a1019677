"""A membrane's law as one of two streams sees it: linear in its own θ, the other's being given."""

from dataclasses import dataclass
from typing import NamedTuple

from dolfinx import fem

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Tangent:
    """A flux that is linear in θ, with a polynomial intercept and one slope on each facet."""

    intercept: fem.Function
    slope: fem.Function

    def __call__(self, theta: Expr) -> Expr:
        return self.intercept + self.slope * theta


class LinearisedLaw(NamedTuple):
    """The fluxes out of a channel. An `Interface` keeps them tangent to the true law."""

    permeate_velocity: Tangent
    salt_flux: Tangent

    @classmethod
    def on(cls, domain: Domain, degree: int) -> "LinearisedLaw":
        spaces = [function_space(domain.mesh, f"DG{each}") for each in (degree, 0)]
        return cls(*(Tangent(*map(fem.Function, spaces)) for _ in cls._fields))
