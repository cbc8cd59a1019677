"""Meshes as a user would make them with gmsh, in millimetres."""

import math

import gmsh

from osmostudy.meshing.session import gmsh_session

SIDES = {"membrane": [1], "outlet": [2], "wall": [3], "inlet": [4]}


def draw_rectangle(path, *, groups=SIDES, degrees=0.0, length=3.0, order=1, quads=False, **options):
    """Height 0.7. Its lines are 1 bottom, 2 right, 3 top, 4 left, and 5 inside."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners = [(0, 0, 0.05), (length, 0, 0.07), (length, 0.7, 0.3), (0, 0.7, 0.3)]
    with gmsh_session(ElementOrder=order, RecombineAll=quads, **options):
        geo = gmsh.model.geo
        for x, y, size in [*corners, (1, 0.4, 0.2), (1.4, 0.4, 0.2)]:
            geo.addPoint(cos * x - sin * y, sin * x + cos * y, 0, size)
        lines = [geo.addLine(*ends) for ends in [(1, 2), (2, 3), (3, 4), (4, 1), (5, 6)]]
        surface = geo.addPlaneSurface([geo.addCurveLoop(lines[:4])])
        geo.synchronize()
        gmsh.model.mesh.embed(1, [5], 2, surface)
        gmsh.model.addPhysicalGroup(2, [surface], name="fluid")
        for name, members in groups.items():
            gmsh.model.addPhysicalGroup(1, members, name=name)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    return path


def draw_duct(path, size):
    """2 long, 1 wide and 0.7 high, with the membrane below."""
    with gmsh_session(MeshSizeMin=size, MeshSizeMax=size):
        box = gmsh.model.occ.addBox(0, 0, 0, 2, 1, 0.7)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [box], name="fluid")
        for name, faces in {
            "inlet": [1],
            "outlet": [2],
            "wall": [3, 4, 6],
            "membrane": [5],
        }.items():
            gmsh.model.addPhysicalGroup(2, faces, name=name)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path
