"""A vessel's membrane from a table of runs, each of which is a plug flow through its elements."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from osmostudy.jobs.running import Warn
from osmostudy.measurements.calibration import FAR_RATIO, Calibration, blaming_the_fit
from osmostudy.measurements.fit import Fit, MembraneParameters, first_guess
from osmostudy.measurements.runs import Runs
from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.plug_flow import Permeation, Stream, permeation, plug_flow
from osmostudy.vessel.inputs import Element, VesselCase
from osmostudy.vessel.measuring.warnings import about_inlet
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel
from osmostudy.vessel.table import runs_of

_TOLERANCE = 1e-6


def calibrated(case: VesselCase, gap: FeedGap, warn: Warn) -> Calibration:
    membrane, water = case.membrane, case.fluid.water
    runs, rig, element = runs_of(case, warn)
    with blaming_the_fit(membrane, rig):
        model = partial(_model, element, gap, case.fluid, runs)
        fit = Fit(
            runs, model, membrane.energies, first_guess(runs, water, rig.area * gap.open_area)
        )
    calibration = Calibration(fit, membrane, rig, case)
    A, B, friction, _ = calibration.found
    warn([*_assumptions(case), *calibration.warnings(), *_about_friction(friction)])
    vessel = Vessel(element, gap, water, A, B)
    numbers = vessel.numbers(Stream(np.median(runs.flow_rate), np.median(runs.concentration), 0))
    warn(about_inlet(vessel, numbers.reynolds * numbers.schmidt, "the runs' channel"))
    return calibration


def _model(
    element: Element, gap: FeedGap, fluid: Fluid, runs: Runs, chosen: NDArray
) -> Callable[[MembraneParameters], NDArray]:
    runs = runs.only(chosen)
    vessel = Vessel(element, gap, waters_at(fluid, runs.temperature), math.nan, math.nan)
    feeds = Stream(runs.flow_rate, runs.concentration, runs.pressure - runs.permeate_pressure)

    def predict(parameters: MembraneParameters) -> NDArray:
        A, B, friction, _ = parameters

        def local(streams: Stream) -> tuple[Permeation, NDArray]:
            k, gradient = vessel.film_and_friction(streams)
            driven = streams._replace(pressure=np.maximum(streams.pressure, 1))
            return permeation(A, B, vessel.water.osmotic_pressure, driven, k), friction * gradient

        flow = plug_flow(feeds, vessel.length, vessel.open_membrane, local, _TOLERANCE)
        permeate, _, drop = np.subtract(feeds, flow.at(vessel.length))
        return np.c_[permeate, flow.salt_passed(vessel.length) / permeate, drop]

    return predict


def _assumptions(case: VesselCase) -> Iterator[str]:
    """Say what the runs are taken to be of, where the file has more than one element."""
    stages = case.stages or []
    is_longer = len(stages) > 1 or any((stage.count or 1) > 1 for stage in stages)
    if (case.element.count > 1 or is_longer) and not case.membrane.measured_count:
        yield (
            f"each run is taken to be of one vessel with element.count = {case.element.count} "
            "elements; confirm or correct that with membrane.measured_count"
        )
    if (vessels := sum(s.vessels for s in stages)) > 1 and not case.membrane.measured_vessels:
        yield (
            f"each run is taken to be of one vessel, although stages has {vessels}; if its "
            "flows are those of several side by side, give their number as "
            "membrane.measured_vessels, and else write 1 there"
        )


def _about_friction(factor: float) -> Iterator[str]:
    if not 1 / FAR_RATIO < factor < FAR_RATIO:
        yield (
            f"the runs lose {factor:.3g} times the pressure of the spacer's law, and so will the "
            "vessel; if that includes the rig's fittings, drop the column"
        )
