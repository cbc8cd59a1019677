"""A problem's coefficients and data at samples of its mesh, before anything is solved."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.curved import quadratic_map, stretching
from osmostudy.meshing.data import Boundary, MeshData, Names, is_on, measures, simplex_rule
from osmostudy.meshing.facets import bends_along_curves
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.entries import COEFFICIENTS_THAT_VARY
from osmostudy.problem.formulas.scope import NORMAL, VELOCITY
from osmostudy.problem.formulas.tree import COORDINATES, Node, derivative, unknowns_in, values_at

_MOST_CELLS, _GAUSS_POINTS, _VALUES_OF_A_SCALAR = 5000, 6, 5
_MOST_POINTS_FOR_A_ROOT, _ZOOMS = 200, 10
_POSITIVE = np.logspace(-12, 12, 97)


class Points(NamedTuple):
    """Some places in the domain or on its boundary, with the unknowns' values there."""

    places: NDArray
    weights: NDArray
    """The length, area or volume that each place stands for."""
    unknowns: Mapping[str, NDArray]
    """The values of a formula's leaves, such as `theta` or `n_x`. Any other leaf is zero."""

    @property
    def normals(self) -> NDArray:
        """Return the outward normals of points on the boundary, by component and point."""
        return np.array([self.unknowns[name] for name in NORMAL[: self.places.shape[1]]])

    def at_rest(self) -> "Points":
        """Return the same points with the velocity and its derivatives set to zero."""
        kept = {leaf: v for leaf, v in self.unknowns.items() if leaf.split(",")[0] not in VELOCITY}
        return self._replace(unknowns=kept)

    def taken(self, which: NDArray) -> "Points":
        """Return some of the points, or some several times over, with the same total weight."""
        weights = self.weights[which] * self.weights.sum() / (self.weights[which].sum() or 1)
        unknowns = {leaf: values[which] for leaf, values in self.unknowns.items()}
        return Points(self.places[which], weights, unknowns)

    def having(self, unknowns: Mapping[str, NDArray]) -> "Points":
        return self._replace(unknowns={**self.unknowns, **unknowns})


