"""The manufactured problem on the cube: against other solvers, and over meshes."""

import json
import re
import shlex
import sys
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from measuring import OSMOSTUDY, Figures, cost, median, timed

from osmostudy.meshing.msh import write_msh
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.runtime.machine import mpi_launcher

ERRORS = ["error_u", "error_p", "error_theta"]
_RACES = (0, 16), (1, 8), (2, 8), (2, 5)  # degrees k, and divisions
_TERMS = """
from ufl import div, dot, jump

def drag(f):
    return dot(f.u, f.v) / 100 * f.dx  # weak, so that the exact fields still nearly fit

def grad_div(f):
    return div(f.u) * div(f.v) * f.dx

def on_jumps(f):
    return dot(jump(f.u), jump(f.v)) * f.dS
"""


def mesh(divisions: int) -> Path:
    path = Path(f"cube-{divisions}.msh")
    if not path.exists():
        write_msh(unit_box(3, divisions), path)
    return path


def cube(
    scheme: str,
    divisions: int,
    solver: str = "iterative",
    ranks: int = 1,
    python: Any = sys.executable,
    options: tuple[str, ...] = (),
) -> pd.Series:
    launcher = [*shlex.split(mpi_launcher()), "-n", ranks] if ranks > 1 else []
    options += ("--scheme", scheme, "--mesh", str(mesh(divisions)), "--solver", solver)
    wall, _ = timed(
        [*launcher, python, *OSMOSTUDY[1:], "verify", "--domain", "cube", *options, "--out", "run"]
    )
    return pd.read_parquet("run").assign(wall_s=wall).iloc[0]


def _beside(run: pd.Series, ours: pd.Series) -> str:
    errors = ", ".join(f"{name[6:]} {run[name]:.4g}" for name in ERRORS if name in run)
    return f"{cost(run)}; errors {errors}; wall time ×{run['wall_s'] / ours['wall_s']:.2f}"


def ranks(repeats: int) -> Figures:
    for count in (1, 2):
        cube("bdm-k0", 8, ranks=count)  # compiles the forms
    turns = [[cube("bdm-k0", 16, ranks=count) for count in (1, 2)] for _ in range(repeats)]
    one, two = (median(list(each)) for each in zip(*turns, strict=True))
    yield "bdm-k0, 1/16", f"{cost(one)}, ‖div u‖ {one['divergence']:.0e}"
    yield "two ranks", f"{_beside(two, one)}; {one['total_s'] / two['total_s']:.2f} times as fast"


def solvers(repeats: int) -> Figures:
    cube("bdm-k0", 8)  # compiles the forms
    iterative = median([cube("bdm-k0", 16) for _ in range(repeats)])
    yield "bdm-k0, 1/16", cost(iterative)
    yield "direct", _beside(cube("bdm-k0", 16, "direct"), iterative)


def own_terms(repeats: int) -> Figures:
    """What a user's term adds to the time of assembly, and to that of the linear solves."""
    Path("terms.py").write_text(_TERMS, encoding="utf-8")
    names = re.findall(r"def (\w+)", _TERMS)
    schemes = {name: {"base": "bdm-k1-projected", "terms": [f"terms.py:{name}"]} for name in names}
    Path("terms.yaml").write_text(json.dumps({"schemes": schemes}), encoding="utf-8")
    run = partial(cube, options=("--config", "terms.yaml"))
    for name in ("bdm-k1-projected", *names):
        run(name, 2)  # compiles the forms
    turns = [[run(name, 8) for name in ("bdm-k1-projected", *names)] for _ in range(repeats)]
    plain, *others = (median(list(each)) for each in zip(*turns, strict=True))
    yield "no term", f"{plain['assembly_s']:.2f} s of assembly, {plain['solve_s']:.2f} s of solves"
    for name, added in zip(names, (other - plain for other in others), strict=True):
        times = f"{added['assembly_s']:+.2f} s of assembly, {added['solve_s']:+.2f} s of solves"
        yield name, f"{times}, {added['linear_iterations']:+.0f} iterations"


def race(scheme: str, divisions: int, peer: list[Any], options: list[Any], repeats: int) -> Figures:
    """Our runs and the peer's take turns, in case the machine's speed drifts."""
    cube(scheme, 2)  # compiles the forms
    ours, theirs = [cube(scheme, divisions)], []
    for _ in range(repeats):
        wall, output = timed([*peer, mesh(divisions), *options])
        theirs.append(pd.Series(json.loads(output.splitlines()[-1]) | {"wall_s": wall}))
        ours.append(cube(scheme, divisions))
    yield f"{scheme}, 1/{divisions}", _beside(median(ours), median(ours))
    yield "  its peer", _beside(median(theirs), median(ours))


def race_hybrid_dg(peer: list[Any], repeats: int) -> Figures:
    for k, divisions in _RACES:
        yield from race(f"bdm-k{k}-projected", divisions, peer, [k + 1], repeats)


def scaling(repeats: int) -> Figures:
    for scheme, count in (("bdm-k0", repeats), ("bdm-k1", 1)):
        cube(scheme, 2)
        runs = pd.DataFrame([median([cube(scheme, n) for _ in range(count)]) for n in (8, 20)])
        per_step = runs["linear_iterations"] / runs["newton_iterations"]
        seconds, memory = (runs[column] / runs["dofs"] for column in ("total_s", "peak_mb"))
        yield f"{scheme}, 1/20", cost(runs.iloc[1])
        yield (
            f"{scheme}, 1/8 to 1/20",
            (
                f"iterations per step {per_step[0]:.1f} to {per_step[1]:.1f}; per unknown, time "
                f"×{seconds[1] / seconds[0]:.2f} and memory ×{memory[1] / memory[0]:.2f}"
            ),
        )


def stacks(other: Path, repeats: int) -> Figures:
    """Race this environment against the Python of another, in turns, on the peer's cubes."""
    runs = [(f"bdm-k{k}-projected", n, "iterative") for k, n in _RACES] + [
        ("th-p0-sym", 8, "direct")
    ]
    for scheme, divisions, solver in runs:
        both = [partial(cube, scheme, solver=solver, python=p) for p in (sys.executable, other)]
        for run in both:
            run(2)  # compiles the forms
        turns = [[run(divisions) for run in both] for _ in range(repeats)]
        ours, theirs = (median(list(each)) for each in zip(*turns, strict=True))
        yield f"{scheme}, 1/{divisions}, {turns[0][0]['stack']}", _beside(ours, ours)
        yield f"  on {turns[0][1]['stack']}", _beside(theirs, ours)
