"""The properties of a feed as functions of its molar concentration θ, for numbers and for UFL."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyfit

from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.solutes import SOLUTES

type Expr = Any  # a number, an array or a UFL expression

_DEGREE, _SAMPLES = 9, 40


def clipped(x: Expr, low: Expr, high: Expr) -> Expr:
    return (low + high + abs(x - low) - abs(x - high)) / 2


class Law(NamedTuple):
    """A polynomial in √(θ/top), as Debye and Hückel's limit asks. It is constant beyond `top`.

    With UFL constants for coefficients, all fluids share one compiled form.
    """

    coefficients: tuple[Expr, ...]
    top: Expr = math.inf

    @property
    def varies(self) -> bool:
        return len(self.coefficients) > 1

    def __call__(self, theta: Expr) -> Expr:
        value = self.coefficients[-1]
        if self.varies:
            root = clipped(theta / self.top, 1e-10, 1) ** 0.5
            for coefficient in self.coefficients[-2::-1]:
                value = value * root + coefficient
        return value

    def slope_of_product(self) -> "Law":
        """Return the derivative of θ times this law."""
        terms = tuple((1 + power / 2) * c for power, c in enumerate(self.coefficients))
        return Law(terms, self.top)

    def relative_to(self, theta: float, unit: float, constant: Callable[[float], Expr]) -> "Law":
        """Return the law over its value at `theta`, for concentrations in that `unit`."""
        terms = tuple(constant(c / self(theta)) for c in self.coefficients)
        return Law(terms, constant(self.top / unit))


class Water(NamedTuple):
    """The laws of salt water, in SI units. θ counts 58.44 g of salt as a mole, in sea water too."""

    density: Law
    viscosity: Law
    diffusivity: Law
    kappa: Law
    """The osmotic pressure over θ."""
    beyond_limit: str = ""
    """What lies beyond `limit`."""

    @classmethod
    def ideal(cls, *constants: float) -> Self:
        density, viscosity, diffusivity, kappa = (Law((value,)) for value in constants)
        return cls(density, viscosity, diffusivity, kappa)

    @property
    def limit(self) -> float:
        """Return the largest θ for which the laws hold."""
        return self.kappa.top

    def osmotic_pressure(self, theta: Expr) -> Expr:
        return self.kappa(theta) * theta

    def in_equilibrium_with(self, pressure: float) -> float:
        """Return the θ of that osmotic pressure."""
        theta = 0.0
        for _ in range(40):  # κ changes slowly
            image = pressure / self.kappa(theta)
            theta = (theta + image) / 2 if theta else image
        return theta


def molar_concentration(solute: str, w: float, celsius: float) -> float:
    return float(w * SOLUTES[solute].density(np.array([w]), celsius)[0] / SODIUM_CHLORIDE)


@cache
def real_water(name: str, celsius: float) -> Water:
    solute = SOLUTES[name]
    w = solute.limit(celsius) * np.sin(np.linspace(0.03, np.pi / 2, _SAMPLES)) ** 4
    density = solute.density(w, celsius)
    theta = w * density / SODIUM_CHLORIDE
    kappa = solute.osmotic_pressure(w, celsius) / theta
    measured = density, solute.viscosity(w, celsius), solute.diffusivity(w, celsius), kappa
    root, top = np.sqrt(theta / theta[-1]), float(theta[-1])
    fits = (polyfit(root, values, _DEGREE) for values in measured)
    rho, mu, D, k = (Law(tuple(fit.tolist()), top) for fit in fits)
    return Water(rho, mu, D, k, solute.beyond_limit)
