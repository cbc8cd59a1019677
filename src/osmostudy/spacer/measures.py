"""The sizes of a spacer's cell, taken from its shape and not from a mesh."""

from typing import NamedTuple

import gmsh
import numpy as np

from osmostudy.meshing.session import gmsh_session
from osmostudy.spacer.cad.understanding import solid_of
from osmostudy.spacer.shape import Shape
from osmostudy.spacer.solids import draw_net, draw_row


class Measures(NamedTuple):
    porosity: float
    open_area: float
    hydraulic_diameter: float
    """In thicknesses."""


def measures_of(shape: Shape) -> Measures:
    if shape.file:
        solid = solid_of(shape)
        return Measures(solid.porosity, solid.open_area, 4 * solid.porosity / solid.wetted_area)
    d, occ = shape.dimension, gmsh.model.occ
    with gmsh_session():
        (draw_net if d == 3 else draw_row)(shape, 1)
        occ.synchronize()
        pieces = gmsh.model.getEntities(d)
        volume = sum(occ.getMass(*piece) for piece in pieces)
        faces = gmsh.model.getBoundary(pieces, oriented=False)
        areas = np.array([occ.getMass(*face) for face in faces])
        centres = np.array([occ.getCenterOfMass(*face) for face in faces])[:, :d]
    # Nets are drawn around the origin, and rows from it.
    along = centres[:, :-1] @ np.linalg.inv(np.array(shape.cell())[:, : d - 1]) + (d == 3) / 2
    is_side, is_membrane = (np.abs(np.abs(at - 0.5) - 0.5) < 1e-6 for at in (along, centres[:, -1]))
    return Measures(
        volume / shape.cell_size,
        areas[is_membrane].sum() / (2 * shape.cell_size),
        4 * volume / areas[~is_side.any(axis=1)].sum(),
    )
