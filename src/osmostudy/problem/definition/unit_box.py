"""The paper's meshes of the unit square and cube."""

import gmsh
from numpy.typing import NDArray

from osmostudy.meshing.boxes import as_box, lattice
from osmostudy.meshing.data import MeshData
from osmostudy.meshing.session import gmsh_session, points_and_cells


def unit_box(dimension: int, divisions: int) -> MeshData:
    """Return the square of N×N cells, or the cube of gmsh size 1/N."""
    box = [(0, 1)] * dimension
    return as_box(*(lattice(box, divisions) if dimension == 2 else _cube(divisions)), box)


def _cube(divisions: int) -> tuple[NDArray, NDArray]:
    """Mesh the cube. Netgen's optimiser gives nearly the paper's counts of unknowns."""
    with gmsh_session(MeshSizeMin=1 / divisions, MeshSizeMax=1 / divisions, OptimizeNetgen=1):
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        points, cells, _ = points_and_cells(3)
    return points, cells
