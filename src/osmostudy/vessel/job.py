"""A vessel or a plant, from its validated file to its folder of results."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from osmostudy.errors import InputError, SolveError
from osmostudy.jobs.running import Run, Warn
from osmostudy.physics.spacer_laws import LAWS_OF
from osmostudy.records import parquet
from osmostudy.records.schemas import CONVERGED, UNSTABLE, withheld
from osmostudy.vessel import records
from osmostudy.vessel.inputs import Operation, VesselJob
from osmostudy.vessel.measuring import limits, quantities
from osmostudy.vessel.measuring.checks import StageChecks, about_spacer
from osmostudy.vessel.solving.membrane import vessel_of
from osmostudy.vessel.solving.operating import operated
from osmostudy.vessel.solving.plant import Plant, imbalances

_SCALING = 1.5  # the concentration factor from which scaling is worth a thought


def solve(job: VesselJob, run: Run) -> None:
    case, operation = job.case, job.case.operation
    plant = Plant.of(case, vessel_of(case, run))
    passages = operated(plant, operation)
    profiles = [quantities.profile(plant, passage) for passage in passages]
    elements = list(map(partial(quantities.elements, plant), passages, profiles))
    checks = [
        StageChecks(p.bank.vessel, along) for p, along in zip(passages, profiles, strict=True)
    ]

    def by_stage(lines: Iterable[Iterator[str]]) -> list[str]:
        return list(chain.from_iterable(map(plant.about, passages, lines)))

    unstable = by_stage(map(StageChecks.instabilities, checks))
    if errors := by_stage(map(StageChecks.errors, checks)):
        raise InputError("\n".join(errors))
    extrapolated = by_stage(map(StageChecks.extrapolations, checks))
    run.warn([*about_spacer(plant.vessel.gap), *unstable, *extrapolated])
    run.warn(by_stage(one.warnings(plant.permeate_pressure) for one in checks))
    allowed = limits.limits_of(case)
    run.warn(by_stage(limits.exceeded_in_vessel(allowed, rows) for rows in elements))
    run.warn(limits.exceeded("temperature", case.fluid.celsius, allowed))
    run.warn(limits.unchecked(case, allowed))

    totals = quantities.totals(plant, passages, operation)
    factor = totals["wall_concentration_factor"] = quantities.wall_factor(profiles)
    if not (unstable or extrapolated):
        totals |= _errors(plant, operation, totals, run.warn)
    totals["water_imbalance"], totals["salt_imbalance"] = imbalances(passages)
    notes = [*case.fluid.notes(), *_about_scaling(factor, totals["recovery"])]
    if not allowed:
        notes.append(
            "no limit of the element is checked, as none are known; give its maker's under limits"
        )
    stages = (quantities.stage(plant, passage, operation) for passage in passages)
    run.files |= {
        records.PROFILE: parquet.table(quantities.joined(profiles), records.PROFILE_SCHEMA),
        records.ELEMENTS: parquet.rows(chain(*elements), records.ELEMENTS_SCHEMA),
        records.STAGES: parquet.rows(stages, records.STAGES_SCHEMA),
    }
    run.rows[0] |= totals | {"status": CONVERGED, "notes": "\n".join(notes)}
    if unstable:
        run.rows[0] = withheld(run.rows[0], records.RESULTS) | {"status": UNSTABLE}


def _about_scaling(factor: float | None, recovery: float) -> Iterator[str]:
    """Mention scale. Its salts are held back better than NaCl, so the recovery counts too."""
    if factor and max(factor, 1 / (1 - recovery)) >= _SCALING:
        yield (
            f"scaling is not modelled: the concentration factor at the wall reaches {factor:.3g}; "
            "check that the feed's carbonate, sulphate and silica stay dissolved at that"
        )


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
