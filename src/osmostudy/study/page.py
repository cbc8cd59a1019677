"""The report: one HTML file that needs nothing else to be read."""

import base64
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from osmostudy.channel import sweeps
from osmostudy.channel import tables as channels
from osmostudy.channel import verdict as channel_verdict
from osmostudy.paper import benchmark, comparison, convergence, precision, verdict
from osmostudy.paper import tables as problems
from osmostudy.presentation.sweeps import sweep_view
from osmostudy.presentation.table import View
from osmostudy.records.atomic import replacing
from osmostudy.records.parquet import read_table
from osmostudy.records.schemas import CONVERGED
from osmostudy.spacer import tables as spacers
from osmostudy.spacer import verdict as spacer_verdict
from osmostudy.vessel import tables as vessels
from osmostudy.vessel import verdict as vessel_verdict

_PROVENANCE = {
    "osmostudy_version": "osmostudy",
    "code_hash": "hash of the solver's source",
    "dolfinx_version": "DOLFINx",
    "petsc_version": "PETSc",
    "gmsh_version": "gmsh",
    "python_version": "Python",
    "host": "hosts",
    "ranks": "MPI ranks",
    "format_version": "record format",
}


_VIEWS = {
    "differences": verdict.DIFFERENCES_VIEW,
    "comparison": comparison.VIEW,
    "convergence": convergence.VIEW,
    "rates": convergence.FITTED_VIEW,
    "first_step": View("", (benchmark.SCHEME, *benchmark.FIRST_STEP_COLUMNS)),
    "solution": View("", (benchmark.SCHEME, *benchmark.SOLUTION_COLUMNS)),
    "precision": precision.VIEW,
    "soonest": precision.SOONEST_VIEW,
    "channels": channels.VIEW,
    "correlations": sweeps.CORRELATIONS_VIEW,
    "spacers": spacers.VIEW,
    "laws": spacers.LAWS_VIEW,
    "vessels": vessels.VIEW,
}
_SWEEPS = {
    "error_u": problems.SWEEP_COLUMNS,
    "pressure_gradient": spacers.SWEEP_COLUMNS,
    "specific_energy": vessels.SWEEP_COLUMNS,
    "max_speed": sweeps.SWEEP_COLUMNS,
}


def write_report(inputs: Sequence[Path], out: Path) -> None:
    """From Parquet tables and PNG figures, with a section for each that is there.

    The verdict also goes to a text file. The files of a page such as `design` end in its name.
    """
    sources = {p.stem.removesuffix(f"_{out.stem}"): p for p in inputs if p.suffix == ".parquet"}
    tables = {name: read_table(path) for name, path in sources.items()}
    findings = list(_findings(tables, out.stem))
    paper = _about_paper(tables) if "paper_comparison" in tables else {}

    environment = Environment(
        loader=PackageLoader("osmostudy.study", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    environment.filters["link"] = lambda path: quote(os.path.relpath(path, out.parent))
    page = environment.get_template("report.html.j2").render(
        paper=paper,
        findings=findings,
        provenance=_provenance(tables),
        tables={name: table for name, table in tables.items() if len(table)},
        sources=sources,
        figures=[path for path in inputs if path.suffix == ".png"],
        views=_VIEWS,
        sweep_view=_sweep_view,
        fitted_rates=convergence.fitted_rates,
    )
    text_file = out.with_name("verdict.txt") if paper else out.with_suffix(".txt")
    with replacing(text_file, out) as (text, html):
        text.write_text("\n".join([*paper.get("lines", []), *findings, ""]), encoding="utf-8")
        html.write_text(page, encoding="utf-8")


def _about_paper(tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    compared = tables["paper_comparison"]
    differences, headline = verdict.differences(compared), verdict.headline(compared)
    reasons = [f"  {row['values']} differ: {row['reason']}" for _, row in differences.iterrows()]
    return {
        "headline": headline,
        "lines": [headline, *reasons],
        "differences": differences,
        "differing": compared[compared["verdict"] == comparison.DIFFERS],
        "tolerances": compared.groupby(["domain", "tolerance"])["quantity"].unique(),
    }


def _findings(tables: dict[str, pd.DataFrame], page: str) -> Iterator[str]:
    if "convergence" in tables:
        yield from verdict.failures(tables["convergence"], tables["benchmark3d"])
    speakers = {
        "benchmark3d": verdict.about_benchmark,
        "soonest": verdict.about_precision,
        "channels": channel_verdict.findings,
        # Only on these pages do the rows differ in nothing but their net.
        **({"vessels": vessel_verdict.findings} if page == "design" else {}),
        **({"spacers": spacer_verdict.findings} if page in ("nets", "design") else {}),
    }
    for name, speaker in speakers.items():
        if name in tables and len(tables[name]):
            yield from speaker(tables[name])
    for name, table in tables.items():
        kind, _, own_name = name.partition("-")
        if kind == "sweep" and "error_u" in table:
            yield from verdict.about_sweep(own_name, table)
        if kind in ("sweep", "problem") and "error_u" in table:
            yield from verdict.about_solves(f"the {kind} {own_name}", table)
        elif kind == "sweep" or name in ("spacers", "vessels"):
            yield from _unfinished(f"the sweep {own_name}" if own_name else f"the {name}", table)


def _unfinished(name: str, table: pd.DataFrame) -> Iterator[str]:
    if count := (table["status"] != CONVERGED).sum():
        yield f"In {name}, {count} of {len(table)} rows did not converge; their status says why."


def _sweep_view(table: pd.DataFrame) -> View:
    """A sweep's subject shows in its columns."""
    return sweep_view(table, next(columns for own, columns in _SWEEPS.items() if own in table))


def _provenance(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    columns = [*_PROVENANCE, "created"]
    solved = [table[columns] for table in tables.values() if "created" in table and len(table)]
    if not solved:
        return {}
    records = pd.concat(solved)
    found = {
        label: ", ".join(sorted(records[column].dropna().astype(str).unique()))
        for column, label in _PROVENANCE.items()
    }
    first, last = (end[:19].replace("T", " ") for end in records["created"].agg(["min", "max"]))
    return found | {"solved (UTC)": f"{first} to {last}"}
