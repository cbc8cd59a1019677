"""Curved, periodic meshes of a cell, with cells that are flat across the gap."""

import cmath
import logging
import math
from typing import NamedTuple

import gmsh
import numpy as np

from osmostudy.errors import InputError, OsmostudyError
from osmostudy.meshing.data import MeshData
from osmostudy.meshing.periodic import MeshingError, periodic_mesh, tie_opposite_sides
from osmostudy.meshing.session import gmsh_session
from osmostudy.spacer.geometry.cad.placing import millimetres
from osmostudy.spacer.geometry.cad.understanding import draw_cad, solid_of
from osmostudy.spacer.geometry.drawing import draw_cylinders, draw_net
from osmostudy.spacer.geometry.failures import face_without_triangles, place_of_crossing
from osmostudy.spacer.geometry.shape import Shape

log = logging.getLogger(__name__)

_STRETCH = {2: 1.5, 3: 2.5}
_ON_STRANDS, _GROWTH = 0.5, 1.5  # the size there, over `size`; and its rise off a membrane
_NUDGES = (1.0, 0.96, 1.04, 0.9)  # gmsh fails now and then, and seldom twice


class CellMesh(NamedTuple):
    """A mesh of the unit cell, in thicknesses."""

    mesh: MeshData
    periods: list[tuple[float, float]]
    is_open_across: bool
    is_flat: bool
    """Whether the cells could be made lower than they are wide."""
    number: int = 1
    """The place of this mesh in a sequence of ever finer ones."""
    size: float = math.nan
    """The size of cells that such a sequence asked for."""


class _BadFaceError(MeshingError):
    """A face of the solid cannot be meshed, whatever the sizes."""


def mesh_cell(shape: Shape, size: float) -> CellMesh:
    """Mesh a unit cell with that `size` along the membranes, in thicknesses."""
    # OpenCASCADE stretches a solid by way of splines, and can spoil a ball's surface in doing so.
    for is_flat in (True, False) if shape.file else (True,):
        for nudge in _NUDGES:
            try:
                return _meshed(shape, size * nudge, _STRETCH[shape.dimension] * nudge, is_flat)
            except OsmostudyError:
                raise
            except Exception as error:  # gmsh raises no narrower kind
                log.debug("meshing failed (%s); trying other sizes", reason := error)
            if isinstance(reason, _BadFaceError):
                break
    if not shape.file:
        cure = "let touching surfaces overlap a little"
        raise InputError(f"spacer.diameter: gmsh cannot mesh this cell ({reason}); {cure}")
    raise InputError(
        f"spacer.file: gmsh cannot mesh this cell ({reason}); let touching surfaces overlap a "
        "little, remove slivers and tiny faces, or export the parts without fusing them"
    )


def _generate(shape: Shape, stretch: float) -> None:
    """Mesh gmsh's model. For a user's solid, a failure comes soon and says where it was."""
    if shape.file:
        gmsh.option.setNumber("Mesh.MaxRetries", 2)  # each halves the sizes around a bad face
    try:
        gmsh.model.mesh.generate(shape.dimension)
    except Exception as error:
        if not shape.file:
            raise
        face = face_without_triangles()
        if (place := place_of_crossing() if face is None else face) is None:
            raise
        along = complex(*place[:2]) * cmath.rect(1, math.radians(shape.attack or 0))
        x, y, z = (millimetres(shape, at) for at in (along.real, along.imag, place[2] / stretch))
        raise (MeshingError if face is None else _BadFaceError)(
            f"{error}, near x = {x} and y = {y}, {z} above the lower membrane"
        ) from None


def _meshed(shape: Shape, size: float, stretch: float, is_flat: bool) -> CellMesh:
    d, solid = shape.dimension, solid_of(shape) if shape.file else None
    if solid and not is_flat:  # with about as many cells
        size, stretch = size / stretch ** (1 / 3), solid.height
    cell = shape.turned(solid.periods) if solid else shape.cell()
    periods = np.pad(cell, ((0, 0), (0, d - 2)))
    options = {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "OptimizeNetgen": 1}
    with gmsh_session(**options, LcIntegrationPrecision=1e-4):
        {"net": draw_net, "cad": draw_cad}.get(shape.kind, draw_cylinders)(shape, stretch)
        gmsh.model.occ.synchronize()
        sides = tie_opposite_sides(periods, d)
        walls = [tag for _, tag in gmsh.model.getEntities(d - 1) if tag not in sides]
        heights = {tag: gmsh.model.occ.getCenterOfMass(d - 1, tag)[d - 1] for tag in walls}
        strands = [tag for tag in walls if abs(heights[tag] / stretch - 0.5) < 0.5 - 1e-6]
        widths = np.linalg.norm(np.linalg.pinv(periods), axis=0) ** -1
        gmsh.option.setNumber("Mesh.MeshSizeMax", widths.min() / 3.5)
        _set_sizes(strands, d, size, stretch, _thinnest(shape))
        _generate(shape, stretch)
        gmsh.model.mesh.setOrder(2)
        mesh = periodic_mesh(periods, d, stretch)
        expected = sum(len(gmsh.model.mesh.getElements(d - 1, tag)[1][0]) for tag in walls)
    if len(mesh.facets) != expected or not sides:
        raise MeshingError("opposite sides do not match")
    return CellMesh(mesh, cell, solid is None or solid.is_open_across, is_flat)


def _thinnest(shape: Shape) -> float:
    """Return the least diameter. A user's solid counts as a net of two equal layers."""
    return min((2 * strand.radius for strand in shape.strands()), default=0.5)


def _set_sizes(strands: list[int], d: int, size: float, stretch: float, diameter: float) -> None:
    """Make the cells small at the membranes, and smaller on the strands."""
    field, across = gmsh.model.mesh.field, f"{'yz'[d - 2]}/{stretch}"
    formula = f"1 + {_GROWTH} * Min({across}, 1 - {across})"
    if strands:
        distance = field.add("Distance")
        field.setNumbers(distance, "SurfacesList" if d == 3 else "CurvesList", strands)
        field.setNumber(distance, "Sampling", 80 if d == 3 else 400)
        on_strands = _ON_STRANDS * min(1, 2.5 * diameter)
        formula = f"Min({formula}, {on_strands} + F{distance} / {stretch**0.5})"
    sizes = field.add("MathEval")
    field.setString(sizes, "F", f"{size} * ({formula})")
    field.setAsBackgroundMesh(sizes)
