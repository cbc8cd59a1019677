"""The salt that a water's electrical conductivity shows, by published laws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.solutes import SOLUTES, ZERO_CELSIUS

# McCleskey's coefficients for NaCl, as the `chemicals` package lists them.
_NACL = {
    "lambda_coeffs": [0.008967, 2.196, 67.03],
    "A_coeffs": [0.00726, 1.762, 44.55],
    "B": 1.3,
    "multiplier": 1,
}
_MOST_MOLAL, _MOST_SALINITY = 1, 42


class ConductivityLaw(NamedTuple):
    mass_fraction: Callable[[NDArray, NDArray], NDArray]
    """The salt's mass fraction, from conductivities in S/m and their temperatures in °C."""
    limit: float
    """The largest mass fraction for which it holds."""
    description: str


def _of_sodium_chloride(conductivity: NDArray, celsius: NDArray) -> NDArray:
    from thermo.electrochem import conductivity_McCleskey  # slow to import

    grid = np.linspace(0, 0.2, 21)
    densities, pure = SOLUTES["NaCl"].density(grid, 25), SOLUTES["seawater"].density
    expansion = pure(0 * celsius, celsius) / pure(0 * celsius, 25)  # type: ignore[arg-type]
    molality = np.full(len(conductivity), 0.1)
    for _ in range(40):  # the conductivity of a mole changes slowly with their number
        w = molality * SODIUM_CHLORIDE / (1 + molality * SODIUM_CHLORIDE)
        water = (1 - w) * np.interp(w, grid, densities) * expansion
        trial = np.clip(molality, 1e-12, 4)
        found = conductivity_McCleskey(celsius + ZERO_CELSIUS, trial, rho=water, **_NACL)
        molality = conductivity * trial / found
    return w


def _of_sea_water(conductivity: NDArray, celsius: NDArray) -> NDArray:
    import gsw

    return gsw.SR_from_SP(gsw.SP_from_C(10 * conductivity, celsius, 0)) / 1000


CONDUCTIVITY = {
    "NaCl": ConductivityLaw(
        _of_sodium_chloride,
        _MOST_MOLAL * SODIUM_CHLORIDE / (1 + _MOST_MOLAL * SODIUM_CHLORIDE),
        f"McCleskey's law for NaCl (2011), which holds up to {_MOST_MOLAL} mol/kg",
    ),
    "seawater": ConductivityLaw(
        _of_sea_water,
        _MOST_SALINITY * 35.16504 / 35 / 1000,
        f"the Practical Salinity Scale of 1978, which holds up to a salinity of {_MOST_SALINITY}",
    ),
}
