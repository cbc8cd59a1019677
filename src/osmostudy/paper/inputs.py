"""One solve of a manufactured problem."""

from typing import Literal, Self

from pydantic import model_validator

from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import Count, Strict, UserPath
from osmostudy.paper.problem_file import ProblemCase

type DomainName = Literal["square", "cube"]

DIMENSIONS: dict[DomainName, int] = {"square": 2, "cube": 3}
MAX_DIVISIONS: dict[DomainName, int] = {"square": 1000, "cube": 64}


class Verification(Strict):
    """The mesh is read from `mesh` if that is given, and otherwise made from `divisions`."""

    domain: DomainName
    scheme: Scheme
    divisions: Count | None = None
    mesh: UserPath | None = None
    problem: ProblemCase = ProblemCase()
    source: str = "the problem"
    """What messages call it."""
    level: int = 0
    solver: SolverSettings = SolverSettings()
    may_fail: bool = False
    """Whether a failure becomes a record with its reason."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.dimension not in self.scheme.dimensions:
            raise ValueError(f"{self.scheme.name} exists in 2D only; use it on the square")
        if self.problem.dimension not in (None, self.dimension):
            raise ValueError(
                f"the problem's u has {self.problem.dimension} components, so it is not on the "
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


class Series(Strict):
    """Solves that share one process, and one file of records."""

    solves: list[Verification]
    changes: str | None = None
    """The values that make this a point of a sweep, as JSON."""


def domain_of(problem: ProblemCase) -> DomainName:
    return "cube" if problem.dimension == 3 else "square"
