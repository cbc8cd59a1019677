"""Balls in a STEP file, made anew where OpenCASCADE reads them wrongly.

A ball's surface has a seam from pole to pole. Where a strand meets the ball on that seam, the
reader turns the strand's hole inside out, and the solid can be neither measured nor meshed.
"""

from collections import Counter

import gmsh
import numpy as np

from osmostudy.spacer.geometry.drawing import Entities


def with_sound_balls(solids: Entities) -> Entities:
    """Return the solids, with new faces for those balls whose seam is broken by a hole."""
    return [_mended(solid) for solid in solids]


def _mended(solid: tuple[int, int]) -> tuple[int, int]:
    occ, faces = gmsh.model.occ, gmsh.model.getBoundary([solid], False, False)
    seams = {face: _seams(face) for face in faces if gmsh.model.getType(*face) == "Sphere"}
    broken = {face: edges for face, edges in seams.items() if len(edges) > 1}
    if not broken or len(occ.getSurfaceLoops(solid[1])[0]) > 1:
        return solid
    inside = [_middle(edges[0]) for edges in broken.values()]
    balls = [_whole_sphere(face) for face in broken]
    occ.remove([solid])
    occ.remove(list(broken), recursive=True)
    _, pieces = occ.fragment(balls, [face for face in faces if face not in broken])
    kept = [tag for parts in pieces[len(balls) :] for _, tag in parts]
    for place, parts in zip(inside, pieces, strict=False):
        point = occ.addPoint(*place)
        kept.append(min(parts, key=lambda piece: occ.getDistance(0, point, *piece)[0])[1])
        occ.remove([(0, point)])
    spare = {piece for parts in pieces[: len(balls)] for piece in parts if piece[1] not in kept}
    occ.remove(sorted(spare), recursive=True)
    whole = occ.addVolume([occ.addSurfaceLoop(kept)])
    occ.synchronize()
    return 3, whole


def _seams(face: tuple[int, int]) -> list[int]:
    """Return the edges that have the face on both of their sides."""
    edges = Counter(abs(tag) for _, tag in gmsh.model.getBoundary([face], False, True))
    return [tag for tag, count in edges.items() if count > 1]


def _middle(edge: int) -> list[float]:
    low, high = gmsh.model.getParametrizationBounds(1, edge)
    return list(gmsh.model.getValue(1, edge, (low + high) / 2))


def _whole_sphere(face: tuple[int, int]) -> tuple[int, int]:
    """Add the whole surface that a face is a part of, whose poles are at the latitudes ±π/2."""
    occ = gmsh.model.occ
    poles = gmsh.model.getValue(*face, [0, -np.pi / 2, 0, np.pi / 2]).reshape(2, 3)
    ball = occ.addSphere(*poles.mean(axis=0), np.linalg.norm(poles[1] - poles[0]) / 2)
    [[surface]] = occ.getSurfaceLoops(ball)[1]
    occ.remove([(3, ball)])
    return 2, int(surface)
