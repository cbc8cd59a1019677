"""A membrane with a stream on both sides: an active layer, and a porous support behind it.

All is in SI units. Each quantity is a number, or an array for as many points.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.membrane import water_flux
from osmostudy.physics.water import Expr, Water

_STEEPEST = 200  # the largest exponent of a layer's profile, which keeps it finite


class Crossing(NamedTuple):
    """The fluxes from the stream on the active layer to the one behind the support."""

    water: NDArray
    salt: NDArray


class SupportedMembrane(NamedTuple):
    A: Expr
    B: Expr
    S: Expr
    """The support's structural parameter: its thickness times its tortuosity, over its porosity."""
    water: Water

    def crossing(
        self, first: Expr, other: Expr, pressure: Expr, films: tuple[Expr, Expr] = (0, 0)
    ) -> Crossing:
        """Solve the membrane's law for the fluxes of water and of salt.

        `first` and `other` are the concentrations at the two walls, and `pressure` is Δp. They
        are those of the bulk if `films` has the resistances 1/k of the two layers of salt.
        """
        A, osmotic = self.A, self.water.osmotic_pressure
        first, other = np.maximum(np.atleast_1d(first), 0), np.maximum(other, 0)
        reach = A * (np.abs(pressure) + osmotic(np.maximum(first, other)))

        def faces(v: NDArray) -> tuple[NDArray, NDArray]:
            front, step = self._active_layer(v, first, other, films)
            return front, front - step

        v = water_flux(A, pressure, osmotic, faces, -reach, reach)
        return Crossing(v, self.B * self._active_layer(v, first, other, films)[1])

    def _active_layer(
        self, v: NDArray, first: Expr, other: Expr, films: tuple[Expr, Expr]
    ) -> tuple[NDArray, NDArray]:
        """Return θ₁ on the active layer, and the step Δθ across it.

        The support's D is that at the mean of its two faces, which a first pass finds.
        """
        (rise, reach), within = _layer(v, films[0]), other
        for _ in range(1 + self.water.diffusivity.varies):
            decay, depth = _layer(-v, self.S / self.water.diffusivity(within) + films[1])
            step = (first * rise - other * decay) / (1 + self.B * (reach + depth))
            front = first * rise - self.B * step * reach
            within = (other + front - step) / 2
        return front, step


def across_film(bulk: Expr, out: Crossing, resistance: Expr) -> NDArray:
    """Return the concentration at the wall of a stream that loses those fluxes through a film."""
    rise, reach = _layer(out.water, resistance)
    return bulk * rise - out.salt * reach


def _layer(v: NDArray, resistance: Expr) -> tuple[NDArray, NDArray]:
    """Return exp(z) and (exp(z) − 1)/v, for z = v × resistance. Both are smooth through v = 0."""
    from scipy.special import exprel

    z = np.clip(v * resistance, -_STEEPEST, _STEEPEST)
    return np.exp(z), resistance * exprel(z)
