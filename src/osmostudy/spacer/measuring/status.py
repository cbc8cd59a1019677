"""The final status of each velocity of a spacer. Numbers that cannot be believed are withheld."""

import numpy as np

from osmostudy.jobs.running import Row
from osmostudy.records.schemas import CONVERGED, UNRESOLVED, UNSTABLE
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measuring.quantities import PointResults
from osmostudy.spacer.records import HEADLINE, MEMBRANE, SEPARATE_ERRORS, STEADY

_WORST_IMBALANCE = 1e-4  # the smallest tolerance that a file may ask for
_WITHHELD = *HEADLINE, *SEPARATE_ERRORS, "estimated_error", "schmidt_exponent", "regime"
_ON_THE_MEMBRANE = "mass_transfer_coefficient", "shear_stress"


def with_final_status(case: SpacerCase, points: list[PointResults]) -> list[PointResults]:
    """Judge each velocity. If it has not converged, its column `warnings` then says why.

    A steady flow counts as stable if its own disturbances decay, or those of a faster flow do.
    """
    stable = (p.row["superficial_velocity"] for p in points if p.row["above_onset"] is False)
    fastest_stable = max(stable, default=0)
    return [_judged(case, _with_regime(point, fastest_stable)) for point in points]


def _with_regime(point: PointResults, fastest_stable: float) -> PointResults:
    row = point.row
    if point.fields and not row["above_onset"] and row["superficial_velocity"] <= fastest_stable:
        return point._replace(row=row | {"above_onset": False, "regime": STEADY})
    return point


def _judged(case: SpacerCase, point: PointResults) -> PointResults:
    row = point.row
    if row["above_onset"] and "time_step" not in row:
        return _withheld(point, UNSTABLE, _why_no_means(case, row))
    if point.fields and case.numerics.stability and "regime" not in row:
        return _withheld(
            point,
            UNRESOLVED,
            "the flow's stability is unknown, as no growth rate was found, so its numbers stand "
            "only in the steady_ columns; add a slightly higher velocity, or lower "
            "numerics.tolerance for another mesh",
        )
    if point.fields and not row["salt_imbalance"] <= _WORST_IMBALANCE:
        balance = f"the salt's balance is off by {row['salt_imbalance']:.1e}"
        return _withheld(point, UNRESOLVED, f"{balance}; lower numerics.tolerance for another mesh")
    reason = "" if row["status"] == CONVERGED else row["status"]
    return point._replace(row=row | {"warnings": reason})


def _why_no_means(case: SpacerCase, row: Row) -> str:
    onset = row.get("onset_velocity")
    where = f" above {onset:.3g} m/s" if onset else ""
    unstable = f"the steady flow is unstable{where}, so its numbers would not be seen"
    if case.numerics.unsteady:
        return f"{unstable}, and the real flow could not be followed in time: {row['status']}"
    unfinished = "" if row["status"] == CONVERGED else f" ({row['status']})"
    return f"{unstable}{unfinished}; for the real flow's means, write numerics.unsteady: auto"


def _withheld(point: PointResults, status: str, reason: str) -> PointResults:
    """Empty the headline numbers and their errors. The steady flow's keep their own columns."""
    row = {name: value for name, value in point.row.items() if name not in _WITHHELD}
    tables = dict(point.tables)
    if local := tables.get(MEMBRANE):
        tables[MEMBRANE] = local | {name: np.nan * local[name] for name in _ON_THE_MEMBRANE}
    return point._replace(row=row | {"status": status, "warnings": reason}, tables=tables)
