"""Every job of a study, checked before any starts."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from osmostudy.channel import inputs as channel
from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import find_scheme
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import Faults, InputFile, suggestion, validated
from osmostudy.paper import problem_file
from osmostudy.paper.demand import check_indices, expected_cells
from osmostudy.paper.inputs import DIMENSIONS, Series, Verification, domain_of
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.paper.set_up import as_published
from osmostudy.records.fingerprint import digest
from osmostudy.spacer import inputs as spacer
from osmostudy.study.inputs import ProblemEntry, Study, VesselEntry
from osmostudy.vessel import inputs as vessel

_COLLECTIONS = {"all", "study", "convergence", "benchmark", "channels", "sweeps"}
_SECTIONS = {"channel": {"geometry"}, "vessel": {"element"}, "spacer": {"spacer"}}
_SECTIONS["problem"] = set(ProblemCase.model_fields)
_OWN_KEYS = {"schemes": "problem", "levels": "problem", "domain": "problem", "spacer": "vessel"}
_PROBLEM_LEVELS = {"square": [4, 8, 16], "cube": [2, 4, 8]}
_DEFAULT_LEVELS = [2, 3, 5, 9, 17, 33]

type Level = tuple[str, str, int]  # domain, scheme, level


def read_listed(path: Path) -> dict[str, Any]:
    """A file that the study names. With `--directory`, Snakemake has left the study's folder."""
    if not (path.is_absolute() or os.path.lexists(path)):
        raise InputError(
            f"{path}: cannot be read, as it is not in the working directory, {Path.cwd()}; check "
            "the path. To put the results elsewhere, use --config results=DIR, not --directory"
        )
    return read_yaml(path)


def _subject_of(data: dict[str, Any]) -> str:
    """By a section that only its kind of file has."""
    for subject, sections in _SECTIONS.items():
        if sections & set(data):
            return subject
    return "channel"


def _effective(case: InputFile) -> str:
    """All of a file that its results depend on."""
    entries = case.model_dump(mode="json")
    for key in case.idle_keys():
        entries = replaced(entries, key.split("."), None, key)
    return json.dumps(entries, sort_keys=True)


