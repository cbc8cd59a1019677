"""The functions for notebooks and scripts. The manual's reference is made from their docstrings."""

import os
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmostudy.channel.inputs import ChannelCase as Case
from osmostudy.channel.inputs import case_from
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.shipped import SHIPPED
from osmostudy.jobs.calls import Changes, Source, case_file, path_from, solve_file
from osmostudy.jobs.results import Results
from osmostudy.problem.call import jobs_for, restarted, run_and_write, solution_of
from osmostudy.problem.results import of_call
from osmostudy.records import parquet
from osmostudy.records.schemas import SUMMARY
from osmostudy.subjects import all_subjects, subject_named, subject_of_record

if TYPE_CHECKING:
    from osmostudy.problem.solution import Solution


def verify(
    scheme: str | Mapping[str, Any],
    domain: str | None = None,
    divisions: int | Sequence[int] | None = None,
    *,
    mesh: str | PathLike | None = None,
    problem: Source | None = None,
    changes: Changes = None,
    solver: str = "auto",
    nonlinear: str = "newton",
    out: str | PathLike | None = None,
    config: str | PathLike | None = None,
    adapt: int | None = None,
    against: int | None = None,
    initial: "Solution | None" = None,
    inf_sup: bool = False,
    fields: str | PathLike | None = None,
) -> Any:
    """Solve a problem with a scheme, and measure its errors and any outputs.

    Args:
        scheme: A name from `osmostudy schemes`, or a mapping as under `schemes` in a config.
            There `terms` and `equation_terms` hold the functions themselves.
        domain: `square` or `cube`. By default it follows from the problem or the mesh, or else
            is the square.
        divisions: N, to cut each side of a box into N; or each edge of a mesh, and then a power of
            two. With a list of them, each mesh is solved.
        mesh: A gmsh file with named boundaries, in place of the problem's domain.
        problem: A problem's file, or a mapping with its entries. By default it is the paper's.
        changes: Values that replace the problem's by dotted key, or the scheme's as in
            `scheme.penalty`.
        solver: `auto`, `direct` or `iterative`.
        nonlinear: `newton` or `picard`.
        out: A Parquet file to keep the record in.
        config: A study's config, whose schemes may then be named too.
        adapt: How often to refine the mesh where the estimated error is largest, up to 40 times.
        against: For a problem without exact fields, the N of a finer mesh whose solution the errors
            are measured against. It must be at least twice the largest of the `divisions`.
        initial: A solution from `solve` to start from, on any mesh of the same domain and under any
            scheme. It takes the place of the problem's own `initial`.
        inf_sup: Whether to compute the scheme's discrete inf-sup constant too.
        fields: A `.vtu` file for the fields on the finest mesh, which ParaView opens.

    Returns:
        The record, as a pandas Series. Its errors `error_u`, `error_p`, `error_lambda` and
        `error_theta` are pure numbers, and `total_s` is in seconds. For a list of divisions, or
        with `adapt`, a DataFrame with a row for each mesh, and with the rates `rate_u` and so on.

    Example:
        record = osmostudy.verify(scheme="bdm-k1", domain="square", divisions=8)
        print(record["error_u"])
    """
    options = solver, nonlinear, adapt, inf_sup, _schemes(config)
    jobs = jobs_for(problem, scheme, divisions, domain, mesh, changes, *options, against=against)
    rows, _ = run_and_write(restarted(jobs, initial), out, fields)
    return of_call(rows, divisions, adapt)


def solve(
    problem: Source | None = None,
    scheme: str | Mapping[str, Any] = "bdm-k1",
    divisions: int | Sequence[int] | None = None,
    *,
    domain: str | None = None,
    mesh: str | PathLike | None = None,
    changes: Changes = None,
    solver: str = "auto",
    nonlinear: str = "newton",
    out: str | PathLike | None = None,
    config: str | PathLike | None = None,
    adapt: int | None = None,
    against: int | None = None,
    initial: "Solution | None" = None,
    inf_sup: bool = False,
    fields: str | PathLike | None = None,
) -> "Solution":
    """Solve a problem, and return its fields on the finest mesh.

    Its arguments are those of `verify`, but the problem comes first and `domain` is a keyword.

    Returns:
        A solution. `record` is what `verify` returns. `u`, `p`, `lam` and `theta` are DOLFINx
        functions on `mesh`; `lam` is None without a multiplier, and `scalars` has every scalar
        by its name. `exact` has the exact `u`, `p` and
        `theta` in UFL, or is None. `at(points)` gives a DataFrame of the fields, `plot(file)` a
        Matplotlib figure, and `write(file)` a `.vtu` file. `integrate(form)` gives the value of a
        form, made with `x`, `n`, `h`, `dx`, `dS` and `ds(name)`.

    Example:
        cavity = {"viscosity": 0.01, "boundaries": {"top": {"u": [1, 0]}}}
        solution = osmostudy.solve(cavity, scheme="bdm-k1", divisions=16)
        print(solution.at([[0.5, 0.25]]))
        print(solution.integrate(solution.u**2 / 2 * solution.dx))
    """
    options = solver, nonlinear, adapt, inf_sup, _schemes(config)
    jobs = jobs_for(problem, scheme, divisions, domain, mesh, changes, *options, against=against)
    rows, level = run_and_write(restarted(jobs, initial), out, fields)
    return solution_of(level, rows, of_call(rows, divisions, adapt))


