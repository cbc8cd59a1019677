"""How the straight cells that a channel is solved on miss the curves of a user's mesh."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary, MeshData, diameters, faces, measures, owners
from osmostudy.meshing.diagnosis import near
from osmostudy.meshing.facets import bends_along_curves
from osmostudy.meshing.subdivision import halved

SOLID = Boundary.WALL, Boundary.SPACER, Boundary.MEMBRANE


def curved_gaps(mesh: MeshData) -> NDArray:
    """Return for each cell the mean distance from its flat facets to the curved walls."""
    lengths = diameters(mesh.points, mesh.facets_on(*SOLID))
    return _by_cell(mesh, lengths * mesh.curving_on(*SOLID) / 12)


def faceted_gaps(mesh: MeshData) -> NDArray:
    """Return for each cell the mean distance from its facets to a curve that they stand for."""
    facets = mesh.facets_on(*SOLID)
    widths = measures(mesh.points, facets)
    if mesh.dimension == 3:  # A long facet lies along the direction in which the wall is straight.
        widths *= 2 / diameters(mesh.points, facets)
    return _by_cell(mesh, widths * bends_along_curves(mesh, *SOLID) / 12)


def _by_cell(mesh: MeshData, of_facets: NDArray) -> NDArray:
    gaps = np.zeros(len(mesh.cells))
    np.maximum.at(gaps, owners(mesh.cells, mesh.facets_on(*SOLID)), of_facets)
    return gaps


def edges_on_curves(mesh: MeshData) -> NDArray:
    """Return the edges of the curved facets of the walls."""
    return faces(mesh.facets_on(*SOLID)[mesh.curving_on(*SOLID) > 0], 2)


def unfolded(fine: MeshData, coarse: MeshData) -> MeshData:
    """Return a refinement of a curved mesh in which no straight cell is inside out.

    Bisection makes blunt cells of thin ones, which a curve can fold. Halving keeps their shape.
    """
    if _folded(fine).any() and (folded := _folded(fine := halved(coarse))).any():
        raise InputError(
            f"geometry.mesh: the cells {near(fine.points[fine.cells[folded][0, 0]])}, in heights "
            "of the inlet, are too thin to be refined along the curved wall; make them less thin, "
            "as the salt gets layers of its own"
        )
    return fine


def _folded(mesh: MeshData) -> NDArray:
    corners = (points[mesh.cells] for points in (mesh.points, mesh.straight().points))
    moved, unmoved = (np.linalg.det(each[:, 1:] - each[:, :1]) for each in corners)
    return moved / unmoved < 0.1
