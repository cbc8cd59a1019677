"""A user's mesh gives the same channel however it is turned, mirrored, bent or halved."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import osmostudy
from drawing import draw, draw_duct, named, polygon, transformed
from helpers import simulate_mesh

MU = 8.9e-4
WATER = {"mean_velocity": 0.1, "concentration": 0, "pressure": "1 bar"}
STEP = polygon(
    [(0, 0.5), (1, 0.5), (1, 0), (7, 0), (7, 1), (0, 1)],
    size=0.2,
    wall="1, 2",
    membrane="3, 5",
    outlet=4,
    inlet=6,
)
BEND = (
    """
h = 0.25;
Point(1) = {0, -2, 0, h}; Point(2) = {6, -2, 0, h}; Point(3) = {8, 0, 0, h};
Point(4) = {6, 2, 0, h}; Point(5) = {0, 2, 0, h}; Point(6) = {0, 1, 0, h}; Point(7) = {6, 1, 0, h};
Point(8) = {7, 0, 0, h}; Point(9) = {6, -1, 0, h}; Point(10) = {0, -1, 0, h};
Point(11) = {6, 0, 0, h};
Line(1) = {1, 2}; Circle(2) = {2, 11, 3}; Circle(3) = {3, 11, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 7}; Circle(7) = {7, 11, 8}; Circle(8) = {8, 11, 9};
Line(9) = {9, 10}; Line(10) = {10, 1}; Curve Loop(1) = {1:10}; Plane Surface(1) = {1};
"""
    + named("Curve", membrane="1:4, 6:9", outlet=5, inlet=10)
    + named("Surface", fluid=1)
)
INVARIANTS = ["mean_permeate_velocity", "pressure_drop", "friction_factor", "reynolds"]


def in_plane(seed):
    """Turned by any angle, and for odd seeds mirrored."""
    angle = np.random.default_rng(seed).uniform(0, 2 * math.pi)
    return Rotation.from_rotvec([0, 0, angle]).as_matrix() * [1, (-1) ** seed, 1]


def sides(membrane):
    """Each side's rows, in an order that does not depend on its name."""
    return sorted((rows for _, rows in membrane.groupby("side")), key=len)


@pytest.mark.parametrize("script", [STEP, BEND], ids=["step", "bend"])
@pytest.mark.slow
def test_turned_and_mirrored_copies(tmp_path, script):
    path = draw(tmp_path / "m.msh", script)
    summary, membrane = simulate_mesh(path, operation=WATER)
    backwards, upright = np.diag([-1, 1, 1]), np.eye(3)[[1, 0, 2]]
    for matrix in (backwards, upright, *map(in_plane, range(4))):
        copy, along = simulate_mesh(transformed(path, matrix, [7, -3, 0]), operation=WATER)
        columns = [*INVARIANTS, "reattachment_distance"]
        assert list(copy[columns]) == pytest.approx(list(summary[columns]), 1e-5, nan_ok=True)
        assert along["side"].nunique() == 2
        for ours, theirs in zip(sides(along), sides(membrane), strict=True):
            for column in ("distance", "shear_stress"):
                assert ours[column].to_numpy() == pytest.approx(theirs[column], 1e-4, 1e-8)
        if script == STEP:
            x = matrix[0, 0] * summary["reattachment_x"] + 7e-3
            expected = x if abs(matrix[0, 0]) > 0.1 else math.nan
            assert copy["reattachment_x"] == pytest.approx(expected, 1e-5, nan_ok=True)
    assert script == BEND or summary["reattachment_x"] == pytest.approx(2.6e-3, rel=0.05)


def test_a_bend_has_the_friction_of_its_centre_line(tmp_path):
    slow = WATER | {"mean_velocity": 0.01, "pressure": 0}
    summary, membrane = simulate_mesh(draw(tmp_path / "m.msh", BEND), operation=slow)
    assert summary["friction_factor"] == pytest.approx(96 / summary["reynolds"], rel=0.015)
    assert membrane["distance"].max() == pytest.approx(12e-3 + 1.5e-3 * math.pi, rel=0.01)
    assert (membrane["shear_stress"] > 0).all() and math.isnan(summary["reattachment_x"])


def test_a_branched_channel_has_no_friction_factor(tmp_path):
    tee = [(0, 0), (2, 0), (2, -2), (3, -2), (3, 3), (2, 3), (2, 1), (0, 1)]
    script = polygon(tee, size=0.4, membrane="1, 7", wall="2, 4, 6", outlet="3, 5", inlet=8)
    summary, _ = simulate_mesh(draw(tmp_path / "m.msh", script))
    assert summary["pressure_drop"] > 0 and math.isnan(summary["friction_factor"])


@pytest.mark.slow
def test_a_pipe_at_any_angle_has_one_side_ordered_along_the_flow(tmp_path):
    script = (
        'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.45; Cylinder(1) = {0, 0, 0, 0, 0, 2, 0.5};'
    )
    script += named("Surface", membrane=1, outlet=2, inlet=3) + named("Volume", fluid=1)
    path = draw(tmp_path / "m.msh", script, 3)
    matrix = -Rotation.random(rng=np.random.default_rng(1)).as_matrix()
    settings = {"operation": WATER | {"mean_velocity": 0.01}, "numerics": {"salt_degree": 2}}
    summary, _ = simulate_mesh(path, **settings)
    copy, membrane = simulate_mesh(transformed(path, matrix), **settings)
    assert list(copy[INVARIANTS]) == pytest.approx(list(summary[INVARIANTS]), rel=1e-5)
    assert membrane["side"].nunique() == 1 and (membrane["shear_stress"] > 0).all()
    along = membrane[["x", "y", "z"]].to_numpy() @ matrix[:, 2]
    assert along == pytest.approx(membrane["distance"]) and (np.diff(along) > -1e-12).all()


