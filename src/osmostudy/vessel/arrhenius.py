"""How a membrane's permeabilities follow the temperature."""

import numpy as np

from osmostudy.physics.solutes import GAS_CONSTANT, ZERO_CELSIUS
from osmostudy.physics.water import Expr

# E/R of FilmTec's temperature correction, in K, up to 25 °C and above. It is applied to salt too.
_FILMTEC_COLD, _FILMTEC_WARM, _STANDARD = 3020, 2640, 25 + ZERO_CELSIUS


def log_over_standard(kelvin: Expr, energy: float | None) -> Expr:
    """The logarithm of a permeability over that at 25 °C. Without an energy, FilmTec's holds."""
    default = np.where(kelvin <= _STANDARD, _FILMTEC_COLD, _FILMTEC_WARM)
    return (default if energy is None else energy / GAS_CONSTANT) * (1 / _STANDARD - 1 / kelvin)
