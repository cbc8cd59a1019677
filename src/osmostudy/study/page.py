"""The report: one HTML file that needs nothing else to be read."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from osmostudy.channel import sweeps
from osmostudy.channel import tables as channels
from osmostudy.channel import verdict as channel_verdict
from osmostudy.paper import benchmark, comparison, convergence, verdict
from osmostudy.presentation.table import View
from osmostudy.records.atomic import replacing
from osmostudy.records.parquet import read_table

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


def write_report(inputs: Sequence[Path], out: Path) -> None:
    """From the study's Parquet tables and PNG figures. The verdict also goes to a text file."""
    sources = {path.stem: path for path in inputs if path.suffix == ".parquet"}
    tables = {name: read_table(path) for name, path in sources.items()}
    compared = tables["paper_comparison"]
    differences = verdict.differences(compared)
    headline = verdict.headline(compared)
    findings = [*verdict.findings(tables), *channel_verdict.findings(tables)]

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
        headline=headline,
        findings=findings,
        differences=differences,
        differing=compared[compared["verdict"] == comparison.DIFFERS],
        tolerances=compared.groupby(["domain", "tolerance"])["quantity"].unique(),
        rates=convergence.fitted_rates(tables["convergence"]),
        provenance=_provenance(tables),
        tables=tables,
        sources=sources,
        figures=[path for path in inputs if path.suffix == ".png"],
        views=_views(),
        sweep_view=sweeps.sweep_view,
    )
    reasons = [f"  {row['values']} differ: {row['reason']}" for _, row in differences.iterrows()]
    with replacing(out.with_name("verdict.txt"), out) as (text, html):
        text.write_text("\n".join([headline, *reasons, *findings, ""]), encoding="utf-8")
        html.write_text(page, encoding="utf-8")


def _views() -> dict[str, View]:
    return {
        "differences": verdict.DIFFERENCES_VIEW,
        "comparison": comparison.VIEW,
        "convergence": convergence.VIEW,
        "rates": convergence.FITTED_VIEW,
        "first_step": View("", (benchmark.SCHEME, *benchmark.FIRST_STEP_COLUMNS)),
        "solution": View("", (benchmark.SCHEME, *benchmark.SOLUTION_COLUMNS)),
        "channels": channels.VIEW,
        "correlations": sweeps.CORRELATIONS_VIEW,
    }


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
