"""The results at one velocity, and their files. docs/spacer-files.md defines each."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.jobs.running import Content, Row
from osmostudy.records import parquet
from osmostudy.records.fields import FieldSample, write_fields, write_series
from osmostudy.spacer import records
from osmostudy.spacer.geometry.sizes import CellSizes
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.records import HEADLINE, HISTORY, MEMBRANE, SEPARATE_ERRORS, STRANDS
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.solution import Solution, TimeHistory

type Columns = dict[str, NDArray]

_HISTORY_POINTS = 4000


class PointResults(NamedTuple):
    """The results at one velocity. One that was not solved has only its row."""

    row: Row
    is_grad_div_weak: bool = True
    creeping_gradient: float | None = None
    """The G H²/(μU) of creeping flow."""
    mesh_hash: str | None = None
    tables: Mapping[str, Columns] = MappingProxyType({})
    """The point's part of the tables beside the summary, by their files' names."""
    fields: FieldSample | None = None
    frames: Mapping[float, FieldSample] = MappingProxyType({})
    """The fields at some times."""
    failure: type[Exception] | None = None
    """The kind of error that the row's status reports, if it reports one."""


def results_of(case: SpacerCase, sizes: CellSizes, point: OperatingPoint) -> PointResults:
    U, found, H = point.velocity, point.solution, case.spacer.thickness
    row: Row = {"superficial_velocity": U, "status": point.status}
    is_known = point.is_above_onset or point.mode
    row["above_onset"] = bool(point.is_above_onset) if is_known else None
    if mode := point.mode:
        row |= {"growth_rate": mode.growth_rate * U / H, "frequency": mode.frequency * U / H}
    if not found:
        return PointResults(row | _of_the_cell(case, sizes, U), failure=point.failure)
    row |= quantities(case, sizes, U, found) | _in_time(case, sizes, U, found)
    row |= {"estimated_error": point.estimate, "schmidt_exponent": point.schmidt_exponent}
    row |= dict(zip(SEPARATE_ERRORS, point.errors, strict=True))
    units = H, U, case.properties[1] * U / H, 1
    frames = found.history.frames if found.history else {}
    return PointResults(
        row=row,
        is_grad_div_weak=point.is_grad_div_weak,
        creeping_gradient=point.creeping_gradient,
        mesh_hash=found.mesh_hash,
        tables={
            MEMBRANE: _membrane(case, U, found),
            STRANDS: {axis: H * at for axis, at in found.strands.items()},
            HISTORY: _history(case, U, found.history) if found.history else {},
        },
        fields=found.fields.scaled(*units),
        frames={time * H / U: frame.scaled(*units) for time, frame in frames.items()},
        failure=point.failure,
    )


def _of_the_cell(case: SpacerCase, sizes: CellSizes, velocity: float) -> Row:
    """Return the columns that are known without a solve."""
    return {
        "porosity": sizes.porosity,
        "open_area": sizes.open_area,
        "hydraulic_diameter": sizes.hydraulic_diameter * case.spacer.thickness,
        "reynolds": case.reynolds(velocity, sizes.porosity, sizes.hydraulic_diameter),
        "schmidt": case.schmidt,
    }


def quantities(case: SpacerCase, sizes: CellSizes, velocity: float, found: Solution) -> Row:
    (rho, mu, D), H = case.properties, case.spacer.thickness
    v, diameter = velocity / sizes.porosity, sizes.hydraulic_diameter * H
    gradient = found.gradient * mu * velocity / H**2
    return _of_the_cell(case, sizes, velocity) | {
        "pressure_gradient": gradient,
        "friction_factor": 2 * gradient * diameter / (rho * v**2),
        "mass_transfer_coefficient": found.k * D / H,
        "sherwood": found.k * sizes.hydraulic_diameter,
        "pumping_power": gradient * velocity * H / 2,
        "salt_imbalance": found.imbalance,
        "dofs": found.dofs,
    }


def _in_time(case: SpacerCase, sizes: CellSizes, velocity: float, found: Solution) -> Row:
    row: Row = {}
    if steady := (found.history.steady if found.history else found):
        values = quantities(case, sizes, velocity, steady)
        row |= {f"steady_{name}": values[name] for name in HEADLINE}
    if history := found.history:
        unit = case.spacer.thickness / velocity
        row |= {
            "regime": history.regime,
            "oscillation_frequency": history.frequency / unit or None,
            "fluctuation": history.fluctuation,
            "time_step": history.step * unit,
            "averaging_time": (history.averaged[1] - history.averaged[0]) * unit,
            "stirring_gain": history.gain,
            **{f"{cause}_error": error for cause, error in history.errors.items()},
        }
    return row


def _history(case: SpacerCase, velocity: float, history: TimeHistory) -> Columns:
    """Return G in time, without the start, at which none has been solved for."""
    H, kept = case.spacer.thickness, slice(1, None, 1 + len(history.times) // _HISTORY_POINTS)
    times = history.times[kept]
    return {
        "superficial_velocity": np.full(len(times), velocity),
        "time": times * H / velocity,
        "pressure_gradient": history.gradients[kept] * case.properties[1] * velocity / H**2,
        "is_averaged": times >= history.averaged[0],
    }


def _membrane(case: SpacerCase, velocity: float, found: Solution) -> Columns:
    (_, mu, D), H, values = case.properties, case.spacer.thickness, found.membrane
    steady = found.history.steady if found.history else found
    columns = {
        "superficial_velocity": np.full(len(values["x"]), velocity),
        "side": np.where(values["z"] > 0.5, "top", "bottom"),
        **{axis: H * values.get(axis, 0 * values["x"]) for axis in "xy"},
    }
    unknown = dict.fromkeys(values, np.nan * values["x"])
    for prefix, local in (("", values), ("steady_", steady.membrane if steady else unknown)):
        columns[f"{prefix}mass_transfer_coefficient"] = D / (H * local["theta"])
        columns[f"{prefix}shear_stress"] = local["shear"] * mu * velocity / H
    return columns


def files_of(solved: list[PointResults], given: list[float]) -> dict[str, Content]:
    """Return the files. Fields are numbered by the place of their velocity in `given`."""
    files: dict[str, Content] = {}
    for point in solved:
        assert point.fields
        number = given.index(point.row["superficial_velocity"]) + 1
        files[records.FIELDS.format(number)] = partial(write_fields, point.fields)
        names = {time: records.FRAME.format(number, at) for at, time in enumerate(point.frames)}
        files |= {name: partial(write_fields, point.frames[time]) for time, name in names.items()}
        if names:
            files[records.PERIOD.format(number)] = partial(write_series, names)
    tables = {
        records.MEMBRANE: (solved, records.MEMBRANE_SCHEMA),
        records.HISTORY: (solved, records.HISTORY_SCHEMA),
        records.STRANDS: (solved[:1], records.STRANDS_SCHEMA),
    }
    for name, (points, schema) in tables.items():
        if found := [point.tables[name] for point in points if point.tables[name]]:
            columns = {key: np.concatenate([part[key] for part in found]) for key in found[0]}
            files[name] = parquet.table(columns, schema)
    return files
