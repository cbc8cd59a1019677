"""A vessel, from its validated file to its folder of results."""

import logging
from dataclasses import replace
from typing import Any

from osmostudy.errors import SolveError
from osmostudy.inputs.plausible import SIZES
from osmostudy.jobs.running import Run
from osmostudy.physics.plug_flow import March, Stream
from osmostudy.physics.spacer_laws import LAWS_OF
from osmostudy.records import parquet
from osmostudy.records.schemas import CONVERGED
from osmostudy.records.warnings import Warnings
from osmostudy.vessel import quantities, records
from osmostudy.vessel.datasheet import at_temperature, fit_test, warnings_about_fit
from osmostudy.vessel.feed_gap import feed_gap
from osmostudy.vessel.inputs import Operation, VesselCase, VesselJob
from osmostudy.vessel.limits import limits_passed
from osmostudy.vessel.model import Vessel
from osmostudy.vessel.warnings import about_vessel

log = logging.getLogger(__name__)


def solve(job: VesselJob, run: Run) -> None:
    case, vessel = job.case, _vessel(job.case, run.warnings)
    found = _operated(vessel, case.operation)
    along = quantities.profile(vessel, found)
    elements = quantities.elements(vessel, found, along)
    totals = quantities.totals(vessel, found, case.operation)
    run.warnings.add([*about_vessel(vessel, along), *limits_passed(case, elements)])
    totals |= _errors(vessel, case.operation, totals, run.warnings)
    totals["water_imbalance"], totals["salt_imbalance"] = vessel.imbalances(found)
    run.files = {
        records.PROFILE: parquet.table(along, records.PROFILE_SCHEMA),
        records.ELEMENTS: parquet.rows(elements, records.ELEMENTS_SCHEMA),
    }
    run.rows = [totals | {"status": CONVERGED}]


def _vessel(case: VesselCase, warnings: Warnings) -> Vessel:
    gap, membrane = feed_gap(case.spacer), case.membrane
    A, B = membrane.water_permeability or 0, membrane.salt_permeability or 0
    if membrane.datasheet:
        A, B = at_temperature(case, tested := fit_test(case, gap))
        for celsius, (a, b) in {
            case.test_fluid.celsius: tested,
            case.fluid.celsius: (A, B),
        }.items():
            log.info(
                "the datasheet, as understood at %.4g °C:\n"
                "  membrane: {water_permeability: %.5g LMH/bar, salt_permeability: %.5g LMH}",
                *(celsius, a / SIZES["LMH/bar"], b / SIZES["LMH"]),
            )
        warnings.add(warnings_about_fit(*tested))
    return Vessel(case.element, gap, case.fluid.water, A, B)


def _operated(vessel: Vessel, operation: Operation) -> March:
    feed = operation.flow_rate, operation.concentration
    pressure = operation.pressure or vessel.pressure_for(*feed, operation.recovery or 0)
    return vessel.operate(Stream(*feed, pressure))


def _errors(
    vessel: Vessel, operation: Operation, totals: dict[str, Any], warnings: Warnings
) -> dict[str, float]:
    """The relative changes when f is off by its error, and when Sh is, added up."""
    if not vessel.gap.errors:
        return {}
    errors = dict.fromkeys((name for name in records.UNCERTAIN if totals[name]), 0.0)
    for law in LAWS_OF:
        worse = replace(vessel, gap=vessel.gap.worse(law))
        try:
            changed = quantities.totals(worse, _operated(worse, operation), operation)
        except SolveError:
            warnings.add(
                ["within the spacer's error the vessel may have no solution, so none is stated"]
            )
            return {}
        for name in errors:
            errors[name] += abs((changed[name] or 0) / totals[name] - 1)
    return {f"{name}_error": error for name, error in errors.items()}
