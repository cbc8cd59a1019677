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


def draw(path, script, dimension=2, **options):
    """Mesh a script in gmsh's own language."""
    path.with_suffix(".geo").write_text(script + "\n")
    with gmsh_session(**options):
        gmsh.merge(str(path.with_suffix(".geo")))
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(path))
    return path


def polygon(corners, size=0.25, **groups):
    """A script. Line n starts at corner n, counted from 1."""
    count = len(corners)
    points = [f"Point({n}) = {{{x}, {y}, 0, {size}}};" for n, (x, y) in enumerate(corners, 1)]
    lines = [f"Line({n}) = {{{n}, {n % count + 1}}};" for n in range(1, count + 1)]
    surface = f"Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}};"
    return "\n".join(
        [*points, *lines, surface, named("Curve", **groups), named("Surface", fluid=1)]
    )


def named(kind, **groups):
    return "\n".join(f'Physical {kind}("{name}") = {{{ids}}};' for name, ids in groups.items())


def transformed(path, matrix, shift=0):
    """The same nodes and cells, turned or mirrored by a 3×3 matrix, in a file beside the first."""
    copy = path.with_name("transformed.msh")
    with gmsh_session():
        gmsh.merge(str(path))
        tags, points, _ = gmsh.model.mesh.getNodes()
        for tag, point in zip(tags, points.reshape(-1, 3) @ matrix.T + shift, strict=True):
            gmsh.model.mesh.setNode(tag, point, [])
        gmsh.write(str(copy))
    return copy
