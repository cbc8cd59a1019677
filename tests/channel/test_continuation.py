import pytest

import osmostudy
from helpers import CASES, contents
from osmostudy.channel.solving import coupling, flow
from osmostudy.solvers import continuation

SHORT = {"geometry.length": "5 mm", "geometry.spacers.0.x": "1.5 mm", "numerics.fixed_level": 0}
FIGURES = ["mean_permeate_velocity", "pressure_drop"]


def summary(folder, changes):
    case = osmostudy.load_case(CASES / "spacer-fast.yaml", SHORT | changes)
    return osmostudy.simulate(case, folder, figures=False).summary.iloc[0]


@pytest.mark.slow
def test_continuation_reaches_newtons_solution(tmp_path, monkeypatch, caplog):
    direct = summary(tmp_path, {})
    monkeypatch.setattr(flow, "SETTINGS", flow.SETTINGS.model_copy(update={"max_newton_steps": 3}))
    alternate, budgets = coupling._alternate, iter([1])

    def impatient(salts, interface, goal, rounds, is_near):
        return alternate(salts, interface, goal, next(budgets, rounds), is_near)

    monkeypatch.setattr(coupling, "_alternate", impatient)
    with caplog.at_level("INFO", "osmostudy"):
        continued = summary(tmp_path, {})
    assert "Reynolds number: 100 %" in caplog.text and "pressure: 100 %" in caplog.text
    assert list(continued[FIGURES]) == pytest.approx(list(direct[FIGURES]), rel=1e-7)


@pytest.mark.slow
def test_giving_up_names_the_reynolds_number_and_keeps_earlier_results(tmp_path, monkeypatch):
    summary(tmp_path, {})
    before = contents(tmp_path)
    monkeypatch.setattr(continuation, "_MOST_STEPS", 2)
    monkeypatch.setattr(flow, "SETTINGS", flow.SETTINGS.model_copy(update={"max_newton_steps": 3}))
    with pytest.raises(osmostudy.SolveError, match=r"no steady solution.*Reynolds number of \d+"):
        summary(tmp_path, {"operation.mean_velocity": 1.4})
    assert contents(tmp_path) == before
