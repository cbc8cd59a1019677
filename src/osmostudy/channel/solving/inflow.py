"""Developed flow between two plates, with the height and the mean inlet velocity as units.

v is the permeate velocity. The functions take numbers or UFL.
"""

from osmostudy.physics.water import Expr


def one_membrane(y: Expr, v: Expr) -> tuple[Expr, Expr]:
    """Poiseuille's parabola, with a cross-flow that meets the membrane's in the corner."""
    return 6 * y * (1 - y), -v * (1 - y)


def berman(x: Expr, y: Expr, v: Expr, reynolds: Expr) -> tuple[Expr, Expr]:
    """Berman's flow under uniform suction on both sides, to first order in R = ρv(d/2)/μ."""
    eta, R = 2 * y - 1, reynolds * v / 2
    along = (1 - 2 * v * x) * 1.5 * (1 - eta**2) * (1 - R / 420 * (2 - 7 * eta**2 - 7 * eta**4))
    across = v * eta * ((3 - eta**2) / 2 - R / 280 * (2 - 3 * eta**2 + eta**6))
    return along, across


def berman_pressure_drop(x: Expr, v: Expr, reynolds: Expr) -> Expr:
    """p(0) − p(x) in Berman's flow, in units of μU/d."""
    return 12 * (1 - 27 / 35 * reynolds * v / 2) * (x - v * x**2)
