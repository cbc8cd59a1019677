"""Manufactured problems, as the rest of the package sees them."""

from itertools import product
from typing import Annotated, Any

from pydantic import Field

from osmostudy.inputs.validation import AnyCase, Name, UserPath, without_repeats
from osmostudy.jobs.job import ALLOW_FAILURES, CaseFile, Entry, Shared
from osmostudy.jobs.subject import Subject
from osmostudy.paper.inputs import DomainName, PaperJob
from osmostudy.paper.plan import Levels, checked_job, keys_for
from osmostudy.paper.problems.case import case_from
from osmostudy.paper.records import CONVERGENCE
from osmostudy.paper.resources import resources_of

_LEVELS = {"square": [4, 8, 16], "cube": [2, 4, 8], "mesh": [1, 2, 4]}


class ProblemEntry(Entry):
    """A manufactured problem's file, and how to solve it."""

    schemes: Annotated[list[Name], Field(min_length=1), without_repeats] = Field(["bdm-k1"])
    """The schemes to solve it with."""
    levels: Annotated[Levels, Field(min_length=1)] | None = None
    """The divisions N of its meshes: by default 4, 8 and 16; in 3D 2, 4 and 8; and for a mesh of
    your own 1, 2 and 4."""
    domain: Annotated[DomainName, AnyCase] | None = None
    """`square` (the default) or `cube`. It is needed only if the file does not tell."""
    mesh: UserPath | None = None
    """A gmsh file in place of the file's domain, from the folder in which Snakemake runs."""
    gallery: bool = False
    """With `true`, it is on the page that the target `gallery` makes."""
    allow_failures: bool = False
    """With `true`, a solve that fails becomes a row with its reason, and the study goes on."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[PaperJob]:
        case = case_from(*file, mesh=self.mesh)
        common = keys_for(case, self.domain, file.path)
        common |= {"may_fail": self.allow_failures, "advice": ALLOW_FAILURES}
        levels = self.levels or _LEVELS["mesh" if case.mesh else common["domain"]]
        jobs = []
        for name, (level, n) in product(self.schemes, enumerate(levels)):
            keys: dict[str, Any] = common | {
                "level": level,
                "source": f"{file.path}, {name} at N = {n}",
            }
            jobs.append(checked_job(file.path, shared, name, divisions=n, **keys))
        return jobs


SUBJECT = Subject(
    noun="problem",
    job=PaperJob,
    entry=ProblemEntry,
    schema=CONVERGENCE,
    resources=resources_of,
    manual="problem-files.md",
)
