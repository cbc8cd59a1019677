"""One solve of a manufactured problem."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import model_validator

from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import AnyCase, Count, UserPath
from osmostudy.jobs.job import Job
from osmostudy.paper.problem_file import ProblemCase

type DomainName = Literal["square", "cube"]

DIMENSIONS: dict[DomainName, int] = {"square": 2, "cube": 3}
MAX_DIVISIONS: dict[DomainName, int] = {"square": 1000, "cube": 64}


class PaperJob(Job):
    """The mesh is read from `mesh` if that is given, and otherwise made from `divisions`."""

    subject: ClassVar = "paper"

    case: ProblemCase = ProblemCase()
    source: str = "the problem"
    domain: Annotated[DomainName, AnyCase]
    scheme: Scheme
    divisions: Count | None = None
    mesh: UserPath | None = None
    level: int = 0
    solver: SolverSettings = SolverSettings()
    only_first_step: bool = False
    """Whether to time the first Newton step as the paper does, and stop there."""
    timed: Literal["alone", "side by side"] | None = None
    """Whether a job whose time is compared keeps the workflow's other jobs off the machine."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.dimension not in self.scheme.u.dimensions:
            raise ValueError(f"{self.scheme.name} exists in 2D only; use it on the square")
        if self.case.dimension not in (None, self.dimension):
            raise ValueError(
                f"the problem's u has {self.case.dimension} components, so it is not on the "
                f"{self.domain}; choose the other domain"
            )
        if (self.divisions or 0) > MAX_DIVISIONS[self.domain]:
            raise ValueError(
                f"divisions: {self.divisions} is above the limit of "
                f"{MAX_DIVISIONS[self.domain]} for the {self.domain}; use fewer"
            )
        return self

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.domain]

    @property
    def is_the_papers(self) -> bool:
        return self.case == ProblemCase()

    def description(self) -> str | None:
        return None if self.is_the_papers or self.level else super().description()

    def inputs(self) -> dict[str, Any]:
        inputs = self.model_dump(mode="json", include={"domain", "scheme", "solver"})
        return inputs if self.is_the_papers else inputs | {"problem": super().inputs()}


def domain_of(problem: ProblemCase) -> DomainName:
    return "cube" if problem.dimension == 3 else "square"
