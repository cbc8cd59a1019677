"""The unit square and cube of the manufactured tests."""

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary, MeshData, boundary_facets
from osmostudy.meshing.diagnosis import check_conforming, check_whole
from osmostudy.meshing.session import gmsh_session, points_and_cells


def unit_box(dimension: int, divisions: int) -> MeshData:
    """The square of N×N cells, or the cube of gmsh size 1/N."""
    return with_sides(*(_square if dimension == 2 else _cube)(divisions), source="the mesh")


def _square(divisions: int) -> tuple[NDArray, NDArray]:
    """Each cell is cut from its lower left to its upper right corner."""
    ticks = np.linspace(0, 1, divisions + 1)
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    index = np.arange(len(points)).reshape(len(ticks), -1)
    below = [index[:-1, :-1], index[:-1, 1:], index[1:, 1:]]
    above = [index[:-1, :-1], index[1:, 1:], index[1:, :-1]]
    return points, np.stack(below + above, axis=-1).reshape(-1, 3)


def _cube(divisions: int) -> tuple[NDArray, NDArray]:
    with gmsh_session(MeshSizeMin=1 / divisions, MeshSizeMax=1 / divisions):
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        points, cells, _ = points_and_cells(3)
    return points, cells


def with_sides(points: NDArray, cells: NDArray, source: object) -> MeshData:
    """Name the sides: inlet at x = 0, outlet at x = 1, membrane where the last coordinate is 0."""
    facets = boundary_facets(cells)
    at_zero, at_one = ((np.abs(points[facets] - end) < 1e-9).all(axis=1) for end in (0, 1))
    inside = points.min() > -1e-9 and points.max() < 1 + 1e-9
    on_a_side = (at_zero | at_one).any(axis=1)
    if not (inside and on_a_side.all()):
        check_whole(points, cells, source)
        check_conforming(points, cells, facets[~on_a_side], source)
        raise InputError(
            f"{source}: the mesh does not fill the unit square or cube; "
            "manufactured problems are posed on those alone"
        )
    sides = [at_zero[:, 0], at_one[:, 0], at_zero[:, -1]]
    tags = np.select(sides, [Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE], Boundary.WALL)
    return MeshData(points, cells, facets, tags)
