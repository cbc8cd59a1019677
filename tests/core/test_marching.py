"""The time stepper against an exact solution and a growth rate; its control; and its signals."""

import math

import gmsh
import numpy as np
import pytest
import ufl
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.periodic import periodic_mesh, tie_opposite_sides
from osmostudy.meshing.session import gmsh_session
from osmostudy.solvers.unsteady.marching import Marcher
from osmostudy.solvers.unsteady.signals import History, mean_over_time
from osmostudy.solvers.unsteady.stepping import Stepper
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.resources import taylor_hood
from osmostudy.spacer.solving.flow import CellFlow

REYNOLDS = 100


def vortices(x, y, t, lib=np):
    """Taylor and Green's, which a uniform stream carries along while they decay."""
    size = math.exp(-8 * math.pi**2 * t / REYNOLDS)
    x, y = 2 * math.pi * (x - t), 2 * math.pi * y
    return [1 + size * lib.sin(x) * lib.cos(y), -size * lib.cos(x) * lib.sin(y)]


def test_the_error_in_an_exact_solution_is_of_second_order():
    with gmsh_session(MeshSizeMax=0.1):
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        tie_opposite_sides(np.eye(2), 2)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(2)
        domain = Domain(periodic_mesh(np.eye(2), 2), MPI.COMM_SELF)
    flow, errors = CellFlow(domain, np.eye(2), taylor_hood(3)), []
    miss = flow.state.u - ufl.as_vector(vortices(*ufl.SpatialCoordinate(domain.mesh), 0.5, ufl))
    for steps in (20, 40, 80):
        flow.state.u.interpolate(lambda x: np.array(vortices(x[0], x[1], 0)))
        start = flow.start_at(flow.snapshot(), REYNOLDS)
        stepper = Stepper(flow.system, start)
        stepper.set_step(0.5 / steps, start)
        for _ in range(steps):
            stepper.advance()
        flow.state_of(stepper.now.array)
        errors.append(domain.integrate(ufl.dot(miss, miss) * domain.dx(8)) ** 0.5)
    assert list(-np.diff(np.log2(errors))) == pytest.approx([2, 2], abs=0.15)


@pytest.fixture(scope="module")
def wake():
    """A row above its onset: the flow, its steady y, its leading mode, and that mode's y."""
    cell = mesh_cell(Shape(kind="submerged", thickness=1, spacing=4, diameter=0.5), 0.3)
    flow = CellFlow(Domain(cell.mesh, MPI.COMM_SELF), cell.periods, taylor_hood(3))
    flow.solve(0)
    flow.solve(190)
    flow.newton.converge(1e-6)
    steady, mode = flow.system.y.copy(), flow.leading_mode()
    flow.state.u.x.array[:] += mode.shape.x.array / np.abs(mode.shape.x.array).max()
    flow.system.start_from_state()
    return flow, steady, mode, flow.system.y - steady


def history_of(marcher):
    times, _, signals, _ = zip(*marcher.samples, strict=True)
    return History(np.array(times), np.array(signals))


def test_a_small_disturbance_grows_and_swings_as_the_leading_mode_says(wake):
    flow, steady, mode, shape = wake
    marcher, wave = (
        Marcher(flow.system, steady + 2e-3 * shape, steady, 0.005, 0.1),
        1 / mode.frequency,
    )
    marcher.march(5 * wave, wave)
    history = history_of(marcher)
    first, last = (history.fluctuation(n * wave, (n + 1) * wave) for n in (1, 4))
    assert mode.growth_rate > 0.1 and marcher.cuts == 0
    assert math.log(last / first) / (3 * wave) == pytest.approx(mode.growth_rate, rel=0.01)
    assert history.main_frequency(0) == pytest.approx(mode.frequency, rel=0.015)


def test_a_step_that_is_too_long_is_cut_and_one_that_is_too_short_is_lengthened(wake):
    flow, steady, _, shape = wake
    ends, steps = [], []
    for first in (0.08, 0.004):
        marcher = Marcher(flow.system, steady + 0.5 * shape, steady, first, 0.03)
        for time in range(1, 9):
            marcher.march(time, 1.0)
        assert max(sample.roughness for sample in marcher.samples if sample.time > 1.1) <= 0.03
        ends.append(history_of(marcher).fluctuation(7, 8))
        steps.append(marcher.stepper.step)
    assert 0.005 < min(steps) <= max(steps) < 0.025
    assert ends[0] == pytest.approx(ends[1], rel=0.03)


@pytest.mark.parametrize(
    ("other", "waves", "repeats"), [(2, 1, True), (1 / 2, 2, True), (0.618034, None, False)]
)
def test_a_history_shows_whether_it_repeats(other, waves, repeats):
    times = np.arange(0, 30, 0.02)
    phases = 2 * np.pi * 0.8 * times[:, None] * [1, other]
    history = History(times, np.c_[np.cos(phases), np.sin(phases)] * [1, 0.3, 1, 0.3])
    found = history.recurrence(1 / history.main_frequency(10), history.end)
    assert (found.misfit < 1e-4) if repeats else (found.misfit > 0.1)
    if repeats:
        assert (found.waves, found.period) == (waves, pytest.approx(waves / 0.8, rel=1e-5))


def test_the_error_of_a_mean_over_time_covers_as_often_as_it_says():
    draw, times, hits = np.random.default_rng(0), np.arange(2000.0), 0
    for _ in range(300):
        values = np.convolve(draw.normal(size=2019), np.ones(20), "valid")
        mean, error = mean_over_time(times, values, 0, 1999)
        hits += abs(mean) < error
    assert 0.91 < hits / 300 < 0.99
