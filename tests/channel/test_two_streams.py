"""A stream on both sides of the membrane: against marching, a measured cell and exact fields."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import ufl
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI
from scipy.integrate import solve_ivp

import osmostudy
from helpers import CASES, CHANNEL_REFERENCE, OSMOSTUDY, assert_balanced, mpi, record, run
from marching import KAPPA, D, marched
from osmostudy.channel.solving import coupling
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.streams import built_in
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.variables import Variables
from osmostudy.inputs.changes import merged
from osmostudy.inputs.plausible import SIZES
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.supported_membrane import SupportedMembrane
from osmostudy.records.fields import read_fields

REFERENCE = pd.read_csv(CHANNEL_REFERENCE / "two_sided.csv", index_col="case")
FLUXES = ["mean_permeate_velocity", "mean_salt_flux"]
OUTFLOWS = ["outlet_concentration", "other_outlet_concentration"]
STREAM = "mean_velocity", "concentration", "pressure"
pytestmark = pytest.mark.xdist_group("two streams")


def entries(name):
    row = REFERENCE.loc[name].to_dict()
    return {
        "geometry": {"length": row["length"], "height": row["height"], "gravity": "none"},
        "fluid": "paper",
        "membrane": {
            "water_permeability": f"{row['A_lmh_per_bar']} LMH/bar",
            "salt_permeability": f"{row['B_lmh']} LMH",
            "structural_parameter": row["structural_parameter"],
        },
        "operation": {key: row[key] for key in STREAM},
        "other_side": {key: row[f"other_{key}"] for key in ("height", *STREAM)}
        | {"direction": row["direction"]},
    }


@pytest.fixture
def solve(tmp_path):
    def results(name, figures=False, **changes):
        return osmostudy.simulate(merged(entries(name), changes), tmp_path, figures=figures)

    return results


@pytest.mark.parametrize("name", REFERENCE.index)
def test_both_fluxes_meet_the_marched_ones_and_balance(solve, name):
    results, expected = solve(name), REFERENCE.loc[name]
    found = results.summary.iloc[0]
    assert (found["status"], found["warnings"]) == ("converged", "")
    assert list(found[FLUXES]) == pytest.approx(list(expected[FLUXES]), rel=0.005)
    assert list(found[OUTFLOWS]) == pytest.approx(list(expected[OUTFLOWS]), rel=0.002)
    assert_balanced(found)
    for _, side in results.membrane.groupby("side"):  # both count the flux in one direction
        means = [np.trapezoid(side[name[5:]], side["x"]) / expected["length"] for name in FLUXES]
        assert means == pytest.approx(list(found[FLUXES]), rel=0.02)


def test_the_tests_own_marching_meets_the_reference():
    row = REFERENCE.loc["forward-co"]
    streams = [(3e-3, 0.02, row["concentration"]), (3e-3, 0.02, row["other_concentration"])]
    found = marched(row["length"], streams, 0, 1.5 * SIZES["LMH/bar"], 0.4 * SIZES["LMH"], 500e-6)
    assert list(found[:2]) == pytest.approx(list(row[FLUXES]), rel=5e-4)


def test_grubers_cell_is_met_within_its_scatter(tmp_path):
    results = osmostudy.simulate(CASES / "forward-osmosis.yaml", tmp_path)
    found = results.summary.iloc[0]
    assert found["warnings"] == ""
    assert 997 * 3600 * found["mean_permeate_velocity"] == pytest.approx(5.64, abs=0.52)
    assert -found["mean_salt_flux"] / SIZES["g/m²/h"] == pytest.approx(1.44, abs=0.28)
    assert_balanced(found)
    fields = read_fields(tmp_path / "fields.vtu")
    is_other = fields.points[:, 1] < -1e-4
    assert fields.velocity[is_other, 0].mean() < 0 < fields.velocity[~is_other, 0].mean()
    assert fields.concentration[is_other].min() > 900 and found["max_concentration"] < 1


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(0, 3000), st.floats(0, 3000), st.floats(-5e6, 8e6), st.floats(1e-5, 2e-3))
def test_the_law_agrees_with_an_integration_through_the_support(first, other, pressure, S):
    A, B = 4e-12, 1e-7
    v, j = np.ravel(SupportedMembrane(A, B, S, Fluid().water).crossing(first, other, pressure))
    assert v == pytest.approx(A * (pressure - KAPPA * j / B), abs=1e-15)
    # j = vθ − D dθ/dy, followed from the face where that is stable.
    faces = [(0, first - j / B), (S, other)]
    (start, known), (end, expected) = faces if v < 0 else faces[::-1]
    inside = solve_ivp(lambda _, c: (v * c - j) / D, (start, end), [known], rtol=1e-10, atol=1e-9)
    assert inside.y[0, -1] == pytest.approx(expected, abs=1e-4)


def test_the_flux_may_change_its_sign(solve):
    """Between pure waters, friction alone decides where the water goes."""
    results = solve(
        "forward-counter",
        operation={"concentration": 0, "mean_velocity": 0.2},
        other_side={"concentration": 0, "mean_velocity": 0.2},
    )
    found, first = results.summary.iloc[0], results.membrane.query("side == 'bottom'")
    gradient = 12 * 8.9e-4 * 0.2 / 0.5e-3**2
    expected = 1.5 * SIZES["LMH/bar"] * gradient * (0.5 - 2 * first["x"])
    assert first["permeate_velocity"].to_numpy() == pytest.approx(
        expected, abs=0.01 * expected.max()
    )
    assert "the flux changes its sign about 25" in found["warnings"]
    assert_balanced(found)


@pytest.mark.slow
def test_salt_turns_the_flux_round_in_a_leaky_counter_current(solve):
    changes = {
        "geometry": {"length": 1},
        "operation": {"concentration": 600, "pressure": 0.5e5},
        "other_side": {"concentration": 600, "pressure": 0.5e5, "mean_velocity": 0.2},
    }
    changes["operation"]["mean_velocity"] = 0.2
    coarse, fine = (
        solve("forward-counter", **changes, numerics={"tolerance": t}) for t in (0.02, 0.002)
    )
    (x, flux), (fine_x, fine_flux) = (
        one.membrane.query("side == 'bottom'")[["x", "permeate_velocity"]].to_numpy().T
        for one in (coarse, fine)
    )
    assert flux[0] > 0 > flux[-1]
    error = np.trapezoid(abs(np.interp(fine_x, x, flux) - fine_flux), fine_x)
    assert error / np.trapezoid(abs(fine_flux), fine_x) < 2 * coarse.summary["estimated_error"][0]
    assert_balanced(coarse.summary.iloc[0])


@pytest.mark.slow
def test_spacers_on_both_sides_keep_the_balances_and_the_estimate(solve):
    spacers = [{"x": "2 mm", "diameter": "0.5 mm"}]
    changes = {
        "geometry": {"length": "8 mm", "spacers": spacers},
        "other_side": {"spacers": spacers, "mean_velocity": 0.02},
        "operation": {"mean_velocity": 0.02},
    }
    fine = solve("retarded", **changes, numerics={"tolerance": 0.002}).summary.iloc[0]
    results = solve("retarded", figures=True, **changes)
    found = results.summary.iloc[0]
    assert found["status"] == "converged"
    assert list(found[FLUXES]) == pytest.approx(
        list(fine[FLUXES]), rel=1.5 * found["estimated_error"]
    )
    assert_balanced(found)
    # Each stream meets its spacer 2 mm from its own inlet, and flows backwards behind it.
    for side, behind in {"bottom": 2.4e-3, "other": 5.6e-3}.items():
        rows = results.membrane.query(f"side == '{side}'")
        assert np.interp(behind, rows["x"], rows["shear_stress"]) < 0


def test_continuation_reaches_the_same_solution(solve, monkeypatch):
    direct = solve("forward-counter").summary.iloc[0]
    alternate, budgets = coupling._alternate, iter([1])

    def impatient(salts, interface, goal, rounds, is_near):
        return alternate(salts, interface, goal, next(budgets, rounds), is_near)

    monkeypatch.setattr(coupling, "_alternate", impatient)
    continued = solve("forward-counter").summary.iloc[0]
    assert (direct["start"], continued["start"]) == ("rest", "continuation")
    assert list(continued[FLUXES]) == pytest.approx(list(direct[FLUXES]), rel=1e-4)


@pytest.mark.slow
def test_two_ranks_give_the_same(tmp_path):
    for ranks in (1, 2):
        command = ["simulate", CASES / "forward-osmosis.yaml", "--out", tmp_path / str(ranks)]
        run([*mpi(ranks), *OSMOSTUDY, *command, "--no-figures"])
    one, two = (record(tmp_path / name / "summary.parquet") for name in "12")
    assert list(two[FLUXES]) == pytest.approx(list(one[FLUXES]), rel=1e-5)
    assert_balanced(two)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"geometry": {"membranes": "both"}}, "other_side: needs a built-in 2D.*membranes"),
        ({"geometry": {"side_walls": True, "width": 0.01}}, "built-in 2D.*geometry.side_walls"),
        (
            {"geometry": {"length": None, "height": None, "mesh": __file__, "mesh_unit": "mm"}},
            "other_side: needs a built-in 2D channel.*geometry.mesh",
        ),
        ({"membrane": {"structural_parameter": None}}, "structural_parameter: is missing"),
        ({"other_side": {"concentration": 1}}, "operation.concentration.*'10 g/L'"),
        ({"operation": {"concentration": 0}, "other_side": {"concentration": 1}}, "'1 mol/L'"),
        ({"other_side": None}, "structural_parameter: has no effect without other_side"),
        ({"other_side": {"direction": "cross"}}, "other_side.direction: .*'counter' or 'co'"),
        ({"other_side": {"flow_rate": 1e-6}}, "other_side: give either"),
        ({"other_side": {"mean_velocity": None, "flow_rate": 1e-6}}, "other_side.flow_rate.*width"),
        ({"other_side": {"mean_velocity": 20}}, "other_side.mean_velocity: the Reynolds number"),
        ({"other_side": {"spacers": [{"x": 1, "diameter": 1e-3}]}}, "other_side: spacers.0 leaves"),
        ({"other_side": {"length": 1}}, "both channels have that of geometry"),
        (
            {"fluid": {"solute": "NaCl"}, "other_side": {"concentration": "400 g/L"}},
            "other_side.concentration: 400 g/L is beyond",
        ),
        (
            {
                "operation": {
                    "concentration": 0,
                    "pressure": "50 bar",
                    "mean_velocity": "1e-4 m/s",
                },
                "other_side": {"concentration": 0},
            },
            "runs dry.*raise operation.mean_velocity",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_key(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        solve("forward-co", **changes)


# A manufactured problem in SI units of size one. The streams meet in counter-current, the flux
# changes its sign, and both walls' concentrations obey the membrane's law as it stands.
LENGTH, HEIGHTS, SPEEDS = 2.0, (1.0, 0.5), (1.0, 0.8)
MADE_UP = {
    "geometry": {"length": LENGTH, "height": HEIGHTS[0]},
    "fluid": {"density": 2, "viscosity": 1, "diffusivity": 0.5, "osmotic_coefficient": 0.7},
    "membrane": {"water_permeability": 0.6, "salt_permeability": 0.2, "structural_parameter": 0.4},
    "operation": {"mean_velocity": SPEEDS[0], "concentration": 2, "pressure": 0.5}
    | {"local_pressure": False},
    "other_side": {"height": HEIGHTS[1], "mean_velocity": SPEEDS[1], "concentration": 1},
    "numerics": {"salt_degree": 2, "salt_stabilisation": False},
}


def exact_fields(side, mesh):
    """u, p and θ in that side's own units."""
    xi, eta = ufl.SpatialCoordinate(mesh)
    x, way = side.along(xi * side.height), -1 if side.is_other else 1
    v, taken = 0.05 + 0.15 * ufl.cos(2 * x), 0.05 * x + 0.075 * ufl.sin(2 * x)
    step, z = (0.5 - v / 0.6) / 0.7, v * 0.4 / 0.5
    growth = sum((-z) ** k / math.factorial(k + 1) for k in range(9)) * 0.4 / 0.5  # (1 − e⁻ᶻ)/v
    wall = 2 + 0.3 * ufl.sin(x)
    if side.is_other:
        wall = (wall - step * (1 + 0.2 * growth)) * ufl.exp(z)
    slope = way * (0.2 * step - v * wall) / 0.5 * side.height
    theta = (wall + slope * eta * (1 - eta) ** 2) / side.concentration_unit
    mean = 1 - taken / (side.height * side.speed)
    u = [6 * mean * eta * (1 - eta), -way * v / side.speed * (1 - eta**2 * (3 - 2 * eta))]
    return ufl.as_vector(u), ufl.cos(xi + eta), theta


