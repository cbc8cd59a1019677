"""Real water, side walls and stability, against independent solutions."""

import pytest

import osmostudy
from helpers import CASES, assert_balanced
from osmostudy.channel.references import channel_reference, reference_values

REFERENCE = reference_values()


@pytest.mark.parametrize("name", ["sea-leaf", "sea-vessel", "brine", "narrow-low-pressure"])
def test_real_water_agrees_with_marching(simulate, name):
    summary, _ = simulate(name)
    reference = channel_reference(osmostudy.load_case(CASES / f"{name}.yaml"))
    assert summary["status"] == "converged"
    for key in ("mean_permeate_velocity", "pressure_drop", "outlet_wall_concentration"):
        assert summary[key] == pytest.approx(reference[key], rel=0.003)
    assert summary["permeate_concentration"] == pytest.approx(
        reference["permeate_concentration"], rel=0.01
    )
    assert_balanced(summary)


def test_a_flow_rate_gives_the_velocity_and_the_permeate_flow(simulate):
    operation = {"flow_rate": "0.24 L/min", "concentration": "100 g/L", "pressure": "120 bar"}
    summary, _ = simulate("brine", geometry__width="50 mm", operation=operation)
    assert summary["permeate_flow"] == pytest.approx(
        REFERENCE.loc["brine", "recovery"] * 4e-6, rel=0.003
    )


def test_saturation_at_the_wall_is_refused(simulate):
    operation = {"mean_velocity": 0.1, "concentration": "25 %", "pressure": "400 bar"}
    with pytest.raises(osmostudy.InputError, match=r"reaches 32\d g/L.*beyond saturation"):
        simulate("brine", operation=operation, membrane__water_permeability="4 LMH/bar")


@pytest.mark.slow
def test_sea_water_between_side_walls(simulate, tmp_path):
    summary, membrane = simulate("duct", figures=True)
    keys = ["mean_permeate_velocity", "pressure_drop"]
    error = max(abs(summary[key] / REFERENCE.loc["duct", key] - 1) for key in keys)
    assert summary["status"] == "converged"
    assert error < min(0.01, 2 * summary["estimated_error"])
    assert membrane["y"].max() == pytest.approx(3e-3, rel=0.02)
    assert (tmp_path / "out" / "fields.png").exists()
    assert_balanced(summary)


@pytest.mark.parametrize(
    ("reynolds", "growth", "frequency"), [(75, -0.0728, 0.508), (90, 0.0627, 0.511)]
)
@pytest.mark.slow
def test_a_cylinders_wake_becomes_unsteady(tmp_path, reynolds, growth, frequency):
    """The values are NGSolve's at degree 4, in units of U/d."""
    d, speed = 4e-4, reynolds * 1e-6 / 4e-4
    cylinder = {"x": 8 * d, "diameter": d, "position": "middle"}
    case = osmostudy.Case(
        geometry={"length": 30 * d, "height": 2 * d, "spacers": [cylinder]},
        fluid={"density": 1000, "viscosity": 1e-3},
        operation={"mean_velocity": speed, "concentration": 0, "pressure": 0},
    )
    summary = osmostudy.simulate(case, tmp_path, figures=False).summary.iloc[0]
    assert summary["growth_rate"] * d / speed == pytest.approx(growth, abs=0.01)
    assert summary["frequency"] * d / speed == pytest.approx(frequency, rel=0.02)
    assert summary["status"] == ("unstable" if growth > 0 else "converged")
    drops = summary[["pressure_drop", "steady_pressure_drop"]]
    assert list(drops.notna()) == [growth < 0, growth > 0]
