"""Check the extrapolated limits of outputs against their true values, on seeded problems.

Each problem has manufactured fields, which are smooth, or have a layer, or are singular in a
corner. The true outputs are computed from the formulas with NumPy alone. The seeds below 2000 were
used to make the rule that grants a limit, and so cannot check it.

    python benchmarks/limits.py --seeds 2000 2030
"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import osmostudy
from osmostudy.problem.report.convergence import convergence_table

FAMILIES = "smooth", "layer", "corner"
SCHEMES = "bdm-k1", "bdm-k0", "th-p1-sym", "bdm-k2", "cr"
SERIES = (2, 4, 8, 16, 32), (3, 6, 12, 24), (4, 6, 8, 12, 16)
_FIELDS = "u_x", "u_y", "p", "theta"
_SMOOTH = (
    "c*sin(a*x + b)*cos(c*y + d)/k",
    "-a*cos(a*x + b)*sin(c*y + d)/k",
    "cos(m*x + b)*sin(a*y + f)",
    "2 + sin(m*x + f)*cos(g*y + d)",
)
_ADDED = {
    "smooth": ("0", "0", "0", "0"),
    "layer": ("s*exp(-y/width)", "0", "0", "(1 + x/2)*exp(-y/width)"),
    "corner": ("s*y*(x^2 + y^2)^(-1/6)", "-s*x*(x^2 + y^2)^(-1/6)", "0", "s*(x^2 + y^2)^(1/3)"),
}
_FROM_THE_RESIDUAL = {
    "drag": "-viscosity*(diff(u_x, y) + diff(u_y, x))",
    "inflow": "diffusivity*diff(theta, x) - u_x*theta",
}
_STEP = 1e-30  # of the complex-step derivative


def seeded_problem(seed: int) -> tuple[str, str, dict[str, Any]]:
    """Return a family, a scheme and a problem whose outputs have their true values as reference."""
    random, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    waves = np.exp(random.uniform(0, np.log(14), 4))
    numbers = dict(zip("acmgbdf", [*waves, *random.uniform(0.1, 6, 3)], strict=True))
    numbers["k"] = np.hypot(*waves[:2])
    if family != "smooth":
        numbers["s"] = random.uniform(0.2, 1)
    if family == "layer":
        numbers["width"] = 10 ** random.uniform(-1.8, -0.7)
    fields = [f"{one} + {other}" for one, other in zip(_SMOOTH, _ADDED[family], strict=True)]
    point, height = random.uniform(0.05, 0.95, 2).tolist(), float(random.uniform(0.05, 0.95))
    outputs: dict[str, dict[str, Any]] = {
        "salt": {"integral": "theta"},
        "energy": {"integral": "u_x^2 + u_y^2"},
        "moment": {"integral": "p*x"},
        "gradient": {"integral": "diff(theta, x)^2 + diff(theta, y)^2"},
        "wall_salt": {"integral": "theta", "over": "bottom"},
        "outflow": {"integral": "u_x*theta", "over": "right"},
        "wall_pressure": {"integral": "p", "over": "top"},
        "slope": {"integral": "diff(theta, x)", "over": "left"},
        "shear": {"integral": "diff(u_x, y)", "over": "top"},
        "drag": {"force": "x", "over": "top"},
        "inflow": {"flux": "theta", "over": "left"},
        "at_vertex": {"value": "theta", "at": [0.5, 0.5]},
        "vertex_pressure": {"value": "p", "at": [0.5, 0.5]},
        "point_salt": {"value": "theta", "at": point},
        "point_speed": {"value": "u_x", "at": point},
        "point_pressure": {"value": "p", "at": point},
        "greatest": {"maximum": "u_x", "along": [[0.5, 0], [0.5, 1]]},
        "least": {"minimum": "theta", "along": [[0, height], [1, height]]},
    }
    parameters = {name: float(value) for name, value in numbers.items()}
    laws = {key: float(10 ** random.uniform(-1, 0)) for key in ("viscosity", "diffusivity")}
    for name, output in outputs.items():
        as_integral = {"integral": _FROM_THE_RESIDUAL[name]} if name in _FROM_THE_RESIDUAL else {}
        output["reference"] = _true_value(output | as_integral, fields, parameters | laws)
    problem = {"parameters": parameters, "u": fields[:2], "p": fields[2], "theta": fields[3]}
    return family, SCHEMES[seed % len(SCHEMES)], problem | laws | {"outputs": outputs}


def _true_value(output: dict[str, Any], fields: list[str], parameters: dict[str, float]) -> float:
    """Evaluate an output for the exact fields. Gauss's rule is graded towards the corner (0, 0)."""

    def value(formula: str, x: NDArray, y: NDArray, **names: Any) -> NDArray:
        names |= parameters | {"x": x, "y": y, "sin": np.sin, "cos": np.cos, "exp": np.exp}
        return eval(formula.replace("^", "**"), names)

    def of_fields(formula: str, x: NDArray, y: NDArray) -> NDArray:
        names = {}
        for name, field in zip(_FIELDS, fields, strict=True):
            names[name] = value(field, x, y)
            for axis, moved in (("x", (x + _STEP * 1j, y)), ("y", (x, y + _STEP * 1j))):
                names[f"d{name}_d{axis}"] = value(field, *moved).imag / _STEP
                formula = formula.replace(f"diff({name}, {axis})", f"d{name}_d{axis}")
        return value(formula, x, y, **names)

    if "value" in output:
        return float(of_fields(output["value"], *np.array(output["at"])))
    if "along" in output:
        kind, extreme = ("maximum", np.max) if "maximum" in output else ("minimum", np.min)
        return float(extreme(of_fields(output[kind], *np.linspace(*output["along"], 2001).T)))
    ends = np.r_[0, 2.0 ** np.arange(-30, -3), np.linspace(1 / 8, 1, 8)]
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(ends)[:, None] / 2
    t, w = (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    if "over" not in output:
        return float(w @ of_fields(output["integral"], t[:, None], t[None, :]) @ w)
    sides = {"left": (0 * t, t), "right": (1 + 0 * t, t), "bottom": (t, 0 * t), "top": (t, t**0)}
    return float(w @ of_fields(output["integral"], *sides[output["over"]]))


def solved(seed: int, series: Sequence[Sequence[int]], folder: Path | None) -> pd.DataFrame:
    """Solve a seed's problem on the meshes of all series, unless `folder` holds that record."""
    record = folder and folder / f"{seed}.parquet"
    if record and record.exists():
        return osmostudy.read_results(record)
    _, scheme, problem = seeded_problem(seed)
    levels = sorted(set().union(*series))
    return osmostudy.verify(scheme, problem=problem, divisions=levels, out=record)


def judged(
    seed: int, series: Sequence[Sequence[int]] = SERIES, folder: Path | None = None
) -> Iterator[dict[str, Any]]:
    """Yield the errors of each output's value and limit, on each mesh from a series's third."""
    family, scheme, problem = seeded_problem(seed)
    records = solved(seed, series, folder)
    for levels in series:
        table = convergence_table(records[records["divisions"].isin(levels)])
        for row in table.to_dict("records")[2:]:
            for name, output in problem["outputs"].items():
                yield {
                    "seed": seed,
                    "family": family,
                    "scheme": scheme,
                    "output": name,
                    "divisions": row["divisions"],
                    "rate": row[f"rate_{name}"],
                    "finest_error": abs(row[name] - output["reference"]),
                    "limit_error": abs(row[f"extrapolated_{name}"] - output["reference"]),
                }


def summary(rows: pd.DataFrame) -> pd.Series:
    """Count the limits, and compare their errors with those of the values that they came from."""
    ratios = (rows["limit_error"] / rows["finest_error"]).dropna()
    return pd.Series(
        {
            "values": len(rows),
            "with a rate": rows["rate"].count(),
            "limits": len(ratios),
            "worse": (ratios > 1).sum(),
            "median ratio": ratios.median(),
            "worst ratio": ratios.max(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[2000, 2030], help="first and end")
    parser.add_argument("--keep", type=Path, help="a folder for the records, which are then reused")
    asked = parser.parse_args()
    logging.disable(logging.WARNING)
    found: list[dict[str, Any]] = []
    for seed in range(*asked.seeds):
        try:
            found += judged(seed, folder=asked.keep)
        except osmostudy.SolveError as error:
            print(f"seed {seed} has no solution on some mesh: {error}")
    rows = pd.DataFrame(found)
    for key in ("family", "scheme", "output"):
        print(rows.groupby(key).apply(summary).to_string(float_format="{:.4g}".format), end="\n\n")
    print(summary(rows).to_string(float_format="{:.4g}".format), end="\n\n")
    print(rows[rows["limit_error"] > rows["finest_error"]].to_string())


if __name__ == "__main__":
    main()