class Plan:
    """Each job is described by its own slice of the config, so a change reruns only its jobs."""

    def __init__(self, config: Mapping[str, Any], source: object) -> None:
        self._source, self._faults = source, Faults()
        self._read = cache(read_listed)
        self.study = study = validated(Study, dict(config), source)
        self.schemes = study.all_schemes(source)
        self._check_names()
        self.levels = dict(self._levels(study.convergence.model_dump()))
        """The solves of the convergence tables."""
        unlisted = set(self.schemes) - {scheme for _, scheme, _ in self.levels}
        defaults = {"square": dict.fromkeys(sorted(unlisted), _DEFAULT_LEVELS)}
        self.possible_levels = self.levels | dict(self._levels(defaults))
        """With levels for the other schemes too, so that every scheme is a target."""
        self.as_published = self._as_published()
        """The schemes that are also solved as the paper solved them."""
        self.benchmark = self._each(
            {name: name for name in study.benchmark.schemes},
            lambda name: self._verification("benchmark", "cube", name, study.benchmark.divisions),
        )
        self.precision = self._each(
            {(name, n): (name, n) for name, levels in study.work_precision.items() for n in levels},
            lambda run: self._verification("work_precision", "cube", *run),
        )
        self.problems = self._each(study.problems, self._problem)
        self.channels = self._each(study.channels, partial(self._job, "channel"))
        self.spacers = self._each(study.spacers, partial(self._job, "spacer"))
        self.vessels = self._each(study.vessels, partial(self._job, "vessel"))
        self.subjects = self._each(study.sweeps, lambda sweep: _subject_of(self._read(sweep.case)))
        """What each sweep varies: a `channel`, `problem`, `spacer` or `vessel`."""
        self.sweeps = self._each({name: name for name in self.subjects}, self._points)
        self._faults.report()

    def is_free(self, target: str) -> bool:
        """A user's scheme or sweep keeps its name, even if a collection of targets has it too."""
        return target not in self.schemes and target not in self.sweeps

    def is_default(self, entry: VesselEntry) -> bool:
        """A vessel is, unless it names a spacer that is not."""
        return not entry.spacer or self.study.spacers[entry.spacer].default

    def _each[K, E, J](self, entries: Mapping[K, E], job_of: Callable[[E], J]) -> dict[K, J]:
        jobs = {}
        for name, entry in entries.items():
            with self._faults.gathered():
                jobs[name] = job_of(entry)
        return jobs

    def _check_names(self) -> None:
        for domain, names in self.study.expected_failures:
            for name in names:
                with self._faults.gathered():
                    find_scheme(name, f"{self._source}: expected_failures.{domain}", self.schemes)
        sweeps = set(self.study.sweeps)
        for name in [*self.study.schemes, *sweeps]:
            if name in _COLLECTIONS or "_" in name or (name in sweeps and name in self.schemes):
                self._faults.add(
                    f"{self._source}: '{name}' cannot be a target, as it is taken or holds '_' "
                    "like the workflow's own rules; rename the scheme or sweep"
                )

    def _levels(self, listed: Mapping[str, Any]) -> Iterator[tuple[Level, Verification]]:
        for domain in DIMENSIONS:
            for name, levels in listed.get(domain, {}).items():
                for level, divisions in enumerate(levels):
                    with self._faults.gathered():
                        key = f"convergence.{domain}"
                        job = self._verification(key, domain, name, divisions, level)
                        yield (domain, job.scheme.name, level), job

    def _verification(
        self, key: str, domain: str, name: str, divisions: int, level: int = 0, **others: Any
    ) -> Verification:
        where = f"{self._source}: {key}"
        job = {
            "domain": domain,
            "scheme": find_scheme(name, where, self.schemes),
            "divisions": divisions,
            "level": level,
            "solver": self.study.solver,
            "may_fail": name in getattr(self.study.expected_failures, domain),
        }
        checked = validated(Verification, job | others, where)
        ranks = self.study.resources.large_ranks if key.startswith("convergence") else 1
        check_indices(checked, expected_cells(checked), ranks, where)
        return checked

    def _as_published(self) -> dict[str, Series]:
        solves: dict[str, list[Verification]] = {}
        for job in filter(None, map(as_published, self.levels.values())):
            solves.setdefault(job.scheme.name, []).append(job)
        return {name: Series(solves=jobs) for name, jobs in solves.items()}

    def _problem(self, entry: ProblemEntry) -> dict[str, Series]:
        """A job for each scheme."""
        solves = self._job("problem", entry).solves
        names = dict.fromkeys(job.scheme.name for job in solves)
        return {n: Series(solves=[job for job in solves if job.scheme.name == n]) for n in names}

    def _job(
        self, subject: str, entry: Any, varied: Mapping[str, Any] | None = None, **options: Any
    ) -> Any:
        file = self._read(entry.case), entry.case, entry.set | dict(varied or {})
        match subject:
            case "channel":
                return channel.Simulation.of(
                    channel.case_from(*file, self.schemes), entry.case, **options
                )
            case "spacer":
                return spacer.SpacerJob.of(spacer.case_from(*file), entry.case, **options)
            case "vessel":
                case = vessel.case_from(*file, self._results_of(entry.spacer))
                return vessel.VesselJob.of(case, entry.case, **options)
        return self._series(problem_file.case_from(*file), entry, options.get("changes"))

    def _results_of(self, name: str | None) -> Path | None:
        if name and name not in self.study.spacers:
            cure = (
                suggestion(name, self.study.spacers) if self.study.spacers else "add it to spacers"
            )
            raise InputError(f"{self._source}: a vessel names the unknown spacer '{name}'; {cure}")
        return self.study.results / "spacers" / name if name else None

    def _series(self, problem: ProblemCase, entry: ProblemEntry, changes: str | None) -> Series:
        domain = entry.domain or domain_of(problem)
        options = {"problem": problem, "source": str(entry.case), "may_fail": entry.allow_failures}
        solves = [
            self._verification(str(entry.case), domain, name, divisions, level, **options)
            for name in entry.schemes
            for level, divisions in enumerate(entry.levels or _PROBLEM_LEVELS[domain])
        ]
        return Series(solves=solves, changes=changes)

    def _points(self, name: str) -> dict[str, Any]:
        """A point is named by its values, so adding one leaves the others as they are."""
        sweep, subject = self.study.sweeps[name], self.subjects[name]
        for key, owner in _OWN_KEYS.items():
            if key in sweep.model_fields_set and owner != subject:
                raise InputError(
                    f"{self._source}: sweeps.{name}.{key}: is for a {owner}, and {sweep.case} is "
                    f"a {subject}; drop it"
                )
        points, seen = {}, dict[str, dict[str, Any]]()
        for values in product(*sweep.vary.values()):
            varied = dict(zip(sweep.vary, values, strict=True))
            label = json.dumps(varied, ensure_ascii=False, default=str)
            point = self._job(subject, sweep, varied, changes=label, may_fail=sweep.allow_failures)
            case = point.solves[0].problem if isinstance(point, Series) else point.case
            resolved = _effective(case)
            if resolved in seen:
                twin = seen[resolved]
                key = next(key for key in varied if varied[key] != twin[key])
                raise InputError(
                    f"{self._source}: sweeps.{name}.vary.{key}: {twin[key]!r} and {varied[key]!r} "
                    f"give the same results for {sweep.case}, as they mean the same or the key "
                    "has no effect there; drop one, or vary another key"
                )
            seen[resolved], points[digest(label.encode())[:10]] = varied, point
        return points
