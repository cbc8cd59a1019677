"""Rows above the onset: the salt against plain marching, the means against another code's."""

import logging
import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import ufl
from dolfinx import fem
from mpi4py import MPI
from scipy.sparse.linalg import splu
from ufl import dot, grad

import osmostudy
from helpers import OSMOSTUDY, SPACERS, mpi, run
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space
from osmostudy.jobs.running import Run
from osmostudy.meshing.data import Boundary
from osmostudy.records.fields import read_fields
from osmostudy.solvers import refinement
from osmostudy.spacer import checkpoints, job
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.inputs import SpacerCase, SpacerJob
from osmostudy.spacer.resources import taylor_hood
from osmostudy.spacer.solving import adaptivity, flow, means
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.onset import OnsetGuess, zero_of
from osmostudy.spacer.solving.salt import PeriodicWind, StirredSalt

H, NU = 1e-3, 1e-6  # so that UH/ν is U in mm/s
ROW = {"kind": "submerged", "thickness": H, "spacing": 4 * H, "diameter": H / 2}
COARSE = {"tolerance": 0.3, "max_unknowns": 7000}


def entries(velocities, schmidt=20, **numerics):
    return {
        "spacer": ROW,
        "fluid": {"density": 1000, "viscosity": 1000 * NU, "diffusivity": f"{NU / schmidt} m^2/s"},
        "operation": {"superficial_velocity": velocities},
        "numerics": numerics,
    }


def solve(out, *arguments, figures=False, **options):
    return osmostudy.solve_spacer(entries(*arguments, **options), out, figures=figures)


def in_pure_numbers(row, prefix=""):
    """G H²/(μU) and kH/D."""
    G, k = (row[prefix + name] for name in ("pressure_gradient", "mass_transfer_coefficient"))
    return [G * H**2 / (1000 * NU * row["superficial_velocity"]), k * H * row["schmidt"] / NU]


def test_the_salts_periodic_state_is_where_plain_marching_ends():
    """Eddies that travel between plates, at a Péclet number at which Galerkin's method will do."""
    cell, peclet, count = mesh_cell(Shape(kind="none", thickness=H), 0.15), 100, 24
    domain = Domain(cell.mesh, MPI.COMM_SELF)
    plates, wave = CellFlow(domain, cell.periods, taylor_hood(3)), 2 * np.pi / cell.periods[0][0]
    space = function_space(domain.mesh, "BDM3")
    x, y = ufl.SpatialCoordinate(domain.mesh)
    time, wind = domain.constant(0.0), fem.Function(space)
    psi = 3 * y**2 - 2 * y**3 + 4 * (y * (1 - y)) ** 2 * ufl.sin(wave * x - 2 * np.pi * time)
    u = ufl.as_vector([psi.dx(1), -psi.dx(0)])
    times, winds = np.arange(1, count + 1) / count, []

    scalars, dx = function_space(domain.mesh, "P3"), domain.dx(10)
    c, s = ufl.TrialFunction(scalars), ufl.TestFunction(scalars)
    forms = (dot(grad(c), grad(s)) / peclet + dot(u, grad(c)) * s) * dx, c * s * dx
    vectors = u[0] * s * dx, s * domain.ds(Boundary.MEMBRANE)
    phases = []
    for time.value in times:
        wind.interpolate(fem.Expression(u, space.element.interpolation_points))
        winds.append(wind.x.array.copy())
        A, M = (fem.assemble_matrix(domain.compile(form)).to_scipy() for form in forms)
        carried, wall = (fem.assemble_vector(domain.compile(form)).array for form in vectors)
        phases.append((splu((A + 1.5 * count * M).tocsc()), carried / carried.sum()))
    before = now = 0 * wall
    for _ in range(40):
        excess = 0
        for factors, mixed in phases:
            load = (wall - wall.sum() * mixed) / peclet
            before, now = now, factors.solve(count * M @ (2 * now - before / 2) + load)
            excess += (wall / wall.sum() - mixed) @ now / count

    salt = StirredSalt(plates, space, 4)
    found = salt.settle(PeriodicWind(np.array(winds), times, 1.0), peclet)
    assert found.k == pytest.approx(1 / excess, rel=2e-3)
    assert found.k > 1.2 * 140 / 34  # which is what the plates give without the eddies


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("coarse"), [0.2, 0.06, 0.12], figures=True, **COARSE)


@pytest.mark.slow
@pytest.mark.xdist_group("coarse")
def test_a_coarse_row_is_near_another_codes_means(coarse):
    fast, slow, _ = coarse.summary.to_dict("records")
    assert list(coarse.summary["regime"]) == ["periodic", "steady", "steady"]
    errors = np.abs(np.array(in_pure_numbers(fast)) / [105.4, 12.02] - 1)
    # The steady k is half of the mean, so a tenth shows that the mixing is caught.
    assert (errors < [0.02, 0.1]).all() and errors.max() < fast["estimated_error"] < 0.5
    assert in_pure_numbers(fast, "steady_") == pytest.approx([104.7, 6.00], rel=0.01)
    assert fast["oscillation_frequency"] * H / 0.2 == pytest.approx(1.018, rel=0.02)
    assert fast["above_onset"] and fast["status"] != "unstable"
    parts = [fast[f"{cause}_error"] for cause in ("mesh", "step", "averaging")]
    assert min(parts) > 0 and sum(parts) == pytest.approx(fast["estimated_error"])
    assert in_pure_numbers(slow) == in_pure_numbers(slow, "steady_")
    assert pd.isna(slow["oscillation_frequency"])


