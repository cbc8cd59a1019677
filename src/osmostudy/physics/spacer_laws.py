"""Friction and mass transfer in a channel with a spacer, in Schock and Miquel's numbers.

With v the superficial velocity over the porosity, and d_h four times the fluid's volume over the
wetted area: Re = ρ v d_h/μ, f = 2 G d_h/(ρ v²), and Sh = k d_h/D.
"""

import math
from typing import NamedTuple

from osmostudy.physics.water import Expr


class Friction(NamedTuple):
    """f = a/Re + b Re^c. The first term is that of creeping flow."""

    a: float
    b: float
    c: float

    def __call__(self, reynolds: Expr) -> Expr:
        return self.a / reynolds + self.b * reynolds**self.c


class Sherwood(NamedTuple):
    """Sh = a Re^b Sc^c."""

    a: float
    b: float
    c: float

    def __call__(self, reynolds: Expr, schmidt: Expr) -> Expr:
        return self.a * reynolds**self.b * schmidt**self.c


class SpacerLaws(NamedTuple):
    friction: Friction
    sherwood: Sherwood
    reynolds: tuple[float, float] = (0, math.inf)
    """The range in which they hold, as far as it is known."""


PUBLISHED = {
    # Desalination 64 (1987) 339.
    "schock-miquel": SpacerLaws(Friction(0, 6.23, -0.3), Sherwood(0.065, 0.875, 0.25), (100, 1000)),
    # Chem. Eng. J. 149 (2009) 221, as WaterTAP has them.
    "guillen-hoek": SpacerLaws(Friction(189.3, 0.42, 0), Sherwood(0.46, 0.36, 0.36)),
    # Exact for laminar flow, far from the inlet.
    "plates": SpacerLaws(Friction(96, 0, 0), Sherwood(140 / 17, 0, 0), (0, 2000)),
}
