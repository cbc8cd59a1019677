"""A problem's coefficients and laws, and the problem that its data give."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import GivenSide, Problem
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.definition.text import PHYSICS
from osmostudy.problem.solving.expressions import expression


class Easing(NamedTuple):
    """The factors on two coefficients, which continuation brings down to one."""

    viscosity: float = 1.0
    diffusivity: float = 1.0


NO_EASING = Easing()


def physics_of(domain: Domain, case: ProblemCase, easing: Easing) -> Problem:
    """Return the problem with its coefficients and its laws, and with no data."""
    samples = Samples(case, domain.data, domain.sides)
    mu, D = (
        domain.constant(factor * samples.typical(key)) for key, factor in easing._asdict().items()
    )

    def law(key: str, *arguments: str, factor: float | None = None) -> Callable[..., Expr] | None:
        def at(*values: Expr) -> Expr:
            unknowns = Fields(**dict(zip(arguments, values, strict=True)))
            value = expression(domain, case.formula(key, domain.dimension), unknowns)
            return value if factor is None else domain.constant(factor) * value

        return at if isinstance(getattr(case, key), str) else None

    diffusivity = law("diffusivity", "theta", factor=easing.diffusivity)
    uses_theta = any(case.depends_on(key, "theta") for key in (*easing._fields, *PHYSICS))
    return Problem(
        density=domain.constant(case.density),
        viscosity=mu,
        diffusivity=D,
        viscosity_law=law("viscosity", "theta", factor=easing.viscosity),
        diffusivity_excess=(lambda theta: diffusivity(theta) - D) if diffusivity else None,
        force=law("force", "u", "theta"),
        source=law("source", "u", "theta"),
        permeate_velocity=law("membrane_law", "theta", "p"),
        pressure_level=pressure_level(domain, case),
        has_salt_sink=case.depends_on("source", "theta"),
        initial_concentration=float(samples.inside[1].mean()) if uses_theta else None,
    )


def pressure_level(domain: Domain, case: ProblemCase) -> Literal["mean", "law"] | None:
    if domain.has(Boundary.OUTLET):
        return None
    return "law" if case.depends_on("membrane_law", "p") else "mean"


def given_problem(domain: Domain, case: ProblemCase, easing: Easing) -> Problem:
    """Return a problem that is given by its data. A side at rest holds its corners."""
    moving, at_rest = list[GivenSide](), list[GivenSide]()
    for name in case.given_sides:
        u, theta = (
            case.formula(f"boundaries.{name}.{key}", domain.dimension) for key in ("u", "theta")
        )
        is_moving = any(component.value != 0 for component in u)
        side = GivenSide(
            domain.sides[name],
            expression(domain, u if is_moving else ()),
            expression(domain, theta),
        )
        (moving if is_moving else at_rest).append(side)
    with_data = {tag for side in moving + at_rest for tag in side.tags}
    walls = tuple(tag for tag in domain.ds(*WALLS).subdomain_id() if tag not in with_data)
    sides = [*moving, *at_rest, *([GivenSide(walls, None)] if walls else [])]
    return replace(physics_of(domain, case, easing), sides=tuple(sides))
