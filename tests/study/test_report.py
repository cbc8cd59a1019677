"""Tables, figures and the report show hostile text as text, and keep schemes apart."""

import shutil

import pandas as pd

from helpers import CASES, run
from osmostudy import load_case
from osmostudy.channel.references import channel_reference
from osmostudy.channel.report.tables import write_channels
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.report.tables import write_benchmark, write_comparison, write_convergence
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.style import figure, scheme_style, scheme_styles
from osmostudy.presentation.table import Column, View
from osmostudy.problem.records import CONVERGENCE
from osmostudy.records import parquet
from osmostudy.study.page import write_report

HOSTILE = r"=1+1 <b>|&_%$#{}\input{x} µ 日"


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
