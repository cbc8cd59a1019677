"""The report: one HTML file that needs nothing else to be read."""

import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from markupsafe import Markup

from osmostudy.paper.report.verdict import verdict as about_the_paper
from osmostudy.presentation.display import as_text, templates
from osmostudy.presentation.findings import Finding, Tables
from osmostudy.presentation.provenance import provenance_of
from osmostudy.records.parquet import read_table
from osmostudy.study import own_schemes
from osmostudy.study.sweep_table import view_of_sweep
from osmostudy.subjects import NAMES, all_subjects


def write_report(inputs: Sequence[Path], out: Path, results: str = ".") -> None:
    """Write a page from Parquet tables and PNG figures, with a section for each.

    The summary also goes to a text file. The files of a page such as `design` end in its name.
    The page's links lead from the folder `results`, where it is to stand.
    """
    inputs = list(dict.fromkeys(inputs))
    sources = {p.stem.removesuffix(f"_{out.stem}"): p for p in inputs if p.suffix == ".parquet"}
    tables = {name: read_table(path) for name, path in sources.items()}
    findings, environment = _findings(tables, out.stem), templates(Path(results))
    summary = _by_question([finding for finding in findings if not finding.section])
    given: dict[str, Any] = {
        "tables": {name: table for name, table in tables.items() if len(table)},
        "sources": sources,
        "figures": [path for path in inputs if path.suffix == ".png"],
        "findings": findings,
        "own_schemes": own_schemes.descriptions(tables),
    }
    sections = []
    for name in ("paper", *NAMES):
        template = environment.get_template(f"{name}/report/section.html.j2")
        views = import_module(f"osmostudy.{name}.report.tables")
        sections.append(template.render(given, views=views))
    page = environment.get_template("study/report.html.j2").render(
        given,
        summary=summary,
        sections=list(map(Markup, sections)),
        contents=re.findall(r'<h2 id="([\w-]+)">([\w ’:-]+)</h2>', "".join(sections)),
        view_of_sweep=view_of_sweep,
        sweep_views={
            kind: subject.module("report.tables").VIEWS_OF_SWEEPS[kind]
            for subject in all_subjects()
            for kind in subject.sweep_tables
        },
        provenance=provenance_of(tables.values()),
    )
    verdict = out.with_name("verdict.txt") if out.stem == "report" else out.with_suffix(".txt")
    verdict.write_text("".join(_as_lines(summary)), encoding="utf-8")
    out.write_text(page, encoding="utf-8")


def _findings(tables: Tables, page: str) -> list[Finding]:
    found = list(about_the_paper(tables))
    for subject in all_subjects():
        written = (name for name, table in tables.items() if subject.wrote(table.columns))
        sweeps = {n.removeprefix("sweep-"): tables[n] for n in written if n.startswith("sweep-")}
        found += subject.module("report.verdict").verdict(tables, sweeps, page)
    return [Finding(one) if isinstance(one, str) else one for one in found]


def _by_question(findings: list[Finding]) -> dict[str, list[Finding]]:
    """Group the findings. Those that answer no question come last."""
    questions = dict.fromkeys(finding.question for finding in findings if finding.question)
    grouped = {asked: [f for f in findings if f.question == asked] for asked in questions}
    if rest := [finding for finding in findings if not finding.question]:
        grouped["What else needs attention?" if grouped else ""] = rest
    return grouped


def _as_lines(summary: dict[str, list[Finding]]) -> Iterator[str]:
    for question, findings in summary.items():
        yield f"{question}\n" if question else ""
        for finding in findings:
            yield f"{finding.text}\n"
            yield f"{as_text(finding.table)}\n" if finding.table else ""
        yield "\n"
