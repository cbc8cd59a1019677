"""What a user's solid is taken to be. It is found in a process of its own, which may crash."""

import math
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.session import gmsh_session
from osmostudy.runtime.isolation import CrashError, call_isolated
from osmostudy.spacer.geometry.cad import placing, reading
from osmostudy.spacer.geometry.cad.cutting import CellFluid
from osmostudy.spacer.geometry.cad.placing import TOUCHING, millimetres
from osmostudy.spacer.geometry.cad.surface import Face, extent, faces_of
from osmostudy.spacer.geometry.drawing import Entities
from osmostudy.spacer.geometry.shape import LEAST_EMBEDDING, Shape

_MOST_SECONDS = 120
_LOWEST, _HIGHEST, _WIDEST = 0.1, 1.6, 3.001  # in thicknesses, and in periods


class Solid(NamedTuple):
    """A user's solid, in thicknesses and the file's axes, with z from the lower membrane."""

    fluid: bytes
    """The fluid of one cell, as a BREP file."""
    height: float
    """The fluid's height: a little less than 1, where the solid was pushed into a membrane."""
    periods: NDArray
    porosity: float
    open_area: float
    wetted_area: float
    """The area of spacer and membranes, over the cell's."""
    is_open_across: bool
    """Whether the fluid can go across the flow, as it cannot between ribs."""
    drawn: NDArray
    """The triangles of the file's solid."""
    wetted: NDArray
    """The triangles of the spacer in the cell."""
    corner: NDArray
    description: str
    warnings: list[str]


def solid_of(shape: Shape) -> Solid:
    return _remembered(shape.model_dump_json(), reading.whole_content(shape))


@lru_cache(maxsize=1)
def _remembered(keys: str, content: bytes) -> Solid:
    shape = Shape.model_validate_json(keys)
    try:
        return call_isolated(_understand, shape, content, seconds=_MOST_SECONDS)
    except CrashError as error:
        damage = f"is damaged, as OpenCASCADE fails on it ({error})"
        raise reading.fault(shape, f"{damage}; export it again") from None
    except TimeoutError:
        cure = "export one cell, fused into one solid"
        raise reading.fault(
            shape, f"is not cut out after the limit of {_MOST_SECONDS} s; {cure}"
        ) from None


def _understand(shape: Shape, content: bytes) -> Solid:
    with gmsh_session():
        solids = _imported(shape, content)
        assert shape.periods
        given = np.array(shape.periods) / shape.thickness
        _refuse_a_sheet(shape, given)
        solids = reading.with_sound_balls(solids) if shape.is_step else solids
        faces = faces_of(solids)
        low, high = extent(faces, np.eye(3)[2])
        if not _LOWEST < high - low < _HIGHEST:
            raise _misfit(shape, content, high - low)
        periods = placing.snapped(given, np.ptp(_extents(faces, given), axis=1))
        along = _extents(faces, periods)
        if np.ptp(along, axis=1).max() > _WIDEST:
            raise _too_wide(shape)

        bottom = placing.lower_membrane(shape, faces, low, high)
        # Where the solid only touches a membrane, that cuts a hair off it.
        floor = low + LEAST_EMBEDDING if -LEAST_EMBEDDING < low - bottom < TOUCHING else bottom
        top = bottom + 1
        ceiling = high - LEAST_EMBEDDING if -LEAST_EMBEDDING < top - high < TOUCHING else top
        corner = np.r_[(along.mean(axis=1) - 0.5) @ periods, floor]
        frame = np.r_[np.pad(periods, ((0, 0), (0, 1))), [[0, 0, ceiling - floor]]]
        fluid = CellFluid(shape, corner, frame, np.ptp(along, axis=1))
        fluid.cut(solids, faces)
        directions = fluid.check()
        _check_flow_direction(shape, directions)

        porosity, lift = fluid.porosity, np.array([0, 0, bottom])
        lines = _described(shape, along, periods, (low - bottom, high - bottom), bottom)
        lines.append(f"fluid:    porosity {porosity:.4f}, open area {fluid.open_area:.4f}")
        if fluid.sealed_share > 1e-3:
            lines.append(f"sealed:   {fluid.sealed_share:.1%} of the cell, which counts as solid")
        return Solid(
            drawn=np.concatenate([face.triangles for face in faces]) - lift,
            wetted=np.concatenate([face.triangles for face in fluid.wetted]) - lift,
            fluid=_exported(fluid.pieces, floor),
            height=ceiling - floor,
            periods=periods,
            porosity=porosity,
            open_area=fluid.open_area,
            wetted_area=fluid.wetted_area,
            is_open_across=len(directions) == 2,
            corner=corner[:2],
            description="\n  ".join(["the solid, as understood:", *lines]),
            warnings=list(placing.warnings_about_height(shape, low - bottom, high - bottom)),
        )


