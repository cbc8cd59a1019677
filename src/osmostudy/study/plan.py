"""Every job of a study, checked before any starts."""

import json
import os
from collections.abc import Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.files import absolute, map_values, named_by, within
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import Faults, suggestion, validated
from osmostudy.jobs.job import ALLOW_FAILURES, CaseFile, Entry, Job, Shared
from osmostudy.jobs.subject import Subject
from osmostudy.paper import published
from osmostudy.paper.plan import PaperPlan
from osmostudy.records.hashes import digest
from osmostudy.records.schemas import LAWS, SUMMARY
from osmostudy.runtime.progress import quiet
from osmostudy.study.inputs import Study, SweepKeys
from osmostudy.subjects import all_subjects, subject_of_file

_RESERVED = {
    *("all", "study", "make", "solve", "convergence", "benchmark", "sweeps"),
    *("gallery", "work-precision", "nets", "design", *published.TABLES, *published.FIGURES),
    *(subject.section for subject in all_subjects()),
}
"""The workflow's own rules and targets, whose names no scheme or sweep can have."""


def read_listed(path: Path) -> dict[str, Any]:
    """Read a file that the study names. With `--directory`, Snakemake has left its folder."""
    if not (path.is_absolute() or os.path.lexists(path)):
        raise InputError(
            f"{path}: cannot be read, as it is not in the working directory, {Path.cwd()}; check "
            "the path. To put the results elsewhere, use --config results=DIR, not --directory"
        )
    return read_yaml(path)


def _effective(jobs: list[Job]) -> str:
    """Return all of a file, and of any schemes, that their results depend on."""
    entries = jobs[0].case.model_dump(mode="json")
    for key in jobs[0].case.idle_keys():
        entries = replaced(entries, key.split("."), None, key)
    schemes = [job.model_dump(mode="json", include={"scheme"}) for job in jobs]
    return json.dumps([entries, schemes], sort_keys=True)


class _FileNames:
    """The names under which a sweep's table and figure show the files that it varies.

    A file beside the sweep's case, or below that, goes by its path from there. Any other goes by
    its last part alone, so that the results show no private folder and are the same elsewhere.
    """

    def __init__(self, case: Path) -> None:
        self._case, self._others = case, dict[str, list[Path]]()

    def shown(self, varied: dict[str, Any], job: Job) -> dict[str, Any]:
        files = set(map(absolute, job.stored_paths())) if job.files_read() else set()

        def name(value: Any) -> Any:
            if not isinstance(value, str) or (path := named_by(value, self._case)) not in files:
                return value
            if inner := within(path, self._case.parent):
                return inner
            if path not in (namesakes := self._others.setdefault(path.name, [])):
                namesakes.append(path)
            return f"{path.name} ({at + 1})" if (at := namesakes.index(path)) else path.name

        return map_values(varied, name)


