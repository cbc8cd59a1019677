"""The solution–diffusion membrane. Any consistent units will do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from osmostudy.physics.solutes import GAS_CONSTANT, ZERO_CELSIUS
from osmostudy.physics.water import Expr, Law

# E/R of FilmTec's temperature correction, in K, up to 25 °C and above. It is applied to salt too.
_FILMTEC_COLD, _FILMTEC_WARM = 3020, 2640
STANDARD = 25 + ZERO_CELSIUS
"""The temperature for which permeabilities are usually stated, in K."""


class MembraneLaw(NamedTuple):
    """v = A(ΔP − π(θ) + π(θp)), where the permeate holds θp = Bθ/(v + B). For numbers or UFL."""

    drive: Expr
    """AΔP, a velocity."""
    osmosis: Expr
    """Aπ(1), a velocity."""
    leak: Expr | None
    """B, a velocity; None if no salt passes."""
    shape: Law = Law((1.0,))
    """π(θ)/(θ π(1))."""

    def permeate_velocity(self, theta: Expr) -> Expr:
        """Return v. With a leak, π(θp) is replaced by its tangent, which gives a quadratic.

        For a curved π, moving the tangent twice is Newton's method. It leaves at most 1e-5 of
        Aπ(1), even where most of the salt passes.
        """
        tight = self.drive - self.osmosis * theta * self.shape(theta)
        if self.leak is None:
            return tight
        v = self._root(tight, self.shape(theta), theta)
        for _ in range(2 * self.shape.varies):
            permeate = self.leak * theta / (v + self.leak)
            slope = self.shape.slope_of_product()(permeate)
            intercept = permeate * (self.shape(permeate) - slope)
            v = self._root(tight + self.osmosis * intercept, slope, theta)
        return v

    def _root(self, tight: Expr, slope: Expr, theta: Expr) -> Expr:
        """Return the larger root of (v − tight)(v + B) = Aπ(1)·slope·Bθ."""
        square = ((tight + self.leak) / 2) ** 2 + self.osmosis * slope * self.leak * theta
        return (tight - self.leak) / 2 + abs(square) ** 0.5

    def salt_flux(self, theta: Expr) -> Expr:
        """Return B(θ − θp)."""
        v = self.permeate_velocity(theta)
        return self.leak * theta * v / (v + self.leak)

    def unhindered_flux(self, theta: Expr) -> Expr:
        """Return the flux of a solute that passes with the water."""
        return theta * self.permeate_velocity(theta)


def log_over_standard(kelvin: Expr, energy: float | None) -> Expr:
    """Return ln of a permeability over that at 25 °C, by Arrhenius. The default is FilmTec's."""
    default = np.where(kelvin <= STANDARD, _FILMTEC_COLD, _FILMTEC_WARM)
    return (default if energy is None else energy / GAS_CONSTANT) * (1 / STANDARD - 1 / kelvin)


def at_temperature(
    permeabilities: Sequence[float], then: float, now: float, energies: Sequence[float | None]
) -> tuple[float, float]:
    """Correct A and B from the temperature `then` to `now`, both in K, by Arrhenius's law."""
    A, B = (
        value * math.exp(log_over_standard(now, energy) - log_over_standard(then, energy))
        for value, energy in zip(permeabilities, energies, strict=True)
    )
    return A, B
