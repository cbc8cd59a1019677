"""The fluid of one cell, drawn in gmsh. Lengths are in thicknesses; the gap is stretched."""

import math

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.spacer.geometry.shape import SLIT, Shape, Strand

type Entities = list[tuple[int, int]]


def draw_cylinders(shape: Shape, stretch: float) -> None:
    occ, strands, length = gmsh.model.occ, shape.strands(), shape.cell()[0][0]
    gap = occ.addRectangle(0, 0, 0, length, stretch)
    places = (np.arange(len(strands)) + 0.5) * length / max(1, len(strands))
    disks = [
        _section(strand, np.array([x, strand.height * stretch, 0]), [0, 0, 1], [0, 1, 0], stretch)
        for x, strand in zip(places, strands, strict=True)
    ]
    if disks:
        occ.cut([(2, gap)], disks)


def draw_net(shape: Shape, stretch: float) -> None:
    """Draw the fluid around two layers, which run along the periods and cross in the middle."""
    occ, periods = gmsh.model.occ, np.pad(shape.cell(), ((0, 0), (0, 1)))
    solids: Entities = []
    for strand, period in zip(shape.strands(), periods, strict=True):
        start = [0, 0, strand.height * stretch] - 1.5 * period
        # The seam of the surface goes where the membrane cuts it away.
        seam = [0, 0, 1 if solids else -1]
        swept = occ.extrude([_section(strand, start, period, seam, stretch)], *(3 * period))
        solids += [entity for entity in swept if entity[0] == 3]
    if SLIT[0] < shape.overlap < SLIT[1]:
        low, high = shape.strands()
        radius = math.sqrt(2 * min(low.radius, high.radius) * 0.015)
        span = (high.height - low.height) * stretch
        solids.append((3, occ.addCylinder(0, 0, low.height * stretch, 0, 0, span, radius)))
    occ.cut([cell_box(-periods.sum(axis=0) / 2, periods, stretch)], solids)


def _section(
    strand: Strand, centre: NDArray, axis: NDArray | list[int], up: list[int], stretch: float
) -> tuple[int, int]:
    radii = strand.radius * stretch, strand.radius
    return 2, gmsh.model.occ.addDisk(*centre, *radii, zAxis=list(axis), xAxis=up)


def cell_box(corner: NDArray, periods: NDArray, height: float) -> tuple[int, int]:
    occ = gmsh.model.occ
    edge = occ.extrude([(0, occ.addPoint(*corner))], *periods[0])[1]
    base = occ.extrude([edge], *periods[1])[1]
    return occ.extrude([base], 0, 0, height)[1]
