"""A refinement of the mesh on whose cells a fixed quadrature can integrate the exact fields.

A layer that is thinner than a cell slips between the points of a rule. But it crosses the cell's
edges, or ends them, and there it shows in the high terms of the field's Chebyshev series. Such
edges are halved until those terms are small beside the ones that make up the scheme's error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.discretisation.indicators import bulk
from osmostudy.meshing.data import MeshData, distinct, faces, hat_gradients, measures
from osmostudy.meshing.edges import split_edges
from osmostudy.paper.problem_file import ProblemCase

# A rule for the error's square first misses the terms two degrees above the error's own. Their
# share of the norm is about the square of this.
_NEGLIGIBLE = 0.05
_FOR_SOURCES = 0.003  # in a layer, whose source nearly cancels
_ROUNDING = 1e-8
_MOST_HALVINGS = 22  # `Nesting` locates cells to 24 binary digits
_SAMPLES, _SAMPLES_ON_AN_EDGE = 2e6, (12, 256)
_SAMPLES_OF_THE_PAPERS_FIELDS = 1e5  # they have no layer that could hide


class QuadratureMesh(NamedTuple):
    mesh: MeshData
    parents: NDArray
    """For each cell, the one of the solve's mesh that it lies in."""
    unresolved: tuple[str, ...]
    """The fields that even this mesh is too coarse for."""


def quadrature_mesh(
    mesh: MeshData, case: ProblemCase, degree: int, most_cells: int
) -> QuadratureMesh:
    """For a scheme of that `degree`. It is `mesh` itself where that will do."""
    parents, sizes, goal = np.arange(len(mesh.cells)), None, _NEGLIGIBLE
    for _ in range(_MOST_HALVINGS + 1):
        edges, squares = _squares_by_degree(mesh, case, degree)
        sizes = sizes or {
            field: error.sum() + _ROUNDING**2 * whole.sum() + 1e-300
            for field, (whole, error, _) in squares.items()
        }
        missed = {field: rest / sizes[field] for field, (*_, rest) in squares.items()}
        unresolved = tuple(field for field, rest in missed.items() if rest.sum() > _NEGLIGIBLE**2)
        found = QuadratureMesh(mesh, parents, unresolved)
        if not (wanting := [rest for rest in missed.values() if rest.sum() > goal**2]):
            break
        goal, marked = _FOR_SOURCES, np.any([bulk(rest, 0.99) for rest in wanting], axis=0)
        mesh, within = split_edges(mesh, edges[marked])
        parents = parents[within]
        if len(parents) > most_cells:
            break
    return found


def _squares_by_degree(
    mesh: MeshData, case: ProblemCase, degree: int
) -> tuple[NDArray, dict[str, NDArray]]:
    """The edges, and each one's share of a field's squared norm.

    There are three: of all terms, of those above `degree`, and of those over two above it.
    """
    edges, place = distinct(faces(mesh.cells, 2))
    samples = _SAMPLES if case.u else _SAMPLES_OF_THE_PAPERS_FIELDS
    count = int(np.clip(samples / len(edges), *_SAMPLES_ON_AN_EDGE))
    orders = np.arange(count + 1)
    angles = np.pi * orders / count
    to_series = np.linalg.inv(np.cos(np.outer(angles, orders)))
    near, far = mesh.points[edges.T].swapaxes(1, 2)[..., None]
    along = (1 - np.cos(angles)) / 2
    places = near * (1 - along) + far * along
    owner = np.zeros(len(edges), int)
    owner[place] = np.arange(len(place)) // (len(place) // len(mesh.cells))
    centres = mesh.points[mesh.cells[owner]].mean(axis=1).T[..., None]

    def by_edge(by_cell: NDArray) -> NDArray:
        return np.bincount(place, np.repeat(by_cell, len(place) // len(by_cell)))

    volumes = measures(mesh.points, mesh.cells)
    steepest = (hat_gradients(mesh.points, mesh.cells) ** 2).sum(axis=2).max(axis=1)
    in_l2, in_h1 = (by_edge(volumes), 0 * orders + 1), (by_edge(volumes * steepest), orders**2)
    above = np.array([orders >= 0, orders > degree, orders > degree + 2])
    squares = {}
    for field, values in _values(case, places, centres).items():
        terms = ((values @ to_series.T) ** 2).sum(axis=0)
        weights, factors = in_l2 if field == "p" else in_h1
        shares = (above * factors) @ terms.T * weights
        shares[0] += terms[:, 0] * weights  # rounding errors scale with the mean too
        squares[field] = shares
    return edges, squares


def _values(case: ProblemCase, places: NDArray, centres: NDArray) -> dict[str, NDArray]:
    """Fields that may be singular are taken from within a cell: further in, where they are."""
    if case.is_smooth:
        return case.values(places)
    is_finite = np.isfinite(np.concatenate(list(case.values(places).values()))).all(axis=0)
    return case.values(places + np.where(is_finite, 1e-10, 1e-3) * (centres - places))
