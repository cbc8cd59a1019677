"""A problem on its own mesh and on coarser ones, where a costly question is asked first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields, U
from osmostudy.discretisation.model import Model
from osmostudy.errors import InputError, SolveError
from osmostudy.inputs import size
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import MeshData, entity_counts
from osmostudy.meshing.subdivision import split_at_centres
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.solving.discrete_problem import DiscreteProblem
from osmostudy.problem.solving.growth import Group, Scales, scales_of
from osmostudy.problem.solving.starts import carried_over, distance, start_at
from osmostudy.problem.solving.strategy import SolverStrategy
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.system import System

_FEWEST_UNKNOWNS = 700  # of a mesh that is worth asking
_COARSER = 2.5  # the least ratio of one stage's unknowns to those of the stage before
_CHEAPER_SCHEMES = "th-p0-sym", "mini-p0-sym"
_WORTH_A_CHEAPER_SCHEME = 30_000  # unknowns in 3D


class Stage:
    """The problem on one mesh. Its `system` is assembled when it is first needed."""

    def __init__(self, problem: DiscreteProblem, settings: SolverSettings) -> None:
        self.problem, self.settings = problem, settings

    @cached_property
    def system(self) -> System:
        return System(self.problem.discretisation, self.problem.model())

    @cached_property
    def strategy(self) -> SolverStrategy:
        return SolverStrategy(self.problem, self.system, self.settings)

    @cached_property
    def _driven_speed(self) -> float:
        domain = self.problem.domain
        return Samples(self.problem.case, domain.data, domain.names).speed()

    def scales(self, group: Group | None = None) -> Scales:
        """Return the time scales of a group of fields, or of all, at the present state."""
        return scales_of(self.system, group or tuple(self.system.slices), self._driven_speed)

    def solve_near(self, fields: Fields, group: Group | None = None) -> float | None:
        """Solve from fields on any mesh, and return how far from them that led, if anywhere.

        The distance is relative, and is that of the velocity and of a `group`'s scalars.
        """
        start = carried_over(fields, self.system)
        try:
            self.strategy.solve_from(start)
        except SolveError:
            return None
        return self.distance(start, group)

    def distance(self, fields: Fields, group: Group | None = None) -> float:
        """Return how far some functions in its spaces are from its state, relative to that."""
        every = list(self.system.model.equations)
        names = [name for name in every if name == U or name in group] if group else every
        return distance(self.system, fields, names, self.scales(group).slowest)

    def with_sparse_jacobian(self, *, unpinned: bool = False) -> System:
        """Return a system at the same state, whose Jacobian is Newton's and can be factorised."""
        system, is_picard = self.system, self.settings.nonlinear == "picard"
        if not (unpinned or is_picard or system.assembler.is_by_cells):
            return system
        model = system.model
        if unpinned:
            model = model.changed(lambda _, equation: replace(equation, is_pinned=False))
        return self._at_same_state(model)

    def is_only_carried(self, group: Group) -> bool:
        """Tell whether a group is one scalar whose equation needs no other field but u."""
        used = {column for row, column in self.system.blocks if row in group}
        has_terms = self.system.discretisation.scheme.terms  # A term may ask for any field.
        return not has_terms and len(group) == 1 and U not in group and used <= {*group, U}

    def unpinned_alone(self, name: str) -> System:
        """Return the system of a scalar that `is_only_carried`, without its pinned point."""
        scalar = replace(self.system.model.scalars[name], is_pinned=False)
        return self._at_same_state(Model(scalars={name: scalar}, wind=self.system.state.u))

    def _at_same_state(self, model: Model) -> System:
        other = System(self.system.discretisation, model)
        start_at(other, self.system.state)
        other.update_state(other.y)
        return other


class Stages:
    """The stages of a job: its `own`, and coarser ones that are made when they are needed."""

    def __init__(
        self,
        job: ProblemJob,
        geometry: Geometry,
        meshes: Sequence[MeshData],
        strategy: SolverStrategy,
    ) -> None:
        """Take the job's `meshes` so far, from coarse to fine. The `strategy` is for the last."""
        self._job, self._geometry, self._meshes = job, geometry, meshes
        self.own = Stage(strategy.problem, job.solver)
        self.own.system, self.own.strategy = strategy.system, strategy
        self._made: dict[int, Stage] = {}

    @cached_property
    def sizes(self) -> list[int]:
        """Return about how many unknowns each stage has, from the coarsest to its own."""
        return [*(count for *_, count in self._coarser), self.own.system.size]

    def __getitem__(self, number: int) -> Stage:
        if number == len(self._coarser):
            return self.own
        if number not in self._made:
            (mesh, scheme, _), geometry = self._coarser[number], self._geometry
            split = split_at_centres(mesh) if scheme.barycentric else mesh
            domain = Domain(split, self.own.system.comm, geometry.names)
            discretisation = Discretisation(domain, scheme, geometry.is_stretched)
            settings = SolverSettings(max_newton_steps=10)
            self._made[number] = Stage(DiscreteProblem(discretisation, self._job.case), settings)
        return self._made[number]

    @cached_property
    def _coarser(self) -> list[tuple[MeshData, Scheme, int]]:
        return on_root(self.own.system.comm, self._chosen)

    def _chosen(self) -> list[tuple[MeshData, Scheme, int]]:
        """Return the mesh, the scheme and the unknowns of each coarser stage, coarsest first.

        A large 3D mesh of the user's may have no coarser ones. It gets elements of lower order.
        """
        scheme, own = self._job.scheme, self.own.system.size
        per_cell, chosen = own / len(self._meshes[-1].cells), [(self._meshes[-1], scheme, own)]
        for mesh in self._coarser_meshes():
            if (count := round(per_cell * len(mesh.cells))) < _FEWEST_UNKNOWNS:
                break
            if _COARSER * count < chosen[-1][2]:
                chosen.append((mesh, scheme, count))
        mesh, _, count = chosen[-1]
        if mesh.dimension == 3 and count > _WORTH_A_CHEAPER_SCHEME and not scheme.terms:
            entities, scalars = entity_counts(mesh.cells), len(self._job.case.scalar_names)
            for name in _CHEAPER_SCHEMES:
                cheaper = CATALOGUE[name].in_3d().model_copy(update={"supg": scheme.supg})
                if (count := size.unknowns(cheaper, entities, 0, scalars)) < chosen[-1][2]:
                    chosen.append((mesh, cheaper, count))
        return chosen[:0:-1]

    def _coarser_meshes(self) -> Iterator[MeshData]:
        """Yield the meshes before an adapted one, and then those of half the divisions."""
        yield from self._meshes[-2::-1]
        divisions = self._job.divisions or 1
        while divisions > 1:
            try:
                yield self._geometry.mesh(divisions := (divisions + 1) // 2)
            except InputError:  # Periodic sides need a few cells between them.
                return
