"""A membrane from a lab cell's runs, which an independent marching solution makes up."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import osmostudy
from helpers import CASES
from marching import marched
from osmostudy.channel.measured import calibration
from osmostudy.inputs.changes import merged
from osmostudy.inputs.plausible import SIZES
from osmostudy.inputs.tables.headings import heading
from osmostudy.measurements.fit import Fit, MembraneParameters

LENGTH, HEIGHT, WIDTH = 0.1, 1e-3, 0.04
A, B, S = 2 * SIZES["LMH/bar"], 0.3 * SIZES["LMH"], 450e-6
MEMBRANE = ["water_permeability", "salt_permeability", "structural_parameter"]
CELL = {
    "geometry": {"length": LENGTH, "height": HEIGHT, "width": WIDTH},
    "fluid": "paper",
    "operation": {"mean_velocity": 0.1, "concentration": 100, "pressure": "20 bar"},
}
OSMOTIC = {
    "operation": {"concentration": 0, "pressure": 0},
    "other_side": {"mean_velocity": 0.05, "concentration": 1000, "direction": "co"},
}
pytestmark = pytest.mark.xdist_group("cell runs")


@cache
def reverse_osmosis():
    conditions = [(0.1, 0, 10), (0.1, 0, 25)]
    conditions += [(U, c, bar) for U in (0.05, 0.2) for c, bar in ((35, 12), (100, 20), (200, 30))]
    rows = []
    for U, c, bar in conditions:
        v, j, wall = marched(LENGTH, [(HEIGHT, U, c)], 1e5 * bar, A, B)
        flows = np.array([U * HEIGHT, v * LENGTH]) * WIDTH / SIZES["mL/min"]
        rows.append([flows[0], bar, c, 25, flows[1], j / v, wall])
    names = "flow_rate [mL/min],pressure [bar],concentration [mol/m3],temperature [°C],"
    names += "permeate_flow [mL/min],permeate_concentration [mol/m3],wall"
    return pd.DataFrame(rows, columns=names.split(","))


@cache
def forward_osmosis():
    """As a laboratory writes it: the reverse flux of salt is positive."""
    rows = []
    for first, draw in [(0, 100), (0, 250), (0, 500), (0, 1000), (0, 2000), (0, 3000), (50, 1000)]:
        v, j, _ = marched(LENGTH, [(HEIGHT, 0.1, first), (HEIGHT, 0.05, draw)], 0, A, B, S)
        rows.append([first / 1000, draw / 1000, 25, v / SIZES["LMH"], -j / SIZES["g/m²/h"]])
    names = "Feed concentration (M)", "Draw solution concentration (M)", "T (°C)", "Jw (LMH)"
    return pd.DataFrame(rows, columns=[*names, "Js (gMH)"])


@pytest.fixture
def fit(tmp_path):
    def results(table, changes=None, figures=False):
        table.drop(columns="wall", errors="ignore").to_csv(tmp_path / "runs.csv", index=False)
        case = merged(CELL | {"membrane": {"measurements": tmp_path / "runs.csv"}}, changes or {})
        return osmostudy.simulate(case, tmp_path / "out", figures=figures)

    return results


@pytest.fixture
def models(monkeypatch):
    """The runs and the model of each fit that a calibration makes."""
    seen = []

    def spy(runs, model, *others):
        seen.append((runs, model))
        return Fit(runs, model, *others)

    monkeypatch.setattr(calibration, "Fit", spy)
    return seen


def coverage(runs, model, truth, noise, tables=150):
    """How often each 95 % interval holds, with the model that has met the resolved solves."""
    rng, held = np.random.default_rng(30), []
    for _ in range(tables):
        factors = np.exp(rng.normal(0, noise, (len(runs.run), 2))).T
        noisy = {
            name: getattr(runs, name) * f for name, f in zip(runs.kinds, factors, strict=False)
        }
        found, errors = Fit(runs._replace(**noisy), model, [None, None], truth).at(298.15)
        held.append(np.abs(np.log(np.divide(found, truth))) < errors)
    return np.mean(held, axis=0)


@pytest.mark.slow
def test_marched_runs_give_back_the_membrane_and_their_polarisation(fit, models):
    results, made = fit(reverse_osmosis(), figures=True), reverse_osmosis()
    found, runs = results.summary.iloc[0], results.runs
    assert found["water_permeability"] == pytest.approx(A, rel=0.005)
    assert found["salt_permeability"] == pytest.approx(B, rel=0.01)
    assert (found["runs_fitted"], found["warnings"]) == (8, "")
    assert runs["polarisation_modulus"][:2].tolist() == pytest.approx([1, 1])
    assert runs["mean_wall_concentration"].to_numpy() == pytest.approx(made["wall"], rel=0.005)
    assert abs(found["textbook_salt_permeability"] / B - 1) > 0.02
    v, *_ = marched(LENGTH, [(HEIGHT, 0.1, 100)], 20e5, A, B)
    assert found["mean_permeate_velocity"] == pytest.approx(v, rel=0.005)
    assert "The textbook&#39;s Sherwood law" in (results.folder / "report.html").read_text()
    assert coverage(*models[-1], MembraneParameters(A, B), [0.02, 0.05])[:2] == pytest.approx(
        0.95, abs=0.05
    )


@pytest.mark.slow
def test_marched_runs_of_two_streams_give_back_the_support_too(fit, models):
    constants = {"measured_at": {"mean_velocity": 0.1, "pressure": 0}}
    results = fit(forward_osmosis(), OSMOTIC | {"membrane": constants}, figures=True)
    found = results.summary.iloc[0]
    for name, truth, tolerance in zip(MEMBRANE, (A, B, S), (0.005, 0.01, 0.02), strict=True):
        assert found[name] == pytest.approx(truth, rel=tolerance)
    assert found["warnings"] == "" and (results.runs["salt_flux"] < 0).all()
    held = coverage(*models[-1], MembraneParameters(A, B, 1, S), [0.02, 0.05], tables=60)
    assert held[[0, 1, 3]] == pytest.approx(0.95, abs=0.08)


@pytest.mark.slow
def test_a_wrong_run_is_left_out_of_a_table_with_velocities_and_fluxes(fit):
    made = reverse_osmosis().iloc[[0, 2, 3, 4, 5, 7]].reset_index(drop=True)
    table = made.iloc[:, [1, 2, 3, 5]].assign(
        **{
            "Cross-flow velocity (cm/s)": made.iloc[:, 0] * SIZES["mL/min"] / HEIGHT / WIDTH * 100,
            "Flux (LMH)": made.iloc[:, 4] * SIZES["mL/min"] / LENGTH / WIDTH / SIZES["LMH"],
        }
    )
    table.loc[2, "Flux (LMH)"] *= 1.5
    results = fit(table, {"geometry": {"width": None}, "numerics": {"tolerance": 0.1}})
    assert results.runs["is_fitted"].tolist() == [True, True, False, True, True, True]
    assert results.warnings[0].startswith("run 3 (line 4) does not fit")
    assert list(results.summary.loc[0, MEMBRANE[:2]]) == pytest.approx([A, B], rel=0.01)


@pytest.mark.slow
def test_the_shipped_cell_gives_back_what_its_runs_were_made_with(tmp_path):
    found = osmostudy.simulate(CASES / "sepa-cell.yaml", tmp_path, figures=False).summary.iloc[0]
    for name, truth in zip(MEMBRANE, (3 * SIZES["LMH/bar"], 0.3 * SIZES["LMH"]), strict=False):
        assert found[name] == pytest.approx(truth, rel=found[f"{name}_error"])
    assert (found["runs_fitted"], found["warnings"]) == (12, "")


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("other_concentration [mol/L]", "other concentration"),
        ("other_side.concentration [g/L]", "other concentration"),
        ("C_D (M)", "other concentration"),
        ("Draw flow rate (mL/min)", "other flow"),
        ("other_mean_velocity [m/s]", "other velocity"),
        ("other_pressure [bar]", "other pressure"),
        ("mean_salt_flux [mol/m2/s]", "salt flux"),
        ("Reverse salt flux (g/m²h)", "salt flux"),
        ("mean_permeate_velocity [m/s]", "flux"),
        ("mean_velocity [m/s]", "feed velocity"),
        ("CFV (cm/s)", "feed velocity"),
    ],
)
def test_headings_of_a_cell(text, quantity):
    assert heading(text).quantity == quantity


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (reverse_osmosis, {"geometry": {"width": None}}, "feed flow needs .* geometry.width"),
        (reverse_osmosis, {"membrane": {"salt_permeability": 1e-8}}, "no effect with measurements"),
        (reverse_osmosis, OSMOTIC, "no column for the other concentration or the salt flux"),
        (reverse_osmosis, {"geometry": {"width": "6 mm"}}, r"in runs 6 .* the Reynolds number"),
        (lambda: pd.concat([reverse_osmosis()] * 26), {}, "208 runs, above the limit of 200"),
        (lambda: reverse_osmosis()[:2], {}, "has 2 usable runs"),
        (forward_osmosis, {}, "no column for the feed flow or the feed pressure"),
    ],
)
def test_a_table_that_cannot_serve_is_refused_before_any_solve(fit, table, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        fit(table(), changes)


def test_a_study_hands_a_measured_cell_on_as_json():
    case = osmostudy.load_case(CASES / "sepa-cell.yaml")
    assert osmostudy.Case.model_validate_json(case.model_dump_json()) == case
