"""gmsh's triangulation of a rectangle of unit height with round spacers."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.geometry import Circle
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.session import gmsh_session, points_and_cells, simplices

# A touching spacer covers this angle, each way, of its contact: an outline may not meet itself.
_CONTACT_ANGLE = 1e-3

type Curves = dict[Boundary, list[int]]


class Outline(NamedTuple):
    """A rectangle whose bottom is membrane up to `length`, and then wall up to `end`."""

    length: float
    end: float
    circles: list[Circle]
    top: Boundary
    """What the top is, up to `length`."""


def triangulate(outline: Outline, sizes: float | tuple[MeshData, NDArray]) -> MeshData:
    """Mesh with one size, or with the size wanted at each point of an earlier mesh."""
    options = {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "Algorithm": 6}
    with gmsh_session(**options, LcIntegrationPrecision=1e-4):
        curves = _draw(*outline)
        if isinstance(sizes, tuple):
            _set_background(*sizes)
        else:
            gmsh.option.setNumber("Mesh.MeshSizeMax", sizes)
        gmsh.model.mesh.generate(2)
        points, cells, node_tags = points_and_cells(2)
        edges = [(part, simplices(1, curve)) for part in curves for curve in curves[part]]
    facets = np.searchsorted(node_tags, np.concatenate([found for _, found in edges]))
    tags = np.concatenate([np.full(len(found), part) for part, found in edges])
    return MeshData(points[:, :2], cells, facets, tags)


def _draw(length: float, end: float, circles: list[Circle], top: Boundary) -> Curves:
    geo = gmsh.model.geo
    curves: Curves = defaultdict(list)

    def line(part: Boundary, start: int, stop: int) -> int:
        curves[part].append(geo.addLine(start, stop))
        return curves[part][-1]

    def arcs(circle: Circle, points: list[int]) -> list[int]:
        centre = geo.addPoint(circle.x, circle.y, 0)
        drawn = [geo.addCircleArc(start, centre, stop) for start, stop in pairwise(points)]
        curves[Boundary.SPACER] += drawn
        return drawn

    def on_circle(circle: Circle, angle: float) -> int:
        x, y, radius = circle
        return geo.addPoint(x + radius * math.sin(angle), y - radius * math.cos(angle), 0)

    def side(part: Boundary, start: int, stop: int, y: int, touching: list[Circle]) -> list[int]:
        """Draw a side counter-clockwise: the bottom from the left, the top from the right."""
        drawn = []
        for circle in sorted(touching, reverse=bool(y)):
            # Sunk by a hair, so that the ends of its arc lie on the side.
            depth = circle.radius * math.cos(_CONTACT_ANGLE)
            circle = circle._replace(y=1 - depth if y else depth)
            foot = circle.radius * math.sin(_CONTACT_ANGLE) * (1 if y else -1)
            first, last = (geo.addPoint(circle.x + shift, y, 0) for shift in (foot, -foot))
            between = [on_circle(circle, math.pi * (y - turn / 2)) for turn in (1, 2, 3)]
            drawn += [line(part, start, first), *arcs(circle, [first, *between, last])]
            start = last
        return [*drawn, line(part, start, stop)]

    a, b, c, d = (geo.addPoint(x, y, 0) for x, y in [(0, 0), (length, 0), (length, 1), (0, 1)])
    outer = side(Boundary.MEMBRANE, a, b, 0, [s for s in circles if s.on_bottom])
    if end > length:
        e, f = geo.addPoint(end, 0, 0), geo.addPoint(end, 1, 0)
        outer += [line(Boundary.WALL, b, e), line(Boundary.OUTLET, e, f), line(Boundary.WALL, f, c)]
    else:
        outer.append(line(Boundary.OUTLET, b, c))
    outer += side(top, c, d, 1, [s for s in circles if s.on_top])
    loops = [geo.addCurveLoop([*outer, line(Boundary.INLET, d, a)])]
    for circle in circles:
        if not (circle.on_bottom or circle.on_top):
            ring = [on_circle(circle, turn * math.pi / 2) for turn in range(4)]
            loops.append(geo.addCurveLoop(arcs(circle, [*ring, ring[0]])))
    fluid = geo.addPlaneSurface(loops)
    sections = [geo.addLine(b, c)] if end > length else []  # on which the pressure drop is read
    geo.synchronize()
    gmsh.model.mesh.embed(1, sections, 2, fluid)
    return curves


def _set_background(mesh: MeshData, sizes: NDArray) -> None:
    x, y = mesh.points.T
    rows = np.hstack([x[mesh.cells], y[mesh.cells], np.zeros(mesh.cells.shape), sizes[mesh.cells]])
    view = gmsh.view.add("sizes")
    gmsh.view.addListData(view, "ST", len(rows), rows.ravel())
    field = gmsh.model.mesh.field.add("PostView")
    gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
