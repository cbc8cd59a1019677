"""A vessel or a plant, from its validated file to its folder of results."""

from typing import Any

from osmostudy.errors import SolveError
from osmostudy.jobs.running import Run, Warn
from osmostudy.physics.spacer_laws import LAWS_OF
from osmostudy.records import parquet
from osmostudy.records.schemas import CONVERGED
from osmostudy.vessel import records
from osmostudy.vessel.inputs import Operation, VesselJob
from osmostudy.vessel.measuring import quantities, warnings
from osmostudy.vessel.solving.membrane import vessel_of
from osmostudy.vessel.solving.operating import operated
from osmostudy.vessel.solving.plant import Plant, imbalances


def solve(job: VesselJob, run: Run) -> None:
    case, operation, limits = job.case, job.case.operation, warnings.limits_of(job.case)
    plant = Plant.of(case, vessel_of(case, run))
    passages, profiles, elements = operated(plant, operation), [], []
    run.warn([*warnings.about_element(case.element), *warnings.about_spacer(plant.vessel.gap)])
    for passage in passages:
        profiles.append(along := quantities.profile(plant, passage))
        elements += (of_stage := quantities.elements(plant, passage, along))
        of_laws = warnings.about_vessel(passage.bank.vessel, along, plant.permeate_pressure)
        for lines in (of_laws, warnings.passed_in_vessel(limits, of_stage)):
            run.warn(plant.about(passage, lines))
    run.warn(warnings.passed("temperature", case.fluid.celsius, limits))
    totals = quantities.totals(plant, passages, operation)
    factor = totals["wall_concentration_factor"] = quantities.wall_factor(profiles)
    run.warn(warnings.about_scaling(factor, totals["recovery"]))
    totals |= _errors(plant, operation, totals, run.warn)
    totals["water_imbalance"], totals["salt_imbalance"] = imbalances(passages)
    stages = (quantities.stage(plant, passage, operation) for passage in passages)
    run.files |= {
        records.PROFILE: parquet.table(quantities.joined(profiles), records.PROFILE_SCHEMA),
        records.ELEMENTS: parquet.rows(elements, records.ELEMENTS_SCHEMA),
        records.STAGES: parquet.rows(stages, records.STAGES_SCHEMA),
    }
    run.rows[0] |= totals | {"status": CONVERGED}


def _errors(
    plant: Plant, operation: Operation, totals: dict[str, Any], warn: Warn
) -> dict[str, float]:
    """Return the relative changes when f is off by its error, and when Sh is, added up."""
    if not (gap := plant.vessel.gap).errors:
        return {}
    errors = dict.fromkeys((name for name in records.UNCERTAIN if totals[name]), 0.0)
    for law in LAWS_OF:
        worse = plant.with_gap(gap.worse(law))
        try:
            changed = quantities.totals(worse, operated(worse, operation), operation)
        except SolveError:
            warn(["within the spacer's error the vessel may have no solution, so none is stated"])
            return {}
        for name in errors:
            errors[name] += abs((changed[name] or 0) / totals[name] - 1)
    return {f"{name}_error": error for name, error in errors.items()}
