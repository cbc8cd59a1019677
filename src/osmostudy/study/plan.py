"""Every job of a study, checked before any starts."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from osmostudy.channel.inputs import Case, Simulation, case_from
from osmostudy.errors import InputError
from osmostudy.inputs.schemes import find_scheme
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import Faults, validated
from osmostudy.paper.demand import check_indices, expected_cells
from osmostudy.paper.inputs import DIMENSIONS, Verification
from osmostudy.records.fingerprint import digest
from osmostudy.study.inputs import ChannelEntry, Study, Sweep

_COLLECTIONS = {"all", "study", "convergence", "benchmark", "channels", "sweeps"}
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


class Plan:
    """Each job is described by its own slice of the config, so a change reruns only its jobs."""

    def __init__(self, config: Mapping[str, Any], source: object) -> None:
        self._source, self._faults = source, Faults()
        self.study = study = validated(Study, dict(config), source)
        self.schemes = study.all_schemes(source)
        self._check_names()
        self.levels = dict(self._levels(study.convergence.model_dump()))
        """The solves of the convergence tables."""
        unlisted = set(self.schemes) - {scheme for _, scheme, _ in self.levels}
        defaults = {"square": dict.fromkeys(sorted(unlisted), _DEFAULT_LEVELS)}
        self.possible_levels = self.levels | dict(self._levels(defaults))
        """With levels for the other schemes too, so that every scheme is a target."""
        self.benchmark = self._each(
            {name: name for name in study.benchmark.schemes},
            lambda name: self._verification("benchmark", "cube", name, study.benchmark.divisions),
        )
        self.channels = self._each(study.channels, self._channel)
        self.sweeps = self._each(study.sweeps, lambda sweep: dict(self._points(sweep)))
        self._faults.report()

    def _each[E, J](self, entries: Mapping[str, E], job_of: Callable[[E], J]) -> dict[str, J]:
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
        self, key: str, domain: str, name: str, divisions: int, level: int = 0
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
        checked = validated(Verification, job, where)
        ranks = 1 if key == "benchmark" else self.study.resources.large_ranks
        check_indices(checked, expected_cells(checked), ranks, where)
        return checked

    def _channel(self, entry: ChannelEntry) -> Simulation:
        return Simulation.of(self._case(read_listed(entry.case), entry, entry.set), entry.case)

    def _case(self, data: dict[str, Any], entry: Any, changes: Mapping[str, Any]) -> Case:
        return case_from(data, entry.case, changes, self.schemes)

    def _points(self, sweep: Sweep) -> Iterator[tuple[str, Simulation]]:
        """A point is named by its values, so adding one leaves the others as they are."""
        data = read_listed(sweep.case)
        for values in product(*sweep.vary.values()):
            varied = dict(zip(sweep.vary, values, strict=True))
            label = json.dumps(varied, ensure_ascii=False, default=str)
            case = self._case(data, sweep, sweep.set | varied)
            point = Simulation.of(case, sweep.case, changes=label, may_fail=sweep.allow_failures)
            yield digest(label.encode())[:10], point
