"""The solution–diffusion membrane. Any consistent units will do.

Water crosses the active layer at v = A(ΔP − π(θ₁) + π(θ₂)), and salt at j = B(θ₁ − θ₂), where θ₁
and θ₂ are the concentrations on its two faces. `water_flux` solves that for numbers, whatever
layers of salt lie before and behind. A weak form needs a formula for v, which is `MembraneLaw`.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.solutes import GAS_CONSTANT, ZERO_CELSIUS
from osmostudy.physics.water import Expr, Law

# E/R of FilmTec's temperature correction, in K, up to 25 °C and above. It is applied to salt too.
_FILMTEC_COLD, _FILMTEC_WARM = 3020, 2640
STANDARD = 25 + ZERO_CELSIUS
"""The temperature for which permeabilities are usually stated, in K."""


def water_flux(
    A: Expr,
    pressure: Expr,
    osmotic: Callable[[Expr], Expr],
    faces: Callable[[Expr], tuple[Expr, Expr]],
    low: Expr,
    high: Expr,
) -> Expr:
    """Solve v = A(ΔP − π(θ₁) + π(θ₂)) between `low` and `high`, where `faces(v)` is θ₁ and θ₂.

    Arrays stand for as many points. For one number, the nearer end serves if no root lies between.
    """
    from scipy.optimize import brentq, elementwise  # slow to import, and short channels need none

    def excess(v: Expr) -> Expr:
        front, back = faces(v)
        return v - A * (pressure - osmotic(front) + osmotic(back))

    if not isinstance(low, np.ndarray):
        if excess(low) >= 0:
            return low
        return high if excess(high) <= 0 else brentq(excess, low, high, xtol=1e-24, rtol=1e-14)

    # The root is sought as a share of the greatest flux, so that one near zero is no harder.
    reach = np.maximum(-low, high) + 1e-300

    def of_some(share: NDArray, some: NDArray) -> NDArray:
        (v := np.zeros_like(reach))[some] = share
        return (excess(v * reach) / reach)[some]

    ends, each = (1.01 * low / reach, 1.01 * high / reach), np.arange(len(reach))
    return reach * elementwise.find_root(of_some, ends, args=(each,), tolerances={"xatol": 1e-15}).x


def permeate_concentration(B: Expr, wall: Expr, v: Expr) -> Expr:
    """Return θ₂ = Bθ₁/(v + B), which holds where only the permeate is behind the membrane."""
    return B * wall / (v + B)


class MembraneLaw(NamedTuple):
    """The fluxes as formulas of θ at the wall, for numbers or UFL, with the permeate θp behind."""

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
            permeate = permeate_concentration(self.leak, theta, v)
            slope = self.shape.slope_of_product()(permeate)
            intercept = permeate * (self.shape(permeate) - slope)
            v = self._root(tight + self.osmosis * intercept, slope, theta)
        return v

    def _root(self, tight: Expr, slope: Expr, theta: Expr) -> Expr:
        """Return the larger root of (v − tight)(v + B) = Aπ(1)·slope·Bθ."""
        square = ((tight + self.leak) / 2) ** 2 + self.osmosis * slope * self.leak * theta
        return (tight - self.leak) / 2 + abs(square) ** 0.5

    def salt_flux(self, theta: Expr) -> Expr:
        """Return B(θ − θp), which is vθp."""
        v = self.permeate_velocity(theta)
        return v * permeate_concentration(self.leak, theta, v)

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
