"""Periodic sides: which facets are images of which, and the numbering that joins their points.

SciPy is imported within the functions, because it is slow to load and few meshes are periodic.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.data import GENERIC_DIRECTION, Interior, MeshData, distinct, faces, is_on
from osmostudy.meshing.diagnosis import near

# Two points are the same if they are closer than both these shares: of the mesh's size, and of the
# shortest edge on a periodic side.
_OF_THE_SIZE, _OF_AN_EDGE = 1e-7, 1e-2
_PARALLEL = 1 - 1e-8  # the least cosine between two normals that count as equal


def joined_numbers(count: int, links: NDArray) -> NDArray:
    """Number `count` points so that the two in each column of `links` share a number."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(links.shape[1]), links), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def has_enough_cells(cells: NDArray, corners: NDArray, tolerance: float) -> bool:
    """Tell whether each edge of a glued mesh is known by its two ends.

    With fewer than three cells in a period, two different edges join the same pair of points, and
    would be taken for one. `cells` has the joined numbers, and `corners` the true places by cell.
    """
    pairs = np.array(list(combinations(range(cells.shape[1]), 2)))
    numbers, ends = faces(cells, 2), corners[:, pairs].reshape(-1, 2, corners.shape[2])
    along = (ends[:, 1] - ends[:, 0]) * np.sign(np.diff(numbers, axis=1))
    edges, edge_of = distinct(numbers)
    one = np.zeros((len(edges), corners.shape[2]))
    one[edge_of] = along
    return bool(np.allclose(one[edge_of], along, atol=tolerance) and along.any(axis=1).all())


def glued(mesh: MeshData, source: object) -> MeshData:
    """Join each periodic facet to the one that a translation takes it to, or say why not.

    The tags tell the sides apart. Errors begin with `source`.
    """
    if not mesh.has(Interior.PERIODIC):
        return mesh
    sides = _PeriodicSides(mesh, source)
    links = np.concatenate(list(sides.links()), axis=1)
    numbers = joined_numbers(len(mesh.points), links)
    period = np.linalg.norm(mesh.points[links[0]] - mesh.points[links[1]], axis=1).min()
    if not has_enough_cells(numbers[mesh.cells], mesh.points[mesh.cells], period / 2):
        raise InputError(
            f"{source}: there are too few cells between two periodic sides; mesh it more finely, "
            "with at least three cells across each period"
        )
    return replace(mesh, glued_numbers=numbers)


class _PeriodicSides:
    """The periodic facets of a mesh, which are paired one translation at a time."""

    def __init__(self, mesh: MeshData, source: object) -> None:
        from scipy.spatial import KDTree

        self._points, self._source = mesh.points, source
        self._facets = mesh.facets_on(Interior.PERIODIC)
        self._tags = mesh.tags[is_on(mesh.tags, Interior.PERIODIC)]
        self._normals = mesh.normals_on(Interior.PERIODIC)
        self._centres = mesh.points[self._facets].mean(axis=1)
        self._tree = KDTree(self._centres)
        shortest = np.linalg.norm(
            np.diff(mesh.points[faces(self._facets, 2)], axis=1), axis=2
        ).min()
        size = np.ptp(mesh.points, axis=0).max()
        self._tolerance = min(_OF_THE_SIZE * size, _OF_AN_EDGE * shortest)
        self._is_free = np.ones(len(self._facets), dtype=bool)

    def links(self) -> Iterator[NDArray]:
        """Yield, for each translation, some points in the first row and their images in the second.

        A translation keeps the order of facets along any direction. So the image of the first free
        facet is the first, on some other side, of those that face the opposite way.
        """
        order = np.argsort(self._centres @ GENERIC_DIRECTION[: self._points.shape[1]])
        while len(free := order[self._is_free[order]]):
            first, cosines = free[0], self._normals[free] @ self._normals[free[0]]
            opposite = free[cosines < -_PARALLEL]
            candidates = opposite[np.unique(self._tags[opposite], return_index=True)[1]]
            # These must move together, or unequal meshes could be matched facet by facet.
            alike = free[(cosines > _PARALLEL) & (self._tags[free] == self._tags[first])]
            yield self._best_links(self._centres[candidates] - self._centres[first], alike)

    def _best_links(self, shifts: NDArray, alike: NDArray) -> NDArray:
        """Pair facets by the shift that pairs the most. It must pair all that are `alike`."""
        if not len(shifts):
            raise InputError(
                f"{self._source}: the periodic side {near(self._centres[alike[0]])} has no "
                "periodic side opposite it that is its copy, shifted without turning; make the "
                f"opposite side periodic too. If it is already, {self._hint(None)}"
            )
        facets, images, links = max(
            map(self._paired, shifts),
            key=lambda found: (np.isin(alike, found[0]).all(), len(found[0])),
        )
        if len(unpaired := np.setdiff1d(alike, facets)):
            raise InputError(
                f"{self._source}: the periodic sides do not match: the facet "
                f"{near(self._centres[unpaired[0]])} has no copy on the opposite side; "
                f"{self._hint(self._between_sides(alike))}"
            )
        self._is_free[facets] = self._is_free[images] = False
        return links

    def _paired(self, shift: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Return the free facets that a shift takes to others, those, and their corners' links."""
        facets = np.flatnonzero(self._is_free)
        images = self._tree.query(self._centres[facets] + shift)[1]
        corners, targets = self._facets[facets], self._facets[images]
        gaps = self._points[corners][:, :, None] + shift - self._points[targets][:, None]
        distances = np.linalg.norm(gaps, axis=3)
        fits = (distances.min(axis=2) < self._tolerance).all(axis=1) & self._is_free[images]
        fits &= (self._normals[facets] * self._normals[images]).sum(axis=1) < 0
        targets = np.take_along_axis(targets, distances.argmin(axis=2), axis=1)
        return facets[fits], images[fits], np.array([corners[fits].ravel(), targets[fits].ravel()])

    def _between_sides(self, side: NDArray) -> NDArray:
        """Return the shift from a flat side to the free facets that face the opposite way."""
        opposite = self._is_free & (self._normals @ self._normals[side[0]] < -_PARALLEL)
        start, end = (
            self._points[self._facets[each]].min(axis=(0, 1)) for each in (side, opposite)
        )
        return end - start

    def _hint(self, shift: NDArray | None) -> str:
        d = self._points.shape[1]
        numbers = ["dx", "dy", "dz"] if shift is None else [f"{x:.10g}" for x in [*shift, 0][:3]]
        return (
            f"give both the same mesh with gmsh's command Periodic {('Curve', 'Surface')[d - 2]}"
            f"{{2}} = {{1}} Translate {{{', '.join(numbers)}}}; with your own numbers for the "
            "opposite side and for this one, and mesh again"
        )
