"""A job is one case, with how to run it. An entry of a study's config gives rise to jobs."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field

from osmostudy.errors import OsmostudyError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.files import file_hash, map_values, stored_path
from osmostudy.inputs.plausible import understood
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.terms.user_code import path_of
from osmostudy.inputs.validation import InputFile, Strict, UserPath
from osmostudy.records.hashes import Checksum, code_hash, digest
from osmostudy.records.schemas import SUMMARY

ALLOW_FAILURES = "with allow_failures: true it becomes a row with its reason, beside the others"


class Job(Strict):
    subject: ClassVar[str]
    not_hashed: ClassVar[dict[str, Any]] = dict.fromkeys(
        ("source", "changes", "may_fail", "advice"), True
    )
    """The fields that no result depends on, in the form of pydantic's `exclude`."""

    case: Any
    source: str = "the case"
    """What messages call it."""
    implausible: tuple[str, ...] = ()
    """The warnings about unusual values, found while it was still known how they were written."""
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
        """Return its input, for the record's column of that name."""
        return self.case.model_dump(mode="json")

    def files_read(self) -> list[Path]:
        """Return the files that it names, such as a mesh."""
        return []

    def python_files(self) -> list[Path]:
        """Return those of its files that are run as Python, and so may read more."""
        return []

    def record(self, folder: str) -> str:
        """Return the path of its record in a study, given the folder of its entry."""
        return f"{folder}/{SUMMARY}"

    def labels(self) -> dict[str, Any]:
        """Return the columns that place its rows in a study. No result depends on them."""
        return {"changes": self.changes}

    def stored_paths(self) -> dict[str, str]:
        """Return each path in it as it is given, and as its record holds it."""
        values: list[Any] = []
        map_values(self.model_dump(), values.append)
        return {str(value): stored_path(value) for value in values if isinstance(value, Path)}

    def as_stored(self, entries: dict[str, Any]) -> str:
        """Return some of its entries as JSON, with the `stored_paths`."""
        paths = self.stored_paths() if self.files_read() else {}
        return json.dumps(map_values(entries, lambda v: paths.get(v, v)), sort_keys=True)

    def code_hash(self) -> str:
        """Hash the part of osmostudy's source that solves it."""
        return code_hash(f"{self.subject}.job", "jobs.running")

    def hash(self, checksums: Iterable[str], term_files: str | None, *, has_failed: bool) -> str:
        """Return the hash that says whether a record is this job's.

        Args:
            checksums: The checksums of `files_read`.
            term_files: The record's column of that name. For each of the `python_files`, it has
                the checksum of each file that was imported or opened.
            has_failed: Whether the record is that of a failure that was allowed.
        """
        description = self.as_stored(self.model_dump(mode="json", exclude=self.not_hashed))
        ending = "failed" if has_failed else "solved"
        return digest(description, self.code_hash(), *checksums, term_files or "", ending)

    def read_by_terms(self, term_files: str | None) -> Iterator[tuple[Path, str, str]]:
        """Yield from a record's column `term_files` each term's file, a name, and its checksum."""
        for file, opened in zip(self.python_files(), json.loads(term_files or "[]"), strict=False):
            yield from ((file, name, checksum) for name, checksum in opened.items())

    def files_opened(self, term_files: str | None) -> dict[Path, str]:
        """Return the paths and the checksums in a record's column `term_files`."""
        return {path_of(name, file): read for file, name, read in self.read_by_terms(term_files)}

    def planned_hash(self) -> str:
        """Return the part of its hash that is known before any term has run."""
        return self.hash(map(file_hash, self.files_read()), None, has_failed=False)

    def has_made(self, row: Mapping[str, Any], checksum: Checksum = file_hash) -> bool:
        """Tell whether a record's row is current: whether this job made it, from today's files."""
        term_files, checksums = row.get("term_files"), list(map(checksum, self.files_read()))
        endings = (False, True) if self.may_fail else (False,)
        return any(
            row.get("job_hash") == self.hash(checksums, term_files, has_failed=has_failed)
            for has_failed in endings
        ) and all(checksum(path) == read for path, read in self.files_opened(term_files).items())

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
