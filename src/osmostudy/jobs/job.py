"""A job is one case, with how to run it. An entry of a study's config gives rise to jobs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field

from osmostudy.errors import OsmostudyError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.plausible import understood
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import InputFile, Strict, UserPath

ALLOW_FAILURES = "with allow_failures: true it becomes a row with its reason, beside the others"


class Job(Strict):
    subject: ClassVar[str]

    case: Any
    source: str = "the case"
    """What messages call it."""
    implausible: tuple[str, ...] = ()
    """The doubts about values, found while it was still known how they were written."""
    changes: str | None = None
    """The values that make this a point of a sweep, as JSON."""
    may_fail: bool = False
    """Whether a failure becomes a record with its reason."""
    advice: str | None = None
    """A last line for any error."""

    @classmethod
    def of(cls, case: InputFile, source: object, **options: Any) -> Self:
        return cls(case=case, source=str(source), implausible=tuple(case.implausible()), **options)

    def description(self) -> str | None:
        return understood(self.case)

    def inputs(self) -> dict[str, Any]:
        """Return all that its results depend on, for the record."""
        return self.case.model_dump(mode="json")

    def files_read(self) -> list[Path]:
        """Return the files that the case names, such as a mesh."""
        return []

    def place(self) -> dict[str, Any] | None:
        """Return its `divisions` and its `level`, if its rows may be kept from an earlier table."""
        return None

    def blamed(self, error: OsmostudyError) -> OsmostudyError:
        """Return the error, with its file and any value that may have caused it."""
        causes = (f"a likely cause: {line}" for line in self.implausible)
        lines = [*str(error).splitlines(), *causes, *filter(None, [self.advice])]
        named = (x if x.startswith(self.source) else f"{self.source}: {x}" for x in lines)
        return type(error)("\n".join(named))


class CaseFile(NamedTuple):
    entries: dict[str, Any]
    path: Path
    changes: Mapping[str, Any]
    """The values that replace the file's, by dotted key."""


class Shared(NamedTuple):
    """What a study's config settles for all its entries."""

    schemes: Mapping[str, Scheme] = CATALOGUE
    solver: SolverSettings = SolverSettings()
    results: Path = Path("results")


class Entry(Strict):
    """A file to solve. A bare path will do."""

    case: UserPath
    """The path of the file to solve, from the folder in which Snakemake runs."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Values that replace the file's, by dotted key, as in `{operation.pressure: 55 bar}`."""
    default: bool = True
    """With `false`, it is solved only for a target that asks for it."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[Any]:
        raise NotImplementedError

    def prerequisites(self) -> Iterator[tuple[str, str]]:
        """Yield the section and the name of each other entry whose results it reads."""
        yield from ()
