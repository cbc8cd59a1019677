"""Measures the figures of docs/performance.md and verification.md. Run it on an idle machine.

Every run is a fresh process on one core, unless it says otherwise, with its forms compiled before.
"""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import channels
import cubes
import intervals
import net_estimates
import plates
import spacers
import typer
import unsteady
import vessels
import waits
from measuring import Figures
from typer import Argument, Option

import study

_PEERS = Path(__file__).with_name("peers")
_SCRIPT = {"exists": True, "resolve_path": True}


def main(
    peer: Annotated[Path, Argument(help="The same scheme's script.", **_SCRIPT)] = _PEERS
    / "same_scheme.py",
    hybrid_peer: Annotated[Path, Option(help="The fastest one's.", **_SCRIPT)] = _PEERS
    / "hybrid_dg.py",
    peer_python: Annotated[Path | None, Option(help="One with NGSolve, for the races.")] = None,
    other_stack: Annotated[Path | None, Option(help="The Python of another install.")] = None,
    before: Annotated[str | None, Option(help="A git revision, to compare the waits.")] = None,
    repeats: Annotated[int, Option(min=1, help="Of the short runs.")] = 3,
    only: Annotated[list[str] | None, Option(help="A part; by default all of them.")] = None,
) -> None:
    parts: dict[str, Callable[[], Figures]] = {
        "speed": lambda: cubes.solvers(repeats),
        "scaling": lambda: cubes.scaling(repeats),
        "ranks": lambda: cubes.ranks(repeats),
        "own-terms": lambda: cubes.own_terms(repeats),
        "study": study.whole,
        "side-by-side": study.side_by_side,
        "channels": channels.shipped,
        "two-streams": channels.two_streams,
        "cell": channels.cell,
        "estimates": channels.estimates,
        "net": spacers.reference,
        "velocities": spacers.five_velocities,
        "meshing": spacers.meshing,
        "net-estimates": net_estimates.estimates,
        "unsteady-rows": unsteady.rows,
        "unsteady-nets": unsteady.nets,
        "unsteady-estimates": unsteady.estimates,
        "onsets": unsteady.onsets,
        "two-cells": unsteady.two_cells,
        "measured": vessels.measured,
        "plates": plates.plates,
        "projections": vessels.projections,
        "fit-errors": intervals.vessels,
        "cell-fit-errors": intervals.cells,
        "resolved-fit-errors": intervals.resolved,
        "plant": vessels.speed,
    }
    if peer_python:
        python = peer_python.absolute()
        parts["hybrid-peer"] = lambda: cubes.race_hybrid_dg([python, hybrid_peer], repeats)
        parts["peer"] = lambda: cubes.race("bdm-k0", 16, [python, peer], [], 1)
        parts["larger-race"] = partial(
            cubes.race, "bdm-k1-projected", 14, [python, hybrid_peer], [2], 1
        )
    if before:
        parts["study-before"] = partial(waits.target, before)
        parts["net-before"] = partial(waits.net, before)
        parts["row-before"] = partial(waits.row, before)
        parts["design-before"] = partial(waits.target, before, "design")
        parts["vessels-before"] = partial(waits.vessels, before, repeats)
    if other_stack:
        parts["stacks"] = partial(cubes.stacks, other_stack.absolute(), repeats)
    if unknown := set(only or ()) - set(parts):
        raise typer.BadParameter(f"{unknown.pop()}: choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in only or parts:
            for name, figure in parts[part]():
                print(f"{name}: {figure}", flush=True)


if __name__ == "__main__":
    typer.run(main)
