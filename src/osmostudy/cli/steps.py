"""The two commands that the workflow's rules run. Each calls the function that its rule names."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import typer

from osmostudy.errors import InputError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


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
def solve(function: str, batch: Path) -> None:
    """Solve the jobs in a batch's file, by a subject's function `solve`."""
    from osmostudy.study.steps.solving import Batch

    Batch.read(batch).run(resolve_name(function))


@app.command()
def make(
    function: str,
    out: Annotated[Path, typer.Option()],
    results: Annotated[Path, typer.Option(help="The study's folder of results.")],
    inputs: Annotated[list[Path] | None, typer.Argument()] = None,
    options: Annotated[str, typer.Option(help="Keyword arguments, as JSON.")] = "{}",
) -> None:
    """Make a mesh, a table, a figure or a page."""
    from osmostudy.study.steps.making import Recipe

    Recipe(function, inputs or [], out, options).run(results)
