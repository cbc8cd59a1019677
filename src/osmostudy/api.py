"""The functions for notebooks and scripts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osmostudy.channel import inputs as case_files
from osmostudy.channel.inputs import Case, Simulation
from osmostudy.channel.records import Results, read_results
from osmostudy.inputs.shipped import SHIPPED
from osmostudy.inputs.validation import user_path

__all__ = ["Case", "Results", "load_case", "read_results", "simulate", "workflow_path"]


def load_case(path: str | Path, changes: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case file. `changes` replace values: `{"operation.pressure": "55 bar"}`."""
    return case_files.load_case(user_path(path), changes or {})


def simulate(case: Case | str | Path, out: str | Path, *, figures: bool = True) -> Results:
    """Solve a case, or a case file, and write its results to the folder `out`."""
    source, out = "the case" if isinstance(case, Case) else case, user_path(out)
    job = Simulation.of(case if isinstance(case, Case) else load_case(case), source)
    from osmostudy.channel.job import run  # starts MPI, so only after the case is found sound
    from osmostudy.runtime.parallel import WORLD, on_root

    run(job, out)
    if figures:
        on_root(WORLD, lambda: _draw(out))
    return read_results(out)


def _draw(folder: Path) -> None:
    from osmostudy.channel.plot_fields import draw_case

    draw_case(folder)


def workflow_path() -> Path:
    """The Snakefile of the study, to `include` or to use as a `module`."""
    return SHIPPED / "workflow" / "Snakefile"
