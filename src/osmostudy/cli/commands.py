"""The commands for people."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from osmostudy.cli import steps
from osmostudy.cli.console import is_first_rank
from osmostudy.cli.results import show_rows, show_table, show_values
from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import CATALOGUE, find_scheme
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.usual import understood
from osmostudy.inputs.validation import user_path, validated
from osmostudy.paper.inputs import Verification, domain_of
from osmostudy.paper.problem_file import ProblemCase, case_from
from osmostudy.version import __version__

app = typer.Typer(
    help=f"osmostudy {__version__}: salt water along a reverse-osmosis membrane. "
    "Exit status: 0 done, 1 the solve failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(steps.app, name="step", hidden=True)

Out = Annotated[Path, Option(help="The folder for the results.")]
Figures = Annotated[bool, Option(help="Whether to draw the figures.")]


@app.command()
def verify(
    scheme: Annotated[str, Option(help="A name from `osmostudy schemes`, or of --config.")],
    out: Annotated[Path, Option(help="The Parquet record to write.")],
    domain: Annotated[
        Literal["square", "cube"] | None,
        Option(case_sensitive=False, help="Required, unless --problem shows it."),
    ] = None,
    problem: Annotated[Path | None, Option(help="A YAML file with your own exact fields.")] = None,
    divisions: Annotated[int | None, Option(help="N×N cells, or gmsh size 1/N.")] = None,
    mesh: Annotated[Path | None, Option(help="A gmsh file of the unit square or cube.")] = None,
    config: Annotated[Path | None, Option(help="A study's config, for its schemes.")] = None,
    solver: Annotated[
        Literal["auto", "direct", "iterative"], Option(case_sensitive=False)
    ] = "auto",
    nonlinear: Annotated[Literal["newton", "picard"], Option(case_sensitive=False)] = "newton",
    penalty: Annotated[float | None, Option(help="α, in place of the scheme's.")] = None,
    projected_jumps: Annotated[
        bool, Option("--projected-jumps", help="Penalise only the lower moments of jumps.")
    ] = False,
) -> None:
    """Solve a manufactured problem, and record its errors and times."""
    if (divisions is None) == (mesh is None):
        raise InputError("verify: give either --divisions or --mesh")
    if nonlinear == "picard" and solver == "iterative":
        raise InputError("--solver: Picard's steps are solved directly; drop --solver iterative")
    known = CATALOGUE
    if config:
        from osmostudy.study.inputs import Study

        known = validated(Study, read_yaml(user_path(config)), config).all_schemes(config)
    chosen = find_scheme(scheme, "--scheme", known)
    if penalty is not None:
        chosen = chosen.changed("--penalty", penalty=penalty)
    if projected_jumps:
        chosen = chosen.changed("--projected-jumps", projected_jumps=True)
    case = ProblemCase()
    if problem:
        case = case_from(read_yaml(user_path(problem)), problem, {})
        logging.getLogger(__name__).info(understood(case))
    if not (domain or case.dimension):
        raise InputError("verify: give --domain square or --domain cube")
    settings = {"linear": solver, "nonlinear": nonlinear}
    options = {
        "domain": domain or domain_of(case),
        "scheme": chosen,
        "divisions": divisions,
        "mesh": mesh,
        "source": str(problem or "verify"),
    }
    job = validated(
        Verification, options | {"solver": settings, "problem": case}, problem or "verify"
    )
    from osmostudy.paper.job import run

    record = run(job, user_path(out))
    if is_first_rank():
        errors = {k[6:]: v for k, v in record.items() if k.startswith("error_") and v is not None}
        listed = ", ".join(f"{field} {error:.3e}" for field, error in errors.items())
        print(f"{record['dofs']} unknowns in {record['total_s']:.1f} s; errors: {listed}")


@app.command()
def simulate(
    case: Annotated[Path, Argument(help="A YAML case file.")], out: Out, figures: Figures = True
) -> None:
    """Solve a channel to the accuracy that its case file asks for."""
    from osmostudy import api

    results = api.simulate(case, out, figures=figures)
    from osmostudy.channel.tables import SUMMARY_COLUMNS

    show_values(results.summary, SUMMARY_COLUMNS, out)


@app.command()
def spacer(
    file: Annotated[Path, Argument(help="A spacer's YAML file.")], out: Out, figures: Figures = True
) -> None:
    """Find a spacer's friction, mass transfer and onset of unsteadiness, from one of its cells."""
    from osmostudy import api

    results = api.solve_spacer(file, out, figures=figures)
    from osmostudy.spacer.tables import CELL_COLUMNS, COLUMNS, LAW_COLUMNS

    show_table(results.summary, COLUMNS)
    show_table(results.laws, LAW_COLUMNS)
    show_values(results.laws, CELL_COLUMNS, out)


@app.command()
def vessel(
    file: Annotated[Path, Argument(help="A vessel's YAML file.")], out: Out, figures: Figures = True
) -> None:
    """Find the permeate, pressure drop and energy of elements in series."""
    from osmostudy import api

    results = api.solve_vessel(file, out, figures=figures)
    from osmostudy.vessel.tables import COLUMNS, ELEMENT_COLUMNS

    show_table(results.elements, ELEMENT_COLUMNS)
    show_values(results.summary, COLUMNS, out)


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Make a study folder, with a Snakefile, configs, cases and profiles."""
    from osmostudy.scaffold import init_study

    init_study(user_path(folder))
    print(f"Made {folder}. Run `snakemake --cores 2` there.")


@app.command()
def schemes() -> None:
    """List the catalogue of schemes."""
    rows = [
        [
            *(s.name, s.velocity, s.pressure, s.multiplier or "none", s.salt),
            f"{s.alpha(2):g}/{s.alpha(3):g}" if s.is_penalised else "",
            "" if s.delta is None else f"{s.delta:g}",
            " ".join(f"{d}D" for d in s.dimensions),
        ]
        for s in CATALOGUE.values()
    ]
    show_rows(["name", "u", "p", "λ", "θ", "α 2D/3D", "δ", "in"], rows)


@app.command()
def doctor() -> None:
    """Check the compiler, gmsh, DOLFINx, MUMPS and MPI, and say how to get what is missing."""
    from osmostudy.doctor import examine

    healthy = True
    for subject, works, detail in examine():
        print(f"{'ok' if works else 'MISSING':8}{subject:12}{detail}")
        healthy &= works
    raise typer.Exit(0 if healthy else 1)
