"""One mesh on which the solutions of a coarse mesh and of a fine one can be compared.

That is the fine mesh itself if it is nested in the coarse one. Otherwise some of its cells reach
across a coarse facet, and there one coarse cell's polynomial has to stand for both sides. Such
cells are halved until they are too small to matter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import GENERIC_DIRECTION, Boundary, MeshData, hat_gradients, owners
from osmostudy.meshing.subdivision import cell_edges, split_edges

# By dimension, how many times smaller than a coarse cell those cells become. On the membrane they
# must be smaller still, as λ's norm is sensitive to the mean over each coarse facet.
_SMALLER, _SMALLER_ON_THE_MEMBRANE = {2: 16, 3: 4}, {2: 256, 3: 16}
_ON_A_FACET, _OFF_THE_MEMBRANE = 1e-9, 1e-4  # as shares of a cell's height


class CommonMesh(NamedTuple):
    mesh: MeshData
    in_coarse: NDArray
    """For each cell, the coarse cell that holds its centre."""
    in_fine: NDArray
    """For each cell, the fine cell that it lies in."""


def common_mesh(
    coarse: MeshData, fine: MeshData, candidates: NDArray | None, most_cells: float
) -> CommonMesh:
    """Return the mesh for comparing two solutions.

    Args:
        coarse: The coarse mesh.
        fine: A finer mesh of the same domain.
        candidates: For each fine cell, the coarse cells that it may overlap, if those are known.
            Otherwise they are searched for, which needs a domain that is a box.
        most_cells: The number of cells beyond which only those on the membrane are halved.
    """
    d, mesh, in_fine = fine.dimension, fine, np.arange(len(fine.cells))
    if candidates is not None and candidates.shape[1] == 1:
        return CommonMesh(fine, candidates[:, 0], in_fine)
    coarse = coarse.straight()
    smaller = (len(fine.cells) / len(coarse.cells)) ** (1 / d)
    while True:
        straight = mesh.straight()  # in which a curved mesh's cells are nested as they were cut
        centres, on_membrane = _centres(straight)
        if candidates is None:
            in_coarse = _located(coarse, centres)
        else:
            in_coarse = _deepest(coarse, candidates[in_fine], centres)[0]
        corners = _barycentric(coarse, in_coarse[:, None], straight.points[mesh.cells])
        is_too_large = smaller < np.where(on_membrane, _SMALLER_ON_THE_MEMBRANE[d], _SMALLER[d])
        marked = is_too_large & (corners.min(axis=(1, 2)) < -_ON_A_FACET)
        if len(mesh.cells) + 2**d * marked.sum() > most_cells:
            marked &= on_membrane
        if not marked.any():
            return CommonMesh(mesh, in_coarse, in_fine)
        mesh, origins = split_edges(mesh, cell_edges(mesh.cells[marked]).reshape(-1, 2))
        in_fine, smaller = in_fine[origins], 2 * smaller


def _centres(mesh: MeshData) -> tuple[NDArray, NDArray]:
    """Return a point that stands for each cell, and whether the cell lies on the membrane.

    There the point is close to the membrane, as only the coarse cells on it have a λ.
    """
    centres, on_membrane = mesh.points[mesh.cells].mean(axis=1), np.zeros(len(mesh.cells), bool)
    if len(facets := mesh.facets_on(Boundary.MEMBRANE)):
        beside = owners(mesh.cells, facets)
        # The facet's very centre may be a coarse vertex, which cells off the membrane share.
        on_facets = np.average(mesh.points[facets], 1, 10 + GENERIC_DIRECTION[: mesh.dimension])
        centres[beside] = on_facets + _OFF_THE_MEMBRANE * (centres[beside] - on_facets)
        on_membrane[beside] = True
    return centres, on_membrane


def _located(box: MeshData, points: NDArray) -> NDArray:
    """Return the cell of a box's mesh that holds each point."""
    from scipy.spatial import KDTree  # slow to import, and few jobs come here

    sides = np.ptp(box.points, axis=0)
    tree = KDTree(box.points[box.cells].mean(axis=1) / sides)
    cells, lost, tried = np.zeros(len(points), dtype=np.int64), np.arange(len(points)), 1
    while len(lost) and tried < len(box.cells):  # Ever more neighbours are tried for fewer points.
        tried = min(2 * tried, len(box.cells))
        nearest = tree.query(points[lost] / sides, tried)[1]
        cells[lost], is_inside = _deepest(box, nearest, points[lost])
        lost = lost[~is_inside]
    return cells


def _deepest(mesh: MeshData, candidates: NDArray, points: NDArray) -> tuple[NDArray, NDArray]:
    """Return the cell that each point lies deepest in, and whether it lies in that cell at all."""
    depths = _barycentric(mesh, candidates, points[:, None]).min(axis=2)
    best = candidates[np.arange(len(points)), depths.argmax(axis=1)]
    return best, depths.max(axis=1) > -_ON_A_FACET


def _barycentric(mesh: MeshData, cells: NDArray, points: NDArray) -> NDArray:
    """Return the barycentric coordinates of points in cells. The two broadcast together."""
    offsets = points - mesh.points[mesh.cells[cells, 0]]
    coordinates = (hat_gradients(mesh.points, mesh.cells)[cells] @ offsets[..., None])[..., 0]
    coordinates[..., 0] += 1
    return coordinates
