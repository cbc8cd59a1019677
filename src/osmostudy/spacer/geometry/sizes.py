"""The sizes of a spacer's cell, taken from its shape and not from a mesh."""

from typing import NamedTuple

import gmsh
import numpy as np

from osmostudy.meshing.session import gmsh_session
from osmostudy.spacer.geometry.cad.understanding import solid_of
from osmostudy.spacer.geometry.drawing import draw_cylinders, draw_net
from osmostudy.spacer.geometry.shape import Shape


class CellSizes(NamedTuple):
    porosity: float
    open_area: float
    hydraulic_diameter: float


def sizes_of(shape: Shape) -> CellSizes:
    if shape.file:
        solid = solid_of(shape)
        return CellSizes(solid.porosity, solid.open_area, 4 * solid.porosity / solid.wetted_area)
    d, occ = shape.dimension, gmsh.model.occ
    with gmsh_session():
        (draw_net if d == 3 else draw_cylinders)(shape, 1)
        occ.synchronize()
        pieces = gmsh.model.getEntities(d)
        volume = sum(occ.getMass(*piece) for piece in pieces)
        faces = gmsh.model.getBoundary(pieces, oriented=False)
        areas = np.array([occ.getMass(*face) for face in faces])
        centres = np.array([occ.getCenterOfMass(*face) for face in faces])[:, :d]
    # Nets are drawn around the origin, and rows from it.
    along = centres[:, :-1] @ np.linalg.inv(np.array(shape.cell())[:, : d - 1]) + (d == 3) / 2
    is_side, is_membrane = (np.abs(np.abs(at - 0.5) - 0.5) < 1e-6 for at in (along, centres[:, -1]))
    open_area = areas[is_membrane].sum() / (2 * shape.cell_size)
    wetted = areas[~is_side.any(axis=1)].sum()
    return CellSizes(volume / shape.cell_size, open_area, 4 * volume / wetted)
