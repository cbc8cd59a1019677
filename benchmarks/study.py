"""The whole study on two cores: how long it takes, and what more cores could not shorten."""

import json
import shutil
import sys
from base64 import urlsafe_b64decode
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
from measuring import OSMOSTUDY, SECOND_RELEASE, Figures, release, timed

ERRORS = ["error_u", "error_p", "error_lambda", "error_theta"]
_TABLES = {
    "convergence": ["domain", "scheme", "level"],
    "convergence_as_published": ["domain", "scheme", "level"],
    "benchmark3d": ["scheme"],
}


def _snakemake(folder: Path, *arguments: str, **environment: str) -> float:
    """Each folder has its own cache of forms, which is empty at first."""
    where = ["--snakefile", folder / "Snakefile", "--directory", folder]
    options = [*where, "--workflow-profile", folder / "profiles/default", "--cores", 2]
    environment |= {"OSMOSTUDY_CACHE": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    return timed([sys.executable, "-m", "snakemake", *options, *arguments], **environment)[0]


@cache
def _ours() -> Path:
    """A study folder with the release's config."""
    timed([*OSMOSTUDY, "init", folder := Path("study").absolute()])
    shutil.copytree(release(SECOND_RELEASE) / "config", folder / "config", dirs_exist_ok=True)
    return folder


def _errors(folder: Path) -> pd.DataFrame:
    tables = {
        name: pd.read_parquet(folder / f"results/tables/{name}.parquet")
        .set_index(keys)[ERRORS]
        .pipe(lambda table: table.set_axis(table.index.to_flat_index()))
        for name, keys in _TABLES.items()
    }
    return pd.concat(tables)


def beside_the_release() -> Figures:
    theirs, ours = release(SECOND_RELEASE), _ours()
    now = _snakemake(ours)
    yield "the study", f"{now:.0f} s"
    yield from critical_path(ours)
    then = _snakemake(theirs, PYTHONPATH=str(theirs / "src"))
    yield f"the study at {SECOND_RELEASE}", f"{then:.0f} s; ours takes {now / then:.2f} of that"
    new, old = _errors(ours).align(_errors(theirs))
    apart, unmatched = (new / old - 1).abs().stack().dropna(), (new.isna() != old.isna()).sum()
    worst = f"{apart.max():.1e}, in {apart.idxmax()}"
    yield f"{len(apart)} errors", f"differ by at most {worst}; {unmatched.sum()} have no partner"
    # On the coarsest meshes the release's quadrature is too coarse for the fields.
    finer = apart[[table == "benchmark3d" or key[-1] > 0 for table, key, _ in apart.index]]
    yield "without each table's coarsest mesh", f"by at most {finer.max():.1e}"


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
    folder = _ours()
    _snakemake(folder, "benchmark")  # compiles, unless the study has run
    tables = {}
    for alone in ("true", "false"):
        config = f"benchmark={{alone: {alone}}}", f"results=alone-{alone}"
        wall = _snakemake(folder, "benchmark", "--config", *config)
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
