"""Whether the weight of a layer of salt stirs it into rolls. In SI units.

The thresholds come from a solution that marches the salt along a channel with rolls across it.
docs/channel-method.md has the figures.
"""

from typing import NamedTuple, Self

from osmostudy.physics.water import Water

_GRAVITY = 9.81
_DENSITY_OF_SALT = 0.04  # the kg/m³ that each mol/m³ of NaCl adds
_LIGHTEST_SALT = 0.25  # the share of that which an unknown solute is taken to add at least
_LEAST_ONSET, _HIGHEST_ONSET, _ONSET_PER_ROOT = 100, 500, 37


class Buoyancy(NamedTuple):
    """The weight of the layer of salt on a membrane, beside the viscosity and diffusion in it."""

    rayleigh: float
    """g Δρ δ³/(μD), for a layer of thickness δ whose wall is denser than the bulk by Δρ. It is
    negative where the membrane dilutes the stream."""
    onset: float
    """The size of that number from which rolls form, unless the denser water lies below."""
    is_known: bool
    """Whether the fluid has a law of density. Otherwise that of NaCl is taken."""

    @classmethod
    def of(cls, water: Water, wall: float, bulk: float, thickness: float, graetz: float) -> Self:
        """Judge a layer by its mean concentrations, its thickness D/k, and Re Sc d_h/L."""
        is_known, middle = water.density.varies, (wall + bulk) / 2
        excess = water.density(wall) - water.density(bulk)
        excess = excess if is_known else _DENSITY_OF_SALT * (wall - bulk)
        damping = water.viscosity(middle) * water.diffusivity(middle)
        # In a longer channel, weaker rolls have the time to grow.
        onset = min(_HIGHEST_ONSET, max(_LEAST_ONSET, _ONSET_PER_ROOT * graetz ** (1 / 3)))
        return cls(_GRAVITY * excess * thickness**3 / damping, onset, is_known)

    @property
    def may_stir(self) -> bool:
        return abs(self.rayleigh) > self.onset

    @property
    def stirs_for_certain(self) -> bool:
        """Tell whether it would stir a channel of any length, even if its salt is a light one."""
        return abs(self.rayleigh) * (1 if self.is_known else _LIGHTEST_SALT) > _HIGHEST_ONSET

    def __str__(self) -> str:
        size = f"{abs(self.rayleigh):.0f}{'' if self.is_known else ', if the salt weighs as NaCl'}"
        return f"its Rayleigh number is {size}, and rolls form from about {self.onset:.0f}"
