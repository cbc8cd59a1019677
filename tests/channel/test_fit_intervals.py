"""A fit's intervals hold with few runs, and a fit that cannot serve is refused.

The film model makes the runs, and stands in for the resolved solves.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import osmostudy
from osmostudy.channel.measured.film_model import FilmModel
from osmostudy.channel.measured.table import runs_of
from osmostudy.inputs.changes import merged
from osmostudy.inputs.plausible import SIZES
from osmostudy.measurements.calibration import Calibration
from osmostudy.measurements.fit import Fit, MembraneParameters, first_guess
from osmostudy.measurements.report.tables import fit_table
from osmostudy.measurements.statistics import Linearised, Regression

TRUTH = MembraneParameters(1.5 * SIZES["LMH/bar"], 0.4 * SIZES["LMH"], 1, 500e-6)
CELL = {
    "geometry": {"length": 0.092, "height": 2.3e-3, "width": 0.0457},
    "fluid": {"solute": "NaCl"},
    "operation": {"mean_velocity": 0.1, "concentration": "2 g/L", "pressure": "15 bar"},
}
OSMOTIC = {
    "operation": {"concentration": 0, "pressure": 0},
    "other_side": {"mean_velocity": 0.1, "concentration": "1 mol/L"},
}
PRESSED = {"concentration": 35, "pressure": [8e5, 12e5, 16e5, 20e5]}
DRAWN = {"concentration": 0, "pressure": 0, "other_concentration": [1000, 2000, 3000, 4000]}
RETARDED = {"concentration": 600, "pressure": [0, 5e5, 10e5, 15e5], "other_concentration": 10}
AS_RETARDED = {"operation": {"concentration": "0.6 mol/L"}, "other_side": {"concentration": 0}}


def arrhenius(kelvin, energies):
    """The factors on A and on B at those temperatures, over their values at 25 °C."""
    return np.exp(np.multiply.outer(energies, 1 / 298.15 - 1 / np.asarray(kelvin)) / 8.314462618)


@pytest.fixture
def rig(tmp_path):
    def made(conditions, changes=None, energies=(18e3, 35e3)):
        """A function that calibrates the exact runs, with their water and salt times factors."""
        table = pd.DataFrame({"mean_velocity": 0.1, "temperature": 298.15} | conditions)
        entries, salt = CELL, "permeate_concentration"
        if "other_concentration" in table:
            entries, salt = merged(CELL, OSMOTIC), "salt_flux"
            table = table.assign(other_mean_velocity=0.1, other_pressure=0)
        table.assign(flux=1e-6, **{salt: 1e-5}).to_csv(tmp_path / "runs.csv", index=False)
        entries = entries | {"membrane": {"measurements": tmp_path / "runs.csv"}}
        case = osmostudy.Case.model_validate(merged(entries, changes or {}))
        runs, cell, channels = runs_of(case, lambda _: None)
        model, each = FilmModel.by_textbook(runs, cell, channels), np.arange(len(table))
        own = np.outer(TRUTH, np.ones(len(table)))
        own[:2] *= arrhenius(runs.temperature, energies)
        exact = model(each)(MembraneParameters(*own))

        def calibrated(water=1, salts=1):
            read = runs._replace(permeate_flow=exact[:, 0] * water, **{salt: exact[:, 1] * salts})
            guess = first_guess(read, case.fluid.water, cell.area)
            fit = Fit(read, model, case.membrane.energies, guess)
            return Calibration(fit, case.membrane, cell, case)

        return calibrated

    return made


def off_and_errors(calibration, truth=TRUTH):
    """How far A, B and any S are from the truth, and their stored errors, as shares of them."""
    row, places = calibration.summary(), {"water_permeability": 0, "salt_permeability": 1}
    places |= {"structural_parameter": 3} if "structural_parameter" in row else {}
    off = np.abs(np.divide(truth, calibration.found) - 1)[list(places.values())]
    return off, np.array([row[f"{name}_error"] for name in places])


@pytest.mark.parametrize(
    ("arguments", "noise"),
    [
        ([PRESSED], (0.02, 0.05)),
        pytest.param([DRAWN], (0.01, 0.02), marks=pytest.mark.slow),
        pytest.param([RETARDED, AS_RETARDED], (0.04, 0.04), marks=pytest.mark.slow),
    ],
)
def test_the_intervals_of_four_runs_hold_and_are_not_needlessly_wide(rig, arguments, noise):
    calibrated, draw = rig(*arguments), np.random.default_rng(4).normal
    found = (off_and_errors(calibrated(*draw(1, noise, (4, 2)).T)) for _ in range(100))
    off, errors = np.swapaxes(list(found), 0, 1)
    assert (off < errors).all(axis=1).sum() >= 90
    assert (np.median(errors, axis=0) < 3 * np.percentile(off, 95, axis=0)).all()


def test_readings_that_lie_on_a_wrong_curve_by_chance_do_not_get_all_the_weight(rig):
    """The salt's errors of up to 3 % mimic another membrane, and leave it almost no misfit."""
    found = rig(DRAWN)([0.98, 1.01, 0.985, 1.015], [1.03, 1.003, 0.987, 0.976])
    off, errors = off_and_errors(found)
    assert found.summary()["salt_flux_misfit"] < 0.005 and off[0] > 0.1
    assert (off < errors).all()


