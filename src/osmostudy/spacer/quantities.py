"""The results at one velocity, in SI units. docs/spacers.md defines each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measures import Measures
from osmostudy.spacer.outcome import Outcome
from osmostudy.spacer.point import Point
from osmostudy.spacer.records import OWN_ERRORS, STEADY
from osmostudy.spacer.solution import Motion, Solution

_HISTORY_POINTS = 4000


def outcome_of(case: SpacerCase, sizes: Measures, point: Point) -> Outcome:
    U, found, H = point.velocity, point.solution, case.spacer.thickness
    row: dict[str, Any] = {"superficial_velocity": U, "status": point.status}
    if not found:
        return Outcome(row=row | {"above_onset": point.is_above_onset or None})
    row |= quantities(case, sizes, U, found) | _in_time(case, sizes, U, found)
    row |= {"estimated_error": point.estimate, "schmidt_exponent": point.schmidt_exponent}
    row |= dict(zip(OWN_ERRORS, point.errors, strict=True))
    row["above_onset"] = point.is_above_onset if point.is_above_onset or point.mode else None
    if point.mode:
        row |= {name: value * U / H for name, value in point.mode._asdict().items()}
    units, frames = (
        (H, U, case.properties[1] * U / H, 1),
        found.motion.frames if found.motion else {},
    )
    return Outcome(
        row=row,
        is_eased=point.is_eased,
        creeping_gradient=point.creeping_gradient,
        mesh_hash=found.mesh_hash,
        membrane=_membrane(case, U, found),
        strands={axis: H * at for axis, at in found.strands.items()},
        history=_history(case, U, found.motion) if found.motion else {},
        fields=found.fields.scaled(*units),
        frames={time * H / U: frame.scaled(*units) for time, frame in frames.items()},
    )


def quantities(
    case: SpacerCase, sizes: Measures, velocity: float, found: Solution
) -> dict[str, Any]:
    (rho, mu, D), H = case.properties, case.spacer.thickness
    v, diameter = velocity / sizes.porosity, sizes.hydraulic_diameter * H
    gradient = found.gradient * mu * velocity / H**2
    return {
        "porosity": sizes.porosity,
        "open_area": sizes.open_area,
        "hydraulic_diameter": diameter,
        "reynolds": rho * v * diameter / mu,
        "schmidt": case.schmidt,
        "pressure_gradient": gradient,
        "friction_factor": 2 * gradient * diameter / (rho * v**2),
        "mass_transfer_coefficient": found.transfer * D / H,
        "sherwood": found.transfer * sizes.hydraulic_diameter,
        "pumping_power": gradient * velocity * H / 2,
        "salt_imbalance": found.imbalance,
        "dofs": found.dofs,
    }


def _in_time(case: SpacerCase, sizes: Measures, velocity: float, found: Solution) -> dict[str, Any]:
    row: dict[str, Any] = {"regime": STEADY}
    if steady := (found.motion.steady if found.motion else found):
        values = quantities(case, sizes, velocity, steady)
        names = "pressure_gradient", "mass_transfer_coefficient"
        row |= {f"steady_{name}": values[name] for name in names}
    if motion := found.motion:
        unit = case.spacer.thickness / velocity
        row |= {
            "regime": motion.regime,
            "oscillation_frequency": motion.frequency / unit or None,
            "fluctuation": motion.fluctuation,
            "time_step": motion.step * unit,
            "averaging_time": (motion.averaged[1] - motion.averaged[0]) * unit,
            "stirring_gain": motion.gain,
            **{f"{cause}_error": error for cause, error in motion.errors.items()},
        }
    return row


def _history(case: SpacerCase, velocity: float, motion: Motion) -> dict[str, NDArray]:
    """Without the start, at which no gradient has been solved for."""
    H, kept = case.spacer.thickness, slice(1, None, 1 + len(motion.times) // _HISTORY_POINTS)
    times = motion.times[kept]
    return {
        "superficial_velocity": np.full(len(times), velocity),
        "time": times * H / velocity,
        "pressure_gradient": motion.gradients[kept] * case.properties[1] * velocity / H**2,
        "is_averaged": times >= motion.averaged[0],
    }


def _membrane(case: SpacerCase, velocity: float, found: Solution) -> dict[str, NDArray]:
    (_, mu, D), H, values = case.properties, case.spacer.thickness, found.membrane
    steady = found.motion.steady if found.motion else found
    columns = {
        "superficial_velocity": np.full(len(values["x"]), velocity),
        "side": np.where(values["z"] > 0.5, "top", "bottom"),
        **{axis: H * values.get(axis, 0 * values["x"]) for axis in "xy"},
    }
    unknown = dict.fromkeys(values, np.nan * values["x"])
    for prefix, own in (("", values), ("steady_", steady.membrane if steady else unknown)):
        columns[f"{prefix}mass_transfer_coefficient"] = D / (H * own["theta"])
        columns[f"{prefix}shear_stress"] = own["shear"] * mu * velocity / H
    return columns
