"""The figures of the paper's reproduction, from its tables."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from osmostudy.inputs.schemes import family
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.benchmark import unbeaten
from osmostudy.paper.report.comparison import as_probably_run
from osmostudy.presentation import style
from osmostudy.problem.report.convergence import FIELDS, SERIES
from osmostudy.problem.report.plot_convergence import error_label, plot_convergence
from osmostudy.records.parquet import read_table

_COSTS = {"total_s": "time to solution (s)", "peak_mb": "memory (MB)"}


def draw_benchmark(tables: Sequence[Path], png: Path) -> None:
    solved = read_table(tables[0]).dropna(subset="error_u")
    labels = {f"error_{field}": error_label(field) for field in ("u", "p", "theta")}
    labels["divergence"] = r"$\|\mathrm{div}\,u_h\|$"
    with style.figure(png, 9.5, 3.5) as drawn:
        for axes, (error, label) in zip(drawn.subplots(1, 4), labels.items(), strict=True):
            axes.set(xlabel="time to solution (s)", ylabel=label)
            if solved.empty:
                continue
            if error != "divergence":
                best = unbeaten(solved, error)
                label = "best for the time, on this mesh"
                front = {"color": "0.6", "linewidth": 0.8, "label": label}
                axes.step(best["total_s"], best[error], where="post", **front)
            for row in solved.to_dict("records"):
                drawn_as = style.scheme_style(row["scheme"])
                drawn_as |= {"label": row["scheme"], "markersize": 6}
                axes.plot(row["total_s"], row[error], linestyle="", markeredgewidth=1.3, **drawn_as)
            style.log_axes(axes)
        style.shared_legend(drawn, columns=6)


def draw_precision(tables: Sequence[Path], png: Path) -> None:
    solved = read_table(tables[0]).dropna(subset="error_u")
    styles = style.scheme_styles(solved["scheme"].unique())
    with style.figure(png, 9.5, 6.8) as drawn:
        panels = drawn.subplots(len(_COSTS), len(FIELDS)).ravel()
        for axes, (cost, field) in zip(panels, product(_COSTS, FIELDS), strict=True):
            for scheme, rows in solved.groupby("scheme", sort=False):
                look = styles[str(scheme)] | {"label": scheme, "linewidth": 1}
                axes.plot(rows[cost], rows[f"error_{field}"], **look)
            axes.set(xlabel=_COSTS[cost], ylabel=error_label(field))
            if len(solved):
                style.log_axes(axes)
        style.shared_legend(drawn, columns=6)


def draw_families(tables: Sequence[Path], out: Path) -> None:
    """Draw each family of schemes into the folder of `out`, as `convergence-bdm.png` and so on."""
    table, as_published = map(read_table, tables)
    published, all_as_run = paper_convergence(), as_probably_run(table, as_published)
    for name, rows in table.groupby(table["scheme"].map(family)):
        as_run = all_as_run.merge(rows[SERIES].drop_duplicates())
        as_run = as_run.merge(published[SERIES].drop_duplicates())
        plot_convergence(rows, out.with_name(f"convergence-{name}.png"), published, as_run)


def draw_scheme(tables: Sequence[Path], png: Path) -> None:
    plot_convergence(read_table(tables[0]), png, paper_convergence())
