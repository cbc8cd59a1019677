"""The paper's own sections of a config, and their jobs."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from osmostudy.inputs.catalogue import find_scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import Count, Faults, Name, Strict, without_repeats
from osmostudy.jobs.job import Shared
from osmostudy.paper.published import as_published, steps_of, with_published_norm
from osmostudy.paper.subject import FirstStepJob
from osmostudy.problem.inputs import DIMENSIONS, ProblemJob
from osmostudy.problem.plan import Levels, checked_job

_DEFAULT_LEVELS = [2, 3, 5, 9, 17, 33]


class Convergence(Strict):
    """The meshes on which each scheme solves the paper's problem."""

    square: dict[Name, Levels] = Field(default_factory=dict)
    """For each scheme, a list of numbers N. It is solved on the unit square with N × N cells."""
    cube: dict[Name, Levels] = Field(default_factory=dict)
    """For each scheme, a list of numbers N. It is solved on the unit cube, with cell size 1/N."""


class ExpectedFailures(Strict):
    """The schemes that are known to be singular."""

    square: list[Name] = Field(default_factory=list)
    """Schemes that may fail on the square. A failure is then a row with its reason."""
    cube: list[Name] = Field(default_factory=list)
    """Schemes that may fail on the cube, and in the benchmark."""


class Benchmark(Strict):
    """The comparison of schemes on one cube."""

    schemes: Annotated[list[Name], without_repeats] = Field(default_factory=list)
    """The schemes whose time and memory are compared on one cube."""
    divisions: Count = 16
    """N, where that cube's cells have the size 1/N."""
    repeats: Annotated[Count, Field(le=25)] = 1
    """How often each scheme is timed. The table gives the median."""
    alone: bool = False
    """With `true`, no other job runs beside a timed one. That takes minutes longer, and gives
    steadier times."""


class PaperSections(Strict):
    convergence: Convergence = Convergence()
    expected_failures: ExpectedFailures = ExpectedFailures()
    benchmark: Benchmark = Benchmark()
    work_precision: dict[Name, Levels] = Field(default_factory=dict)
    """For each scheme, the divisions N of the cubes that the target `work-precision` times."""


def level_record(domain: str, scheme: str, level: int) -> str:
    """Return the path within the results of one solve of a convergence table."""
    return f"convergence/{domain}/{scheme}/level-{level}.parquet"


def _first_step(job: ProblemJob) -> FirstStepJob:
    """Return the job that times a solve's first Newton step, always with the direct solver."""
    return FirstStepJob(**dict(job) | {"solver": SolverSettings(linear="direct")})


class PaperPlan:
    """The jobs of the paper's own sections."""

    def __init__(
        self, config: PaperSections, shared: Shared, ranks: int, source: object, faults: Faults
    ) -> None:
        self._config, self._shared, self._source, self._faults = config, shared, source, faults
        for domain, names in config.expected_failures:
            for name in names:
                with faults.gathered():
                    find_scheme(name, f"{source}: expected_failures.{domain}", shared.schemes)

        self.levels = dict(self._levels(config.convergence.model_dump(), ranks))
        """The solves of the convergence tables, by domain, scheme and level."""
        unlisted = set(shared.schemes) - {scheme for _, scheme, _ in self.levels}
        defaults = {"square": dict.fromkeys(sorted(unlisted), _DEFAULT_LEVELS)}
        self.possible_levels = self.levels | dict(self._levels(defaults, ranks))
        """The same with default levels for all other schemes, so that each scheme is a target."""
        self.as_published: dict[str, list[ProblemJob]] = {}
        """The schemes that are also solved as the paper probably solved them."""
        self.without_a_step: list[ProblemJob] = []
        """The jobs that each omit one reconstructed step, for schemes that have several steps."""
        for job in filter(steps_of, self.levels.values()):
            self.as_published.setdefault(job.scheme.name, []).append(as_published(job))
            if len(steps := steps_of(job)) > 1:
                self.without_a_step += [as_published(job, without=step) for step in steps]
        timed = "alone" if config.benchmark.alone else "side by side"
        on_the_cube = {"divisions": config.benchmark.divisions, "timed": timed}
        self.benchmark = {
            f"benchmark/{name}/{part}-{repeat}.parquet": one.model_copy(update={"repeat": repeat})
            for name in config.benchmark.schemes
            for job in self._job("benchmark", "cube", name, **on_the_cube)
            for part, one in (("first-step", _first_step(job)), ("solve", job))
            for repeat in range(config.benchmark.repeats)
        }
        """The timed solves of the 3D benchmark, by their records."""
        self.precision = {
            f"precision/{name}/cube-{n}.parquet": job
            for name, levels in config.work_precision.items()
            for n in levels
            for job in self._job("work_precision", "cube", name, divisions=n, timed="alone")
        }
        """The timed solves of the page `work-precision`, by their records."""

    def records(self) -> dict[str, list[ProblemJob]]:
        """Return the jobs of each record, by its path within the results."""
        levels = {level_record(*key): job for key, job in self.possible_levels.items()}
        meshes = self._shared.results / "meshes"
        records = {
            record: [job.model_copy(update={"mesh": meshes / f"{job.domain}-{job.divisions}.msh"})]
            for record, job in (levels | self.benchmark | self.precision).items()
        }
        for name, jobs in self.as_published.items():
            records[f"convergence/square/{name}/as-published.parquet"] = jobs
        if self.without_a_step:
            records["convergence/square/without-steps.parquet"] = self.without_a_step
        return records

    def _levels(
        self, listed: Mapping[str, Any], ranks: int
    ) -> Iterator[tuple[tuple[str, str, int], ProblemJob]]:
        for domain in DIMENSIONS:
            for name, levels in listed.get(domain, {}).items():
                for level, n in enumerate(levels):
                    keys = {"ranks": ranks, "divisions": n, "level": level}
                    for job in self._job(f"convergence.{domain}", domain, name, **keys):
                        yield (domain, job.scheme.name, level), with_published_norm(job)

    def _job(self, key: str, domain: str, scheme: str, **keys: Any) -> list[ProblemJob]:
        """Return the job in a list, which is empty if it has a fault."""
        keys["may_fail"] = scheme in getattr(self._config.expected_failures, domain)
        with self._faults.gathered():
            where = f"{self._source}: {key}"
            known = find_scheme(scheme, where, self._shared.schemes)
            return [checked_job(where, self._shared, known, domain=domain, **keys)]
        return []
