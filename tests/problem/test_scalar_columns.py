"""The errors of further scalars, from made-up rows whose rates are known."""

import json

import pandas as pd
import pytest

import osmostudy
from osmostudy.cli.commands import _in_brief
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.problem.records import CONVERGENCE, added_columns, table_columns
from osmostudy.problem.report import figures, plot_convergence, theory
from osmostudy.problem.report.tables import read_solves, write_problem
from osmostudy.records import parquet
from osmostudy.study.comparison.columns import TablePair
from osmostudy.study.sweep_table import write_sweep

PROBLEM = {
    "u": ["sin(y)", "cos(x)"],
    "p": "sin(x)",
    "theta": "exp(x)",
    "scalars": {"T": {"exact": "cos(x*y)"}, "c_2": {"exact": "sin(x*y)"}},
}
ORDERS = {"u": 2, "p": 2, "theta": 2, "T": 2, "T_l2": 3, "c_2": 1, "c_2_l2": 1.5}


def row(level, **columns):
    n = 4 * 2**level
    inputs = {"problem": PROBLEM, "scheme": CATALOGUE["bdm-k1"].model_dump(mode="json")}
    return {
        **{"domain": "square", "scheme": "bdm-k1", "status": "converged", "total_s": 1.0},
        **{"level": level, "divisions": n, "h": 1 / n, "dofs": n**2, "inputs": json.dumps(inputs)},
        **{f"error_{name}": n**-order for name, order in ORDERS.items()},
        **columns,
    }


def stored(path, rows):
    parquet.write(parquet.rows(rows, CONVERGENCE, added_columns), path)
    return path


@pytest.fixture
def record(tmp_path):
    return stored(tmp_path / "bdm-k1.parquet", map(row, range(3)))


def test_they_are_stored_and_get_their_rates(record):
    table = osmostudy.read_results(record)
    for name, order in ORDERS.items():
        assert list(table[f"rate_{name}"][1:]) == pytest.approx([order, order])
    assert set(table) == set(table_columns(PROBLEM))


def test_a_failed_solve_and_an_error_of_rounding_have_no_rate(tmp_path):
    rows = [row(0), row(1, error_T=None, error_c_2=5e-9, error_c_2_l2=5e-9)]
    finest = osmostudy.read_results(stored(tmp_path / "r.parquet", rows)).iloc[-1]
    assert finest[["rate_T", "rate_c_2_l2"]].isna().all() and finest["rate_c_2"] > 0


def test_a_problems_table_shows_them_with_the_name_as_text(record, tmp_path):
    write_problem([record], tmp_path / "t.parquet")
    assert "| e(T) | r(T) | e(c_2) | r(c_2) |" in (tmp_path / "t.md").read_text(encoding="utf-8")
    assert r"$e(\mbox{c\_2})$" in (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "t.csv")["rate_T_l2"][2] == pytest.approx(3)
    write_problem([record], tmp_path / "t.parquet", {"columns": ["error_T_l2", "rate_T_l2"]})
    latex = (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert r"$e_0(\mbox{T})$ & $r_0(\mbox{T})$ \\" in latex and "2.44e-04 & 3.00" in latex


def test_a_notebook_and_the_commands_closing_line_name_them(tmp_path):
    page = osmostudy.read_results(stored(tmp_path / "r.parquet", [row(0)]))._repr_html_()
    assert "e(T)" in page and "e₀(c_2)" in page
    assert "theta 6.250e-02, T 6.250e-02, c_2 2.500e-01" in _in_brief(row(0))


def test_compare_allows_them_what_it_allows_theta(record):
    table = osmostudy.read_results(record).assign(error_T=1e-12, rate_T=1e-3)
    other = table.assign(error_T=2e-12, rate_T=2e-3, error_T_l2=table["error_T_l2"] * 2)
    found = {d.column: d.size for d in TablePair("t", table, other).differences()}
    assert found == pytest.approx({"rate_T": 1e-3, "error_T_l2": 0.5}, rel=1e-5)


def test_each_has_a_panel_in_a_problems_figure_and_in_a_sweeps(record, tmp_path, monkeypatch):
    def labels(module, draw, table):
        panels = []
        monkeypatch.setattr(module, "mark_detours", lambda axes, *_: panels.append(axes))
        draw([table], tmp_path / "figure.png")
        return [axes.get_ylabel() for axes in panels[-2:]]

    wanted = ["error of $T$ in $H^1$", "error of c_2 in $H^1$"]
    write_problem([record], tmp_path / "table.parquet")
    assert labels(plot_convergence, figures.draw_problem, tmp_path / "table.parquet") == wanted
    changes = (json.dumps({"scalars.T.diffusivity": value}) for value in (1, 2))
    points = [row(level, changes=each) for each in changes for level in range(2)]
    write_sweep([stored(tmp_path / "points.parquet", points)], tmp_path / "sweep.parquet")
    assert "r(T)" in (tmp_path / "sweep.md").read_text(encoding="utf-8")
    sweep = pd.read_parquet(tmp_path / "sweep.parquet")
    assert list(sweep["rate_T"].fillna(0)) == pytest.approx([0, 2, 0, 2])
    assert labels(figures, figures.draw_sweep, tmp_path / "sweep.parquet") == wanted


@pytest.mark.parametrize("is_adapted", [False, True])
def test_the_gallery_predicts_thetas_rate_for_them(tmp_path, is_adapted):
    rows = [row(level, refinements=level if is_adapted else None) for level in range(3)]
    rates = theory.rates_table({"made-up": read_solves([stored(tmp_path / "r.parquet", rows)])})
    found = rates.set_index("field").loc[["θ", "T", "c_2"]]
    assert list(found["predicted"]) == [2, 2, 2]
    assert list(found["observed"]) == pytest.approx([2, 2, 1])
    assert list(found["verdict"]) == [theory.MET, theory.MET, theory.SLOWER]