def _imported(shape: Shape, content: bytes) -> Entities:
    """Import the solids in `file_unit` or a STEP file's own, and refuse them if they misfit."""
    stated = reading.stated_unit(content) if shape.is_step else None
    if not (unit := shape.file_unit or stated):
        cure = "add spacer.file_unit: mm, or whichever unit its numbers are in"
        raise reading.fault(shape, f"states no unit of length; {cure}")
    solids = reading.import_solids(shape, content, unit)
    if _may_fit(height := _loose_height()):
        return solids
    if stated and stated != unit:
        reading.import_solids(shape, content, stated)
        if _may_fit(_loose_height()):
            fits = f"fits the gap in its own unit, {stated}, but not in {unit}"
            raise reading.fault(shape, f"{fits}; drop spacer.file_unit, or check spacer.thickness")
    raise _misfit(shape, content, height)


def _loose_box() -> NDArray:
    """Return the sides of a box that is cheap to find, but may be far too large for a spline."""
    return np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)


def _loose_height() -> float:
    return float(_loose_box()[2])


def _may_fit(loose_height: float) -> bool:
    return _LOWEST < loose_height < 3 * _HIGHEST


def _misfit(shape: Shape, content: bytes, height: float) -> Exception:
    unit = shape.file_unit or reading.stated_unit(content)
    size = f"is {height:.3g} times as high as the gap, if its numbers are in {unit}"
    cure = "check spacer.thickness, give its true unit as spacer.file_unit"
    return reading.fault(shape, f"{size}; {cure}, and let z run across the gap")


def _refuse_a_sheet(shape: Shape, periods: NDArray) -> None:
    """Refuse a whole sheet of net before its faces are meshed, which would take long."""
    if _loose_box()[:2].max() > 2 * _WIDEST * np.abs(periods).sum():
        raise _too_wide(shape)


def _too_wide(shape: Shape) -> Exception:
    return reading.fault(
        shape, "is over three periods wide; export one cell, or check spacer.periods"
    )


def _extents(faces: list[Face], periods: NDArray) -> NDArray:
    """Return from where to where the solid reaches along each period, in periods."""
    return np.array([extent(faces, np.r_[dual, 0]) for dual in np.linalg.inv(periods).T])


def _check_flow_direction(shape: Shape, directions: NDArray) -> None:
    if len(directions) == 1:
        degrees = round(math.degrees(math.atan2(directions[0, 1], directions[0, 0])), 4) % 180
        if abs(math.sin(math.radians(degrees - (shape.attack or 0)))) > 1e-3:
            way = f"the fluid can only go at {degrees:g}° to the file's x axis"
            cure = "make that spacer.attack, or check spacer.thickness"
            raise reading.fault(shape, f"has walls from membrane to membrane, so {way}; {cure}")


def _described(
    shape: Shape, along: NDArray, periods: NDArray, ends: tuple[float, float], bottom: float
) -> list[str]:
    def mm(length: float, digits: int = 4) -> str:
        return millimetres(shape, round(length, 9), digits)

    def reach(side: str, depth: float) -> str:
        if -TOUCHING < depth < LEAST_EMBEDDING:
            return f"touches the {side} membrane"
        verb = "sinks into" if depth > 0 else "misses"
        return f"{verb} the {side} membrane by {mm(abs(depth), 3)}"

    (low, high), widths, lengths = ends, np.ptp(along, axis=1), np.linalg.norm(periods, axis=1)
    vectors = " and ".join(f"[{mm(x, 7)}, {mm(y, 7)}]" for x, y in periods)
    size = " by ".join(map(mm, widths * lengths))
    was_snapped = not np.allclose(periods * shape.thickness, shape.periods or 0, 1e-7, 0)
    cut = ["what lies in the membranes"] if max(-low, high - 1) >= LEAST_EMBEDDING else []
    if widths.max() > 1.001:
        cut.append("what lies beyond the cell, where its copies stand")
    return [
        f"size:     {size} along its periods, and {mm(high - low)} high",
        f"periods:  {vectors}" + (", snapped to the solid's own" if was_snapped else ""),
        f"position: the lower membrane is at the file's z = {mm(bottom)}; the solid "
        f"{reach('lower', -low)}, and {reach('upper', high - 1)}",
        f"cut away: {'; '.join(cut) or 'nothing'}",
    ]


def _exported(pieces: Entities, floor: float) -> bytes:
    gmsh.model.occ.translate(pieces, 0, 0, -floor)
    gmsh.model.occ.synchronize()
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(str(path := Path(folder, "fluid.brep")))
        return path.read_bytes()


def draw_cad(shape: Shape, stretch: float) -> None:
    """Draw the fluid around a user's solid, with the flow along x."""
    solid, occ = solid_of(shape), gmsh.model.occ
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fluid.brep")).write_bytes(solid.fluid)
        fluid = occ.importShapes(str(path))
    occ.rotate(fluid, 0, 0, 0, 0, 0, 1, -math.radians(shape.attack or 0))
    if stretch != solid.height:
        occ.dilate(fluid, 0, 0, 0, 1, 1, stretch / solid.height)
