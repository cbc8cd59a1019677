"""How a subject describes itself to the study, the Python interface and the command line."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import pyarrow as pa

from osmostudy.jobs.job import Entry, Job
from osmostudy.records.parquet import Outputs
from osmostudy.records.schemas import is_later
from osmostudy.runtime.resources import LIGHT, Resources


class Command(NamedTuple):
    """The command `osmostudy NAME FILE --out FOLDER`."""

    name: str
    purpose: str


@dataclass(frozen=True)
class Subject:
    noun: str
    """What one of its cases is called."""
    job: type[Job]
    entry: type[Entry]
    schema: pa.Schema
    """The schema of the record that a job writes."""
    files: tuple[str, ...] = ()
    """What may stand beside that record, and is outdated by a new one. A PNG has a PDF too."""
    resources: Callable[[Any], Resources] = lambda job: LIGHT
    check_files: Callable[[Any], None] = lambda job: None
    """Refuses a job for what a file holds that its case names. A study does that as it plans."""
    command: Command | None = None
    sweep_tables: tuple[str, ...] = ()
    """The further tables that are made from a sweep's own, by the start of their names."""
    outputs: Outputs | None = None
    manual: str | None = None
    """The page that lists the keys of its files."""

    @property
    def name(self) -> str:
        """Return the name of its package, and of its file of rules."""
        return self.job.subject

    @property
    def section(self) -> str:
        """Return its section of a config, and of the folder of results."""
        return f"{self.noun}s"

    @property
    def case(self) -> Any:
        return self.job.model_fields["case"].annotation

    def module(self, name: str) -> Any:
        """Import one of its modules, which load DOLFINx, pandas or Matplotlib, when needed.

        Every subject has `job.solve`, `results.read`, `report.figures.draw_sweep` and
        `report.verdict.verdict`. One with a command also has `report.figures.draw_case`. If it has
        `report.tables.with_derived_columns`, that completes the rows of its sweeps.
        """
        return import_module(f"osmostudy.{self.name}.{name}")

    def likeness(self, keys: Collection[str]) -> int:
        """Score how much a file with those sections looks like one of its own."""
        sections = self.case.model_fields.items()
        return sum(1 if key in keys else -section.is_required() for key, section in sections)

    def wrote(self, columns: Collection[str]) -> bool:
        return all(column.name in columns or is_later(column) for column in self.schema)
