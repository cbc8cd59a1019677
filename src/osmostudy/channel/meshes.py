"""The sequence of meshes for a case, in units of its height: generated, or the user's, bisected."""

from typing import Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.inputs import Case
from osmostudy.channel.level import Level
from osmostudy.channel.mesher import LEVEL_RATIO, ChannelMesher
from osmostudy.channel.model import Channel
from osmostudy.discretisation.bisection import bisected
from osmostudy.discretisation.indicators import gradient_jumps, highest_modes
from osmostudy.errors import InputError
from osmostudy.meshing import user
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.msh import read_msh
from osmostudy.runtime.parallel import on_root

# The first refinement aims at highest modes of θ of this fraction of the feed, to the power
# of the degree.
_FIRST_TARGET = 0.1
_MOST_SHRINKAGE = 0.4
_BULK = 0.9


class Meshes(Protocol):
    channel: Channel
    notes: list[str]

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
    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        geometry = case.geometry
        assert geometry.height and geometry.length
        self.channel = Channel(case, geometry.height, geometry.length, (1.0, 0.0))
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


class _Bisected:
    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        path = case.geometry.mesh
        assert path
        contents = on_root(comm, lambda: read_msh(path))
        mesh = user.with_named_boundaries(contents, path)
        height, metres = user.inlet_height(mesh), case.geometry.metres_per_mesh_unit
        try:
            case.check_reynolds(2 * height * metres)
        except ValueError as error:
            raise InputError(f"{path}: {error}, and geometry.mesh_unit") from None
        span = user.centroid(mesh, Boundary.OUTLET) - user.centroid(mesh, Boundary.INLET)
        length, direction = float(np.linalg.norm(span)), tuple(user.inflow_direction(mesh))
        self.channel = Channel(case, height * metres, length * metres, direction)
        self.notes = ["the mesh's curved cells were straightened"] * (contents.order > 1)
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
