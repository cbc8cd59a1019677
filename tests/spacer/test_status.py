"""A velocity whose numbers would not be seen has none, and all that is made from it follows."""

import pandas as pd
import pytest

import osmostudy
from osmostudy.physics.spacer_laws import PiecewiseLaws
from osmostudy.spacer import job
from osmostudy.spacer.solving import adaptivity, salt, steady
from osmostudy.spacer.solving.onset import Onset

H = 1e-3  # so that ρUH/μ is U in mm/s. This row's onset is at 149.
HEADLINE = ["pressure_gradient", "friction_factor", "mass_transfer_coefficient", "sherwood"]


def solve(out, velocities, figures=False, **numerics):
    entries = {
        "spacer": {"kind": "submerged", "thickness": H, "spacing": 4 * H, "diameter": H / 2},
        "fluid": {"density": 1000, "viscosity": 1e-3, "diffusivity": "5e-8 m^2/s"},
        "operation": {"superficial_velocity": velocities},
        "numerics": {"tolerance": 0.3, "max_unknowns": 7000} | numerics,
    }
    return osmostudy.solve_spacer(entries, out, figures=figures)


def failing(*_):
    raise osmostudy.SolveError("injected")


def assert_only_steady_values_at_200(row):
    assert row["status"] == "unstable" and row["growth_rate"] > 0
    assert row[[*HEADLINE, "pumping_power", "estimated_error", "regime"]].isna().all()
    # Another code's G H²/(μU) and kH/D for that steady flow.
    assert row["steady_pressure_gradient"] == pytest.approx(104.7 * 2e-4 / H**2, rel=0.01)
    assert row["steady_mass_transfer_coefficient"] == pytest.approx(6.00 * 5e-8 / H, rel=0.01)


def test_the_laws_end_at_the_last_stable_velocity(tmp_path):
    found = solve(tmp_path, [0.06, 0.12, 0.2], unsteady=False)
    rows, laws = found.summary, found.laws
    assert_only_steady_values_at_200(rows.iloc[2])
    assert list(rows["regime"][:2]) == ["steady"] * 2 and list(laws["points"]) == [2, 2]
    assert list(laws["reynolds_max"]) == [rows["reynolds"][1]] * 2
    assert not laws["warnings"].str.contains("unstable|2D row").any()
    onset = laws["unsteady_reynolds"][0] / rows["reynolds"][2] * 200
    assert onset == pytest.approx(149.4, rel=0.1)
    assert "±" not in found.answer()[0].partition("At 0.2 m/s the steady flow is unstable")[2]
    local = pd.read_parquet(tmp_path / "membrane.parquet").groupby("superficial_velocity").count()
    assert list(local["shear_stress"] > 0) == [True, True, False]
    assert local["steady_shear_stress"].all()


def test_a_failed_march_leaves_no_law_and_a_page_without_an_error_bar(tmp_path, monkeypatch):
    monkeypatch.setattr(adaptivity, "with_means", failing)
    found = solve(tmp_path, 0.2, figures=True)
    assert_only_steady_values_at_200(found.summary.iloc[0])
    assert found.laws.empty and "followed in time: injected" in found.summary["warnings"][0]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    headline = page.partition('class="headline"')[2].partition("</p>")[0]
    assert "unstable" in headline and "±" not in headline and "steady k" in page


@pytest.mark.slow
def test_a_velocity_that_only_the_refined_onset_shows_unstable_is_marched(tmp_path, monkeypatch):
    marched = []
    monkeypatch.setattr(job, "find_onset", lambda *_: Onset(110, 0.01))
    monkeypatch.setattr(adaptivity, "with_means", lambda _, p: failing(marched.append(p.velocity)))
    rows = solve(tmp_path, [0.12, 0.2]).summary
    assert marched == [0.2, 0.12] and list(rows["status"]) == ["unstable"] * 2


def test_a_flow_that_was_not_checked_is_not_called_steady(tmp_path):
    found = solve(tmp_path, 0.06, stability=False)
    assert found.summary["regime"].isna().all() and found.laws["regime"].isna().all()
    assert "not checked" in found.laws["warnings"][0] and "unchecked" in found.answer()[0]


def test_a_flow_without_a_growth_rate_is_trusted_only_below_a_stable_one(tmp_path, monkeypatch):
    whole = steady._mode

    def only_at_60(flow, guess):
        return whole(flow, guess) if 50 < float(flow.system.variables.density) < 70 else None

    monkeypatch.setattr(steady, "_mode", only_at_60)
    found = solve(tmp_path, [0.03, 0.06, 0.2])
    assert list(found.summary["status"]) == ["converged", "converged", "unresolved"]
    assert found.summary.loc[2, HEADLINE].isna().all() and list(found.laws["points"]) == [2, 2]


def test_the_error_of_a_law_through_two_velocities_covers_those_between(tmp_path):
    laws = PiecewiseLaws.of(records := solve(tmp_path, [0.01, 0.12]).laws.to_dict("records"))
    row = solve(tmp_path, 0.04).summary.iloc[0]
    friction, sherwood, _ = laws.at(reynolds := row["reynolds"])
    ratios = friction(reynolds) / row["friction_factor"], sherwood(reynolds, 20) / row["sherwood"]
    for law, ratio in zip(records, ratios, strict=True):
        error = abs(ratio - 1)
        assert 2 * row["estimated_error"] < error < law["estimated_error"] < 10 * error


def test_a_solution_that_loses_salt_is_unresolved(tmp_path, monkeypatch):
    monkeypatch.setattr(salt.CellSalt, "imbalance", lambda _: 0.01)
    found = solve(tmp_path, 0.03)
    assert found.summary["status"][0] == "unresolved" and found.laws.empty
