"""The commands for people."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from osmostudy.cli.console import say
from osmostudy.errors import InputError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import user_path
from osmostudy.jobs.calls import solve_file
from osmostudy.jobs.running import Row
from osmostudy.jobs.subject import Subject
from osmostudy.subjects import NAMES, all_subjects, subject_named
from osmostudy.version import __version__

app = typer.Typer(
    help=f"osmostudy {__version__}: salt water along a reverse-osmosis membrane. "
    "Exit status: 0 done, 1 the solve failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def verify(
    scheme: Annotated[str, Option(help="A name from `osmostudy schemes`, or of --config.")],
    out: Annotated[Path, Option(help="The Parquet record to write.")],
    domain: Annotated[
        Literal["square", "cube"] | None,
        Option(case_sensitive=False, help="By default the problem's or the mesh's, or the square."),
    ] = None,
    problem: Annotated[Path | None, Option(help="A YAML file with your own problem.")] = None,
    divisions: Annotated[
        int | None, Option(help="Cuts each side of a box, or each edge of a mesh, into N.")
    ] = None,
    mesh: Annotated[Path | None, Option(help="A gmsh file with named boundaries.")] = None,
    config: Annotated[Path | None, Option(help="A study's config, for its schemes.")] = None,
    solver: Annotated[
        Literal["auto", "direct", "iterative"], Option(case_sensitive=False)
    ] = "auto",
    nonlinear: Annotated[Literal["newton", "picard"], Option(case_sensitive=False)] = "newton",
    penalty: Annotated[float | None, Option(help="α, in place of the scheme's.")] = None,
    projected_jumps: Annotated[
        bool, Option("--projected-jumps", help="Penalise only the lower moments of jumps.")
    ] = False,
    adapt: Annotated[
        int | None, Option(help="Refines the mesh so often, where the estimated error is largest.")
    ] = None,
    against: Annotated[
        int | None, Option(help="Measures errors against the solution at this larger N.")
    ] = None,
    inf_sup: Annotated[
        bool, Option("--inf-sup", help="Also compute the discrete inf-sup constant.")
    ] = False,
    fields: Annotated[Path | None, Option(help="A .vtu file for the fields, for ParaView.")] = None,
) -> None:
    """Solve a problem, and record its errors, outputs and times."""
    from osmostudy.inputs.catalogue import CATALOGUE, find_scheme
    from osmostudy.problem.call import jobs_for, run_and_write

    if divisions is None and mesh is None and problem is None:
        raise InputError("verify: give --divisions, or --mesh")
    known = CATALOGUE
    if config:
        from osmostudy.study.inputs import schemes_of

        known = schemes_of(user_path(config))
    chosen = find_scheme(scheme, "--scheme", known)
    if penalty is not None:
        chosen = chosen.changed("--penalty", penalty=penalty)
    if projected_jumps:
        chosen = chosen.changed("--projected-jumps", projected_jumps=True)
    options = solver, nonlinear, adapt, inf_sup, known
    jobs = jobs_for(problem, chosen, divisions, domain, mesh, None, *options, against=against)
    for record in run_and_write(jobs, out, fields)[0]:
        say(_in_brief(record))


def _in_brief(record: Row) -> str:
    from osmostudy.records.schemas import WITHOUT_RESULTS  # which loads Arrow

    problem = json.loads(record["inputs"]).get("problem", {})
    fields = "u", "p", "theta", *problem.get("scalars", ()), "lambda"
    outputs = problem.get("outputs", ())
    parts = [f"{record['dofs']} unknowns in {record['total_s']:.1f} s"]
    errors = {field: record.get(f"error_{field}") for field in fields}
    if listed := [f"{field} {error:.3e}" for field, error in errors.items() if error is not None]:
        against = f" against N = {record['against']}" if record.get("against") else ""
        parts.append(f"errors{against}: {', '.join(listed)}")
    if record.get("status") in WITHOUT_RESULTS:
        parts.append(record["status"])
    asked = "estimate", "inf_sup", "growth_rate", *outputs
    others = (name for name in asked if record.get(name) is not None)
    return "; ".join([*parts, *(f"{name} {record[name]:.6g}" for name in others)])


def _command_for(subject: Subject) -> Callable[..., None]:
    def command(
        file: Annotated[Path, Argument(help="Its YAML file.")],
        out: Annotated[Path, Option(help="The folder for the results.")],
        figures: Annotated[
            bool, Option(help="Whether to write the figures, page and workbook.")
        ] = True,
    ) -> None:
        say(solve_file(subject, file, out, None, figures).text())

    return command


def add_subjects(wanted: str) -> None:
    """Add the subjects' commands. For one that is `wanted` by its name, no other is loaded."""
    if any(
        wanted == known.callback.__name__ for known in app.registered_commands if known.callback
    ):
        return
    for subject in [subject_named(wanted)] if wanted in NAMES else all_subjects():
        if subject.command:
            app.command(subject.command.name, help=subject.command.purpose)(_command_for(subject))


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Make a study folder, with a Snakefile, configs, cases and profiles."""
    from osmostudy.scaffold import init_study

    init_study(user_path(folder))
    print(f"Made {folder}. Run `snakemake --cores 2` there.")


@app.command()
def compare(
    a: Annotated[Path, Argument(help="A folder of results, or a record.")],
    b: Annotated[Path, Argument(help="Another.")],
    rtol: Annotated[
        float | None, Option(help="The relative tolerance, up to 0.5. By default 1e-4.")
    ] = None,
) -> None:
    """Tell whether two sets of results agree, times apart. The status is 1 if they do not."""
    from osmostudy.study.comparison import folders

    found = folders.compare(user_path(a), user_path(b), folders.RTOL if rtol is None else rtol)
    say("\n".join(found.lines()))
    raise typer.Exit(0 if found.agrees else 1)


@app.command()
def archive(
    results: Annotated[Path, Argument(help="A study's folder of results.")],
    out: Annotated[Path, Option(help="The zip file to write.")],
    config: Annotated[
        Path | None, Option(help="The study's config, if no run has noted it in the results.")
    ] = None,
    allow: Annotated[
        list[str] | None, Option(help="A name or a path that is not private. Repeat it for more.")
    ] = None,
) -> None:
    """Write one file with a study's inputs, results and software, and how to run it again."""
    from osmostudy.study.archive.packing import write_archive

    count = write_archive(
        user_path(results), user_path(out), config and user_path(config), allow or ()
    )
    say(f"{out} holds {count} files. Its README.md says how to run the study again.")


