"""The commands that the workflow's rules call. They are internal: a job comes as JSON."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from osmostudy.errors import InputError
from osmostudy.jobs.running import run_jobs
from osmostudy.subjects import subject_named

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

Out = Annotated[Path, typer.Option()]
Earlier = Annotated[list[Path] | None, typer.Option(help="A table whose rows need no new solve.")]
Inputs = Annotated[list[Path] | None, typer.Argument()]


@app.callback()
def expect(ranks: int = 1) -> None:
    """Stop unless MPI has joined as many ranks as the rule started."""
    if ranks > 1:
        import osmostudy.runtime.stack  # noqa: F401

        from mpi4py import MPI

        if MPI.COMM_WORLD.size != ranks:
            raise InputError(
                f"resources.launcher: this job asked for {ranks} ranks and has "
                f"{MPI.COMM_WORLD.size}, so the launcher does not match the MPI library, "
                f"{MPI.get_vendor()[0]}; name that library's own mpiexec, or srun with its --mpi"
            )


@app.command()
def mesh(domain: str, divisions: int, out: Out) -> None:
    from osmostudy.meshing.msh import write_msh
    from osmostudy.paper.inputs import DIMENSIONS
    from osmostudy.paper.problems.unit_box import unit_box
    from osmostudy.records.atomic import replacing

    dimension = next(d for name, d in DIMENSIONS.items() if name == domain)
    with replacing(out) as (draft,):
        write_msh(unit_box(dimension, divisions), draft)


@app.command()
def verify(
    job: str, mesh: Path, out: Out, only_first_step: bool = False, earlier: Earlier = None
) -> None:
    """Solve one level of the paper's problem, on a mesh that another rule has made."""
    from osmostudy.paper.inputs import PaperJob
    from osmostudy.paper.records import FIRST_STEP

    paper = subject_named("paper")
    on_mesh = PaperJob.model_validate(json.loads(job) | {"mesh": mesh})
    if only_first_step or on_mesh.only_first_step:
        on_mesh = on_mesh.model_copy(update={"only_first_step": True})
        paper = replace(paper, schema=FIRST_STEP)
    run_jobs(paper, [on_mesh], out, earlier=earlier or ())


@app.command()
def solve(subject: str, jobs: str, out: Out, earlier: Earlier = None) -> None:
    """Solve jobs with commas between them into the record `out`, with other files beside it."""
    named = subject_named(subject)
    each = list(map(named.job.model_validate, json.loads(f"[{jobs}]")))
    run_jobs(named, each, out, figures=True, earlier=earlier or ())


@app.command()
def table(kind: str, out: Out, inputs: Inputs = None, latex: str = "{}") -> None:
    from osmostudy.inputs.layout import Layout
    from osmostudy.study.tables_and_figures import make_table

    make_table(kind, inputs or [], out, Layout(**json.loads(latex)))


@app.command()
def figure(kind: str, out: Out, inputs: Inputs = None) -> None:
    from osmostudy.study.tables_and_figures import make_figure

    make_figure(kind, inputs or [], out)


@app.command()
def report(out: Out, inputs: Inputs = None) -> None:
    from osmostudy.study.page import write_report

    write_report(inputs or [], out)
