"""The flow's meshes for a case, in units of its height: generated, or the user's, bisected."""

import logging
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.geometry import Geometry
from osmostudy.channel.inputs import NEEDS_WIDTH, ChannelCase
from osmostudy.channel.meshes.centre_line import centre_line_of
from osmostudy.channel.meshes.mesher import LEVEL_RATIO, ChannelMesher, extruded
from osmostudy.channel.meshes.user_mesh import ChannelMesh, inlet_height
from osmostudy.channel.model import Channel
from osmostudy.channel.solving.flow import Flow
from osmostudy.channel.streams import built_in
from osmostudy.discretisation.marking import bisected, bulk, edge_modes, gradient_jumps
from osmostudy.discretisation.spaces import cell_values
from osmostudy.errors import InputError
from osmostudy.inputs.plausible import SIZES
from osmostudy.inputs.size import unknowns_per_cell
from osmostudy.inputs.units import GAP
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.msh import read_msh
from osmostudy.meshing.subdivision import cell_edges, edges_off, split_edges
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

_BULK = 0.9
_COARSER_IN_3D = 2  # levels


class Meshes(Protocol):
    channel: Channel
    notes: list[str]
    growth: float
    """The least factor by which each fixed level multiplies the unknowns."""

    def fixed(self, level: int) -> MeshData: ...
    def coarsest(self) -> MeshData: ...
    def finer(self, solved: Flow, step: int) -> MeshData: ...


def meshes_for(case: ChannelCase, comm: MPI.Comm) -> list[Meshes]:
    """Return those of each stream."""
    if case.geometry.mesh:
        return [_Bisected(case, comm)]
    return [_Generated(channel, comm) for channel in built_in(case)]


class _Generated:
    growth = 1.6

    def __init__(self, channel: Channel, comm: MPI.Comm) -> None:
        self.channel, self._comm = channel, comm
        self._geometry = geometry = channel.case.geometry
        assert geometry.height
        self.notes: list[str] = []
        self._scale = geometry.height / self.channel.height
        # A constant pressure is off by half a cell's drop, at the very place where it is read.
        short_ends = channel.case.numerics.scheme.p.degree == 0
        layer = self.channel.layer_thickness / self._scale
        self._mesher = ChannelMesher(geometry, layer, short_ends=short_ends)

    def fixed(self, level: int) -> MeshData:
        return on_root(self._comm, lambda: self._made(level))

    def coarsest(self) -> MeshData:
        return self.fixed(-1)

    def finer(self, solved: Flow, step: int) -> MeshData:
        return self.fixed(step - 1)

    def _made(self, level: int) -> MeshData:
        geometry = self._geometry
        if not (geometry.side_walls and geometry.width and geometry.height):
            return self._mesher.first(level)
        plane = self._mesher.first(level - _COARSER_IN_3D)
        mesh = extruded(plane, geometry.width / geometry.height, LEVEL_RATIO ** (level + 1))
        return mesh.moved(mesh.points * self._scale)


def _implausible_size(height: float, geometry: Geometry) -> Iterator[str]:
    if (metres := height * geometry.metres_per_mesh_unit) not in GAP:
        likely = [unit for unit in ("m", "mm", "µm") if height * SIZES[unit] in GAP]
        size = f"the inlet is {GAP.show(metres)} high, which is unusual"
        cure = f"is the mesh in '{likely[0]}'?" if likely else "check it"
        yield f"geometry.mesh_unit is '{geometry.mesh_unit}', so {size}; {cure}"


def _inlet_area(mesh: MeshData, case: ChannelCase) -> float | None:
    geometry, metres = case.geometry, case.geometry.metres_per_mesh_unit
    if mesh.dimension == 3 and geometry.width:
        raise InputError(f"{geometry.mesh}: is 3D, and has its own width; drop geometry.width")
    depth = 1 if mesh.dimension == 3 else geometry.width
    if case.operation.flow_rate and not depth:
        raise InputError(f"{geometry.mesh}: is 2D, so {NEEDS_WIDTH}")
    return depth and mesh.measure(Boundary.INLET) * metres ** (mesh.dimension - 1) * depth


class _Bisected:
    def __init__(self, case: ChannelCase, comm: MPI.Comm) -> None:
        path = case.geometry.mesh
        assert path
        numerics, metres = case.numerics, case.geometry.metres_per_mesh_unit
        per_cell = {d: unknowns_per_cell(numerics.scheme_for(d), d) for d in (2, 3)}
        most = max(numerics.budget(d) / per_cell[d] for d in per_cell)
        cure = "raise numerics.max_unknowns, or use a coarser mesh"
        contents = on_root(comm, lambda: read_msh(path, most, cure))
        named = ChannelMesh(contents, path, case.geometry.boundaries or {})
        mesh, self.notes = named.mesh, named.notes
        height, centre_line = inlet_height(mesh), centre_line_of(mesh)
        in_metres = centre_line._replace(length=centre_line.length * metres)
        ratio = mesh.measure(Boundary.MEMBRANE) / mesh.measure(Boundary.INLET)
        area = _inlet_area(mesh, case)
        self.channel = Channel(case, height * metres, in_metres, ratio, area, contents.keeps_x)
        self.growth = 0.8 * 2**mesh.dimension
        log.info(
            "the mesh, as understood: %dD, %d cells, %s high at the inlet and %s long; %s",
            *(mesh.dimension, len(mesh.cells), GAP.show(height * metres)),
            *(GAP.show(self.channel.length), ", ".join(named.roles)),
        )
        misread = list(_implausible_size(height, case.geometry))
        if fault := case.beyond_laminar(2 * height * metres, self.channel.speed):
            lines = [*misread, *case.implausible(), f"{fault}, and geometry.mesh_unit"]
            raise InputError("\n".join(f"{path}: {line}" for line in lines))
        self.notes += misread
        if case.operation.flow_rate and Boundary.SYMMETRY in mesh.tags:
            self.notes.append("operation.flow_rate is taken to enter the meshed part alone")
        self._comm, self._mesh = comm, mesh.moved(mesh.points / height)

    def fixed(self, level: int) -> MeshData:
        mesh = self._mesh
        for _ in range(level):
            mesh = self._bisected(mesh, np.ones(len(mesh.cells), dtype=bool))
        return mesh

    def coarsest(self) -> MeshData:
        return self._mesh

    def finer(self, solved: Flow, step: int) -> MeshData:
        """Refine where the bulk of the flow's error lies, and in 2D all along the membrane.

        In 3D that would cost too much, so only the edge along which u bends most is halved.
        """
        domain, degree = solved.domain, solved.setting.velocity_degree
        mesh, marked = domain.data, bulk(gradient_jumps(domain, solved.state.u), _BULK)
        if mesh.dimension == 2:
            at_membrane = np.isin(mesh.cells, mesh.facets_on(Boundary.MEMBRANE)).any(axis=1)
            return self._bisected(mesh, marked | at_membrane)
        bends = edge_modes(cell_values(domain, solved.state.u, degree)[marked], 3, degree)
        edges = cell_edges(mesh.cells[marked])[np.arange(len(bends)), bends.argmax(axis=1)]
        if solved.viscosity_excess is not None:
            layer = 4 * self.channel.layer_thickness
            edges = np.r_[edges, edges_off(mesh, Boundary.MEMBRANE, layer)]
        return split_edges(mesh, edges)[0]

    def _bisected(self, mesh: MeshData, marked: NDArray) -> MeshData:
        return on_root(self._comm, lambda: bisected(mesh, marked))
