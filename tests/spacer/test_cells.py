"""Periodic cells against exact values, published drags, a long channel and another code."""

import math
from unittest.mock import Mock

import gmsh
import numpy as np
import pandas as pd
import pytest
from mpi4py import MPI

import osmostudy
from helpers import OSMOSTUDY, SPACERS, mpi, run
from osmostudy.discretisation.domain import Domain
from osmostudy.errors import NoConvergenceError, SolveError
from osmostudy.meshing.periodic import periodic_mesh, tie_opposite_sides
from osmostudy.meshing.session import gmsh_session
from osmostudy.physics.spacer_laws import Friction, Sherwood
from osmostudy.spacer.measuring.laws import fit_friction, fit_sherwood
from osmostudy.spacer.resources import taylor_hood
from osmostudy.spacer.solving import flow
from osmostudy.spacer.solving.flow import CellFlow

H = MU = 0.77e-3
NET = {"thickness": H, "spacing": 2.8e-3, "diameter": 0.4e-3, "embedding": 1e-5}
LAWS = ["pressure_gradient", "mass_transfer_coefficient"]


def test_empty_plates(solve):
    found = solve({"spacer": {"kind": "none", "thickness": H}, "numerics.stability": True})
    rows, laws = found.summary, found.laws.set_index("quantity")
    assert list(rows["friction_factor"] * rows["reynolds"]) == pytest.approx([96] * 2, rel=1e-4)
    assert list(rows["sherwood"]) == pytest.approx([140 / 17] * 2, rel=1e-4)
    assert list(laws["a"]) == pytest.approx([96, 140 / 17], rel=1e-4)
    assert laws.loc["sherwood", ["b", "c"]].abs().max() < 1e-4
    # The slowest shear mode that carries no net flow.
    assert list(rows["growth_rate"]) == pytest.approx([-4e-3 * math.pi**2 / H] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("solid", "drag"), [(0.05, 15.56), (0.1, 24.83), (0.2, 51.53), (0.3, 102.9)]
)
def test_sangani_and_acrivos(solid, drag):
    radius, periods = math.sqrt(solid / math.pi), np.eye(2)
    with gmsh_session(MeshSizeMax=0.08, MeshSizeFromCurvature=24):
        occ = gmsh.model.occ
        occ.cut(
            [(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addDisk(0.5, 0.5, 0, radius, radius))]
        )
        occ.synchronize()
        tie_opposite_sides(periods, 2)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(2)
        mesh = periodic_mesh(periods, 2)
    cell = CellFlow(Domain(mesh, MPI.COMM_SELF), periods, taylor_hood(3, 5))
    cell.solve(0)
    assert flow.gradient_of(cell.state) == pytest.approx(drag, rel=5e-3)


@pytest.mark.slow
def test_a_row_loses_the_pressure_of_a_long_channels_middle_cell(solve, tmp_path):
    row = {"spacing": 2.8e-3, "diameter": 0.4e-3}
    changes = {"spacer": {"kind": "cavity", "thickness": H, **row}}
    cell = solve(changes | {"operation.superficial_velocity": 0.04}).summary.iloc[0]
    spacers = {"layout": "cavity", "count": 5, "start": 2e-3, **row}
    case = osmostudy.Case(
        geometry={"length": 18e-3, "height": H, "membranes": "both", "spacers": spacers},
        fluid={"density": 1000, "viscosity": MU},
        membrane={"water_permeability": 0},
        operation={"mean_velocity": 0.04, "concentration": 0, "pressure": 0},
        numerics={"tolerance": 0.005, "stability": False},
    )
    top = osmostudy.simulate(case, tmp_path, figures=False).membrane.query("side == 'top'")
    before, after = np.interp([6.2e-3, 9e-3], top["x"], top["pressure"])
    assert cell["pressure_gradient"] == pytest.approx((before - after) / 2.8e-3, rel=0.01)
    assert cell["salt_imbalance"] < 1e-8 and "may never reach" in cell["notes"]


@pytest.mark.slow
def test_a_coarse_net_is_within_twice_its_estimate_of_another_codes_values(solve):
    changes = {"spacer": NET, "fluid.diffusivity": 0.77e-6 / 600, "numerics.tolerance": 0.5}
    found = solve(changes | {"operation.superficial_velocity": 0.04}, figures=True)
    row = found.summary.iloc[0]
    assert [row["porosity"], row["open_area"]] == pytest.approx([0.8842, 0.9554], abs=5e-4)
    known = [50.38 * MU * 0.04 / H**2, 14.4 * 0.77e-6 / 600 / H]
    assert list(row[LAWS]) == pytest.approx(known, rel=min(0.06, 2 * row["estimated_error"]))
    # The estimate cannot be under 0.06 too. It adds the sizes of errors that partly cancel here.
    assert row["status"] == "converged" and row["estimated_error"] < 0.1
    assert abs(row["pressure_gradient"] / known[0] - 1) < row["pressure_gradient_error"] + 0.002
    assert row["salt_imbalance"] < 1e-8
    assert found.laws["c"][1] == pytest.approx(1 / 3, abs=0.05)  # Lévêque's
    assert {"net.png", "membrane.png", "laws.png", "fields-1.vtu"} <= {
        file.name for file in found.folder.iterdir()
    }


