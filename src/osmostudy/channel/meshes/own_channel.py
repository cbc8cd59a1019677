"""The channel that a user's mesh describes."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

from osmostudy.channel.geometry import Geometry
from osmostudy.channel.inputs import NEEDS_WIDTH, ChannelCase
from osmostudy.channel.meshes.centre_line import centre_line_of
from osmostudy.channel.meshes.user_mesh import ChannelMesh, inlet_height
from osmostudy.channel.model import Channel
from osmostudy.errors import InputError
from osmostudy.inputs.plausible import SIZES
from osmostudy.inputs.size import unknowns_per_cell
from osmostudy.inputs.units import GAP
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.msh import read_msh
from osmostudy.runtime.progress import DESCRIPTION

log = logging.getLogger(__name__)


class OwnChannel(NamedTuple):
    channel: Channel
    mesh: MeshData
    """The mesh, in units of the inlet's height."""
    notes: list[str]


def own_channel(case: ChannelCase) -> OwnChannel:
    """Read a case's mesh, and measure its channel."""
    path = case.geometry.mesh
    assert path
    numerics, metres = case.numerics, case.geometry.metres_per_mesh_unit
    per_cell = {d: unknowns_per_cell(numerics.scheme_for(d), d) for d in (2, 3)}
    most = max(numerics.budget(d) / per_cell[d] for d in per_cell)
    cure = "raise numerics.max_unknowns, or use a coarser mesh"
    contents = read_msh(path, most, cure)
    named = ChannelMesh(contents, path, case.geometry.boundaries or {})
    mesh, notes = named.mesh, named.notes
    height, centre_line = inlet_height(mesh), centre_line_of(mesh)
    in_metres = centre_line._replace(length=centre_line.length * metres)
    ratio = mesh.measure(Boundary.MEMBRANE) / mesh.measure(Boundary.INLET)
    area = _inlet_area(named, case)
    channel = Channel(case, height * metres, in_metres, ratio, area, contents.keeps_x)
    log.info(
        "the mesh, as understood: %dD, %d cells, %s high at the inlet and %s long; %s",
        *(mesh.dimension, len(mesh.cells), GAP.show(height * metres)),
        *(GAP.show(channel.length), ", ".join(named.roles)),
        extra=DESCRIPTION,
    )
    misread = list(_implausible_size(height, case.geometry))
    if reason := case.beyond_laminar(2 * height * metres, channel.speed):
        error = f"{case.speed_key()}: {reason}, and geometry.mesh_unit"
        lines = [*misread, *case.likely_causes(), error]
        raise InputError("\n".join(f"{path}: {line}" for line in lines))
    notes += misread
    if area and named.mirrors:
        log.info("flows are those of the whole channel, which is %d times the mesh", named.copies)
    return OwnChannel(channel, mesh.in_units_of(height), notes)


def _implausible_size(height: float, geometry: Geometry) -> Iterator[str]:
    if (metres := height * geometry.metres_per_mesh_unit) not in GAP:
        likely = [unit for unit in ("m", "mm", "µm") if height * SIZES[unit] in GAP]
        size = f"the inlet is {GAP.show(metres)} high, which is unusual"
        cure = f"is the mesh in '{likely[0]}'?" if likely else "check it"
        yield f"geometry.mesh_unit is '{geometry.mesh_unit}', so {size}; {cure}"


def _inlet_area(named: ChannelMesh, case: ChannelCase) -> float | None:
    """Return the area of the whole channel's inlet, with its mirror images, if that is known."""
    mesh, geometry, metres = named.mesh, case.geometry, case.geometry.metres_per_mesh_unit
    if mesh.dimension == 3 and geometry.width:
        raise InputError(f"{geometry.mesh}: is 3D, and has its own width; drop geometry.width")
    depth = 1 if mesh.dimension == 3 else geometry.width
    if case.operation.flow_rate and not depth:
        raise InputError(f"{geometry.mesh}: is 2D, so {NEEDS_WIDTH}")
    if case.operation.flow_rate and not named.copies:
        raise InputError(
            f"{geometry.mesh}: its planes of symmetry do not tell how large the whole channel is; "
            "give operation.mean_velocity in place of flow_rate"
        )
    area = mesh.measure(Boundary.INLET) * metres ** (mesh.dimension - 1)
    return depth and named.copies and area * depth * named.copies
