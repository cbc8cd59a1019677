"""Fresh processes on one core, and what they cost."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
OSMOSTUDY = [sys.executable, "-m", "osmostudy"]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

type Figures = Iterator[tuple[str, str]]


def timed(command: list[Any], **environment: str) -> tuple[float, str]:
    """The wall time and the standard output."""
    words, start = list(map(str, command)), time.perf_counter()
    env = os.environ | _ONE_THREAD | environment
    done = subprocess.run(words, capture_output=True, text=True, env=env)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(words)} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def solved(command: str, file: str, **environment: str) -> pd.DataFrame:
    """The summary of a command that writes a folder, for a file with that text."""
    Path("case.yaml").write_text(file, encoding="utf-8")
    wall, _ = timed(
        [*OSMOSTUDY, command, "case.yaml", "--out", "out", "--no-figures"], **environment
    )
    return pd.read_parquet("out/summary.parquet").assign(wall_s=wall)


def median(runs: list[pd.Series]) -> pd.Series:
    return pd.DataFrame(runs).median(numeric_only=True)


def cost(run: pd.Series) -> str:
    return (
        f"{run['dofs']:,.0f} unknowns, {run['total_s']:.1f} s "
        f"({run['wall_s']:.1f} s with start-up), {run['peak_mb']:,.0f} MB"
    )


def difference(a: pd.Series, b: pd.Series, columns: list[str]) -> float:
    return (a[columns] / b[columns] - 1).abs().max()
