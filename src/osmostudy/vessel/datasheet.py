"""A and B from the standard test of one element. One test fixes them; it validates nothing."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from osmostudy.errors import InputError
from osmostudy.physics.plug_flow import Stream
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.vessel.arrhenius import log_over_standard
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import VesselCase
from osmostudy.vessel.model import Vessel

_REACH = math.log(1000)  # how far A and B may lie from the guess that ignores polarisation


def fit_test(case: VesselCase, gap: FeedGap) -> tuple[float, float]:
    """At the test's temperature, for the file's own element and spacer."""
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


def at_temperature(case: VesselCase, tested: tuple[float, float]) -> tuple[float, float]:
    now, then = (fluid.celsius + ZERO_CELSIUS for fluid in (case.fluid, case.test_fluid))
    energies = case.membrane.water_activation_energy, case.membrane.salt_activation_energy
    A, B = (
        value * math.exp(log_over_standard(now, energy) - log_over_standard(then, energy))
        for value, energy in zip(tested, energies, strict=True)
    )
    return A, B
