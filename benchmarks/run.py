"""Measures the figures of docs/performance.md. Run it with nothing else on the machine.

Every run is a fresh process on one core, unless it says otherwise, with its forms compiled before.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import osmostudy
from osmostudy.runtime.machine import mpi_launcher

CASES = Path(__file__).parents[1] / "config" / "cases"
OSMOSTUDY = [sys.executable, "-m", "osmostudy"]
ERRORS = ["error_u", "error_p", "error_theta"]
KEY_FIGURES = ["mean_permeate_velocity", "pressure_drop"]

type Figures = Iterator[tuple[str, str]]


def timed(command: list[Any]) -> tuple[float, str]:
    """The wall time and the standard output."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=os.environ | one_thread
    )
    if done.returncode:
        sys.exit(f"{shlex.join(map(str, command))} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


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


def median(runs: list[pd.Series]) -> pd.Series:
    return pd.DataFrame(runs).median(numeric_only=True)


def channel(name: str, changes: dict[str, Any]) -> pd.Series:
    case = osmostudy.load_case(CASES / f"{name}.yaml", changes)
    Path("case.yaml").write_text(case.model_dump_json())
    wall, _ = timed([*OSMOSTUDY, "simulate", "case.yaml", "--out", "channel", "--no-figures"])
    return osmostudy.read_results("channel").summary.assign(wall_s=wall).iloc[0]


def cost(run: pd.Series) -> str:
    return (
        f"{run['dofs']:,.0f} unknowns, {run['total_s']:.1f} s "
        f"({run['wall_s']:.1f} s with start-up), {run['peak_mb']:,.0f} MB"
    )


def difference(a: pd.Series, b: pd.Series, columns: list[str]) -> float:
    return (a[columns] / b[columns] - 1).abs().max()


def speed(peer: list[Any] | None, repeats: int) -> Figures:
    cube("bdm-k0", 4)
    pairs = [(cube("bdm-k0", 16), cube("bdm-k0", 16, ranks=2)) for _ in range(repeats)]
    one, two = (median(list(runs)) for runs in zip(*pairs, strict=True))
    yield "bdm-k0, 1/16", f"{cost(one)}, ‖div u‖ {one['divergence']:.0e}"
    rivals = {"two ranks": two, "direct": cube("bdm-k0", 16, "direct")}
    if peer:
        wall, output = timed([*peer, mesh(16), "--reuse"])
        rivals["peer"] = pd.Series(json.loads(output.splitlines()[-1]) | {"wall_s": wall})
    for name, run in rivals.items():
        slower, faster = (one, run) if name == "two ranks" else (run, one)
        ratios = slower[["total_s", "wall_s"]] / faster[["total_s", "wall_s"]]
        yield (
            name,
            (
                f"{cost(run)}; speed-up {ratios['total_s']:.2f} "
                f"({ratios['wall_s']:.2f} with start-up); "
                f"errors differ by {difference(run, one, ERRORS):.0e}"
            ),
        )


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


def channels() -> Figures:
    channel("single-membrane", {})
    yield "single-membrane", cost(channel("single-membrane", {}))
    one = channel("spacer-fast", {})
    yield "spacer-fast", cost(one)
    row = {"layout": "cavity", "count": 10, "spacing": "15 mm", "diameter": "0.36 mm"}
    ten = channel("spacer-fast", {"geometry.length": "150 mm", "geometry.spacers": row})
    ratios = ten[["total_s", "peak_mb"]] / one[["total_s", "peak_mb"]]
    yield (
        "ten of it in a row",
        (f"{cost(ten)}; time ×{ratios['total_s']:.1f}, memory ×{ratios['peak_mb']:.1f}"),
    )


def estimates() -> Figures:
    """The default run's error, taken against a run with a tenth of its tolerance."""
    short = {"geometry.length": "8 mm", "geometry.spacers.0.x": "2.5 mm"}
    variations = {
        "on the membrane": {},
        "submerged": {"geometry.spacers.0.position": "middle"},
        "brackish water": {
            "operation": {"mean_velocity": 0.1, "concentration": "2 g/L", "pressure": "15 bar"},
            "membrane": {"water_permeability": "3 LMH/bar", "salt_permeability": "0.2 LMH"},
        },
        "0.3 m/s": {"operation.mean_velocity": 0.3},
    }
    for name, changes in variations.items():
        coarse, fine = (
            channel("spacer-fast", short | changes | {"numerics.tolerance": tolerance})
            for tolerance in (0.01, 0.001)
        )
        yield (
            f"estimate, {name}",
            (
                f"{coarse['estimated_error']:.2%}, against an error of "
                f"{difference(coarse, fine, KEY_FIGURES):.3%}"
            ),
        )


def main(
    peer: Annotated[Path | None, typer.Argument(help="The NGSolve script.", exists=True)] = None,
    peer_python: Annotated[Path, typer.Option(help="A Python with NGSolve.")] = Path(
        sys.executable
    ),
    repeats: Annotated[int, typer.Option(min=1, help="Of the short runs.")] = 3,
    only: Annotated[
        list[str] | None, typer.Option(help="speed, scaling, channels, estimates")
    ] = None,
) -> None:
    peer_command = [peer_python.absolute(), peer.absolute()] if peer else None
    parts: dict[str, Callable[[], Figures]] = {
        "speed": lambda: speed(peer_command, repeats),
        "scaling": lambda: scaling(repeats),
        "channels": channels,
        "estimates": estimates,
    }
    if unknown := set(only or ()) - set(parts):
        raise typer.BadParameter(f"{unknown.pop()}: choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in only or parts:
            for name, figure in parts[part]():
                print(f"{name}: {figure}", flush=True)


if __name__ == "__main__":
    typer.run(main)
