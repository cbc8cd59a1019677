"""The file's vessel, with the membrane that it states, or that its tests lead to."""

import logging
from collections.abc import Iterator

from osmostudy.inputs.plausible import SIZES, Plausible
from osmostudy.jobs.running import Run
from osmostudy.physics.fluid import LEAK_PRESSURE
from osmostudy.records import parquet
from osmostudy.vessel import records
from osmostudy.vessel.datasheet import at_temperature, fit_test
from osmostudy.vessel.feed_gap import feed_gap
from osmostudy.vessel.inputs import VesselCase
from osmostudy.vessel.measured.calibration import Calibration
from osmostudy.vessel.model import Vessel

log = logging.getLogger(__name__)

_FITTED_A = Plausible(0.2 * SIZES["LMH/bar"], 40 * SIZES["LMH/bar"], "LMH/bar")


def vessel_of(case: VesselCase, run: Run) -> Vessel:
    """What a fit to measurements finds also goes into the run's row and files."""
    gap, membrane, celsius = (
        feed_gap(case.spacer, case.element.sides),
        case.membrane,
        case.fluid.celsius,
    )
    A, B = membrane.water_permeability or 0, membrane.salt_permeability or 0
    if membrane.datasheet:
        A, B = at_temperature(case, tested := fit_test(case, gap))
        for at, own in {case.test_fluid.celsius: tested, celsius: (A, B)}.items():
            _show("the datasheet, as understood", at, *own)
        run.warnings.add(_doubts("the datasheet gives", "its", "rejection", *tested))
    if membrane.measurements:
        fitted = Calibration(case, gap, run.warnings)
        (A, B), gap = fitted.permeabilities, gap.with_friction_times(fitted.friction_multiplier)
        _show("the measurements, as fitted", celsius, A, B)
        run.warnings.add(_doubts("the runs give", "their", "permeate_concentration", A, B))
        run.rows = [fitted.summary()]
        run.files[records.RUNS] = parquet.table(fitted.table(), records.RUNS_SCHEMA)
    return Vessel(case.element, gap, case.fluid.water, A, B)


def _show(title: str, celsius: float, A: float, B: float) -> None:
    log.info(
        "%s at %.4g °C:\n"
        "  membrane: {water_permeability: %.5g LMH/bar, salt_permeability: %.5g LMH}",
        *(title, celsius, A / SIZES["LMH/bar"], B / SIZES["LMH"]),
    )


def _doubts(source: str, its: str, salt_key: str, A: float, B: float) -> Iterator[str]:
    """Each entry of a test may look usual while they do not go together."""
    if A not in _FITTED_A:
        yield (
            f"{source} a water permeability of {_FITTED_A.outside(A)}; check {its} "
            "permeate_flow and pressure, and element.area"
        )
    elif B / A not in LEAK_PRESSURE:
        yield (
            f"{source} a salt over water permeability of {LEAK_PRESSURE.outside(B / A)}; "
            f"check {its} {salt_key} and pressure"
        )
