"""Problems, as the rest of the package sees them."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any

from pydantic import Field

from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import find_scheme
from osmostudy.inputs.layout import Layout
from osmostudy.inputs.scheme_entry import with_values
from osmostudy.inputs.validation import AnyCase, Count, Name, UserPath, suggestion, without_repeats
from osmostudy.jobs.job import ALLOW_FAILURES, CaseFile, Entry, Shared
from osmostudy.jobs.subject import Subject
from osmostudy.problem.definition.case import case_from, split_changes
from osmostudy.problem.definition.sides import has_periodic_sides
from osmostudy.problem.inputs import DomainName, ProblemJob, Refinements
from osmostudy.problem.plan import Levels, checked_job, keys_for
from osmostudy.problem.records import (
    CONVERGENCE,
    added_columns,
    table_columns,
)
from osmostudy.problem.resources import resources_of

_LEVELS = {"square": [4, 8, 16], "cube": [2, 4, 8], "mesh": [1, 2, 4]}


class ProblemEntry(Entry):
    """A problem's file, and how to solve it."""

    schemes: Annotated[list[Name], Field(min_length=1), without_repeats] = Field(["bdm-k1"])
    """The schemes to solve it with."""
    levels: Annotated[Levels, Field(min_length=1)] | None = None
    """The divisions N of its meshes: by default 4, 8 and 16; in 3D 2, 4 and 8, or with periodic
    sides 3, 6 and 12; and for a mesh of your own 1, 2 and 4."""
    domain: Annotated[DomainName, AnyCase] | None = None
    """`square` (the default) or `cube`. It is needed only if the file does not tell."""
    mesh: UserPath | None = None
    """A gmsh file in place of the file's domain, from the folder in which Snakemake runs."""
    gallery: bool = False
    """With `true`, it is on the page that the target `gallery` makes."""
    allow_failures: bool = False
    """With `true`, a solve that fails becomes a row with its reason, and the study goes on."""
    adapt: Refinements | None = None
    """How often to refine the mesh where the estimated error is largest, up to 40 times. `levels`
    then holds only the first mesh's N."""
    against: Count | None = None
    """For a problem without exact fields, the N of a finer mesh whose solution its errors are
    measured against. It must be at least twice the largest of the `levels`."""
    inf_sup: bool = False
    """Whether to compute the scheme's discrete inf-sup constant on each mesh."""
    latex: Layout = Layout()

    def _faults(self) -> Iterator[str]:
        if self.adapt and len(self.levels or ()) > 1:
            yield "levels: adapt makes its own meshes; give only the first one's N"

    def jobs(self, file: CaseFile, shared: Shared) -> list[ProblemJob]:
        of_problem, of_scheme = split_changes(file.changes)
        case = case_from(file.entries, file.path, of_problem, mesh=self.mesh)
        known = [*table_columns(case.model_dump()), *file.changes]
        for column in (column for column in self.latex.columns or () if column not in known):
            raise InputError(
                f"{file.path}: latex.columns: its table has no column '{column[:60]}'; "
                f"{suggestion(column, known)}"
            )
        has_terms = all(find_scheme(name, file.path, shared.schemes).terms for name in self.schemes)
        common = keys_for(case, self.domain, file.path, has_terms=has_terms)
        common |= {"may_fail": self.allow_failures, "advice": ALLOW_FAILURES}
        common |= {"adapt": self.adapt, "against": self.against, "inf_sup": self.inf_sup}
        kind = "mesh" if case.mesh else common["domain"]
        is_periodic_cube = kind == "cube" and has_periodic_sides(case)
        levels = self.levels or ([3, 6, 12] if is_periodic_cube else _LEVELS[kind])
        jobs = []
        for name, (level, n) in product(
            self.schemes, enumerate(levels[: 1 if self.adapt else None])
        ):
            scheme = with_values(find_scheme(name, file.path, shared.schemes), of_scheme, file.path)
            keys: dict[str, Any] = common | {
                "level": level,
                "source": f"{file.path}, {name} at N = {n}",
            }
            jobs.append(checked_job(file.path, shared, scheme, divisions=n, **keys))
        return jobs


SUBJECT = Subject(
    noun="problem",
    job=ProblemJob,
    entry=ProblemEntry,
    schema=CONVERGENCE,
    resources=resources_of,
    outputs=added_columns,
    manual="problem-files.md",
)