def _described(s: Scheme) -> list[str]:
    both = ([v.velocity, v.pressure, v.multiplier or "none", v.salt] for v in (s, s.in_3d()))
    elements = ("/".join(dict.fromkeys(pair)) for pair in zip(*both, strict=True))
    alpha = f"{s.alpha(2):g}/{s.alpha(3):g}" if s.is_penalised else ""
    delta = "" if s.delta is None else f"{s.delta:g}"
    return [s.name, *elements, alpha, delta, " ".join(f"{d}D" for d in s.u.dimensions)]


@app.command()
def schemes() -> None:
    """List the catalogue of schemes."""
    from osmostudy.inputs.catalogue import CATALOGUE
    from osmostudy.presentation.display import grid

    rows = map(_described, CATALOGUE.values())
    say(grid(["name", "u", "p", "λ", "θ", "α 2D/3D", "δ", "in"], rows))


@app.command()
def doctor() -> None:
    """Check the compiler, gmsh, DOLFINx, MUMPS, SLEPc and MPI, and say what is missing."""
    from osmostudy.doctor import examine

    healthy = True
    for subject, works, detail in examine():
        print(f"{'ok' if works else 'MISSING':8}{subject:12}{detail}")
        healthy &= works
    raise typer.Exit(0 if healthy else 1)
