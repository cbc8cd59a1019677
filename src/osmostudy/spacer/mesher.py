"""Curved, periodic meshes of a cell, with cells that are flat across the gap."""

import logging
from typing import NamedTuple

import gmsh
import numpy as np

from osmostudy.errors import InputError, OsmostudyError
from osmostudy.meshing.data import MeshData
from osmostudy.meshing.periodic import MeshingError, periodic_mesh, tie_opposite_sides
from osmostudy.meshing.session import gmsh_session
from osmostudy.spacer.cad.understanding import draw_cad, solid_of
from osmostudy.spacer.shape import Shape
from osmostudy.spacer.solids import draw_net, draw_row

log = logging.getLogger(__name__)

_STRETCH = {2: 1.5, 3: 2.5}
_ON_STRANDS, _GROWTH = 0.5, 1.5  # the size there, over `size`; and its rise off a membrane
_NUDGES = (1.0, 0.96, 1.04, 0.9)  # gmsh fails now and then, and seldom twice


class CellMesh(NamedTuple):
    mesh: MeshData
    periods: list[tuple[float, float]]
    is_open_across: bool


def mesh_cell(shape: Shape, size: float) -> CellMesh:
    """`size` is that along the membranes, in thicknesses."""
    for nudge in _NUDGES:
        try:
            return _meshed(shape, size * nudge, _STRETCH[shape.dimension] * nudge)
        except OsmostudyError:
            raise
        except Exception as error:  # gmsh raises no narrower kind
            log.debug("meshing failed (%s); trying other sizes", reason := error)
    key = "spacer.file" if shape.file else "spacer.diameter"
    raise InputError(
        f"{key}: gmsh cannot mesh this cell ({reason}); let touching surfaces overlap a little"
    )


def _meshed(shape: Shape, size: float, stretch: float) -> CellMesh:
    d, solid = shape.dimension, solid_of(shape) if shape.file else None
    cell = shape.turned(solid.periods) if solid else shape.cell()
    periods = np.pad(cell, ((0, 0), (0, d - 2)))
    options = {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "OptimizeNetgen": 1}
    with gmsh_session(**options, LcIntegrationPrecision=1e-4):
        {"net": draw_net, "cad": draw_cad}.get(shape.kind, draw_row)(shape, stretch)
        gmsh.model.occ.synchronize()
        sides = tie_opposite_sides(periods, d)
        strands = [
            tag
            for _, tag in gmsh.model.getEntities(d - 1)
            if tag not in sides
            and abs(gmsh.model.occ.getCenterOfMass(d - 1, tag)[d - 1] / stretch - 0.5) < 0.5 - 1e-6
        ]
        widths = np.linalg.norm(np.linalg.pinv(periods), axis=0) ** -1
        gmsh.option.setNumber("Mesh.MeshSizeMax", widths.min() / 3.5)
        _set_sizes(strands, d, size, stretch, _thinnest(shape))
        gmsh.model.mesh.generate(d)
        gmsh.model.mesh.setOrder(2)
        mesh = periodic_mesh(periods, d, stretch)
        walls = {tag for _, tag in gmsh.model.getEntities(d - 1)} - set(sides)
        expected = sum(len(gmsh.model.mesh.getElements(d - 1, tag)[1][0]) for tag in walls)
    if len(mesh.facets) != expected or not sides:
        raise MeshingError("opposite sides do not match")
    return CellMesh(mesh, cell, solid is None or solid.is_open_across)


def _thinnest(shape: Shape) -> float:
    """A user's solid counts as a net of two equal layers."""
    return min((2 * strand.radius for strand in shape.strands()), default=0.5)


def _set_sizes(strands: list[int], d: int, size: float, stretch: float, diameter: float) -> None:
    """Small at the membranes, and smaller on the strands."""
    field, across = gmsh.model.mesh.field, f"{'yz'[d - 2]}/{stretch}"
    formula = f"1 + {_GROWTH} * Min({across}, 1 - {across})"
    if strands:
        distance = field.add("Distance")
        field.setNumbers(distance, "SurfacesList" if d == 3 else "CurvesList", strands)
        field.setNumber(distance, "Sampling", 80 if d == 3 else 400)
        formula = (
            f"Min({formula}, {_ON_STRANDS * min(1, 2.5 * diameter)} + F{distance} / {stretch**0.5})"
        )
    sizes = field.add("MathEval")
    field.setString(sizes, "F", f"{size} * ({formula})")
    field.setAsBackgroundMesh(sizes)