def made_up(solver, side, model):
    """The model's equation, manufactured everywhere but on the membrane."""
    fields = Fields(zip(("u", "p", "theta"), exact_fields(side, solver.domain.mesh), strict=True))
    exact, [plain] = Variables(solver.discretisation, model, fields), model.equations.values()
    conditions = (
        c if Boundary.MEMBRANE in c.tags else c.manufactured(exact) for c in plain.conditions
    )
    return replace(plain, manufactured_source=plain.left_side(exact), conditions=tuple(conditions))


class MadeUpFlow(ChannelFlow):
    def equation(self):
        return made_up(self, self.channel, Model(super().equation()))


class MadeUpSalt(Salt):
    def equation(self):
        return made_up(self, self.flow.channel, Model(scalars={"theta": super().equation()}))


def rectangle(length, along, across):
    grid = np.arange((along + 1) * (across + 1)).reshape(along + 1, -1)
    points = np.stack(np.divmod(grid.ravel(), across + 1), axis=1) / [along / length, across]
    a, b, c, d = (
        part.ravel() for part in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:])
    )
    lines = {
        Boundary.INLET: grid[0],
        Boundary.OUTLET: grid[-1],
        Boundary.MEMBRANE: grid[:, 0],
        Boundary.WALL: grid[:, -1],
    }
    facets = np.concatenate([np.c_[line[:-1], line[1:]] for line in lines.values()])
    tags = np.repeat(list(lines), [len(line) - 1 for line in lines.values()])
    return MeshData(points, np.r_[np.c_[a, b, c], np.c_[a, c, d]], facets, tags)


def manufactured_errors(n):
    """Those of u, p and θ on both sides, whose meshes do not match on the membrane."""
    sides, salts = built_in(osmostudy.Case(**MADE_UP)), []
    for side, along in zip(sides, (2 * n, 3 * n), strict=True):
        mesh = rectangle(LENGTH / side.height, along, n)
        flow = MadeUpFlow(side, mesh, MPI.COMM_SELF)
        flow.solve()
        salts.append(MadeUpSalt(flow, mesh, np.arange(len(mesh.cells))))
        salts[-1].start_from_guess()
    assert not coupling.solve_coupled(salts, 1e-8)
    errors = []
    for salt in salts:
        (u, p, theta), state = exact_fields(salt.flow.channel, salt.domain.mesh), salt.flow.state
        parts = ufl.grad(state.u - u), state.p - p, ufl.grad(salt.theta - theta)
        errors += [salt.domain.integrate(ufl.inner(e, e) * salt.domain.dx(8)) ** 0.5 for e in parts]
    return np.array(errors)


@pytest.mark.slow
def test_a_manufactured_problem_converges_at_the_schemes_order():
    rates = np.log2(manufactured_errors(8) / manufactured_errors(16))
    assert rates == pytest.approx(2, abs=0.15)
