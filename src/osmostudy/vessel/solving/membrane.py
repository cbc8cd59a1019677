"""The file's vessel, with the membrane that it states, or that its tests lead to."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from osmostudy.errors import InputError
from osmostudy.jobs.running import Run
from osmostudy.measurements.calibration import about_permeabilities, show_membrane
from osmostudy.measurements.records import RUNS
from osmostudy.physics.membrane import at_temperature
from osmostudy.physics.plug_flow import Stream
from osmostudy.records import parquet
from osmostudy.vessel import records
from osmostudy.vessel.inputs import VesselCase
from osmostudy.vessel.solving.feed_gap import FeedGap, feed_gap
from osmostudy.vessel.solving.measured import calibrated
from osmostudy.vessel.solving.plant import Vessel

_REACH = math.log(1000)  # how far A and B may lie from the guess that ignores polarisation


def vessel_of(case: VesselCase, run: Run) -> Vessel:
    """Return the vessel. A fit to measurements also goes into the run's row and files."""
    gap = feed_gap(case.spacer, case.element.sides)
    membrane, celsius = case.membrane, case.fluid.celsius
    A, B = membrane.permeabilities_in(case.fluid)
    if membrane.datasheet:
        tested = fit_test(case, gap)
        suspects = "its permeate_flow and pressure, and element.area", "its rejection and pressure"
        for fault in about_permeabilities("membrane.datasheet: gives", *tested, *suspects):
            raise InputError(f"{fault}. If the membrane is really such, give A and B in its place")
        A, B = at_temperature(tested, case.test_fluid.kelvin, case.fluid.kelvin, membrane.energies)
        for at, pair in {case.test_fluid.celsius: tested, celsius: (A, B)}.items():
            show_membrane("the datasheet, as understood", at, *pair)
    if membrane.measurements:
        fitted = calibrated(case, gap, run.warn)
        A, B, friction, _ = fitted.found
        gap = gap.with_friction_times(friction)
        run.rows = [fitted.summary()]
        run.files[RUNS] = parquet.table(fitted.table(), records.RUNS_SCHEMA)
    return Vessel(case.element, gap, case.fluid.water, A, B)


def fit_test(case: VesselCase, gap: FeedGap) -> tuple[float, float]:
    """Return A and B at the test's temperature, for the file's own element and spacer."""
    test, water = case.membrane.datasheet, case.test_fluid.water
    assert test
    feed = Stream(test.permeate_flow / test.recovery, test.concentration, test.pressure)
    passage, flux = 1 - test.rejection, test.permeate_flow / (case.element.area * gap.open_area)
    osmotic = water.osmotic_pressure(test.concentration) * test.rejection
    if test.pressure <= osmotic:
        raise InputError(
            f"membrane.datasheet.pressure: is below the test's osmotic pressure, "
            f"{osmotic / 1e5:.3g} bar; check it, and the concentration"
        )
    guess = np.array([flux / (test.pressure - osmotic), flux * passage / test.rejection])
    one = Vessel(case.element.model_copy(update={"count": 1}), gap, water, *guess)

    def misfit(logs: NDArray) -> list[float]:
        A, B = guess * np.exp(logs)
        found = replace(one, A=A, B=B).follow(feed)
        flow = feed.flow - found.at(found.length).flow
        salt = found.salt_passed(found.length) / (test.permeate_flow * test.concentration)
        return [flow / test.permeate_flow - 1, salt / passage - 1 if passage else logs[1]]

    fit = least_squares(misfit, [0.1, 0.1], bounds=(-_REACH, _REACH), diff_step=1e-5, max_nfev=40)
    if np.abs(fit.fun).max() > 1e-6:
        raise InputError(
            "membrane.datasheet: no membrane passes this test, as osmotic pressure, polarisation "
            "and friction use up its pressure; check its permeate_flow, recovery and pressure, "
            "and element.area"
        )
    A, B = guess * np.exp(fit.x)
    return float(A), float(B)
