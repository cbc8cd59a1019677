"""The flow's meshes for a case, in units of its height: generated, or the user's, bisected."""

import logging
from dataclasses import replace
from typing import Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.meshes.mesher import LEVEL_RATIO, ChannelMesher, extruded
from osmostudy.channel.meshes.own_channel import own_channel
from osmostudy.channel.meshes.true_outline import (
    curved_gaps,
    edges_on_curves,
    faceted_gaps,
    unfolded,
)
from osmostudy.channel.model import Channel
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.mesh_errors import OutlineError, by_moved_walls
from osmostudy.channel.streams import built_in
from osmostudy.discretisation.marking import bisected, dorfler_marking, edge_modes, gradient_jumps
from osmostudy.discretisation.spaces import cell_values
from osmostudy.errors import InputError, SolveError
from osmostudy.meshing.curved import Shape
from osmostudy.meshing.data import Boundary, MeshData, owners
from osmostudy.meshing.subdivision import cell_edges, edges_off, split_edges
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

_BULK = 0.9
_OUTLINES_SHARE = 0.1  # of the tolerance, from which on curved walls are refined
# A channel's first extension is max(4, 0.04 ρUd/μ) heights long. It is doubled up to 300.
_SHORTEST, _PER_REYNOLDS, _LONGEST = 4, 0.04, 300
_COARSER_IN_3D = 2  # levels


class Meshes(Protocol):
    channel: Channel
    notes: list[str]
    growth: float
    """The least factor by which each fixed level multiplies the unknowns."""

    def fixed(self, level: int) -> MeshData: ...
    def coarsest(self) -> MeshData: ...
    def finer(self, solved: ChannelFlow, step: int) -> MeshData: ...
    def outline_error(self, solved: ChannelFlow) -> OutlineError:
        """Return what the flow's mesh adds to the error, by its flat facets on curved walls."""

    def extended(self) -> "Meshes":
        """Return the meshes with the outlet further downstream, or raise if that cannot be."""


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
        extension = channel.extension / geometry.height
        self._mesher = ChannelMesher(geometry, layer, extension, short_ends=short_ends)

    def fixed(self, level: int) -> MeshData:
        return on_root(self._comm, lambda: self._made(level))

    def coarsest(self) -> MeshData:
        return self.fixed(-1)

    def finer(self, solved: ChannelFlow, step: int) -> MeshData:
        return self.fixed(step - 1)

    def outline_error(self, solved: ChannelFlow) -> OutlineError:
        return OutlineError()  # Each mesh has a finer outline, so the changes show that error.

    def extended(self) -> Meshes:
        channel = self.channel
        first = max(_SHORTEST, _PER_REYNOLDS * channel.gap_reynolds) * channel.height
        extension = 2 * channel.extension or first
        if not self._geometry.spacers:
            raise SolveError(
                "fluid flows back in through the outlet, as the membrane takes all of the stream; "
                f"raise {channel.speed_key}, or shorten the channel"
            )
        if extension > _LONGEST * channel.height:
            raise SolveError(
                f"an eddy reaches the outlet even {1e3 * channel.extension:.3g} mm beyond the "
                f"membrane, so the flow can hardly be steady; lower {channel.speed_key}"
            )
        log.info("an eddy reaches the outlet, which is moved %.3g mm downstream", 1e3 * extension)
        return _Generated(replace(channel, extension=extension), self._comm)

    def _made(self, level: int) -> MeshData:
        geometry = self._geometry
        if not (geometry.side_walls and geometry.width and geometry.height):
            return self._mesher.first(level)
        plane = self._mesher.first(level - _COARSER_IN_3D)
        mesh = extruded(plane, geometry.width / geometry.height, LEVEL_RATIO ** (level + 1))
        return mesh.moved(mesh.points * self._scale)


class _Bisected:
    """A user's mesh. Its cells are solved as straight, but new points are put on any curves."""

    def __init__(self, case: ChannelCase, comm: MPI.Comm) -> None:
        self.channel, self._mesh, self.notes = own_channel(case)
        self._comm, self.growth = comm, 0.8 * 2**self._mesh.dimension
        self._shapes: dict[str, Shape | None] = {}
        self._by_facets: float | None = None

    def fixed(self, level: int) -> MeshData:
        mesh = self._mesh
        for _ in range(level):
            mesh = self._bisected(mesh, np.ones(len(mesh.cells), dtype=bool))
        return self._without_curves(mesh)

    def coarsest(self) -> MeshData:
        return self._without_curves(self._mesh)

    def outline_error(self, solved: ChannelFlow) -> OutlineError:
        if self._by_facets is None:  # The first flow is on the mesh that the user's facets are of.
            is_coarsest = len(solved.domain.data.cells) == len(self._mesh.cells)
            self._by_facets = by_moved_walls(solved, faceted_gaps(self._mesh)) if is_coarsest else 0
        by_curves = by_moved_walls(solved, curved_gaps(self._with_curves(solved.domain.data)))
        return OutlineError(by_curves, self._by_facets)

    def finer(self, solved: ChannelFlow, step: int) -> MeshData:
        """Refine where the bulk of the flow's error lies, and in 2D all along the membrane.

        In 3D that would cost too much, so only the edge along which u bends most is halved.
        Curved walls are refined too, as long as their flat facets add much to the error.
        """
        domain, degree = solved.domain, solved.discretisation.scheme.u.degree
        mesh = self._with_curves(domain.data)
        marked = dorfler_marking(gradient_jumps(domain, solved.state.u), _BULK)
        tolerance, of_outline = self.channel.case.numerics.tolerance, edges_on_curves(mesh)
        if self.outline_error(solved).shrinking < _OUTLINES_SHARE * tolerance:
            of_outline = of_outline[:0]
        if mesh.dimension == 2:
            at_membrane = np.isin(mesh.cells, mesh.facets_on(Boundary.MEMBRANE)).any(axis=1)
            marked[owners(mesh.cells, of_outline) if len(of_outline) else []] = True
            return self._without_curves(self._bisected(mesh, marked | at_membrane))
        bends = edge_modes(cell_values(domain, solved.state.u, degree)[marked], 3, degree)
        edges = cell_edges(mesh.cells[marked])[np.arange(len(bends)), bends.argmax(axis=1)]
        if solved.viscosity_excess is not None:
            layer = 4 * self.channel.layer_thickness
            edges = np.r_[edges, edges_off(mesh, Boundary.MEMBRANE, layer)]
        return self._without_curves(unfolded(split_edges(mesh, np.r_[edges, of_outline])[0], mesh))

    def extended(self) -> Meshes:
        raise InputError(
            f"geometry.mesh: fluid flows back in through the outlet of "
            f"{self.channel.case.geometry.mesh}, where the model does not hold; draw the outlet "
            f"further downstream, with walls up to it, or lower {self.channel.speed_key}"
        )

    def _bisected(self, mesh: MeshData, marked: NDArray) -> MeshData:
        return on_root(self._comm, lambda: unfolded(bisected(mesh, marked), mesh))

    def _without_curves(self, mesh: MeshData) -> MeshData:
        """Return a mesh with straight cells between the same points, and remember its curves."""
        straight = replace(mesh, shape=None)
        self._shapes[straight.digest()] = mesh.shape
        return straight

    def _with_curves(self, straight: MeshData) -> MeshData:
        return replace(straight, shape=self._shapes[straight.digest()])
