"""The commands that the workflow's rules call. They are internal: a job comes as JSON."""

from pathlib import Path
from typing import Annotated

import typer

from osmostudy.paper.inputs import DIMENSIONS, Series, Verification

app = typer.Typer()

Out = Annotated[Path, typer.Option()]
Inputs = Annotated[list[Path] | None, typer.Argument()]


@app.command()
def mesh(domain: str, divisions: int, out: Out) -> None:
    from osmostudy.meshing.msh import write_msh
    from osmostudy.paper.unit_box import unit_box
    from osmostudy.records.atomic import replacing

    dimension = next(d for name, d in DIMENSIONS.items() if name == domain)
    with replacing(out) as (draft,):
        write_msh(unit_box(dimension, divisions), draft)


@app.command()
def verify(job: str, mesh: Path, out: Out, only_first_step: bool = False) -> None:
    from osmostudy.paper.job import run

    on_mesh = Verification.model_validate_json(job).model_copy(update={"mesh": mesh})
    run(on_mesh, out, only_first_step=only_first_step)


@app.command()
def simulate(job: str, out: Out) -> None:
    """`out` is the summary; the other files go beside it."""
    from osmostudy.channel.inputs import Simulation
    from osmostudy.channel.job import run

    run(Simulation.model_validate_json(job), out.parent)


@app.command()
def series(job: str, out: Out) -> None:
    from osmostudy.paper.job import run_series

    run_series(Series.model_validate_json(job), out)


@app.command()
def spacer(job: str, out: Out) -> None:
    from osmostudy.spacer.inputs import SpacerJob
    from osmostudy.spacer.job import run
    from osmostudy.study.products import draw_solid

    run(SpacerJob.model_validate_json(job), out.parent, draw_solid)


@app.command()
def vessel(job: str, out: Out) -> None:
    from osmostudy.vessel.inputs import VesselJob
    from osmostudy.vessel.job import run

    run(VesselJob.model_validate_json(job), out.parent)


@app.command()
def table(kind: str, out: Out, inputs: Inputs = None) -> None:
    from osmostudy.study.products import make_table

    make_table(kind, inputs or [], out)


@app.command()
def figure(kind: str, out: Out, inputs: Inputs = None) -> None:
    from osmostudy.study.products import make_figure

    make_figure(kind, inputs or [], out)


@app.command()
def report(out: Out, inputs: Inputs = None) -> None:
    from osmostudy.study.page import write_report

    write_report(inputs or [], out)
