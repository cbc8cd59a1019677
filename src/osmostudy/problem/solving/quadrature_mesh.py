"""A refinement of the mesh on whose cells a fixed quadrature can integrate the exact fields.

A layer that is thinner than a cell slips between the points of a rule. But it crosses the cell's
edges, or ends them, and there it shows in the high terms of the field's Chebyshev series. Such
edges are halved until those terms are small beside the ones that make up the scheme's error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.discretisation.marking import dorfler_marking
from osmostudy.meshing.data import MeshData, distinct, faces, hat_gradients, measures
from osmostudy.meshing.subdivision import split_edges
from osmostudy.problem.definition.case import INWARD, ProblemCase

# A rule for the error's square first misses the terms two degrees above the error's own. Their
# share of the norm is about the square of this.
_NEGLIGIBLE = 0.05
_FOR_SOURCES = 0.003  # in a layer, whose source nearly cancels
_ROUNDING = 1e-8
_MOST_HALVINGS = 22  # `Nesting` locates cells to 24 binary digits
_SAMPLES, _SAMPLES_ON_AN_EDGE = 2e6, (12, 256)
_SAMPLES_OF_THE_PAPERS_FIELDS = 1e5  # they have no layer that could hide
_SAMPLES_AT_A_TIME = 2**14  # as each part of a formula keeps its values


class QuadratureMesh(NamedTuple):
    mesh: MeshData
    parents: NDArray
    """The cell of the solve's mesh in which each cell lies."""
    unresolved: tuple[str, ...]
    """The fields that even this mesh is too coarse for."""


def quadrature_mesh(
    mesh: MeshData, case: ProblemCase, degree: int, most_cells: int
) -> QuadratureMesh:
    """Refine a mesh, if need be, until a scheme of that `degree` can integrate the fields."""
    parents, sizes, goal = np.arange(len(mesh.cells)), None, _NEGLIGIBLE
    mesh, series = mesh.with_fixed_cells(), _Series(case, degree)
    for _ in range(_MOST_HALVINGS + 1):
        edges, squares = series.squares(mesh)
        sizes = sizes or {
            field: error.sum() + _ROUNDING**2 * whole.sum() + 1e-300
            for field, (whole, error, _) in squares.items()
        }
        missed = {field: rest / sizes[field] for field, (*_, rest) in squares.items()}
        unresolved = tuple(field for field, rest in missed.items() if rest.sum() > _NEGLIGIBLE**2)
        found = QuadratureMesh(mesh, parents, unresolved)
        if not (wanting := [rest for rest in missed.values() if rest.sum() > goal**2]):
            break
        goal, marked = (
            _FOR_SOURCES,
            np.any([dorfler_marking(rest, 0.99) for rest in wanting], axis=0),
        )
        mesh, within = split_edges(mesh, edges[marked])
        parents = parents[within]
        if len(parents) > most_cells:
            break
    return found


class _Series:
    """The fields' Chebyshev series along edges. Those of edges that are not cut are kept."""

    def __init__(self, case: ProblemCase, degree: int) -> None:
        self._case, self._degree = case, degree
        self._fields = ("u", "p", *case.scalar_names)
        self._edges, self._sums = np.zeros((0, 2), int), np.zeros((0, len(self._fields), 4))

    def squares(self, mesh: MeshData) -> tuple[NDArray, dict[str, NDArray]]:
        """Return the edges, and each one's share of a field's squared norm.

        There are three: of all terms, of those above the degree, and of those over two above it.
        """
        edges, place = distinct(faces(mesh.cells, 2))
        cell_of = np.arange(len(place)) // (len(place) // len(mesh.cells))
        self._update(mesh, edges, cell_of[np.unique(place, return_index=True)[1]])
        volumes = measures(mesh.points, mesh.cells)
        steepest = (hat_gradients(mesh.points, mesh.cells) ** 2).sum(axis=2).max(axis=1)
        squares = {}
        for field, (*sums, mean) in zip(self._fields, self._sums.transpose(1, 2, 0), strict=True):
            weights = np.bincount(place, (volumes if field == "p" else volumes * steepest)[cell_of])
            squares[field] = np.array(sums) * weights
            squares[field][0] += mean * weights  # rounding errors scale with the mean too
        return edges, squares

    def _update(self, mesh: MeshData, edges: NDArray, cells: NDArray) -> None:
        both, place = distinct(np.r_[edges, self._edges])
        sums = np.zeros((len(both), *self._sums.shape[1:]))
        sums[known := place[len(edges) :]] = self._sums
        self._edges, self._sums = edges, sums[place[: len(edges)]]
        new = np.flatnonzero(~np.isin(place[: len(edges)], known))

        samples = _SAMPLES if self._case.u else _SAMPLES_OF_THE_PAPERS_FIELDS
        count = int(np.clip(samples / len(edges), *_SAMPLES_ON_AN_EDGE))
        orders = np.arange(count + 1)
        angles = np.pi * orders / count
        to_series, along = np.linalg.inv(np.cos(np.outer(angles, orders))), (1 - np.cos(angles)) / 2
        above = np.array([orders >= 0, orders > self._degree, orders > self._degree + 2])
        for some in np.array_split(new, 1 + len(new) * count // _SAMPLES_AT_A_TIME):
            near, far = mesh.points[edges[some].T].swapaxes(1, 2)[..., None]
            centres = mesh.points[mesh.cells[cells[some]]].mean(axis=1).T[..., None]
            values = self._values(near * (1 - along) + far * along, centres)
            for at, field in enumerate(self._fields):
                terms = ((values[field] @ to_series.T) ** 2).sum(axis=0)
                factors = above * (1 if field == "p" else orders**2)
                self._sums[some, at] = np.c_[terms @ factors.T, terms[:, 0]]

    def _values(self, places: NDArray, centres: NDArray) -> dict[str, NDArray]:
        """Evaluate the fields from within a cell, and further in where they are singular."""
        if self._case.is_smooth:
            return self._case.values(places)
        at_ends = np.concatenate(list(self._case.values(places[..., [0, -1]]).values()))
        inward = np.full(places.shape[1:], INWARD)
        inward[:, [0, -1]] = np.where(np.isfinite(at_ends).all(axis=0), INWARD, 1e-3)
        return self._case.values(places + inward * (centres - places))