class Samples:
    """A problem's formulas, evaluated on a mesh with a guess at the solution.

    The guess is the exact fields if there are any. Otherwise the fluid is at rest, and each scalar
    takes several values within the range that the sides give it.
    """

    def __init__(self, case: ProblemCase, mesh: MeshData, names: Names) -> None:
        self.case, self.mesh, self.names, self.dimension = case, mesh, names, mesh.dimension
        self._is_manufactured = case.is_manufactured
        self.scope = case.scope(mesh.dimension)

    def on(self, *parts: int) -> Points:
        """Return the points of a quadrature on the facets with some tags or roles."""
        mesh, d = self.mesh, self.dimension
        facets, (shares, weights) = mesh.facets_on(*parts), simplex_rule(d - 1, _GAUSS_POINTS)
        places, sizes = shares @ mesh.points[facets], measures(mesh.points, facets)[:, None]
        normals = np.broadcast_to(mesh.normals_on(*parts)[:, None], places.shape)
        if mesh.shape:
            places, tangents = quadratic_map(mesh.facet_nodes(*parts), shares)
            sizes = stretching(tangents) / (d - 1)
            normals = normals - (np.linalg.pinv(tangents) @ tangents @ normals[..., None])[..., 0]
            normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        by_component = dict(zip(NORMAL, normals.reshape(-1, d).T, strict=False))
        return Points(places.reshape(-1, d), (sizes * weights).ravel(), by_component)

    def misfits(self, *parts: int) -> NDArray:
        """Return for each facet of some parts an angle by which it may miss the true boundary.

        That is the bend of a polygon that stands for a curve, and much less for a curved facet.
        """
        mesh, curving = self.mesh, self.mesh.curving_on(*parts)
        is_chosen = is_on(mesh.tags[is_on(mesh.tags, *Boundary)], *parts)
        return np.where(curving > 0, curving**2 / 4, self._bends[is_chosen])

    @cached_property
    def _bends(self) -> NDArray:
        return bends_along_curves(self.mesh, *Boundary)

    def surely_on_side(self, name: str) -> Points:
        """Return points of a side that are on the true boundary: along a curve, only corners."""
        tags, points = self.names.sides[name], self.on_side(name)
        corners, is_off = self.mesh.points[self.mesh.facets_on(*tags)], self.misfits(*tags) > 0
        places = points.places.reshape(len(corners), -1, self.dimension)
        places[is_off] = corners[is_off][:, np.arange(places.shape[1]) % self.dimension]
        return points._replace(places=places.reshape(-1, self.dimension))

    def on_side(self, name: str) -> Points:
        return self.on(*self.names.sides[name])

    def inside(self, key: str = "") -> Points:
        """Return the centres of some of the cells in which an entry holds, by default of any."""
        holds = np.ones(len(self.mesh.cells), dtype=bool)
        if key.startswith("regions."):
            holds = self._cells_in(key.split(".")[1])
        elif key.endswith(COEFFICIENTS_THAT_VARY):
            for region in self.regions_with(key):
                holds &= ~self._cells_in(region)
        cells = self.mesh.cells[holds]
        some = cells[:: 1 + len(cells) // _MOST_CELLS]
        weights = measures(self.mesh.points, some) * len(cells) / max(1, len(some))
        return Points(self.mesh.points[some].mean(axis=1), weights, {})

    def _cells_in(self, region: str) -> NDArray:
        assert self.mesh.cell_tags is not None
        return np.isin(self.mesh.cell_tags, self.names.regions[region])

    def regions_with(self, key: str) -> list[str]:
        """Return the regions that have an entry of their own for one of the problem's keys."""
        return [name for name in self.case.regions if self.trees(f"regions.{name}.{key}")]

    def keys_everywhere(self, key: str) -> list[str]:
        """Return one of the problem's keys if it is given, and the regions' keys for the same."""
        in_regions = (f"regions.{name}.{key}" for name in self.regions_with(key))
        return [*([key] if self.trees(key) else []), *in_regions]

    def keys_on_sides(self, entry: str) -> dict[str, str]:
        """Return the key of an entry such as `u` or `T.flux`, for each side that has it."""
        keys = {name: f"boundaries.{name}.{entry}" for name in self.case.given_sides}
        return {name: key for name, key in keys.items() if self.trees(key)}

    def trees(self, key: str) -> tuple[Node, ...]:
        return self.scope.components(key)

    def of(self, key: str, points: Points) -> NDArray:
        """Evaluate an entry's formula, by component and point. An absent one has no components."""
        known, zero = points.unknowns, np.float64(0)
        return values_at(self.trees(key), points.places, lambda leaf: known.get(leaf, zero))

    def guessed(self, key: str, points: Points | None = None) -> Points:
        """Give some points the guess at each unknown that an entry's formula uses.

        The points are by default those `inside`. Without exact fields they are repeated, so that
        each scalar in turn runs through its range while the others stay at their levels.
        """
        points = self.inside(key) if points is None else points
        leaves = sorted(unknowns_in(*self.trees(key)) - set(NORMAL))
        if self._is_manufactured:
            values = values_at([self.exact(leaf) for leaf in leaves], points.places)
            return points.having(dict(zip(leaves, values, strict=True)))
        if not (scalars := [leaf for leaf in leaves if leaf in self.case.scalar_names]):
            return points
        low, high = np.array([self._ranges[name] for name in scalars]).T[..., None]
        offsets = np.kron(np.eye(len(scalars)), np.linspace(-0.5, 0.5, _VALUES_OF_A_SCALAR))
        values, count = low + (0.5 + offsets) * (high - low), len(points.places)
        repeated = points.taken(np.tile(np.arange(count), values.shape[1]))
        return repeated.having(dict(zip(scalars, np.repeat(values, count, axis=1), strict=True)))

    def exact(self, leaf: str) -> Node:
        """Return the exact field that a leaf such as `p` or `u_x,y` stands for."""
        name, *axes = leaf.split(",")
        key = f"u.{VELOCITY.index(name)}" if name in VELOCITY else name
        field = self.case.typed_out(self.dimension).trees()[key]
        return reduce(derivative, map(COORDINATES.__getitem__, axes), field)

    def given(self, field: str) -> NDArray:
        """Return all the values of `u` or of a scalar that the sides give, in one row."""
        keys = self.keys_on_sides(field)
        return _in_a_row(self.of(key, self.on_side(name)) for name, key in keys.items())

    def level(self, scalar: str) -> float:
        """Return the uniform value from which a solve should start a scalar."""
        if self._is_manufactured:
            return float(values_at([self.exact(scalar)], self.inside().places).mean())
        return sum(self._ranges[scalar]) / 2

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        """Return the least and the greatest value that each scalar is expected to take."""
        given = {name: self.given(name) for name in self.case.scalar_names}
        ranges = {name: (float(v.min()), float(v.max())) for name, v in given.items() if len(v)}
        others = [name for name in given if name not in ranges]
        ranges |= dict.fromkeys(others, (0.0, 0.0))
        for name in others * min(2, len(others)):  # one scalar's law may use a later one's level
            levels = {scalar: np.mean(ends) for scalar, ends in ranges.items()}
            ranges[name] = (level := self._level_by_fluxes(name, levels), level)
        return ranges

    def _level_by_fluxes(self, scalar: str, levels: Mapping[str, float]) -> float:
        """Return the value at which the flux laws that use a scalar let none of it out.

        Laws that never change sign, such as T^4, get the value at which they carry off all that
        the sources and the other sides supply. With no such law, the value is zero.
        """
        fluxes = {key: self.on_side(n) for n, key in self.keys_on_sides(f"{scalar}.flux").items()}
        if not (laws := {k: v for k, v in fluxes.items() if self.case.depends_on(k, scalar)}):
            return 0.0
        integral = partial(self._integral, levels, scalar)
        if (root := _root(partial(integral, laws))) is None:
            keys = self.keys_everywhere(self.case.key_of(scalar, "source"))
            sources = {key: self.inside(key) for key in keys}
            root = _root(lambda trials: integral(fluxes, trials) - integral(sources, trials))
        return root or 0.0

    def _integral(
        self, levels: Mapping[str, float], scalar: str, parts: Mapping[str, Points], trials: NDArray
    ) -> NDArray:
        """Sum the integrals of some entries over their points, for each trial value of a scalar."""
        total = np.zeros(len(trials))
        for key, points in parts.items():
            count = len(points.places)
            some = points.taken(np.arange(0, count, 1 + count // _MOST_POINTS_FOR_A_ROOT))
            some = some._replace(places=np.tile(some.places, (len(trials), 1, 1)))
            uniform = {name: np.asarray(level) for name, level in levels.items()}
            total += (
                self.of(key, some.having(uniform | {scalar: trials[:, None]}))[0] @ some.weights
            )
        return total

    def typical(self, key: str) -> float:
        """Return the viscosity or a scalar's diffusivity, or its geometric mean if it varies."""
        keys = self.keys_everywhere(key)
        if len(keys) == 1 and (constant := self.trees(key)[0].value) is not None:
            return constant
        parts = {each: self.guessed(each) for each in keys}
        logarithms = _in_a_row(np.log(self.of(each, points)) for each, points in parts.items())
        weights = _in_a_row(points.weights for points in parts.values())
        return float(np.exp(np.average(logarithms, weights=weights)))

    def speed(self) -> float:
        """Estimate the largest speed, from the exact fields or else from what drives the flow."""
        if self._is_manufactured:
            values = self.case.values(self.mesh.points.T)
            speeds = [values["u"], values["theta"]]  # which the default law turns into a velocity
        else:
            length, density = np.ptp(self.mesh.points, axis=0).max(), self.case.density or 1
            forces = _in_a_row(self.of(k, self.guessed(k)) for k in self.keys_everywhere("force"))
            speeds = [
                self.given("u"),
                self.of("membrane_law", self.guessed("membrane_law")),
                np.sqrt(np.abs(forces) * length / density),
                self._speed_by_stresses(),
            ]
        found = _in_a_row(speeds)
        return float(np.abs(found[np.isfinite(found)]).max(initial=0))

    def _speed_by_stresses(self) -> NDArray:
        """Return the speed at which viscosity or inertia balances the sides' given stresses.

        Only differences of pressure drive a flow, and a plain outlet has the pressure zero.
        """
        pressures = self.keys_on_sides("p")
        if not (keys := pressures | self.keys_on_sides("traction")):
            return np.zeros(0)
        normal, shear = [], [np.zeros(1)]
        for name, key in keys.items():
            points = self.on_side(name)
            values, n = self.of(key, points), points.normals
            traction = -values * n if name in pressures else values
            normal.append((traction * n).sum(axis=0))
            shear.append(np.linalg.norm(traction - normal[-1] * n, axis=0))
        with_data = [tag for name in keys for tag in self.names.sides[name]]
        if (is_on(self.mesh.tags, Boundary.OUTLET) & ~np.isin(self.mesh.tags, with_data)).any():
            normal.append(np.zeros(1))
        stress = np.ptp(_in_a_row(normal)) + _in_a_row(shear).max()
        viscous = stress * np.ptp(self.mesh.points, axis=0).min() / self.typical("viscosity")
        inertial = np.sqrt(2 * stress / self.case.density) if self.case.density else np.inf
        return np.minimum(viscous, inertial)


def _in_a_row(arrays: Iterable[NDArray]) -> NDArray:
    return np.concatenate([np.zeros(0), *map(np.ravel, arrays)])


def _root(function: Callable[[NDArray], NDArray]) -> float | None:
    """Return where a function rises through zero, nearest to 0; or None if it does so nowhere."""
    trials = np.r_[-_POSITIVE[::-1], 0, _POSITIVE]
    for _ in range(_ZOOMS):
        with np.errstate(all="ignore"):
            values = function(trials)
        if not len(rises := np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))):
            return None
        at = rises[np.abs(trials[rises]).argmin()]
        trials = np.linspace(trials[at], trials[at + 1], 17)
    return float(trials[-1])