class Plan:
    """A study's jobs. Each holds only its own part of the config, which goes into its hash."""

    def __init__(self, config: Mapping[str, Any], source: object) -> None:
        self._source, self._read, faults = source, cache(read_listed), Faults()
        self.config = dict(config)
        study: Any = validated(Study, dict(config), source)
        self.study = study
        self.schemes = study.all_schemes(source)
        self._shared = Shared(self.schemes, study.solver, study.results)
        faults.add(*self._taken_names())
        self.paper = PaperPlan(study, self._shared, study.resources.large_ranks, source, faults)

        self.jobs: dict[str, dict[str, list[Job]]] = {s.section: {} for s in all_subjects()}
        """The jobs by section and name."""
        for subject in all_subjects():
            for name, entry in self.entries(subject.section).items():
                with faults.gathered():
                    self.jobs[subject.section][name] = self._jobs(subject, entry, {})
        self.swept: dict[str, Subject] = {}
        """The subject of each sweep."""
        self.sweeps: dict[str, dict[str, list[Job]]] = {}
        """The jobs by sweep and point."""
        for name, sweep in study.sweeps.items():
            with faults.gathered():
                self.swept[name] = subject_of_file(self._read(sweep.case))
                self.sweeps[name] = self._points(name)
        faults.report()
        self.warnings = self._unheeded_solver_keys()
        self.records: dict[str, list[Job]] = {**self.paper.records()}  # type: ignore[dict-item]
        """The jobs of each record, by its path within the results."""
        for section, named in self.jobs.items():
            for name, job in ((name, job) for name, jobs in named.items() for job in jobs):
                self.records.setdefault(job.record(f"{section}/{name}"), []).append(job)
        for name, points in self.sweeps.items():
            self.records |= {f"sweeps/{name}/{at}/{SUMMARY}": jobs for at, jobs in points.items()}

    def _unheeded_solver_keys(self) -> list[str]:
        """Warn that only manufactured problems follow `solver`, or refuse it if there is none."""
        changed = [f"solver.{key}" for key in self.study.solver.model_dump(exclude_defaults=True)]
        nouns = {s.noun for s in all_subjects() if self.jobs[s.section]}
        nouns |= {subject.noun for subject in self.swept.values()}
        if not (changed and nouns - {"problem"}):
            return []
        limit = (
            f"{self._source}: {', '.join(changed)}: is for manufactured problems only; channels "
            "and spacers choose their own solvers, and take numerics.tolerance"
        )
        if "problem" in nouns or self.paper.levels or self.paper.benchmark or self.paper.precision:
            return [limit]
        raise InputError(f"{limit}. The config lists no such problem, so drop solver")

    def entries(self, section: str) -> dict[str, Any]:
        return getattr(self.study, section)

    def case_files(self) -> list[Path]:
        entries = (e for section in (*self.jobs, "sweeps") for e in self.entries(section).values())
        return list(dict.fromkeys(entry.case for entry in entries))

    def case_of(self, record: str) -> Path | None:
        """Return the file whose solves a record holds. The paper's own problem has none."""
        section, name, *_ = record.split("/")
        return self.entries(section)[name].case if section in (*self.jobs, "sweeps") else None

    def files_read(self) -> list[Path]:
        """Return each file that the config names, directly or through another, but for results."""
        named = (
            path for jobs in self.records.values() for job in jobs for path in job.files_read()
        )
        made = {jobs[0].mesh for jobs in self.paper.records().values()}
        made |= {self.study.results / "spacers" / name / LAWS for name in self.jobs["spacers"]}
        return [path for path in dict.fromkeys([*self.case_files(), *named]) if path not in made]

    def by_default(self, section: str) -> list[str]:
        """Return the entries that the default target runs, with all that they need."""

        def runs(entry: Any) -> bool:
            needed = () if section == "sweeps" else entry.prerequisites()
            return entry.default and all(self.entries(s)[name].default for s, name in needed)

        return [name for name, entry in self.entries(section).items() if runs(entry)]

    def needed(self, section: str) -> list[str]:
        """Return the entries whose results others read."""
        entries = (entry for other in self.jobs for entry in self.entries(other).values())
        pairs = (pair for entry in entries for pair in entry.prerequisites())
        return list(dict.fromkeys(name for home, name in pairs if home == section))

    def _taken_names(self) -> list[str]:
        sweeps = self.study.sweeps
        return [
            f"{self._source}: '{name}' cannot be a target, as it is taken or holds '_' "
            "like the workflow's own rules; rename the scheme or sweep, with letters, digits and "
            "'-'"
            for name in [*self.study.schemes, *sweeps]
            if name in _RESERVED or "_" in name or (name in sweeps and name in self.schemes)
        ]

    def _jobs(self, subject: Subject, entry: Entry, varied: Mapping[str, Any]) -> list[Job]:
        for section, name in subject.entry.prerequisites(entry):
            if name not in (known := self.entries(section)):
                cure = suggestion(name, known) if known else f"add it to {section}"
                fault = f"a {subject.noun} names the unknown {section[:-1]} '{name}'"
                raise InputError(f"{self._source}: {fault}; {cure}")
        file = CaseFile(self._read(entry.case), entry.case, entry.set | dict(varied))
        jobs = subject.entry.jobs(entry, file, self._shared)
        try:
            if not getattr(entry, "allow_failures", False):
                with quiet("osmostudy"):  # as the solve shows how it understands them
                    subject.check_files(jobs[0])
        except InputError as error:
            raise jobs[0].blamed(error) from None
        return jobs

    def _points(self, name: str) -> dict[str, list[Job]]:
        """Return a sweep's jobs by point. Each is named by its values, so new ones rerun none."""
        sweep, subject = self.study.sweeps[name], self.swept[name]
        for key in sweep.model_fields_set - {*SweepKeys.model_fields, *subject.entry.model_fields}:
            owner = next(s.noun for s in all_subjects() if key in s.entry.model_fields)
            fault = f"is for a {owner}, and {sweep.case} is a {subject.noun}"
            raise InputError(f"{self._source}: sweeps.{name}.{key}: {fault}; drop it")
        points, seen, names = {}, dict[str, dict[str, Any]](), _FileNames(sweep.case)
        for values in product(*sweep.vary.values()):
            varied = dict(zip(sweep.vary, values, strict=True))
            jobs = self._jobs(subject, sweep, varied)
            label = json.dumps(names.shown(varied, jobs[0]), ensure_ascii=False, default=str)
            marks = {"changes": label, "may_fail": sweep.allow_failures}
            marks["advice"] = f"this is the point {label}; {ALLOW_FAILURES}"
            jobs = [job.model_copy(update=marks) for job in jobs]
            if (twin := seen.setdefault(_effective(jobs), varied)) is not varied:
                key = next(key for key in varied if varied[key] != twin[key])
                raise InputError(
                    f"{self._source}: sweeps.{name}.vary.{key}: {twin[key]!r} and {varied[key]!r} "
                    f"give the same results for {sweep.case}, as they mean the same or the key "
                    "has no effect there; drop one, or vary another key"
                )
            points[digest(label)[:10]] = jobs
        return points
