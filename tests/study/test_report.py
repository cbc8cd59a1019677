"""Rates, verdicts and escaping, on records whose answers are known."""

import json
import shutil

import pandas as pd
import pytest

from helpers import CASES, ERRORS, run
from osmostudy import load_case
from osmostudy.channel.references import channel_reference
from osmostudy.channel.report.tables import write_channels
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.style import figure, scheme_style, scheme_styles
from osmostudy.presentation.table import Column, View
from osmostudy.problem.records import CONVERGENCE, FIRST_STEP
from osmostudy.problem.references import paper_convergence
from osmostudy.problem.report.benchmark import benchmark_table, unbeaten
from osmostudy.problem.report.convergence import convergence_table
from osmostudy.problem.report.reproduction.comparison import paper_comparison
from osmostudy.problem.report.tables import write_benchmark, write_comparison, write_convergence
from osmostudy.records import parquet
from osmostudy.study.page import write_report

HOSTILE = r"=1+1 <b>|&_%$#{}\input{x} µ 日"


def records(rows, schema=CONVERGENCE):
    return pd.concat([parquet.one_row(row, schema).to_pandas() for row in rows], ignore_index=True)


def test_rates_follow_their_definition_and_skip_failures():
    levels = [(0.4, 1.0), (0.2, 0.25), (0.1, None), (0.05, 0.01)]
    rows = [
        {"domain": "square", "scheme": "cr", "level": level, "h": h, "error_u": error}
        for level, (h, error) in enumerate(levels)
    ]
    rates = convergence_table(records(rows[::-1]))["rate_u"]
    assert rates[1] == pytest.approx(2) and list(rates.isna()) == [True, False, True, True]


@pytest.mark.parametrize("error", ["error_p", "error_lambda"])
@pytest.mark.parametrize(("factor", "verdict"), [(1.02, "reproduced"), (1.04, "differs")])
def test_the_verdict_turns_at_the_tolerance(factor, verdict, error):
    paper = paper_convergence().query("scheme == 'cr'").iloc[[2]]
    row = paper[["domain", "scheme", "level", "divisions", "dofs", "h", *ERRORS]].to_dict(
        "records"
    )[0]
    row |= {error: factor * row[error], "newton_iterations": 7}
    row["inputs"] = json.dumps({"scheme": CATALOGUE["cr"].model_dump()})
    compared = paper_comparison(convergence_table(records([row]))).set_index("quantity")
    assert compared.loc[error, "verdict"] == verdict
    assert compared.loc[error, "ratio"] == pytest.approx(factor)
    assert (compared.drop(error)["verdict"] == "reproduced").all()
    assert "rate_u" not in compared.index


def test_the_benchmark_takes_medians_and_finds_the_unbeaten():
    runs = {"cr": ([1, 2, 9], 0.3), "bdm-k0": ([5, 5, 5], 0.4), "th-p0": ([7, 8, 9], 0.1)}
    solves = [
        {"scheme": name, "total_s": t, "error_u": error, "dofs": 10, "nonzeros": 3, "divisions": 16}
        for name, (times, error) in runs.items()
        for t in times
    ]
    steps = [
        {"scheme": row["scheme"], "solve_s": row["total_s"] / 2, "nonzeros": 5} for row in solves
    ]
    table = benchmark_table(records(steps, FIRST_STEP), records(solves))
    assert list(table["total_s"]) == [2, 5, 8] and list(table["solve_s"]) == [1, 2.5, 4]
    assert (table["nonzero_pct"] == 5).all() and table["paper_solve_s"][0] == 7.25941
    assert list(unbeaten(table, "error_u")["scheme"]) == ["cr", "th-p0"]


def test_no_two_schemes_look_alike():
    assert len({tuple(scheme_style(name).values()) for name in CATALOGUE}) == len(CATALOGUE)


def test_text_stays_text_in_tables(tmp_path):
    frame = pd.DataFrame({"note": [HOSTILE], "value": [-1.0]})
    write_table(
        frame, View("t", (Column("note", HOSTILE), Column("value", "v", ".0f"))), tmp_path / "t"
    )
    assert pd.read_parquet(tmp_path / "t.parquet").equals(frame)
    assert list(pd.read_csv(tmp_path / "t.csv").iloc[0]) == [f"'{HOSTILE}", -1]
    assert r"\<b\>\|" in (tmp_path / "t.md").read_text(encoding="utf-8")
    assert r"\input{x}" not in (tmp_path / "t.tex").read_text(encoding="utf-8")
    if shutil.which("pdflatex"):
        run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path)


def test_text_stays_text_in_the_report(tmp_path):
    row = {"domain": "square", "scheme": "mine", "level": 0, "status": HOSTILE}
    row |= {"host": "<script>", "created": "2026-01-01T00:00:00"}
    parquet.write(parquet.one_row(row, CONVERGENCE), tmp_path / "record")
    tables = {
        "convergence": (write_convergence, [tmp_path / "record"]),
        "paper_comparison": (write_comparison, [tmp_path / "convergence.parquet"]),
        "benchmark3d": (write_benchmark, []),
        "channels": (write_channels, []),
    }
    for name, (write, inputs) in tables.items():
        write(inputs, tmp_path / f"{name}.parquet")
    write_report(list(tmp_path.glob("*.parquet")), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "&lt;script&gt;" in page and "<script>" not in page


def test_a_reference_belongs_to_the_physical_case_and_not_to_its_name():
    for path in CASES.glob("*.yaml"):
        found = channel_reference(load_case(path, {"numerics.scheme": "bdm-k1"}))
        has_none = path.stem in ("spacer-row", "forward-osmosis", "sepa-cell")
        assert found is None if has_none else found.name == path.stem
        assert channel_reference(load_case(path, {"operation.pressure": "57 bar"})) is None


def test_open_markers_are_drawn_and_schemes_in_one_panel_differ_in_colour(tmp_path):
    with figure(tmp_path / "f.png", 1, 1) as drawn:
        [line] = drawn.subplots().plot([0], [0], **scheme_style("sv"))
    assert line.get_markeredgewidth() > 0
    styles = scheme_styles(["sv", "th-p1-sym", "bdm-k2-projected"])
    assert len({style["color"] for style in styles.values()}) == 3
