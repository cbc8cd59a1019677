"""Draws one cell of a net whose strands are necked between their crossings, as a STEP file.

Usage: python scripts/draw_necked_net.py config/spacers/necked.step
"""

import sys

import gmsh
import numpy as np

GAP, SPACING, THICKEST, THINNEST, EMBEDDING = 0.77, 2.8, 0.42, 0.28, 0.015  # mm


def strand(height: float, direction: float) -> list[tuple[int, int]]:
    """From one neck to the next, with its axis at that height and angle to x."""
    occ = gmsh.model.occ
    x = np.linspace(-SPACING / 2, SPACING / 2, 13)
    radii = (THINNEST + (THICKEST - THINNEST) * np.cos(np.pi * x / SPACING) ** 2) / 2
    outwards = 1 if height > GAP / 2 else -1
    rim = [occ.addPoint(at, 0, outwards * r) for at, r in zip(x, radii, strict=True)]
    start, end = (occ.addPoint(at, 0, 0) for at in x[[0, -1]])
    sides = [occ.addLine(*ends) for ends in ((rim[-1], end), (end, start), (start, rim[0]))]
    profile = occ.addPlaneSurface([occ.addCurveLoop([occ.addSpline(rim), *sides])])
    swept = occ.revolve([(2, profile)], 0, 0, 0, 1, 0, 0, 2 * np.pi)
    occ.remove([(2, profile)], recursive=True)
    solid = [entity for entity in swept if entity[0] == 3]
    occ.rotate(solid, 0, 0, 0, 0, 0, 1, direction)
    occ.translate(solid, 0, 0, height)
    return solid


if __name__ == "__main__":
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setString("Geometry.OCCSTEPAuthor", "osmostudy")
    axis = THICKEST / 2 - EMBEDDING
    gmsh.model.occ.fuse(strand(axis, 0), strand(GAP - axis, np.pi / 2))
    gmsh.model.occ.synchronize()
    gmsh.write(sys.argv[1])
    gmsh.finalize()
