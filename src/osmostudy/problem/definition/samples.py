"""A problem's coefficients and data at samples of its mesh, before anything is solved."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import MeshData, Sides, measures
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.formulas.tree import values_at

_MOST_CELLS, _GAUSS_POINTS = 5000, 6


class Samples:
    """Values by component and by sample. The fluid is at rest, and θ has the values that it may."""

    def __init__(self, case: ProblemCase, mesh: MeshData, sides: Sides) -> None:
        self._case, self._mesh, self._sides = case, mesh, sides
        self.dimension = mesh.dimension
        self._centres = mesh.points[mesh.cells[:: 1 + len(mesh.cells) // _MOST_CELLS]].mean(axis=1)

    def on_side(self, name: str) -> tuple[NDArray, NDArray]:
        """Return the places and the weights of a quadrature, by facet and point."""
        facets = self._mesh.facets_on(*self._sides[name])
        along, weights = (np.array(np.polynomial.legendre.leggauss(_GAUSS_POINTS)) + [[1], [0]]) / 2  # noqa: RUF005
        shares = np.c_[1 - along, along]
        if self._mesh.dimension == 3:  # the square's rule, with one of its sides drawn to a point
            shares = np.c_[np.kron(1 - along[:, None], shares), np.repeat(along, len(along))]
            weights = 2 * np.kron((1 - along) * weights, weights)
        return shares @ self._mesh.points[facets], np.outer(
            measures(self._mesh.points, facets), weights
        )

    def of(self, key: str, places: NDArray, theta: NDArray | float = 0.0) -> NDArray:
        """Evaluate an entry's formula. An absent one has no components."""
        trees = self._case.formula(key, self._mesh.dimension)
        return values_at(trees, places, lambda name: np.asarray(theta if name == "theta" else 0.0))

    def given(self, field: str) -> NDArray:
        """Return all values of `u` or `theta` that the sides give, in one row."""
        sides = self._case.given_sides
        values = (self.of(f"boundaries.{name}.{field}", self.on_side(name)[0]) for name in sides)
        return np.concatenate([np.zeros(0), *(each.ravel() for each in values)])

    @cached_property
    def inside(self) -> tuple[NDArray, NDArray]:
        """Return places with θ there: the exact one, or else several within the sides' range."""
        if self._case.is_manufactured:
            return self._centres, self._case.values(self._centres.T)["theta"][0]
        given = self.given("theta")
        levels = np.linspace(given.min(), given.max(), 5) if len(given) else np.zeros(1)
        return np.tile(self._centres, (len(levels), 1)), np.repeat(levels, len(self._centres))

    def typical(self, coefficient: str) -> float:
        """Return the viscosity or the diffusivity, or its geometric mean if it varies."""
        if not isinstance(value := getattr(self._case, coefficient), str):
            return value
        return float(np.exp(np.log(self.of(coefficient, *self.inside)).mean()))

    def speed(self) -> float:
        """Estimate the largest speed, from the exact fields or else from what drives the flow."""
        case, mesh = self._case, self._mesh
        if case.is_manufactured:
            values = case.values(mesh.points.T)
            speeds = [values["u"], values["theta"]]  # which the default law turns into a velocity
        else:
            length = np.ptp(mesh.points, axis=0).max()
            fallen = np.sqrt(np.abs(self.of("force", *self.inside)) * length / (case.density or 1))
            speeds = [self.given("u"), self.of("membrane_law", *self.inside), fallen]
        return max(float(np.abs(each[np.isfinite(each)]).max(initial=0)) for each in speeds)
