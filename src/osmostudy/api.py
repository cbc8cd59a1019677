"""The functions for notebooks and scripts."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from osmostudy.channel import inputs as case_files
from osmostudy.channel.inputs import Case, Simulation
from osmostudy.channel.records import SUMMARY, Results, read_results
from osmostudy.inputs.shipped import SHIPPED
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import user_path
from osmostudy.spacer import inputs as spacer_files
from osmostudy.spacer import records as spacer_records
from osmostudy.spacer.records import SpacerResults
from osmostudy.study.products import make_figure
from osmostudy.vessel import inputs as vessel_files
from osmostudy.vessel import records as vessel_records
from osmostudy.vessel.records import VesselResults

type Changes = Mapping[str, Any] | None


def load_case(path: str | Path, changes: Changes = None) -> Case:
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
        on_root(WORLD, lambda: make_figure("case", [out / SUMMARY], out))
    return read_results(out)


def solve_spacer(
    file: str | Path, out: str | Path, changes: Changes = None, *, figures: bool = True
) -> SpacerResults:
    """Solve a spacer's file, with `changes` as for `load_case`, into the folder `out`."""
    path, out = user_path(file), user_path(out)
    case = spacer_files.case_from(read_yaml(path), path, changes or {})
    import_module("osmostudy.runtime.stack")  # before MPI, and only after the file is found sound
    from osmostudy.runtime.parallel import WORLD, on_root
    from osmostudy.spacer.job import run

    run(spacer_files.SpacerJob.of(case, file), out)
    if figures:
        on_root(WORLD, lambda: make_figure("spacer", [out / spacer_records.SUMMARY], out))
    return spacer_records.read_results(out)


def solve_vessel(
    file: str | Path, out: str | Path, changes: Changes = None, *, figures: bool = True
) -> VesselResults:
    """Likewise for a vessel's file."""
    path, out = user_path(file), user_path(out)
    case = vessel_files.case_from(read_yaml(path), path, changes or {})
    from osmostudy.vessel.job import run

    run(vessel_files.VesselJob.of(case, file), out)
    if figures:
        make_figure("vessel", [out / vessel_records.SUMMARY], out)
    return vessel_records.read_results(out)


def workflow_path() -> Path:
    """The Snakefile of the study, to `include` or to use as a `module`."""
    return SHIPPED / "workflow" / "Snakefile"
