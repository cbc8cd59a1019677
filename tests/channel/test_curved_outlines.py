"""A channel's own mesh with a round spacer, as a polygon and with curved edges."""

import numpy as np
import pytest
from mpi4py import MPI

import osmostudy
from drawing import draw, named, polygon
from helpers import CASES
from osmostudy.channel.meshes.sequence import meshes_for
from osmostudy.meshing.data import Boundary

CASE = CASES / "single-membrane.yaml"
CIRCLE = """Point(5) = {0.7, 0.35, 0};
Point(6) = {0.7, 0.53, 0, 0.1}; Point(7) = {0.7, 0.17, 0, 0.1};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 6}; Curve Loop(2) = {5, 6}; Plane Surface(1) = {1, 2};"""


def with_a_spacer(folder, order):
    corners = [(0, 0), (2.5, 0), (2.5, 0.7), (0, 0.7)]
    script = polygon(corners, 0.25, membrane=1, outlet=2, wall=3, inlet=4)
    script = script.replace("Plane Surface(1) = {1};", CIRCLE) + named("Curve", spacer="5, 6")
    path = draw(folder / f"{order}.msh", script, ElementOrder=order)
    return {"geometry": {"mesh": str(path), "mesh_unit": "mm"}, "operation.mean_velocity": 0.02}


def test_refinement_puts_new_points_on_the_spacer(tmp_path):
    [meshes] = meshes_for(osmostudy.load_case(CASE, with_a_spacer(tmp_path, 2)), MPI.COMM_SELF)
    fine = meshes.fixed(2)
    places = 0.7 * fine.points[fine.facets_on(Boundary.SPACER)]
    assert len(places) == 4 * len(meshes.coarsest().facets_on(Boundary.SPACER))
    assert np.linalg.norm(places - [0.7, 0.35], axis=2) == pytest.approx(0.18, abs=1e-9)


@pytest.mark.slow
def test_a_polygon_is_not_converged_and_its_estimate_is_near_its_error(tmp_path):
    def summary(order):
        changes = with_a_spacer(tmp_path, order) | {"numerics.tolerance": 0.01}
        out = tmp_path / f"out{order}"
        return osmostudy.simulate(CASE, out, changes, figures=False).summary.iloc[0]

    faceted, curved = summary(1), summary(2)
    assert curved["status"] == "converged" and "second-order mesh" in faceted["status"]
    error = 1 - faceted["pressure_drop"] / curved["pressure_drop"]
    assert error > 0.01 and faceted["estimated_error"] == pytest.approx(error, rel=0.25)
