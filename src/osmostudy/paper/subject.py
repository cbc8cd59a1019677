"""Manufactured problems, as the rest of the package sees them."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from osmostudy.inputs.validation import AnyCase, Name, without_repeats
from osmostudy.jobs.job import ALLOW_FAILURES, CaseFile, Entry, Shared
from osmostudy.jobs.subject import Subject
from osmostudy.paper.inputs import DomainName, PaperJob, domain_of
from osmostudy.paper.plan import Levels, checked_job
from osmostudy.paper.problem_file import case_from
from osmostudy.paper.records import CONVERGENCE
from osmostudy.paper.resources import resources_of

_LEVELS = {"square": [4, 8, 16], "cube": [2, 4, 8]}


class ProblemEntry(Entry):
    """A manufactured problem's file, and how to solve it."""

    schemes: Annotated[list[Name], Field(min_length=1), without_repeats] = Field(["bdm-k1"])
    """The schemes to solve it with."""
    levels: Annotated[Levels, Field(min_length=1)] | None = None
    """The divisions N of its meshes: by default 4, 8 and 16, and on the cube 2, 4 and 8."""
    domain: Annotated[DomainName, AnyCase] | None = None
    """`square` (the default) or `cube`. It is needed only if the file has no fields of its own."""
    allow_failures: bool = False
    """With `true`, a solve that fails becomes a row with its reason, and the study goes on."""

    elsewhere: ClassVar = {
        "mesh": "a study solves a problem on its own meshes; for yours, run `osmostudy verify "
        "--config FILE --mesh MESH`. A channel's mesh is its geometry.mesh"
    }

    def jobs(self, file: CaseFile, shared: Shared) -> list[PaperJob]:
        case = case_from(*file)
        domain = self.domain or domain_of(case)
        common: dict[str, Any] = {
            "case": case,
            "domain": domain,
            "may_fail": self.allow_failures,
            "advice": ALLOW_FAILURES,
        }
        return [
            checked_job(
                file.path,
                shared,
                name,
                divisions=n,
                level=level,
                source=f"{file.path}, {name} at N = {n}",
                **common,
            )
            for name in self.schemes
            for level, n in enumerate(self.levels or _LEVELS[domain])
        ]


SUBJECT = Subject(
    noun="problem",
    job=PaperJob,
    entry=ProblemEntry,
    schema=CONVERGENCE,
    resources=resources_of,
    manual="problems.md",
)
