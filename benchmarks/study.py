"""The whole study on two cores: how long it takes, and what more cores could not shorten."""

import json
import sys
from base64 import urlsafe_b64decode
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
from measuring import OSMOSTUDY, Figures, timed


def snakemake(folder: Path, *arguments: str, **environment: str) -> float:
    """Each folder has its own cache of forms, which is empty at first."""
    where = ["--snakefile", folder / "Snakefile", "--directory", folder]
    options = [*where, "--workflow-profile", folder / "profiles/default", "--cores", 2]
    environment |= {"OSMOSTUDY_CACHE": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    return timed([sys.executable, "-m", "snakemake", *options, *arguments], **environment)[0]


@cache
def _folder() -> Path:
    timed([*OSMOSTUDY, "init", folder := Path("study").absolute()])
    return folder


def whole() -> Figures:
    yield "the study", f"{snakemake(_folder()):.0f} s"
    yield from critical_path(_folder())


def critical_path(folder: Path) -> Figures:
    """From Snakemake's record of each file: its inputs, and when its job began and ended."""
    records = folder / ".snakemake/metadata"
    jobs: dict[str, Any] = {}
    for file in filter(Path.is_file, records.rglob("*")):
        encoded = "".join(file.relative_to(records).parts).replace("@", "")
        jobs[urlsafe_b64decode(encoded).decode()] = json.loads(file.read_text(encoding="utf-8"))

    @cache
    def chain(output: str) -> tuple[tuple[str, float], ...]:
        job = jobs[output]
        before = max((chain(name) for name in job["input"] if name in jobs), key=total, default=())
        return (*before, (output, job["endtime"] - job["starttime"]))

    def total(steps: tuple[tuple[str, float], ...]) -> float:
        return sum(seconds for _, seconds in steps)

    longest = max(map(chain, jobs), key=total)
    steps = " → ".join(f"{output} {seconds:.0f} s" for output, seconds in longest)
    yield "critical path", f"{total(longest):.0f} s: {steps}"
    durations = {job["job_hash"]: job["endtime"] - job["starttime"] for job in jobs.values()}
    yield "all jobs", f"{len(durations)}, of {sum(durations.values()):.0f} s together"


def side_by_side() -> Figures:
    """The 3D benchmark's times beside each other, over those alone."""
    folder = _folder()
    snakemake(folder, "benchmark")  # compiles, unless the study has run
    tables = {}
    for alone in ("true", "false"):
        config = f"benchmark={{alone: {alone}}}", f"results=alone-{alone}"
        wall = snakemake(folder, "benchmark", "--config", *config)
        yield f"alone: {alone}", f"{wall:.0f} s"
        table = pd.read_parquet(folder / f"alone-{alone}/tables/benchmark3d.parquet")
        tables[alone] = table.set_index("scheme")
    for column in ("assembly_s", "solve_s", "total_s"):
        alone, beside = (table[column].dropna() for table in tables.values())
        ratios = (beside / alone).describe()
        swapped = [
            f"{a} and {b} ({alone[b] / alone[a] - 1:.0%} apart alone)"
            for a, b in combinations(alone.sort_values().index, 2)
            if beside[a] > beside[b]
        ]
        spread = f"×{ratios['50%']:.2f}, from {ratios['min']:.2f} to {ratios['max']:.2f}"
        yield column, f"{spread}; changed places: {', '.join(swapped) or 'none'}"
