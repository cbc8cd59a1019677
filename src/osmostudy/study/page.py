"""The report: one HTML file that needs nothing else to be read."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from osmostudy.presentation.display import as_text, templates
from osmostudy.presentation.findings import Finding, Tables
from osmostudy.records.atomic import replacing
from osmostudy.records.parquet import read_table
from osmostudy.study.tables_and_figures import view_of_sweep
from osmostudy.subjects import all_subjects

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
    """Write a page from Parquet tables and PNG figures, with a section for each.

    The verdict also goes to a text file. The files of a page such as `design` end in its name.
    """
    sources = {p.stem.removesuffix(f"_{out.stem}"): p for p in inputs if p.suffix == ".parquet"}
    tables = {name: read_table(path) for name, path in sources.items()}
    findings, environment = list(_findings(tables, out.stem)), templates(out.parent)
    given: dict[str, Any] = {
        "tables": {name: table for name, table in tables.items() if len(table)},
        "sources": sources,
        "figures": [path for path in inputs if path.suffix == ".png"],
    }
    sections = []
    for subject in all_subjects():
        template = environment.get_template(f"{subject.name}/report/section.html.j2")
        sections.append(template.render(given, views=subject.module("report.tables")))
    page = environment.get_template("study/report.html.j2").render(
        given,
        findings=findings,
        sections=list(map(Markup, sections)),
        contents=re.findall(r'<h2 id="(\w+)">([\w ]+)</h2>', "".join(sections)),
        view_of_sweep=view_of_sweep,
        sweep_views={
            kind: subject.module("report.tables").TABLES[kind][1]
            for subject in all_subjects()
            for kind in subject.sweep_tables
        },
        provenance=_provenance(tables),
    )
    lines = (f"{text}\n{as_text(table) if table else ''}\n" for text, table, _ in findings)
    verdict = out.with_name("verdict.txt") if out.stem == "report" else out.with_suffix(".txt")
    with replacing(verdict, out) as (text, html):
        text.write_text("".join(lines), encoding="utf-8")
        html.write_text(page, encoding="utf-8")


def _findings(tables: Tables, page: str) -> Iterator[Finding]:
    for subject in all_subjects():
        written = (name for name, table in tables.items() if subject.wrote(table.columns))
        sweeps = {n.removeprefix("sweep-"): tables[n] for n in written if n.startswith("sweep-")}
        for found in subject.module("report.verdict").verdict(tables, sweeps, page):
            yield Finding(found) if isinstance(found, str) else found


def _provenance(tables: Tables) -> dict[str, str]:
    columns = [*_PROVENANCE, "created"]
    solved = [table[columns] for table in tables.values() if "created" in table and len(table)]
    if not solved:
        return {}
    records = pd.concat(solved)
    values = {label: records[column].dropna().astype(str) for column, label in _PROVENANCE.items()}
    found = {label: ", ".join(sorted(column.unique())) for label, column in values.items()}
    first, last = (end[:19].replace("T", " ") for end in records["created"].agg(["min", "max"]))
    return found | {"solved (UTC)": f"{first} to {last}"}
