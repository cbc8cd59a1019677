"""One solve of a problem."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator

from osmostudy.inputs.elements import Continuity
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import AnyCase, Count, UserPath
from osmostudy.jobs.job import Job
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.echo import echo

type DomainName = Literal["square", "cube"]

DIMENSIONS: dict[DomainName, int] = {"square": 2, "cube": 3}
MAX_DIVISIONS: dict[DomainName, int] = {"square": 1000, "cube": 64}
MAX_CELLS = 2_000_000  # of a user's mesh, once it is refined
MAX_REFINEMENTS = 40
Refinements = Annotated[Count, Field(le=MAX_REFINEMENTS)]


class ProblemJob(Job):
    """One solve, on the case's domain cut by `divisions`, or on a `mesh` that is made already."""

    subject: ClassVar = "problem"
    not_hashed: ClassVar = Job.not_hashed | {"level": True, "mesh": True}  # Its contents count.

    case: ProblemCase = ProblemCase()
    source: str = "the problem"
    domain: Annotated[DomainName, AnyCase]
    """The unit domain; for a box or a mesh, it gives only the dimension."""
    scheme: Scheme
    divisions: Count | None = None
    mesh: UserPath | None = None
    coarsest_cells: int | None = None
    """The cells of the case's own mesh."""
    level: int = 0
    solver: SolverSettings = SolverSettings()
    adapt: Refinements | None = None
    """How often the mesh is refined where the estimate is largest."""
    against: Count | None = None
    """The divisions of the finer mesh whose solution the errors are measured against."""
    restart: str | None = None
    """The `job_hash` of the solution that it starts from, whose fields are `earlier_fields`."""
    _earlier_fields: Any = None
    estimate: bool = False
    inf_sup: bool = False
    timed: Literal["alone", "side by side"] | None = None
    """Whether a job whose time is compared keeps the workflow's other jobs off the machine."""
    repeat: int = 0
    """The number that tells repeated timings of the same solve apart."""

    @field_validator("scheme")
    @classmethod
    def _in_its_dimension(cls, scheme: Scheme, info: ValidationInfo) -> Scheme:
        return scheme.in_3d() if info.data.get("domain") == "cube" else scheme

    def _faults(self) -> Iterator[str]:
        if self.dimension not in self.scheme.u.dimensions:
            yield f"{self.scheme.name} exists in 2D only; use it on the square"
        if (key := self.case.key_for_symmetric_form()) and not self.scheme.has_korn(self.dimension):
            other = "cr-divfree" if self.scheme.u.continuity is Continuity.MEAN else "bdm-k0"
            yield (
                f"{key}: needs the symmetric gradient, which does not control the velocity of "
                f"{self.scheme.name} in {self.dimension}D (Korn's inequality fails); take a scheme "
                f"that penalises the whole jump, such as {other}"
            )
        if self.adapt and not self.has_an_estimate:
            yield (
                "adapt: needs an estimate of the error, which cannot know the scheme's "
                "equation_terms without exact fields; write them as formulas, or drop adapt"
            )
        if self.case.broken_norm and not self.scheme.multiplier:
            yield f"broken_norm: {self.scheme.name} has no multiplier to measure; drop one of them"
        if self.case.dimension not in (None, self.dimension):
            fault = f"the problem {self._shape()}, so it is not on the {self.domain}"
            yield f"{fault}; choose the other domain, or none"
        if self.case.mesh and (self.divisions or 1).bit_count() > 1:
            yield (
                f"divisions: {self.divisions} is no power of two; a mesh is refined by halving its "
                "edges, so take 1, 2, 4, 8 and so on"
            )
        cells = (self.coarsest_cells or 0) * (self.divisions or 1) ** self.dimension
        if cells > MAX_CELLS:
            yield (
                f"divisions: {self.divisions or 1} gives that mesh {cells:,} cells, above the "
                f"limit of {MAX_CELLS:,}; use fewer"
            )
        if (self.divisions or 0) > MAX_DIVISIONS[self.domain]:
            limit = f"the limit of {MAX_DIVISIONS[self.domain]} for the {self.domain}"
            yield f"divisions: {self.divisions} is above {limit}; use fewer"

    @property
    def has_an_estimate(self) -> bool:
        """Tell whether one is wanted, and whether the equations are those that it knows."""
        is_changed = any(term.is_in_equation for term in self.scheme.terms)
        return bool(self.estimate or self.adapt) and (self.case.is_manufactured or not is_changed)

    def on_finest_mesh(self) -> Self:
        """Return the job that solves the finest mesh it needs: that of `against`, or its own."""
        finer = {"divisions": self.against, "against": None, "estimate": False, "inf_sup": False}
        return self.model_copy(update=finer | {"level": 1}) if self.against else self

    @property
    def earlier_fields(self) -> Any:
        return self._earlier_fields

    def restarted(self, job_hash: str, fields: Any) -> Self:
        """Return the job that starts from the fields of another job's solution."""
        job = self.model_copy(update={"restart": job_hash})
        job._earlier_fields = fields
        return job

    def _shape(self) -> str:
        return f"has {self.case.dimension} {'components of u' if self.case.u else 'axes'}"

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.domain]

    def description(self) -> str | None:
        return None if self.case.is_the_papers or self.level else echo(self.case)

    def files_read(self) -> list[Path]:
        return [*filter(None, [self.case.mesh, self.mesh]), *self.python_files()]

    def python_files(self) -> list[Path]:
        return list(dict.fromkeys(term.file for term in self.scheme.terms if term.file))

    def record(self, folder: str) -> str:
        return f"{folder}/{self.scheme.name}.parquet"

    def labels(self) -> dict[str, Any]:
        """Return its level too, unless it makes its own meshes and numbers those."""
        return super().labels() | ({} if self.adapt else {"level": self.level})

    def inputs(self) -> dict[str, Any]:
        inputs = self.model_dump(mode="json", include={"domain", "scheme", "solver"})
        asked = {"adapt", "against", "inf_sup", "restart"}
        inputs |= self.model_dump(include=asked, exclude_defaults=True)
        return inputs if self.case == ProblemCase() else inputs | {"problem": super().inputs()}


def domain_of(problem: ProblemCase) -> DomainName:
    return "cube" if problem.dimension == 3 else "square"
