"""The Brezzi–Douglas–Marini space in a basis that is tied to the Lagrange nodes.

The unknowns are the normal velocity at each node of each facet and, inside the cell, the remaining
components at each node. The space is the usual one. But the jump penalty now couples, in the main,
only unknowns that share a node, and solving for those together is a very good smoother.
"""

from functools import cache
from typing import Any

import basix
import basix.ufl
import numpy as np
from numpy.typing import NDArray


def _point_functionals(directions: list[NDArray]) -> NDArray:
    """Return Basix's array for the components `directions[i]` of a vector at point i."""
    pairs = [(point, row) for point, rows in enumerate(directions) for row in rows]
    weights = np.zeros((len(pairs), directions[0].shape[1], len(directions), 1))
    for dof, (point, direction) in enumerate(pairs):
        weights[dof, :, point, 0] = direction
    return weights


def _tangents(normals: list[NDArray]) -> NDArray:
    """Return the directions perpendicular to all of `normals`."""
    return np.linalg.svd(normals).Vh[np.linalg.matrix_rank(normals) :]


@cache
def nodal_bdm(cell: basix.CellType, degree: int, *, is_inset: bool = False) -> Any:
    """Return the element. If it `is_inset`, a facet's points keep off that facet's edges."""
    corners, topology = basix.geometry(cell), basix.topology(cell)
    d = corners.shape[1]
    points = [[np.zeros((0, d)) for _ in entities] for entities in topology]
    weights = [[np.zeros((0, d, 0, 1)) for _ in entities] for entities in topology]

    even, facet_shape = basix.LatticeType.equispaced, basix.cell.sub_entity_type(cell, d - 1, 0)
    nodes = basix.create_lattice(cell, degree, even, True)
    facet_nodes = basix.create_lattice(facet_shape, degree + d * is_inset, even, not is_inset)
    normals_at: list[list[NDArray]] = [[np.zeros(d)] for _ in nodes]
    for facet, vertices in enumerate(topology[d - 1]):
        origin, axes = corners[vertices[0]], corners[vertices[1:]] - corners[vertices[0]]
        normal = np.cross(*axes) if d == 3 else np.array([-axes[0, 1], axes[0, 0]])
        on_facet = origin + facet_nodes @ axes
        points[d - 1][facet] = on_facet
        weights[d - 1][facet] = _point_functionals([normal[None]] * len(on_facet))
        for node in np.flatnonzero(np.abs((nodes - origin) @ normal) < 1e-12):
            normals_at[node].append(normal)
    if degree > 1:
        points[d][0] = nodes
        weights[d][0] = _point_functionals(list(map(_tangents, normals_at)))

    functionals = np.eye(d * len(nodes)), points, weights
    space = basix.MapType.contravariantPiola, basix.SobolevSpace.HDiv
    return basix.ufl.custom_element(cell, [d], *functionals, 0, *space, False, degree, degree)
