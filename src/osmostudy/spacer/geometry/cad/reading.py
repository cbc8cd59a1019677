"""The solids of a STEP or BREP file, in gmsh, with the gap's thickness as their unit."""

import re
import tempfile
from collections import Counter
from pathlib import Path

import gmsh
import numpy as np

from osmostudy.errors import InputError
from osmostudy.inputs.units import to_si
from osmostudy.spacer.geometry.drawing import Entities
from osmostudy.spacer.geometry.shape import Shape

_MOST_BYTES, _MOST_FACES = 20e6, 500
_STEP = re.compile(rb"ISO-10303-21;"), re.compile(rb"END-ISO-10303-21\s*;")
_BREP = re.compile(rb"CASCADE Topology"), re.compile(rb"\*\s+[-+ie]1 \d+[\s0]*\Z")
_STEP_UNITS = {"INCH": "inch", "FOOT": "ft", "MIL": "mil", "THOU": "mil"}
_STEP_UNITS |= {"MICRO": "µm", "CENTI": "cm", "MILLI": "mm"}


def fault(shape: Shape, what: str) -> InputError:
    return InputError(f"spacer.file: {shape.file} {what}")


def whole_content(shape: Shape) -> bytes:
    """Read a whole file: OpenCASCADE takes a cut one for one with fewer parts, or crashes."""
    assert shape.file
    if not shape.file.is_file():
        raise fault(shape, "is no file; check the path")
    if shape.file.stat().st_size > _MOST_BYTES:
        raise fault(shape, "is above the limit of 20 MB; export one cell only")
    content = shape.file.read_bytes()
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    start, end = _STEP if shape.is_step else _BREP
    if not start.search(content[:1000]):
        kind = "STEP" if shape.is_step else "text BREP"
        raise fault(shape, f"is damaged, or no {kind} file; export it again")
    if not end.search(content[-10_000:]):
        raise fault(shape, "is damaged: its end is cut off; copy or export it again")
    return content


def stated_unit(content: bytes) -> str | None:
    """Return a STEP file's unit, if it has one. An inch is defined in metres, so it comes first."""
    entities = content.split(b";")
    lengths = b" ".join(entity for entity in entities if b"LENGTH_UNIT" in entity).upper()
    for word, unit in _STEP_UNITS.items():
        if re.search(rb"['.]%s(ES)?['.]" % word.encode(), lengths):
            return unit
    return "m" if b".METRE." in lengths else None


def import_solids(shape: Shape, content: bytes, unit: str) -> Entities:
    """Import the solids into a fresh model, with the file's numbers taken to be in `unit`.

    OpenCASCADE reads a copy, as gmsh would run a script beside the original. It scales while it
    reads: afterwards, that would turn planes and cylinders into splines.
    """
    scale = _metres(unit) / shape.thickness
    if shape.is_step:  # which OpenCASCADE converts to millimetres, if it states its unit
        scale *= 1e-3 / _metres(stated_unit(content) or "mm")
    gmsh.clear()
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.option.setNumber("Geometry.OCCScaling", scale)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "cell.step" if shape.is_step else "cell.brep")
        copy.write_bytes(content)
        try:
            found = gmsh.model.occ.importShapes(str(copy))
        except Exception:  # gmsh raises no narrower kind
            raise fault(shape, "is damaged; export it again") from None
    solids = [entity for entity in found if entity[0] == 3]
    if not solids:
        raise fault(shape, "holds no solid, only surfaces or lines; export the spacer as a solid")
    if len(gmsh.model.occ.getEntities(2)) > _MOST_FACES:
        raise fault(shape, f"has over {_MOST_FACES} faces; export one cell, with smooth faces")
    gmsh.model.occ.synchronize()
    return solids


def _metres(unit: str) -> float:
    known = {"mm": 1e-3, "m": 1.0}  # which spares the start of pint
    return known.get(unit) or to_si(f"1 {unit}", "m", "mm")


def with_sound_balls(solids: Entities) -> Entities:
    """Return the solids, with new faces for those balls whose seam is broken by a hole.

    Where a strand meets a ball on its seam, the STEP reader turns the strand's hole inside out.
    """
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
