"""The manufactured problem on the cube: against other solvers, and over meshes."""

import json
import shlex
from pathlib import Path
from typing import Any

import pandas as pd
from measuring import OSMOSTUDY, Figures, cost, median, timed

from osmostudy.runtime.machine import mpi_launcher

ERRORS = ["error_u", "error_p", "error_theta"]


def mesh(divisions: int) -> Path:
    path = Path(f"cube-{divisions}.msh")
    if not path.exists():
        timed([*OSMOSTUDY, "step", "mesh", "cube", divisions, "--out", path])
    return path


def cube(scheme: str, divisions: int, solver: str = "iterative", ranks: int = 1) -> pd.Series:
    launcher = [*shlex.split(mpi_launcher()), "-n", ranks] if ranks > 1 else []
    options = ["--scheme", scheme, "--mesh", mesh(divisions), "--solver", solver]
    wall, _ = timed([*launcher, *OSMOSTUDY, "verify", "--domain", "cube", *options, "--out", "run"])
    return pd.read_parquet("run").assign(wall_s=wall).iloc[0]


def _beside(run: pd.Series, ours: pd.Series) -> str:
    errors = ", ".join(f"{name[6:]} {run[name]:.4g}" for name in ERRORS if name in run)
    return f"{cost(run)}; errors {errors}; wall time ×{run['wall_s'] / ours['wall_s']:.2f}"


def solvers(repeats: int) -> Figures:
    for ranks in (1, 2):
        cube("bdm-k0", 8, ranks=ranks)  # compiles the forms
    one, two = (median([cube("bdm-k0", 16, ranks=n) for _ in range(repeats)]) for n in (1, 2))
    yield "bdm-k0, 1/16", f"{cost(one)}, ‖div u‖ {one['divergence']:.0e}"
    yield "two ranks", _beside(two, one)
    yield "direct", _beside(cube("bdm-k0", 16, "direct"), one)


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
    for k, divisions in ((0, 16), (1, 8), (2, 8), (2, 5)):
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