@pytest.mark.slow
@pytest.mark.xdist_group("coarse")
def test_the_history_and_one_period_are_written_and_drawn(coarse):
    fast, folder = coarse.summary.iloc[0], coarse.folder
    history = pd.read_parquet(folder / "history.parquet").query("is_averaged")
    assert history["pressure_gradient"].mean() == pytest.approx(fast["pressure_gradient"], rel=1e-3)
    sets = list(ElementTree.parse(folder / "period-1.pvd").iter("DataSet"))
    spacing = np.diff([float(one.get("timestep")) for one in sets])
    assert len(sets) * spacing == pytest.approx(1 / fast["oscillation_frequency"], rel=1e-6)
    frames = np.array([read_fields(folder / one.get("file")).velocity for one in sets])
    assert frames.mean(axis=0) == pytest.approx(
        read_fields(folder / "fields-1.vtu").velocity, abs=2e-3
    )
    assert np.ptp(frames, axis=0).max() > 0.1
    sample = read_fields(folder / "fields-1.vtu")
    sides = np.diff(sample.points[sample.cells][:, :3, :2], axis=1)
    squares = frames.var(axis=0).sum(axis=-1)[sample.cells].mean(axis=1)
    spread = np.sqrt(np.average(squares, weights=np.abs(np.linalg.det(sides))))
    assert fast["fluctuation"] == pytest.approx(spread / 0.2, rel=0.03)  # by the nodes' values
    assert (folder / "history.png").exists() and (folder / "means.png").exists()


@pytest.mark.slow
@pytest.mark.xdist_group("coarse")
def test_the_laws_are_pieces_that_meet_each_row_and_a_vessel_reads_them(coarse, tmp_path):
    laws, rows = coarse.laws.query("quantity == 'sherwood'"), coarse.summary
    onset = rows["onset_velocity"][0] * rows["reynolds"][0] / 0.2
    assert list(laws["reynolds_max"]) == pytest.approx([onset, rows["reynolds"][0]])
    assert laws["estimated_error"].iloc[1] > 0.3  # k doubles somewhere between its two ends
    for row in rows.to_dict("records"):
        vessel = {
            "element": {"area": 2e-3, "length": 0.01, "membranes": 2},
            "spacer": {"results": coarse.folder},
            "membrane": {"water_permeability": 1e-12, "salt_permeability": 0},
            "fluid": entries(0)["fluid"] | {"osmotic_coefficient": 4955.144},
            "operation": {
                "flow_rate": 0.1 * H * row["superficial_velocity"],
                "concentration": 100,
                "pressure": 2e6,
            },
        }
        found = osmostudy.solve_vessel(vessel, tmp_path, figures=False)
        inlet = found.profile.iloc[0]
        k = inlet["permeate_velocity"] / math.log(inlet["wall_concentration"] / 100)
        assert k == pytest.approx(row["mass_transfer_coefficient"], rel=0.02)
        assert found.summary["pressure_drop"][0] == pytest.approx(
            0.01 * row["pressure_gradient"], rel=0.02
        )
        assert "onset" not in found.summary["warnings"][0]


@pytest.mark.slow
def test_two_lists_give_one_onset_though_the_lower_degree_is_too_calm(tmp_path):
    """On this mesh the lower degree finds 0.16 m/s stable. On fine ones the onset is at 149.4."""
    wide, narrow = (
        solve(tmp_path, velocities, unsteady=False, tolerance=0.2).summary
        for velocities in ([0.02, 0.25], [0.16, 0.14])
    )
    assert list(narrow["above_onset"]) == list(narrow["growth_rate"] > 0) == [True, False]
    assert wide["onset_velocity"][0] == pytest.approx(narrow["onset_velocity"][0], rel=0.01)
    assert wide["onset_velocity"][0] == pytest.approx(0.1494, rel=wide["onset_error"][0])
    assert list(narrow["status"]) == ["unstable", "converged"]


@pytest.mark.parametrize("first", [20, 100, 184, 390])
def test_the_zero_of_a_growth_rate_with_a_dip_is_found_from_anywhere(first):
    def rate(x):
        return np.interp(x, [10, 40, 100, 150, 200, 400], [-70, -75, -83, -43, 23, 472])

    found = zero_of(rate, OnsetGuess(first, 200, math.inf), (10, 600), 0.01)
    assert found.at == pytest.approx(150 + 50 * 43 / 66, rel=0.01)


