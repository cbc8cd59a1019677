"""The sequence of meshes for a case, in units of its height: generated, or the user's, bisected."""

import logging
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.course import Course, course_of
from osmostudy.channel.geometry import Geometry
from osmostudy.channel.inputs import Case
from osmostudy.channel.level import Level
from osmostudy.channel.mesher import LEVEL_RATIO, ChannelMesher
from osmostudy.channel.model import Channel
from osmostudy.channel.user_mesh import NamedMesh, inlet_height
from osmostudy.discretisation.bisection import bisected
from osmostudy.discretisation.indicators import gradient_jumps, highest_modes
from osmostudy.errors import InputError
from osmostudy.inputs.size import unknowns_per_cell
from osmostudy.inputs.units import GAP
from osmostudy.inputs.usual import SIZES
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.msh import read_msh
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

# The first refinement aims at highest modes of θ of this fraction of the feed, to the power
# of the degree.
_FIRST_TARGET = 0.1
_MOST_SHRINKAGE = 0.4
_BULK = 0.9


class Meshes(Protocol):
    channel: Channel
    notes: list[str]

    growth: float
    """At least by how much each fixed level multiplies the unknowns."""

    def first(self, level: int) -> MeshData: ...
    def next(self, solved: Level, level: int) -> MeshData: ...


def meshes_for(case: Case, comm: MPI.Comm) -> Meshes:
    return (_Bisected if case.geometry.mesh else _Generated)(case, comm)


def _shrinkage(solved: Level, level: int) -> NDArray:
    """By what factor each cell must shrink for θ's highest modes to meet the level's target."""
    modes = highest_modes(solved.setting.domain, solved.state.theta)
    degree = solved.setting.salt_degree
    # A lower degree would need far more cells for the same target, so the target follows it.
    target = _FIRST_TARGET**degree * LEVEL_RATIO ** (degree * (level - 1))
    excess = max(1.0, solved.quantities["polarisation_modulus"] - 1)
    return (target * excess / (modes + 1e-30)) ** (1 / degree)


class _Generated:
    growth = 1.6

    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        geometry = case.geometry
        assert geometry.height and geometry.length
        ratio = geometry.aspect * (2 if geometry.membranes == "both" else 1)
        self.channel = Channel(case, geometry.height, Course(geometry.length, (1.0, 0.0)), ratio)
        self.notes: list[str] = []
        # A constant pressure is off by half a cell's drop, at the very place where it is read.
        short_ends = case.numerics.scheme.pressure == "DG0"
        self._mesher = ChannelMesher(geometry, self.channel.layer_thickness, short_ends=short_ends)
        self._comm = comm

    def first(self, level: int) -> MeshData:
        return on_root(self._comm, lambda: self._mesher.first(level))

    def next(self, solved: Level, level: int) -> MeshData:
        shrink = _shrinkage(solved, level).clip(_MOST_SHRINKAGE)
        return on_root(
            self._comm, lambda: self._mesher.next(solved.setting.domain.data, level, shrink)
        )


def _unusual_size(height: float, geometry: Geometry) -> Iterator[str]:
    if (metres := height * geometry.metres_per_mesh_unit) not in GAP:
        likely = [unit for unit in ("m", "mm", "µm") if height * SIZES[unit] in GAP]
        yield (
            f"geometry.mesh_unit is '{geometry.mesh_unit}', so the inlet is {GAP.show(metres)} "
            "high, which is unusual; "
            + (f"is the mesh in '{likely[0]}'?" if likely else "check it")
        )


class _Bisected:
    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        path = case.geometry.mesh
        assert path
        numerics, metres = case.numerics, case.geometry.metres_per_mesh_unit
        most = max(
            numerics.budget(d) / unknowns_per_cell(numerics.scheme_for(d), d) for d in (2, 3)
        )
        cure = "raise numerics.max_unknowns, or use a coarser mesh"
        contents = on_root(comm, lambda: read_msh(path, most, cure))
        named = NamedMesh(contents, path, case.geometry.boundaries or {})
        mesh, self.notes = named.mesh, named.notes
        height, course = inlet_height(mesh), course_of(mesh)
        self.channel = Channel(
            case,
            height * metres,
            course._replace(length=course.length * metres),
            mesh.measure(Boundary.MEMBRANE) / mesh.measure(Boundary.INLET),
            contents.keeps_x,
        )
        self.growth = 0.8 * 2**mesh.dimension
        log.info(
            "the mesh, as understood: %dD, %d cells, %s high at the inlet and %s long; %s",
            *(mesh.dimension, len(mesh.cells), GAP.show(height * metres)),
            *(GAP.show(self.channel.length), ", ".join(named.roles)),
        )
        misread = list(_unusual_size(height, case.geometry))
        if fault := case.beyond_laminar(2 * height * metres):
            lines = [*misread, *case.unusual(), f"{fault}, and geometry.mesh_unit"]
            raise InputError("\n".join(f"{path}: {line}" for line in lines))
        self.notes += misread
        self._comm, self._mesh = comm, mesh.moved(mesh.points / height)

    def first(self, level: int) -> MeshData:
        mesh = self._mesh
        for _ in range(level):
            mesh = self._bisected(mesh, np.ones(len(mesh.cells), dtype=bool))
        return mesh

    def next(self, solved: Level, level: int) -> MeshData:
        """All along the membrane, and wherever the salt or the bulk of the flow's error asks."""
        domain = solved.setting.domain
        mesh, jumps = domain.data, gradient_jumps(domain, solved.state.u)
        descending = np.sort(jumps)[::-1]
        threshold = descending[np.searchsorted(descending.cumsum(), _BULK * jumps.sum())]
        at_membrane = np.isin(mesh.cells, mesh.facets_on(Boundary.MEMBRANE)).any(axis=1)
        marked = at_membrane | (jumps >= threshold) | (_shrinkage(solved, level) < 1)
        return self._bisected(mesh, marked)

    def _bisected(self, mesh: MeshData, marked: NDArray) -> MeshData:
        return on_root(self._comm, lambda: bisected(mesh, marked))
