"""A reverse-osmosis channel as a `Problem`, with its height d, U and the feed's θ as units."""

from collections.abc import Callable
from dataclasses import dataclass

import ufl

from osmostudy.channel import inflow
from osmostudy.channel.course import Course
from osmostudy.channel.inputs import Case
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.problem import Expr, Problem


@dataclass(frozen=True)
class Channel:
    """A case with the sizes of its domain, in metres, and the pure numbers that follow."""

    case: Case
    height: float
    """Half the inlet's hydraulic diameter."""
    course: Course
    membrane_ratio: float
    """The membrane's area over the inlet's."""
    keeps_x: bool = True
    """Whether the first coordinate is the user's x."""

    @property
    def length(self) -> float:
        return self.course.length

    @property
    def speed(self) -> float:
        return self.case.operation.mean_velocity

    @property
    def stress(self) -> float:
        """The unit of pressure, μU/d."""
        return self.case.fluid.viscosity * self.speed / self.height

    @property
    def inertia(self) -> float:
        """ρUd/μ."""
        return self.case.fluid.density * self.speed**2 / self.stress

    @property
    def reynolds(self) -> float:
        """On the hydraulic diameter."""
        return 2 * self.inertia

    @property
    def peclet(self) -> float:
        return self.speed * self.height / self.case.fluid.diffusivity

    @property
    def osmotic_pressure(self) -> float:
        """Of the feed."""
        return self.case.fluid.osmotic_coefficient * self.case.operation.concentration

    @property
    def is_pure_water(self) -> bool:
        return self.case.operation.concentration == 0

    @property
    def law(self) -> MembraneLaw:
        A, B = self.case.membrane.water_permeability, self.case.membrane.salt_permeability
        drive, osmosis = A * self.case.operation.pressure, A * self.osmotic_pressure
        return MembraneLaw(drive / self.speed, osmosis / self.speed, B / self.speed or None)

    @property
    def concentration_bounds(self) -> tuple[float, float]:
        """By the maximum principle: θ lies between the feed and where the flux stops."""
        drive, osmosis, leak = self.law
        if drive == osmosis == 0:
            return 1, 1
        if leak or not osmosis:
            return 1, float("inf")
        return min(1, drive / osmosis), max(1, drive / osmosis)

    @property
    def layer_thickness(self) -> float:
        """Of the salt at mid-length: Lévêque's, or D/v where suction makes that thinner."""
        if self.is_pure_water:
            return 1.0
        leveque = (self.length / self.height / (12 * self.peclet)) ** (1 / 3)
        suction = self.peclet * abs(self.law.permeate_velocity(1.0))
        return 1 / max(1 / leveque, suction)


def plate_inflow(channel: Channel, mesh: ufl.Mesh, constant: Callable[[float], Expr]) -> Expr:
    """The inlet velocity of a rectangular channel."""
    y, v = ufl.SpatialCoordinate(mesh)[1], constant(channel.law.permeate_velocity(1.0))
    if channel.case.geometry.membranes == "both":
        return ufl.as_vector(inflow.berman(0, y, v, constant(channel.inertia)))
    return ufl.as_vector(inflow.one_membrane(y, v))


def channel_problem(
    channel: Channel, inlet_velocity: Expr, constant: Callable[[float], Expr]
) -> tuple[Problem, MembraneLaw]:
    """The problem, and its law, whose constants continuation may change."""
    drive, osmosis, leak = channel.law
    law = MembraneLaw(constant(drive), constant(osmosis), constant(leak) if leak else None)
    feed, passage = constant(1.0), law.salt_flux if leak else None
    if channel.is_pure_water:
        passage = law.unhindered_flux  # θ means nothing then, and this keeps it uniform
    problem = Problem(
        density=constant(channel.inertia),
        viscosity=constant(1.0),
        diffusivity=constant(1 / channel.peclet),
        inlet_velocity=inlet_velocity,
        inlet_concentration=feed,
        background_concentration=feed,
        permeate_velocity=law.permeate_velocity,
        salt_passage=passage,
        free_inlet_shear=channel.case.operation.inlet == "free-shear",
    )
    return problem, law