@pytest.mark.slow
def test_a_killed_run_resumes_from_the_velocities_that_it_finished(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints, "_WORTH_RESUMING", 0)
    case, marched = entries([0.06, 0.18, 0.2], **COARSE), []

    def killed_at_the_last(cell, point):
        marched.append(point.velocity)
        if len(marched) == 2:
            raise KeyboardInterrupt
        return means.with_means(cell, point)

    monkeypatch.setattr(adaptivity, "with_means", killed_at_the_last)
    with pytest.raises(KeyboardInterrupt):
        osmostudy.solve_spacer(case, tmp_path, figures=False)
    # Every step is then reported, however fast the machine is.
    monkeypatch.setattr("osmostudy.runtime.progress._QUIET_START", 0)
    monkeypatch.setattr("osmostudy.runtime.progress._PAUSE", 0)
    with caplog.at_level(logging.DEBUG, "osmostudy"):
        found = osmostudy.solve_spacer(case, tmp_path)
    assert marched == [0.18, 0.2, 0.2] and list(found.summary["resumed"].eq(True)) == [1, 1, 0]
    assert found.summary["sherwood"].is_monotonic_increasing
    assert (tmp_path / "period-2-11.vtu").exists() and not list(tmp_path.glob(".osmostudy-*"))
    assert "left: marching the fine flow at 0.2 m/s" in caplog.text


@pytest.mark.slow
def test_what_a_killed_run_left_is_not_taken_for_another_case_or_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_WORTH_RESUMING", 0)

    def resumed(schmidt, damage=False):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(job, "laws_of", lambda *_: 1 / 0)
            solve(tmp_path, 0.05, **COARSE)
        for file in tmp_path.glob(".*/*.npz") if damage else ():
            file.write_bytes(file.read_bytes()[:-100])
        return solve(tmp_path, 0.05, schmidt, **COARSE).summary["resumed"].eq(True)[0]

    assert [resumed(20), resumed(30), resumed(20, damage=True)] == [True, False, False]


@pytest.mark.slow
def test_the_means_are_found_where_no_steady_flow_is(tmp_path, monkeypatch):
    whole = flow.continuation

    def stalling(systems, attempt, *options):
        return 0.9 * whole(systems, lambda share: attempt(0.9 * share), *options)

    monkeypatch.setattr(
        flow,
        "continuation",
        lambda systems, attempt, name, step: (whole if step == 1 else stalling)(
            systems, attempt, name, step
        ),
    )
    row = solve(tmp_path, 0.2, tolerance=0.2).summary.iloc[0]
    assert in_pure_numbers(row) == pytest.approx([105.4, 12.02], rel=0.015)
    assert pd.isna(row["steady_pressure_gradient"]) and row["regime"] == "periodic"


@pytest.mark.slow
def test_two_ranks_give_the_same_means(tmp_path):
    (tmp_path / "row.yaml").write_text(str(entries(0.2, **COARSE)))
    run([*mpi(2), *OSMOSTUDY, "spacer", tmp_path / "row.yaml", "--out", tmp_path, "--no-figures"])
    two = pd.read_parquet(tmp_path / "summary.parquet").iloc[0]
    one = solve(tmp_path, 0.2, **COARSE).summary.iloc[0]
    assert (two["ranks"], two["regime"]) == (2, "periodic")
    assert in_pure_numbers(two) == pytest.approx(in_pure_numbers(one), rel=one["averaging_error"])


def test_no_flipped_bit_in_a_checkpoint_goes_unnoticed(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_WORTH_RESUMING", 0)
    monkeypatch.setattr(job, "laws_of", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(tmp_path, 0.05, **COARSE)
    [file] = tmp_path.glob(".*/*.npz")
    same = SpacerJob(case=SpacerCase(**entries(0.05, **COARSE)))
    whole, kept = (
        file.read_bytes(),
        checkpoints.Checkpoints(same, again := Run(same, None, file.parent)),
    )
    assert kept.load(0.05).row["superficial_velocity"] == 0.05
    for place in range(len(whole) - 1000, len(whole), 7):
        kept.path(0.05).write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        assert kept.load(0.05) is None
    assert "is damaged" in again.warnings[0]


@pytest.mark.slow
def test_a_velocity_that_lacked_memory_is_solved_again(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints, "_WORTH_RESUMING", 0)
    case = SPACERS / "zigzag-row.yaml"
    changes = {"operation.superficial_velocity": 0.2, "spacer.thickness": "0.7 mm"}
    changes["numerics"] = {"tolerance": 0.02, "stability": False}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        free = iter([1e6])  # for the first mesh alone
        patch.setattr(refinement, "free_megabytes", lambda comm: next(free, 1))
        patch.setattr(job, "laws_of", lambda *_: 1 / 0)
        osmostudy.solve_spacer(case, tmp_path, changes, figures=False)
    row = osmostudy.solve_spacer(case, tmp_path, changes, figures=False).summary.iloc[0]
    assert row["status"] == "converged" and pd.isna(row["resumed"])
    assert "free memory" in caplog.text
