"""A vessel's membrane from a table of runs, each of which is a plug flow through its elements."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.jobs.running import Warn
from osmostudy.measurements.calibration import Calibration, blaming_the_fit
from osmostudy.measurements.fit import Fit, MembraneParameters, first_guess
from osmostudy.measurements.runs import Runs
from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.plug_flow import Permeation, Stream, permeation, plug_flow
from osmostudy.vessel.inputs import Element, VesselCase
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel
from osmostudy.vessel.table import runs_of

_TOLERANCE = 1e-6
_MOST_FRICTION = 3  # times the law's, or under a third of it: more than published laws differ by


def calibrated(case: VesselCase, gap: FeedGap, warn: Warn) -> Calibration:
    membrane, water = case.membrane, case.fluid.water
    runs, rig, element = runs_of(case, warn)
    with blaming_the_fit(membrane, rig):
        model = partial(_model, element, gap, case.fluid, runs)
        fit = Fit(
            runs, model, membrane.energies, first_guess(runs, water, rig.area * gap.open_area)
        )
    calibration = Calibration(fit, membrane, rig, case)
    if not 1 / _MOST_FRICTION < (friction := calibration.found.friction) < _MOST_FRICTION:
        raise InputError(
            f"membrane.measurements: the runs lose {friction:.3g} times the pressure that the "
            "spacer's law gives, which no spacer explains. If that includes the rig's fittings, "
            "leave out the column of the pressure drop or of the brine's pressure, as in "
            "`columns: {dP: ignore}` under membrane; else check its unit, and spacer.thickness"
        )
    warn(calibration.warnings())
    return calibration


def _model(
    element: Element, gap: FeedGap, fluid: Fluid, runs: Runs, chosen: NDArray
) -> Callable[[MembraneParameters], NDArray]:
    runs = runs.only(chosen)
    vessel = Vessel(element, gap, waters_at(fluid, runs.temperature), math.nan, math.nan)
    feeds = Stream(runs.flow_rate, runs.concentration, runs.pressure - runs.permeate_pressure)

    def predict(parameters: MembraneParameters) -> NDArray:
        A, B, friction, _ = parameters

        def local(x: float, streams: Stream) -> tuple[Permeation, NDArray]:
            k, gradient = vessel.film_and_friction(x, streams)
            driven = streams._replace(pressure=np.maximum(streams.pressure, 1))
            return permeation(A, B, vessel.water.osmotic_pressure, driven, k), friction * gradient

        flow = plug_flow(feeds, vessel.length, vessel.open_membrane, local, _TOLERANCE)
        permeate, _, drop = np.subtract(feeds, flow.at(vessel.length))
        return np.c_[permeate, flow.salt_passed(vessel.length) / permeate, drop]

    return predict