def test_the_interval_of_a_mean_is_students():
    readings = np.array([0.03, -0.05, 0.01, 0.06])
    found = Regression(Linearised(-readings[:, None], np.ones((4, 1, 1))))
    low, high = stats.ttest_1samp(readings, 0).confidence_interval(0.95)
    assert [found.step[0], found.error(np.ones(1))] == pytest.approx(
        [(high + low) / 2, (high - low) / 2], rel=1e-4
    )


@pytest.mark.parametrize("conditions", [PRESSED, DRAWN])
def test_runs_at_another_temperature_give_the_membrane_at_the_files(rig, conditions):
    warm, cold = conditions | {"temperature": 308.15}, {"fluid": {"temperature": "12 °C"}}
    truth = np.r_[TRUTH[:2] * arrhenius(285.15, (18e3, 35e3)), TRUTH[2:]]
    energies = {"water_activation_energy": "18 kJ/mol", "salt_activation_energy": "35 kJ/mol"}
    given = rig(warm, cold | {"membrane": energies})()
    assert (off_and_errors(given, truth)[0] < 1e-4).all() and list(given.warnings()) == []

    # FilmTec's energies are not this membrane's, which the intervals must allow for.
    off, errors = off_and_errors(assumed := rig(warm, cold)(), truth)
    assert (off < errors).all() and (off[:2] > off_and_errors(given, truth)[1][:2] / 2).all()
    assert "the intervals are widened" in next(assumed.warnings())


def test_an_assumed_energy_costs_nothing_at_the_runs_own_temperature(rig):
    warm = rig(PRESSED | {"temperature": 308.15}, {"fluid": {"temperature": "35 °C"}})()
    off, errors = off_and_errors(warm, np.r_[TRUTH[:2] * arrhenius(308.15, (18e3, 35e3)), 1, 1])
    assert (off < 1e-4).all() and (errors < 0.025).all()


def test_fluxes_that_are_given_by_their_size_fit_without_a_warning(rig):
    found = rig(RETARDED, AS_RETARDED)(water=-1, salts=-1)
    assert list(found.found) == pytest.approx(TRUTH, rel=1e-4, abs=0)
    assert list(found.warnings()) == []


def test_a_poorly_known_membrane_predicts_only_among_its_runs(rig):
    narrow = DRAWN | {"other_concentration": [1000, 1100, 1200, 1300]}
    assert 1 < rig(narrow)().summary()["water_permeability_error"] < 10
    for key, far in {"other_side.concentration": "0.1 mol/L", "operation.pressure": 30e5}.items():
        section, name = key.split(".")
        with pytest.raises(osmostudy.InputError, match=f"whose {key} is far from theirs"):
            rig(narrow, {section: {name: far}})()
        rig(DRAWN, {section: {name: far}})()


SEASONS = {"concentration": 35, "pressure": 15e5, "temperature": np.linspace(283, 308, 8)}
CONSTANTS = {"solute": None, "density": 998, "viscosity": 1e-3, "diffusivity": 1.5e-9}


@pytest.mark.parametrize(
    ("arguments", "factors", "message"),
    [
        ([DRAWN | {"other_concentration": [1000] * 4}], [1, 1], "cannot tell A from S; add runs"),
        ([PRESSED], [[1.4, 0.7, 1.4, 0.7], 1], "misses the permeate's flow by 3.%"),
        ([PRESSED], [1, [2, 0.5, 2, 0.5]], "misses the permeate's salt by"),
        ([SEASONS, None, (0, 0)], [1, 1], "water_activation_energy of .* corrected to 25 °C"),
        (
            [
                PRESSED | {"temperature": 288.15},
                {"fluid": CONSTANTS | {"osmotic_coefficient": 4600}},
            ],
            [1, 1],
            "a run at 15 °C, .* `fluid: {solute: NaCl}`",
        ),
    ],
)
def test_a_fit_that_cannot_serve_is_refused(rig, arguments, factors, message):
    calibrated = rig(*arguments)
    with pytest.raises(osmostudy.InputError, match=f"runs.csv: .*{message}"):
        calibrated(*map(np.array, factors))


def test_a_wide_interval_is_printed_without_an_exponent():
    summary = pd.DataFrame([{"structural_parameter": 560e-6, "structural_parameter_error": 0.2}])
    assert fit_table(summary).frame["error"][0] == "110"
