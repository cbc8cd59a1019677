"""The plan, as one invocation of Snakemake sees it: its config, its executor and its limits."""

import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from os.path import expandvars
from pathlib import Path
from typing import Any
from zlib import crc32

from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger as log
from snakemake.settings.types import DeploymentMethod

from osmostudy.errors import InputError
from osmostudy.inputs.changes import merged
from osmostudy.inputs.shipped import PACKAGE
from osmostudy.inputs.text import parse_yaml
from osmostudy.inputs.validation import user_path
from osmostudy.jobs.job import Job
from osmostudy.records.hashes import digest
from osmostudy.runtime.machine import memory_megabytes, mpi_launcher, use_huge_pages
from osmostudy.runtime.resources import Resources
from osmostudy.study.plan import Plan, read_listed
from osmostudy.subjects import subject_named

_DEFAULT_CONFIG = Path("config/config.yaml")
_FILE_KEY, _SMALL_MB, _RANK_MB = "file", 1500, 400
_PLAIN_FLAGS = re.compile(r"""(['"])((?:(?!\1).)*)\1|(-.*)|""")  # quoted, bare or absent


def load_plan(workflow: Any, config: Mapping[str, Any]) -> Plan:
    """Plan the study. A config file on the command line replaces the default one."""
    files = [Path(file) for file in workflow.overwrite_configfiles or ()]
    try:
        if workflow.modifier.skip_configfile:
            return Plan(config, "the module's config")
        typed = _typed(dict(workflow.config_settings.config))
        if _FILE_KEY in typed:  # Snakemake opens a --configfile itself, and only as UTF-8
            files.append(user_path(str(typed.pop(_FILE_KEY))))
        whole: dict[str, Any] = {}
        for file in files or [_DEFAULT_CONFIG]:
            whole = merged(whole, _read_config(file))
        whole = merged(whole, typed)
        # What a host's Snakefile has put into `config` before it includes ours.
        given = workflow.config_settings.overwrite_config
        whole = merged(whole, {k: v for k, v in config.items() if k not in given or v != given[k]})
        return Plan(whole, ", ".join(map(str, files or [_DEFAULT_CONFIG])))
    except InputError as error:
        raise WorkflowError(str(error)) from None


def _read_config(file: Path) -> dict[str, Any]:
    """Read the config anew: Snakemake's YAML 1.1 takes 010 for eight, and 1e-9 for text."""
    entries = read_listed(file)
    return load_configfile(file) if entries.get("__use_yte__") else entries


