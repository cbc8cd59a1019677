"""Measured laws of salt water, at mass fractions w and a temperature t in °C, in SI units.

They are used from 0 to 60 °C, up to each solute's `limit`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import Polynomial, polyval
from numpy.typing import NDArray

from osmostudy.inputs.plausible import SODIUM_CHLORIDE

type Property = Callable[[NDArray, float], NDArray]

ZERO_CELSIUS, GAS_CONSTANT = 273.15, 8.314462618
_DILUTE = 0.01  # the mass fraction below which the published φ of sea water does not hold


class Solute(NamedTuple):
    density: Property
    viscosity: Property
    osmotic_coefficient: Property
    """φ, the dimensionless one."""
    molar_mass: float
    """The mass of a mole of what a molality counts, in kg/mol."""
    ions: int
    """The number of ions in each unit that a molality counts."""
    limit: Callable[[float], float]
    """The largest w."""
    beyond_limit: str

    def molality(self, w: NDArray) -> NDArray:
        return w / (1 - w) / self.molar_mass

    def osmotic_pressure(self, w: NDArray, t: float) -> NDArray:
        """Return π = i φ m ρ_water R T."""
        per_volume = self.ions * self.molality(w) * self.density(np.zeros(1), t)
        return self.osmotic_coefficient(w, t) * per_volume * GAS_CONSTANT * (t + ZERO_CELSIUS)

    def diffusivity(self, w: NDArray, t: float) -> NDArray:
        """Return D of NaCl (Bartholomew and Mauter 2019, to 4 %), scaled from 25 °C by T/μ."""

        def mobility(at: float) -> NDArray:
            return (at + ZERO_CELSIUS) / self.viscosity(np.zeros(1), at)

        return 1e-9 * polyval(w, [1.51, -2.00, 30.1, -122, 153]) * mobility(t) / mobility(25)


# NaCl's ρ and μ follow Laliberté (2009), with the coefficients as the `thermo` package lists them.
# That takes longer to start than a vessel takes to solve, so it only checks these.
_KELL = [999.83952, 16.945176, -0.0079870401, -4.6170461e-5, 1.0556302e-7, -2.8054253e-10]
_OF_DENSITY = (
    *(-0.00324112223655149, 0.0636354335906616, 1.01371399467365),
    *(0.0145951015210159, 3317.34854426537),
)
_OF_VISCOSITY = (
    *(16.221788633396, 1.32293086770011, 1.48485985010431),
    *(0.00746912559657377, 30.7802007540575, 2.05826852322558),
)


def _nacl_density(w: NDArray, t: float) -> NDArray:
    """Return ρ, at which the volumes of pure water and of the dissolved salt add up."""
    c0, c1, c2, c3, c4 = _OF_DENSITY
    pure = polyval(t, _KELL) / (1 + 0.01687985 * t)
    salt = (c0 * w + c1) * np.exp(1e-6 * (t + c4) ** 2) / (w + c2 + c3 * t)
    return 1 / ((1 - w) / pure + w / salt)


def _nacl_viscosity(w: NDArray, t: float) -> NDArray:
    """Return μ, the geometric mean by mass of pure water's and of the dissolved salt's."""
    v1, v2, v3, v4, v5, v6 = _OF_VISCOSITY
    pure = (t + 246) / polyval(t, [137.37, 5.2842, 0.05594])
    salt = np.exp((v1 * w**v2 + v3) / (v4 * t + 1)) / (v5 * w**v6 + 1)
    return 1e-3 * pure ** (1 - w) * salt**w


# Pitzer's A_φ, β₀, β₁ and C: at 25 °C after Pitzer and Mayorga (1973), and the coefficients of
# their change with temperature after Møller (1988), as the Pytzer package lists them.
_PITZER = np.array([0.3915, 0.0765, 0.2664, 0.00127])
_MOLLER = np.array(
    [
        [-6.32100430e-4, 9.14252359, -1.35143986e-2, 2.26089488e-3, 1.92118597e-6, 45.2586464, 0],
        [5.60767406e-3, -422.185236, -2.51226677, 0, -2.61718135e-6, 4.43854508, -1.70502337],
        [1.40677479e-3, 119.311989, 0, 0, 0, 0, -4.23433299],
        [-1.80529413e-5, 8.61185543, 1.24880954e-2, 0, 3.41172108e-8, 6.83040995e-2, 0.293922611],
    ]
)


def _nacl_osmotic_coefficient(w: NDArray, t: float) -> NDArray:
    """Return φ = 1 − A_φ√m/(1 + 1.2√m) + m(β₀ + β₁ exp(−2√m)) + C m²."""

    def moller(T: float) -> NDArray:
        return _MOLLER @ [T, 1 / T, np.log(T), 1 / (T - 263), T**2, 1 / (680 - T), 1 / (T - 227)]

    slope, beta0, beta1, C = _PITZER + moller(t + ZERO_CELSIUS) - moller(25 + ZERO_CELSIUS)
    m = w / (1 - w) / SODIUM_CHLORIDE
    root = np.sqrt(m)
    return 1 - slope * root / (1 + 1.2 * root) + m * (beta0 + beta1 * np.exp(-2 * root)) + C * m**2


def _nacl_saturation(t: float) -> float:
    """Return the solubility after Sparrow (2003)."""
    return float(polyval(t, [0.2628, 62.75e-6, 1.084e-6]))


# Sea water follows Sharqawy, Lienhard and Zubair (2010). CoolProp has their ρ and μ, but takes
# longer to start than a channel takes to solve, so it only checks these.
def _sea_density(w: NDArray, t: float) -> NDArray:
    """Return ρ by equation 8 of Sharqawy, Lienhard and Zubair."""
    pure = polyval(t, [999.9, 2.034e-2, -6.162e-3, 2.261e-5, -4.657e-8])
    return pure + w * (polyval(t, [802.0, -2.001, 1.677e-2, -3.060e-5]) - 1.613e-5 * w * t**2)


def _sea_viscosity(w: NDArray, t: float) -> NDArray:
    """Return μ by equations 22 and 23 of Sharqawy, Lienhard and Zubair."""
    pure = 4.2844e-5 + 1 / (0.157 * (t + 64.993) ** 2 - 91.296)
    linear = polyval(t, [1.541, 1.998e-2, -9.52e-5])
    square = polyval(t, [7.974, -7.561e-2, 4.724e-4])
    return pure * (1 + linear * w + square * w**2)


def _sea_osmotic_coefficient(w: NDArray, t: float) -> NDArray:
    """Return φ by equation 49 of Sharqawy, Lienhard and Zubair, which holds from 10 g/kg.

    Below that it is 1 − a√w + bw, as Debye and Hückel's limit asks, with the same value and slope
    where the two meet.
    """
    law = Polynomial(
        [
            polyval(t, [0.89453, 4.1561e-4, -4.6262e-6, 0, 2.2211e-11]),
            polyval(t, [-0.11445, -1.4783e-3, 0, -1.3526e-8]),
            polyval(t, [7.0132, 5.696e-2, -2.8624e-4]),
        ]
    )
    deficit, rise, share = 1 - law(_DILUTE), _DILUTE * law.deriv()(_DILUTE), w / _DILUTE
    dilute = 1 - 2 * (deficit + rise) * np.sqrt(share) + (deficit + 2 * rise) * share
    return np.where(w < _DILUTE, dilute, law(w))


SOLUTES = {
    "NaCl": Solute(
        _nacl_density,
        _nacl_viscosity,
        _nacl_osmotic_coefficient,
        molar_mass=SODIUM_CHLORIDE,
        ions=2,
        limit=_nacl_saturation,
        beyond_limit="saturation",
    ),
    "seawater": Solute(
        _sea_density,
        _sea_viscosity,
        _sea_osmotic_coefficient,
        molar_mass=0.0314038,  # the mean of its ions
        ions=1,
        limit=lambda _: 0.12,
        beyond_limit="the range of the laws of sea water, 120 g/kg",
    ),
}
