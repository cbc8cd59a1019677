"""A channel's membrane from a table of runs: resolved solves and fits in turn, until they agree."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.measured.film_model import FilmModel
from osmostudy.channel.measured.table import runs_of
from osmostudy.channel.solving.case import solve_case
from osmostudy.errors import InputError, OsmostudyError, SolveError
from osmostudy.jobs.running import Warn
from osmostudy.measurements.calibration import FAR_RATIO, Calibration, blaming_the_fit
from osmostudy.measurements.fit import FRICTION, Fit, MembraneParameters, NoFitError, first_guess
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.runs import Runs
from osmostudy.records.schemas import WITHOUT_RESULTS
from osmostudy.runtime.progress import quiet

log = logging.getLogger(__name__)

_MOST_PASSES, _MOST_WARNINGS = 6, 10
_OF_A_RUN = (
    *("polarisation_modulus", "mean_wall_concentration", "reynolds", "sherwood", "estimated_error"),
    *("other_polarisation_modulus", "other_mean_wall_concentration"),
)


class CalibratedCase(NamedTuple):
    case: ChannelCase
    """The file's case, with the membrane that was found."""
    summary: dict[str, Any]
    runs: dict[str, Any]


class _Pass(NamedTuple):
    """The resolved solves of all runs."""

    summaries: list[dict[str, Any]]
    warnings: dict[str, list[int]]
    """The places of the runs that gave each warning."""


def calibrated(case: ChannelCase, comm: MPI.Comm, warn: Warn) -> CalibratedCase:
    (runs, rig, channels), kelvin = runs_of(case, warn), case.fluid.kelvin
    with blaming_the_fit(case.membrane, rig):
        usual = FilmModel.by_textbook(runs, rig, channels)
        guess = first_guess(runs, case.fluid.water, rig.area)
        try:
            textbook = Fit(runs, usual, case.membrane.energies, guess)
        except NoFitError:
            if not (case.geometry.spacers or case.geometry.mesh):
                raise
            warn(["the textbook's law, of an empty slot, cannot give these runs at all"])
            textbook = None
        fit, last = _fit_to_resolved_runs(case, usual, textbook, guess, comm)
    calibration = Calibration(fit, case.membrane, rig, case)
    A, B, friction, S = calibration.found
    warn([*calibration.warnings(), *_of_solves(last, runs)])
    if fit.is_free[FRICTION] and not 1 / FAR_RATIO < friction < FAR_RATIO:
        warn(
            [f"the runs lose {friction:.3g} times the pressure of this channel, which has no ports"]
        )
    summary = calibration.summary()
    if textbook:
        other = textbook.at(kelvin)[0]
        summary |= {"textbook_water_permeability": other.A, "textbook_salt_permeability": other.B}
        summary["textbook_structural_parameter"] = other.S if runs.have_two_streams else None
    table = {name: [row.get(name) for row in last.summaries] for name in _OF_A_RUN}
    table = calibration.table() | table | {"textbook_sherwood": usual.sherwood[0]}
    return CalibratedCase(case.with_membrane(A, B, S), summary, table)


def _fit_to_resolved_runs(
    case: ChannelCase, model: FilmModel, fit: Fit | None, guess: MembraneParameters, comm: MPI.Comm
) -> tuple[Fit, _Pass]:
    """Resolve the runs with the last fit's membrane, and fit again, until that hardly moves it.

    The first pass only has to come near, so it takes the coarsest meshes.
    """
    runs, tolerance = model.runs, case.numerics.tolerance
    used = fit.by_run if fit else MembraneParameters(*np.outer(guess, np.ones(len(runs.run))))
    for number in range(1, _MOST_PASSES + 1):
        solved = _resolved(case, model, used, number, comm)
        model = model.meeting(solved.summaries, used)
        fit = Fit(runs, model, case.membrane.energies, MembraneParameters(*np.median(used, axis=1)))
        moves = np.abs(np.log(np.divide(fit.by_run, used)))
        if number > 1 and np.delete(moves, FRICTION, axis=0).max() < tolerance:
            return fit, solved
        used = fit.by_run
    raise SolveError(
        f"membrane.measurements: after {_MOST_PASSES} passes the fit still moves by "
        f"{moves.max():.1%}; raise numerics.tolerance, or add runs at other conditions"
    )


def _resolved(
    case: ChannelCase, model: FilmModel, parameters: MembraneParameters, number: int, comm: MPI.Comm
) -> _Pass:
    runs, found = model.runs, _Pass([], defaultdict(list))
    for at, (A, B, _, S) in enumerate(np.transpose(parameters).tolist()):
        name = runs.named(runs.run == runs.run[at])
        log.info("pass %d, %s", number, name)
        one = _as_in_run(case, runs, model.rig, at).with_membrane(A, B, S)
        numerics: dict[str, Any] = {"tolerance": 0.5} if number == 1 else {}
        if number == 1 or at != runs.flow_rate.argmax():  # the fastest is the least stable
            numerics["stability"] = False
        one = one.model_copy(update={"numerics": one.numerics.model_copy(update=numerics)})
        lines: list[str] = []
        try:
            with quiet("osmostudy.channel.solving"), quiet("osmostudy.channel.meshes"):
                found.summaries.append(solve_case(one, comm, lines.extend).summary)
        except OsmostudyError as error:
            raise type(error)(f"in {name}: {error}") from None
        if found.summaries[-1]["status"] in WITHOUT_RESULTS:
            raise InputError(
                f"membrane.measurements: {name} cannot be fitted, as its status is "
                f"{found.summaries[-1]['status']}; put # before it in the table, and before any "
                f"run like it:\n{'\n'.join(lines)}"
            )
        for line in lines:
            found.warnings[line].append(at)
    return found


def _as_in_run(case: ChannelCase, runs: Runs, rig: Rig, at: int) -> ChannelCase:
    run, parts = Runs(*(column[at].item() for column in runs)), dict[str, Any]()

    def stream(flow: Any, area: float, concentration: Any, pressure: Any) -> dict[str, Any]:
        given = {"concentration": concentration, "pressure": pressure}
        return given | {"mean_velocity": flow / area, "flow_rate": None}

    pressure = run.pressure if case.other_side else run.pressure - run.permeate_pressure
    parts["operation"] = stream(run.flow_rate, rig.inlet_areas[0], run.concentration, pressure)
    if case.other_side:
        behind = run.other_concentration, run.permeate_pressure
        parts["other_side"] = stream(run.other_flow_rate, rig.inlet_areas[1], *behind)
    if case.fluid.solute:
        parts["fluid"] = {"temperature": run.temperature}
    changed = {key: getattr(case, key).model_copy(update=values) for key, values in parts.items()}
    return case.model_copy(update=changed)


def _of_solves(solved: _Pass, runs: Runs) -> Iterator[str]:
    for line, places in islice(solved.warnings.items(), _MOST_WARNINGS):
        yield f"in {runs.named(np.isin(np.arange(len(runs.run)), places))}, {line}"
    if (more := len(solved.warnings) - _MOST_WARNINGS) > 0:
        yield f"the runs' solves gave {more} more warnings; solve a run by itself to see its own"