@pytest.mark.parametrize("scheme", ["bdm-k1-exact", "th-p0"])
def test_half_a_channel_gives_the_whole(tmp_path, scheme):
    def solved(height, **groups):
        script = polygon(
            [(0, 0), (4, 0), (4, height), (0, height)], 0.1, outlet=2, inlet=4, **groups
        )
        path = transformed(draw(tmp_path / "m.msh", script), in_plane(0))
        operation = {"mean_velocity": None, "flow_rate": "12 mL/min"}  # 0.02 m/s in the whole
        return simulate_mesh(
            path, {"width": "10 mm"}, numerics={"scheme": scheme}, operation=operation
        )[0]

    whole, half = solved(1, membrane="1, 3"), solved(0.5, membrane=1, symmetry=3)
    columns = [*INVARIANTS, "sherwood", "recovery", "permeate_flow"]
    assert list(half[columns]) == pytest.approx(list(whole[columns]), rel=3e-3)
    assert max(half["water_imbalance"], half["salt_imbalance"]) < 1e-8


@pytest.mark.slow
def test_a_slice_between_mirrors_in_3d_gives_the_plane_channel(tmp_path):
    script = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.3; Box(1) = {0, 0, 0, 2, 0.4, 0.5};'
    script += named("Surface", inlet=1, outlet=2, symmetry="3, 4, 6", membrane=5)
    settings = {"fluid": {"diffusivity": 2e-8}, "operation": {"mean_velocity": 0.002}}
    quarter, _ = simulate_mesh(
        draw(tmp_path / "m.msh", script + named("Volume", fluid=1), 3), **settings
    )
    plane = polygon([(0, 0), (2, 0), (2, 1), (0, 1)], 0.1, membrane="1, 3", outlet=2, inlet=4)
    whole, _ = simulate_mesh(draw(tmp_path / "m.msh", plane), **settings)
    columns = [*INVARIANTS, "sherwood"]
    assert list(quarter[columns]) == pytest.approx(list(whole[columns]), rel=0.02)
    assert quarter["reynolds"] == pytest.approx(1027.2 * 0.002 * 2e-3 / MU)


def test_a_mesh_in_other_units_is_doubted(tmp_path, caplog):
    script = polygon(
        [(0, 0), (3e-3, 0), (3e-3, 1e-3), (0, 1e-3)], 5e-4, membrane=1, outlet=2, wall=3, inlet=4
    )
    with caplog.at_level("INFO", "osmostudy"):
        summary, _ = simulate_mesh(draw(tmp_path / "m.msh", script))
    assert "geometry.mesh_unit" in summary["warnings"] and "in 'm'?" in summary["warnings"]
    assert "0.001 mm high at the inlet and 0.003 mm long" in caplog.text


def test_a_coarse_duct_has_no_false_warning_and_vtk_finds_its_volume(tmp_path):
    summary, _ = simulate_mesh(
        draw_duct(tmp_path / "m.msh", 1.0),
        operation={"mean_velocity": 0.129, "concentration": "35 g/L", "pressure": "40 bar"},
        numerics={"fixed_level": 1},
    )
    assert "exact" not in summary["warnings"] and "outlet" not in summary["warnings"]
    reader, integrator = vtkXMLUnstructuredGridReader(), vtkIntegrateAttributes()
    reader.SetFileName(str(tmp_path / "out" / "fields.vtu"))
    integrator.SetInputConnection(reader.GetOutputPort())
    integrator.Update()
    assert integrator.GetOutput().GetCellData().GetArray("Volume").GetValue(0) == pytest.approx(
        2 * 0.7 * 1e-9, rel=1e-9, abs=0
    )


@pytest.mark.slow
def test_a_coarse_duct_with_a_slow_flow_meets_the_built_in_one(tmp_path):
    operation = {"mean_velocity": 0.03, "concentration": 600, "pressure": "50 bar"}
    numerics = {"fixed_level": None, "max_unknowns": 60_000}
    own, _ = simulate_mesh(
        draw_duct(tmp_path / "m.msh", 1.0), operation=operation, numerics=numerics
    )
    geometry = {"length": "2 mm", "height": "0.7 mm", "width": "1 mm", "side_walls": True}
    entries = {"geometry": geometry, "operation": operation}
    built_in = osmostudy.simulate(entries, tmp_path / "built-in", figures=False).summary.iloc[0]
    for name in ("mean_permeate_velocity", "pressure_drop"):
        assert own[name] == pytest.approx(built_in[name], rel=0.01)


def test_an_eddy_through_the_outlet_is_refused(tmp_path):
    short = STEP.replace("{7,", "{1.8,")
    with pytest.raises(osmostudy.InputError, match="draw the outlet further downstream"):
        simulate_mesh(draw(tmp_path / "m.msh", short), operation=WATER)