def _schemes(config: str | PathLike | None) -> Mapping[str, Scheme]:
    """Return the catalogue of schemes, with those of a study's config if one is given."""
    if config is None:
        return CATALOGUE
    from osmostudy.study.inputs import schemes_of  # which builds a whole config's model

    return schemes_of(path_from(config, "config"))


def simulate(
    source: Source, out: str | PathLike, changes: Changes = None, *, figures: bool = True
) -> Results:
    """Find the flux, polarisation and pressure drop of a channel, to the accuracy that it asks for.

    Args:
        source: A channel's file, a mapping with such a file's entries, or a `Case`. A bare number
            in it is SI, and a string may carry a unit.
        out: The folder for the results. Earlier ones stay until the new ones are whole.
        changes: Values that replace the source's, by dotted key.
        figures: Whether to write the figures, `report.html` and `results.xlsx` too.

    Returns:
        `Results`, with the DataFrames `summary`, `membrane` and `runs`. In the summary,
        `mean_permeate_velocity` is in m/s and `pressure_drop` in Pa.

    Example:
        changes = {"operation.pressure": "55 bar"}
        results = osmostudy.simulate("config/cases/sea-leaf.yaml", "channel", changes)
        print(results.summary["mean_permeate_velocity"])
    """
    return solve_file(subject_named("channel"), source, out, changes, figures)


def solve_spacer(
    source: Source, out: str | PathLike, changes: Changes = None, *, figures: bool = True
) -> Results:
    """Find a spacer's friction and mass transfer, and fit laws to them.

    Args:
        source: A spacer's file, or a mapping with such a file's entries.
        out: The folder for the results, which a vessel can take its laws from.
        changes: Values that replace the source's, by dotted key.
        figures: Whether to write the figures, `report.html` and `results.xlsx` too.

    Returns:
        `Results`, with two DataFrames. `summary` has a row for each velocity,
        with `pressure_gradient` in Pa/m and `mass_transfer_coefficient` in m/s. `laws` has a row
        for the friction factor and one for the Sherwood number.

    Example:
        results = osmostudy.solve_spacer("config/spacers/zigzag-row.yaml", "row")
        print(results.laws[["formula", "a", "b", "c"]])
    """
    return solve_file(subject_named("spacer"), source, out, changes, figures)


def solve_vessel(
    source: Source, out: str | PathLike, changes: Changes = None, *, figures: bool = True
) -> Results:
    """Find the permeate, pressure drop and energy of a pressure vessel, or of stages of them.

    Args:
        source: A vessel's file, or a mapping with such a file's entries.
        out: The folder for the results.
        changes: Values that replace the source's, by dotted key.
        figures: Whether to write the figures, `report.html` and `results.xlsx` too.

    Returns:
        `Results`, with five DataFrames. `summary` is one row, with
        `permeate_flow` in m³/s and `specific_energy` in J/m³. `stages` and `elements` have a row
        for each of those, and `profile` the values along the vessels. `runs` has any measured
        runs, beside what the fit predicts for them.

    Example:
        results = osmostudy.solve_vessel("config/vessels/seawater.yaml", "vessel")
        print(3600 * results.summary["permeate_flow"])
    """
    return solve_file(subject_named("vessel"), source, out, changes, figures)


def read_results(folder: str | PathLike) -> Any:
    """Open what a function, a command or a study has written, in this release or an earlier one.

    Args:
        folder: That of a channel, a spacer or a vessel; or the Parquet file of a problem's solves.

    Returns:
        What `simulate`, `solve_spacer`, `solve_vessel` or `verify` returns, in SI units. A
        study's table comes as a DataFrame.

    Example:
        print(osmostudy.read_results("vessel").elements)
    """
    path = path_from(folder, "folder")
    record = path if os.path.isfile(path) else path / SUMMARY  # noqa: PTH113 (Path's own raises for a name too long)
    columns = parquet.read_whole(record).column_names
    if record.name != SUMMARY and _is_a_table(record, columns):
        return parquet.read_table(record)
    return subject_of_record(columns, record).module("results").read(record)


def _is_a_table(path: Path, columns: list[str]) -> bool:
    """Tell whether a file of ours holds more or less than the rows of one kind of solve."""
    if "format_version" not in columns:
        return path.parent.name == "tables"
    subject = next((subject for subject in all_subjects() if subject.wrote(columns)), None)
    if subject is None or (subject.command and columns[0] not in subject.schema.names):
        return True
    # The paper's tables hold a problem's rows, but the published values too.
    return "error_u_paper" in columns or "paper_dofs" in columns or not parquet.read_whole(path)


def load_case(path: Source, changes: Changes = None) -> Case:
    """Read and check a channel's file, without solving it.

    Args:
        path: The file, or a mapping with its entries.
        changes: Values that replace the file's, by dotted key.

    Returns:
        A `Case`, with every quantity in SI units.

    Example:
        case = osmostudy.load_case("config/cases/sea-leaf.yaml", {"geometry.length": "50 cm"})
        print(case.geometry.length)
    """
    return case_from(*case_file(path, changes, "path"))


def workflow_path() -> Path:
    """Find the study's Snakefile, for another workflow to `include` or to use as a `module`.

    Example:
        print(osmostudy.workflow_path())
    """
    return SHIPPED / "workflow" / "Snakefile"
