"""Mass transfer between bare plates, where the layer of salt grows from the inlet. In SI units."""

from typing import NamedTuple

import numpy as np

from osmostudy.physics.water import Expr

# Lévêque's coefficient for a uniform flux of salt, and for a uniform concentration at the wall.
_UNIFORM_FLUX, _UNIFORM_WALL = 1.490, 1.233
_DEVELOPED_RATIO = 0.91  # of those two cases far from the inlet: 7.54/8.24, or 4.86/5.39


class DevelopingLayer(NamedTuple):
    """The k of the film model at one place between plates, as a function of the flux there.

    Near the inlet it is Lévêque's, Sh = c (Re Sc d_h/x)^(1/3), raised for the suction. Far from
    there it is that of the developed layer. The two are joined as k⁴ = k_near⁴ + k_far⁴.
    """

    developed: Expr
    """The k far from the inlet, for a uniform flux."""
    graetz: Expr
    """Re Sc d_h/x, at the distance x from the inlet."""
    diffusion: Expr
    """D/d_h, which turns Sh into k."""

    def __call__(self, flux: Expr, unpolarised: Expr) -> Expr:
        """Return k, given the water's flux, and what that would be without the layer.

        As the layer takes more of the flux, the wall nears the uniform concentration at which
        no water passes, and k falls from the value for a uniform flux to the value for that.
        """
        kept = np.minimum(1, np.abs(flux) / np.maximum(unpolarised, 1e-30))
        c = _UNIFORM_WALL + (_UNIFORM_FLUX - _UNIFORM_WALL) * kept
        near = c * self.graetz ** (1 / 3) * self.diffusion
        far = self.developed * (_DEVELOPED_RATIO + (1 - _DEVELOPED_RATIO) * kept)
        return ((near * _gain_by_suction(flux / near)) ** 4 + far**4) ** (1 / 4)


def _gain_by_suction(phi: Expr) -> Expr:
    """Return by what factor suction raises k in a growing layer, for φ = J/k.

    The film model's θ_w/θ = exp(φ) is too high there, as the layer is still storing salt. Under a
    uniform flux, θ_w/θ − 1 goes from φ to (φ/1.536)³ as φ rises. The term between those limits is
    fitted to a solution of the boundary layer's equation, and meets it within 1 % up to φ = 3.
    """
    phi = np.maximum(phi, 1e-6)
    return phi / np.log1p(phi + 0.44 * phi**2 * np.exp(-0.4 * phi) + (phi / 1.536) ** 3)