@pytest.mark.slow
def test_a_dense_net_is_within_its_estimate(solve):
    """It mixes poorly. On meshes of 13,000 cells and more, kH/D is between 10.8 and 11."""
    changes = {
        "spacer": NET | {"spacing": 1.225e-3, "embedding": 1.5e-5},
        "fluid": {"density": 998.2, "viscosity": 8.93e-4, "diffusivity": 1.5e-9},
        "operation.superficial_velocity": 0.1,
        "numerics.tolerance": 0.5,
    }
    row = solve(changes).summary.iloc[0]
    error = abs(row["mass_transfer_coefficient"] * H / 1.5e-9 / 10.9 - 1)
    assert error < row["estimated_error"] + 0.01  # which is the finer meshes' own spread
    assert error < 0.1 and row["estimated_error"] < 0.25


@pytest.mark.slow
def test_a_row_is_refined_until_its_estimate_is_honest(solve):
    coarse, fine = (
        solve(
            {"operation.superficial_velocity": 0.1, "numerics.tolerance": tolerance}
        ).summary.iloc[0]
        for tolerance in (0.03, 0.001)
    )
    assert fine["status"] == "converged" and fine["estimated_error"] < 0.001
    assert list(coarse[LAWS]) == pytest.approx(list(fine[LAWS]), rel=2 * coarse["estimated_error"])
    assert abs(coarse[LAWS[0]] / fine[LAWS[0]] - 1) < 2 * coarse["pressure_gradient_error"]
    assert coarse["pressure_gradient_error"] < coarse["mass_transfer_coefficient_error"] / 3


def test_a_spent_budget_is_said(solve):
    rows = solve({"numerics.tolerance": 1e-4, "numerics.max_unknowns": 15_000}).summary
    assert rows["status"].str.contains("budget reached.*max_unknowns").all()
    assert (rows["estimated_error"] > 1e-4).all() and (rows["dofs"] <= 15_000).all()


@pytest.mark.slow
def test_steady_rows_above_the_onset_are_flagged_and_keep_their_order(solve):
    row = {"kind": "submerged", "thickness": H, "spacing": 4 * H, "diameter": H / 2}
    changes = {"spacer": row, "operation.superficial_velocity": [0.2, 0.04, 0.13]}
    rows = solve(changes | {"numerics": {"tolerance": 0.2, "unsteady": False}}).summary
    assert list(rows["superficial_velocity"]) == [0.2, 0.04, 0.13]
    assert list(rows["above_onset"]) == list(rows["growth_rate"] > 0)
    assert rows["above_onset"][0] and not rows["above_onset"][1]
    assert ((rows["superficial_velocity"] > rows["onset_velocity"]) == rows["above_onset"]).all()
    assert list(rows["status"]) == ["unstable", "converged", "converged"]


def test_a_velocity_without_a_steady_flow_is_a_row_with_its_reason(solve, monkeypatch):
    whole = flow.continuation

    def stalling(systems, attempt, *options):
        density = systems[0].variables.density
        return whole(systems, attempt, *options) if density.value < 30 else 0.5

    monkeypatch.setattr(flow, "continuation", stalling)
    found = solve({"numerics.tolerance": 0.2})
    slow, fast = found.summary.to_dict("records")
    assert slow["status"] == "converged" and found.laws["points"][0] == 1
    assert "no steady flow found beyond" in fast["status"] and pd.isna(fast["sherwood"])


@pytest.mark.parametrize(
    ("error", "has_hint"), [(NoConvergenceError("stalled"), True), (SolveError("steady"), False)]
)
def test_only_a_flow_that_does_not_converge_asks_for_a_lower_velocity(
    error, has_hint, tmp_path, monkeypatch
):
    monkeypatch.setattr(flow, "continuation", Mock(side_effect=error))
    changes = {"numerics": {"tolerance": 0.2, "stability": False}}
    with pytest.raises(SolveError, match=str(error)) as caught:
        osmostudy.solve_spacer(SPACERS / "zigzag-row.yaml", tmp_path, changes, figures=False)
    assert ("lower operation." in str(caught.value)) == has_hint


@pytest.mark.slow
def test_two_ranks_give_the_same_numbers(tmp_path):
    file = SPACERS / "zigzag-row.yaml"
    output = run([*mpi(2), *OSMOSTUDY, "spacer", file, "--out", tmp_path / "two", "--no-figures"])
    one = osmostudy.solve_spacer(file, tmp_path / "one", figures=False).summary
    two = pd.read_parquet(tmp_path / "two" / "summary.parquet")
    assert output.count("the input, as understood") == 1 and two["ranks"][0] == 2
    assert two[LAWS].to_numpy() == pytest.approx(one[LAWS].to_numpy(), rel=1e-5)
    assert list(two["growth_rate"]) == pytest.approx(list(one["growth_rate"]), rel=0.01)


def test_fits_return_the_laws_that_made_their_points():
    reynolds, friction, transfer = (
        np.r_[5, 30, 80, 150],
        Friction(110, 2, -0.2),
        Sherwood(0.2, 0.6, 0.35),
    )
    assert fit_friction(reynolds, friction(reynolds), 110) == pytest.approx(friction)
    assert fit_sherwood(reynolds, transfer(reynolds, 600), 600, 0.35) == pytest.approx(transfer)
