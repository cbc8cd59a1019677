"""The config file of a study: what to solve, and with which resources."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.scheme_entry import SchemeEntry
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import Count, Name, Strict, UserPath, validated, without_repeats
from osmostudy.jobs.job import Entry
from osmostudy.paper.plan import PaperSections
from osmostudy.subjects import all_subjects

MAX_SWEEP_POINTS = 1000

_Values = Annotated[list[Any], Field(min_length=1, max_length=MAX_SWEEP_POINTS), without_repeats]


class SweepKeys(Entry):
    """A file of any subject, solved for every combination of some values."""

    vary: Annotated[dict[str, _Values], Field(min_length=1)]
    """For each dotted key, the list of values that it takes."""
    allow_failures: bool = False
    """With `true`, a point that fails becomes a row with its reason, and the sweep goes on."""

    def _faults(self) -> Iterator[str]:
        if (points := math.prod(map(len, self.vary.values()))) > MAX_SWEEP_POINTS:
            fault = f"{points} points are above the limit of {MAX_SWEEP_POINTS}"
            yield f"vary: {fault}; split the sweep"


class ResourceSettings(Strict):
    """What jobs ask for."""

    large_unknowns: Count = 400_000
    """A problem or a spacer with at least this many unknowns runs under MPI. Those of a net that
    may oscillate count twice, up to its `numerics.max_unknowns`."""
    large_ranks: Count = 2
    """The MPI ranks of such a job. On one machine it gets no more than `--cores`."""
    large_nodes: Annotated[Count, Field(le=1000)] = 1
    """The nodes of a cluster that those ranks are spread over, up to 1,000."""
    large_mem_mb: Count | None = None
    """The megabytes that such a job asks for, on all its nodes together. By default they are
    estimated from its size."""
    launcher: str | None = None
    """The command that starts MPI jobs, such as `srun --mpi=pmi2`. By default it is `mpiexec`."""
    memory_per_cpu: bool = False
    """Whether SLURM is asked for each job's memory by `--mem-per-cpu`, as some sites need."""

    def _faults(self) -> Iterator[str]:
        if self.large_nodes > self.large_ranks:
            yield f"large_nodes: {self.large_nodes} nodes need as many ranks; raise large_ranks"


def _without_braces(folder: Path) -> Path:
    if set("{}") & set(str(folder)):
        raise ValueError("Snakemake reads braces in a path as wildcards; choose another folder")
    return folder


class _Settings(PaperSections):
    results: Annotated[UserPath, AfterValidator(_without_braces)] = Path("results")
    """The folder for everything that the workflow writes."""
    schemes: dict[Name, SchemeEntry] = Field(default_factory=dict)
    solver: SolverSettings = SolverSettings()
    resources: ResourceSettings = ResourceSettings()

    @model_validator(mode="before")
    @classmethod
    def _empty_headings_are_absent(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}
        return data

    def all_schemes(self, source: object) -> Mapping[str, Scheme]:
        """Return the catalogue with this study's changes and additions."""
        known = dict(CATALOGUE)
        for name, entry in self.schemes.items():
            known[name] = entry.scheme(name, known, f"{source}: schemes.{name}", Path(str(source)))
        return known


def _section(entry: Any) -> Any:
    return dict[Name, entry], Field(default_factory=dict)


def _or_path(entry: type[Entry]) -> Any:
    bare = BeforeValidator(lambda v: {"case": v} if isinstance(v, str) else v, str | entry)
    return Annotated[entry, bare]


# A sweep may hold the keys of any subject's entries, and a study has a section for each subject.
Sweep: Any = create_model("Sweep", __base__=(SweepKeys, *(s.entry for s in all_subjects())))
Study: Any = create_model(
    "Study",
    __base__=_Settings,
    __doc__="Whatever is left out is not run.",
    **{subject.section: _section(_or_path(subject.entry)) for subject in all_subjects()},
    sweeps=_section(Sweep),
)


def schemes_of(config: Path) -> Mapping[str, Scheme]:
    return validated(Study, read_yaml(config), config).all_schemes(config)
