"""The functions for notebooks and scripts."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from osmostudy.channel import inputs as case_files
from osmostudy.channel import records as channel_records
from osmostudy.channel.inputs import Case, Simulation
from osmostudy.channel.records import SUMMARY, Results
from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.shipped import SHIPPED
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import user_path
from osmostudy.records import parquet
from osmostudy.spacer import inputs as spacer_files
from osmostudy.spacer import records as spacer_records
from osmostudy.spacer.records import SpacerResults
from osmostudy.study.products import draw_solid, make_figure
from osmostudy.vessel import inputs as vessel_files
from osmostudy.vessel import records as vessel_records
from osmostudy.vessel.records import VesselResults

type Changes = Mapping[str, Any] | None
type Source = str | Path | Mapping[str, Any]

_NO_FILE = "the case"


def load_case(path: Source, changes: Changes = None) -> Case:
    """Read and check a case file. `changes` replace values: `{"operation.pressure": "55 bar"}`."""
    return case_files.case_from(*_read(path, changes), CATALOGUE)


def simulate(
    case: Case | Source, out: str | Path, changes: Changes = None, *, figures: bool = True
) -> Results:
    """Solve a case, a case file or a file's entries, and write the results to the folder `out`."""
    if isinstance(case, Case) and changes:
        case = case.model_dump(mode="json", exclude_unset=True)
    name, out = _NO_FILE if isinstance(case, Case | Mapping) else case, _path(out, "out")
    job = Simulation.of(case if isinstance(case, Case) else load_case(case, changes), name)
    from osmostudy.channel.job import run  # starts MPI, so only after the case is found sound
    from osmostudy.runtime.parallel import WORLD, on_root

    run(job, out)
    if figures:
        on_root(WORLD, lambda: make_figure("case", [out / SUMMARY], out))
    return channel_records.read_results(out)


def solve_spacer(
    file: Source, out: str | Path, changes: Changes = None, *, figures: bool = True
) -> SpacerResults:
    """Solve a spacer's file, with `changes` as for `load_case`, into the folder `out`."""
    (entries, path, changes), out = _read(file, changes), _path(out, "out")
    case = spacer_files.case_from(entries, path, changes)
    import_module("osmostudy.runtime.stack")  # before MPI, and only after the file is found sound
    from osmostudy.runtime.parallel import WORLD, on_root
    from osmostudy.spacer.job import run

    run(spacer_files.SpacerJob.of(case, path), out, draw_solid if figures else None)
    if figures:
        on_root(WORLD, lambda: make_figure("spacer", [out / SUMMARY], out))
    return spacer_records.read_results(out)


def solve_vessel(
    file: Source, out: str | Path, changes: Changes = None, *, figures: bool = True
) -> VesselResults:
    """Likewise for a vessel's file."""
    (entries, path, changes), out = _read(file, changes), _path(out, "out")
    case = vessel_files.case_from(entries, path, changes)
    from osmostudy.vessel.job import run

    run(vessel_files.VesselJob.of(case, path), out)
    if figures:
        make_figure("vessel", [out / SUMMARY], out)
    return vessel_records.read_results(out)


def read_results(folder: str | Path) -> Results | SpacerResults | VesselResults:
    """Open the folder that `simulate`, `solve_spacer` or `solve_vessel` wrote."""
    folder = _path(folder, "folder")
    columns = parquet.read_whole(folder / SUMMARY).column_names
    if "superficial_velocity" in columns:
        return spacer_records.read_results(folder)
    return (vessel_records if "specific_energy" in columns else channel_records).read_results(
        folder
    )


def _read(source: Source, changes: Changes) -> tuple[dict[str, Any], Path, Mapping[str, Any]]:
    """Paths in a mapping are relative to the working directory."""
    if not isinstance(changes, Mapping | None) or not all(
        isinstance(k, str) for k in changes or ()
    ):
        raise InputError("changes: expected a mapping from dotted keys to values")
    if isinstance(source, Mapping):
        return dict(source), Path(_NO_FILE), changes or {}
    path = _path(source, "the input", ", or a mapping with a file's entries")
    return read_yaml(path), path, changes or {}


def _path(value: Any, argument: str, otherwise: str = "") -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{argument}: expected a path{otherwise}, not {type(value).__name__}")
    return user_path(Path(value))


def workflow_path() -> Path:
    """The Snakefile of the study, to `include` or to use as a `module`."""
    return SHIPPED / "workflow" / "Snakefile"
