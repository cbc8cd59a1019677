"""How far a channel's meshes may be refined: in unknowns, in memory, and in their number."""

from typing import NamedTuple

from mpi4py import MPI

from osmostudy.channel.numerics import Numerics
from osmostudy.errors import InputError
from osmostudy.inputs.size import factorised_megabytes, scalar_unknowns, unknowns
from osmostudy.meshing.data import Boundary, MeshData, entity_counts
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.refinement import obstacle

_MOST_MESHES = 24  # for each stream


class Size(NamedTuple):
    """The unknowns of one stream's flow and salt."""

    flow: int
    salt: int


class Budget:
    """What the solves of all `streams` may use, and what they have used so far."""

    def __init__(self, numerics: Numerics, streams: int, comm: MPI.Comm) -> None:
        self._numerics, self.streams, self._comm = numerics, streams, comm
        self.meshes = 0
        self.obstacle: str | None = None
        """The last reason why a mesh was not solved."""

    def size(self, flow: MeshData, salt: MeshData) -> Size:
        scheme = self._numerics.scheme_for(salt.dimension)
        if salt.dimension not in scheme.u.dimensions:
            raise InputError(f"numerics.scheme: {scheme.name} exists in 2D only; choose another")
        entities, of_salt = entity_counts(flow.cells), entity_counts(salt.cells)
        whole = unknowns(scheme, entities, len(flow.facets_on(Boundary.MEMBRANE)))
        of_flow = whole - scalar_unknowns(scheme.salt, entities)
        return Size(of_flow, scalar_unknowns(scheme.salt, of_salt))

    def refuse_first(self, needed: float, dimension: int) -> None:
        if needed > (most := self._numerics.budget(dimension)):
            raise InputError(
                f"numerics.max_unknowns: the first mesh has at least {needed:.0f} unknowns, "
                f"above the budget of {most}; raise the budget, or use a coarser mesh"
            )

    def forbids(self, needed: int, dimension: int, megabytes: float, part: float = 1) -> str | None:
        """Say why a solve cannot be made with that `part` of the unknowns, if it cannot."""
        most = self._numerics.budget(dimension)
        found = obstacle(needed, most, megabytes, self._comm)
        if not found and needed > part * most:
            key = f"numerics.max_unknowns, {most}"
            found = f"a finer flow would leave the salt too little of {key}"
        if self.meshes >= _MOST_MESHES * self.streams:
            found = f"{_MOST_MESHES * self.streams} meshes at most"
        self.obstacle = found or self.obstacle
        return found


def grown(solved: Newton, unknowns: int) -> float:
    """Scale a solve's measured megabytes to another size, as a flat duct needs far fewer."""
    system, measured = solved.system, solved.linear.megabytes
    before, after = (factorised_megabytes(n, system.dimension) for n in (system.size, unknowns))
    return after * measured / before if measured else after
