"""Friction and mass transfer in a channel with a spacer, in Schock and Miquel's numbers.

With v the superficial velocity over the porosity, and d_h four times the fluid's volume over the
wetted area: Re = ρ v d_h/μ, f = 2 G d_h/(ρ v²), and Sh = k d_h/D.
"""

import math
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from osmostudy.physics.water import Expr

LAWS_OF = "friction_factor", "sherwood"
TRANSITION = 2300
"""The Reynolds number, on the hydraulic diameter, above which a duct's flow may be turbulent."""


class Friction(NamedTuple):
    """f = a/Re + b Re^c. The first term is that of creeping flow."""

    a: float
    b: float
    c: float

    def __call__(self, reynolds: Expr) -> Expr:
        return self.a / reynolds + self.b * reynolds**self.c

    def times(self, factor: float) -> "Friction":
        return Friction(factor * self.a, factor * self.b, self.c)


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


class PiecewiseLaws(NamedTuple):
    """Some laws whose ranges follow each other. The first and the last go on beyond the ends."""

    pieces: tuple[SpacerLaws, ...]

    @property
    def reynolds(self) -> tuple[float, float]:
        return self.pieces[0].reynolds[0], self.pieces[-1].reynolds[1]

    def at(self, reynolds: Expr) -> SpacerLaws:
        """Return the laws at a Reynolds number. For an array, the coefficients are arrays too."""
        if isinstance(reynolds, np.ndarray):
            piece = np.searchsorted([one.reynolds[1] for one in self.pieces[:-1]], reynolds)
            f, k = np.array([one[:2] for one in self.pieces])[piece].transpose(1, 2, 0)
            return SpacerLaws(Friction(*f), Sherwood(*k))
        return next((one for one in self.pieces if reynolds <= one.reynolds[1]), self.pieces[-1])

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> Self:
        """Read the rows of one spacer's record of laws."""
        friction, transfer = ([row for row in rows if row["quantity"] == name] for name in LAWS_OF)
        abc, span = itemgetter("a", "b", "c"), itemgetter("reynolds_min", "reynolds_max")
        pairs = zip(friction, transfer, strict=True)
        pieces = (SpacerLaws(Friction(*abc(f)), Sherwood(*abc(k)), span(f)) for f, k in pairs)
        return cls(tuple(pieces))


ONE_PLATE = SpacerLaws(Friction(96, 0, 0), Sherwood(70 / 13, 0, 0), (0, TRANSITION))
"""The laws of empty plates of which only one is a membrane."""

PUBLISHED = {
    # Desalination 64 (1987) 339.
    "schock-miquel": SpacerLaws(Friction(0, 6.23, -0.3), Sherwood(0.065, 0.875, 0.25), (100, 1000)),
    # Chem. Eng. J. 149 (2009) 221, as WaterTAP has them.
    "guillen-hoek": SpacerLaws(Friction(189.3, 0.42, 0), Sherwood(0.46, 0.36, 0.36)),
    # Exact for laminar flow, far from the inlet.
    "plates": SpacerLaws(Friction(96, 0, 0), Sherwood(140 / 17, 0, 0), (0, TRANSITION)),
}