def _typed(value: Any) -> Any:
    """Read the numbers and nulls that Snakemake leaves as text inside `--config`'s braces."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_typed, value))
    is_plain = isinstance(value, str) and re.fullmatch(r"null|true|false|[-+.\deE]+", value)
    return parse_yaml(f"value: {value}", "--config")["value"] if is_plain else value


class Executor:
    """The place where jobs run, to which their needs are fitted."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow, self._asked = workflow, plan.study.resources
        self._megabytes = memory_megabytes()
        for warning in plan.warnings:
            log.warning(warning)

    @property
    def _is_local(self) -> bool:
        """Tell whether jobs run on this machine. That is not known while the Snakefile is read."""
        if self._workflow.dryrun:  # which hides the executor, but a cluster's needs --jobs
            return self._workflow.resource_settings.nodes is None
        return self._workflow.local_exec and not self._workflow.remote_exec

    @property
    def _uses_conda(self) -> bool:
        return DeploymentMethod.CONDA in self._workflow.deployment_settings.deployment_method

    @cached_property
    def _osmostudy(self) -> str:
        """Return the command. A conda environment gets this package, and none of its neighbours."""
        if not self._uses_conda:
            return f"{shlex.quote(sys.executable)} -m osmostudy"
        folder = Path(".snakemake", "osmostudy", digest(str(PACKAGE))).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            (folder / PACKAGE.name).symlink_to(PACKAGE)
        return f"env PYTHONPATH={shlex.quote(str(folder))} python -m osmostudy"

    def prepare(self) -> None:
        """Keep a local run within the machine's memory, unless the user has set a limit."""
        if not self._is_local:
            return
        use_huge_pages(os.environ)
        if not {"mem", "mem_mb"} & set(self._workflow.global_resources.keys()):
            self._workflow.register_resource("mem_mb", self._megabytes)

    @property
    def whole_machine(self) -> int:
        """Return the threads that keep other jobs away. On a cluster a whole node does that."""
        return (self._workflow.resource_settings.cores or 1) if self._is_local else 1

    def needs(self, jobs: Sequence[Job], *, is_timed: bool = False) -> Resources:
        """Return the needs of jobs in one process. Large ones use MPI, unless they are timed."""
        each = [subject_named(job.subject).resources(job) for job in jobs]
        memory, minutes = max(r.mem_mb for r in each), sum(r.minutes for r in each)
        if is_timed or max(r.unknowns for r in each) < self._asked.large_unknowns:
            return Resources(memory, minutes)
        ranks = self._asked.large_ranks
        if self._is_local:
            ranks = min(ranks, self.whole_machine)
        # Each node gets the same share, and the first also holds Snakemake's own processes.
        memory += _RANK_MB * (ranks - 1 + self._nodes(ranks) - 1)
        return Resources(self._asked.large_mem_mb or memory, minutes, ranks)

    def _nodes(self, ranks: int) -> int:
        return self._asked.large_nodes if ranks > 1 and not self._is_local else 1

    def resources(
        self, needs: Callable[[Any], Resources], *, is_timed: bool = False
    ) -> dict[str, Callable[..., Any]]:
        """Return Snakemake's resources, as functions of wildcards. Each new attempt gets more."""
        launcher = self._asked.launcher or ("mpiexec" if self._uses_conda else mpi_launcher())

        def command(wildcards: Any) -> str:
            """Return the start of a rule's command, which has the launcher for several ranks."""
            if (ranks := needs(wildcards).ranks) == 1:
                return f"{self._osmostudy} step"
            return f"{launcher} -n {ranks} {self._osmostudy} step --ranks {ranks}"

        def megabytes(wildcards: Any, attempt: int) -> int:
            return self._fitted(needs(wildcards).mem_mb * attempt)

        def nodes(wildcards: Any) -> int:
            return self._nodes(needs(wildcards).ranks)

        resources: dict[str, Callable[..., Any]] = {
            # A scheduler grants this much on each node.
            "mem_mb": lambda wildcards, attempt: megabytes(wildcards, attempt) // nodes(wildcards),
            "runtime": lambda wildcards, attempt: needs(wildcards).minutes * attempt,
            "tasks": lambda wildcards: ranks if (ranks := needs(wildcards).ranks) > 1 else None,
            "mpi": lambda wildcards: "mpiexec" if needs(wildcards).ranks > 1 else None,
            "ranks": lambda wildcards: needs(wildcards).ranks,
            "cpus_per_task": lambda wildcards: 1,
            "command": command,
        }
        if self._asked.memory_per_cpu:
            resources["mem_mb_per_cpu"] = lambda wildcards, attempt: math.ceil(
                megabytes(wildcards, attempt) / needs(wildcards).ranks
            )
        if self._site("nodes") is None:
            resources["nodes"] = lambda wildcards: (
                nodes(wildcards) if needs(wildcards).ranks > 1 and not self._is_local else None
            )
        return resources | self._slurm_settings(is_timed)

    def _site(self, resource: str) -> str | None:
        """Return what the profile's `default-resources` has for a resource, as it was typed."""
        given = (self._workflow.resource_settings.default_resources or {}).get(resource)
        typed = getattr(given, "raw", given)
        return None if typed is None else str(typed)

    def _slurm_settings(self, is_timed: bool) -> dict[str, Callable[..., Any]]:
        """Keep the site's names and flags whole, and give a timed job a node to itself."""
        settings = {
            # Snakemake would read these as Python: `all` as a function, and 2024-123 as 1901.
            name: typed
            for name in ("slurm_account", "slurm_partition", "qos", "constraint")
            if re.fullmatch(r"[\w,-]+", typed := self._site(name) or "")
        }
        flags = self._site("slurm_extra") or ""
        if is_timed and (plain := _PLAIN_FLAGS.fullmatch(flags)):
            given = expandvars(plain[2] or plain[3] or "")
            settings["slurm_extra"] = f"{given} --exclusive".strip()
        elif is_timed:
            log.warning(
                "slurm_extra is an expression, so timed jobs get it without --exclusive; add that "
                "for timed_solve and timed_level under set-resources"
            )
        return {name: self._on_a_cluster(text) for name, text in settings.items()}

    def _on_a_cluster(self, text: str) -> Callable[[Any], str | None]:
        return lambda wildcards: None if self._is_local else text

    def is_small(self, job: Job) -> bool:
        """Tell whether a job is so small that it had better share a process with others."""
        needs = subject_named(job.subject).resources(job)
        return needs.mem_mb < _SMALL_MB and needs.unknowns < self._asked.large_unknowns

    def priority(self, needs: Resources, name: str) -> int:
        """Return a job's priority. Large jobs go first, so that no core waits for them at the end.

        Jobs of about the same size are shuffled by their names. Alike ones would otherwise start
        together, and one would wait while the other compiles the forms that both need.
        """
        size = sum(needs.mem_mb >= limit for limit in (_SMALL_MB, 4 * _SMALL_MB))
        return 1000 * size + 1 + crc32(name.encode()) % 999

    def group(self, needs: Resources) -> str | None:
        """Name the group of small jobs, which share a cluster's allocation."""
        return "small" if needs.mem_mb < _SMALL_MB and needs.ranks == 1 else None

    def _fitted(self, megabytes: int) -> int:
        """Cap a request, so that a job too large for the machine runs alone rather than never."""
        return min(megabytes, self._megabytes) if self._is_local else megabytes
