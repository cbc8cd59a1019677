"""What users wait for, in this source and in an earlier revision's, on that revision's inputs."""

import json
import shutil
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import psutil
from measuring import OSMOSTUDY, ROOT, Figures, solved, timed
from ruamel.yaml import YAML
from spacers import net_case

import study


@cache
def _sources(revision: str) -> dict[str, Path]:
    """The earlier revision's tree and this one. Both run in this environment."""
    (earlier := Path("earlier").absolute()).mkdir()
    timed(["git", "-C", ROOT, "archive", revision, "--output", archive := earlier / "tree.tar"])
    shutil.unpack_archive(archive, earlier, filter="data")
    for tree in (earlier, ROOT):
        timed([sys.executable, "-m", "compileall", "-q", tree / "src"])
    return {revision: earlier, "now": ROOT}


def _compared(name: str, revision: str, run: Callable[..., tuple[float, str]]) -> Figures:
    """`run` takes the environment that chooses a source, and returns seconds and a remark."""
    seconds = []
    for label, tree in _sources(revision).items():
        wall, remark = run(PYTHONPATH=str(tree / "src"))
        seconds.append(wall)
        yield f"{name}, {label}", f"{wall:.4g} s{remark}"
    yield "  the ratio", f"{seconds[1] / seconds[0]:.2f}"


def target(revision: str, *targets: str) -> Figures:
    """A study on two cores, from a cold cache."""

    def run(**source: str) -> tuple[float, str]:
        folder = Path(f"study-{len(list(Path().glob('study-*')))}").absolute()
        timed([*OSMOSTUDY, "init", folder], **source)
        shutil.rmtree(folder / "config")
        shutil.copytree(_sources(revision)[revision] / "config", folder / "config")
        before = psutil.cpu_times()
        wall = study.snakemake(folder, *targets, **source)
        user, _, system, *_ = np.subtract(psutil.cpu_times(), before)
        return (
            wall,
            f", with {system / (user + system):.0%} of the CPU time in the operating system",
        )

    return _compared(" ".join(targets) or "the study", revision, run)


def _spacer(name: str, revision: str, case: dict, quick: dict) -> Figures:
    def run(**source: str) -> tuple[float, str]:
        solved("spacer", json.dumps(quick), **source)  # compiles the forms
        row = solved("spacer", json.dumps(case), **source).iloc[-1]
        k = f"k {1e6 * row['mass_transfer_coefficient']:.5g} µm/s ± {row['estimated_error']:.1%}"
        return row["wall_s"] - row["compile_s"], f", {row['peak_mb']:,.0f} MB; {k}"

    return _compared(name, revision, run)


def net(revision: str) -> Figures:
    return _spacer("the steady reference net", revision, net_case([0.08]), net_case([0.001], 0.5))


def row(revision: str) -> Figures:
    case = YAML().load(_sources(revision)[revision] / "config/spacers/zigzag-row.yaml")
    fast = case | {"operation": case["operation"] | {"superficial_velocity": [0.02, 0.3]}}
    return _spacer("the zigzag row at 0.02 and 0.3 m/s", revision, fast, case)


def vessels(revision: str, repeats: int) -> Figures:
    for name in ("seawater", "datasheet", "plant"):
        file = _sources(revision)[revision] / f"config/vessels/{name}.yaml"
        command = [*OSMOSTUDY, "vessel", file, "--out", name, "--no-figures"]

        def run(command: list = command, **source: str) -> tuple[float, str]:
            return np.median([timed(command, **source)[0] for _ in range(2 * repeats + 1)]), ""

        yield from _compared(f"the vessel {name}", revision, run)
