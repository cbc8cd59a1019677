"""Second-order meshes, against areas, flows and orders of convergence that are known."""

import sys
from math import pi

import numpy as np
import pytest
import ufl
from mpi4py import MPI

import osmostudy
from drawing import draw, named, polygon
from helpers import ROOT, mpi, run
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.marking import bisected
from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary
from osmostudy.meshing.locating import are_in
from osmostudy.meshing.msh import read_msh
from osmostudy.meshing.subdivision import halved, split_at_centres
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.geometry import Geometry

OCC = 'SetFactory("OpenCASCADE");'
DISC = OCC + "Disk(1) = {0, 0, 0, 1};" + named("Curve", wall=1) + named("Surface", fluid=1)
BALL = OCC + "Sphere(1) = {0, 0, 0, 1};" + named("Surface", wall=1) + named("Volume", fluid=1)
CIRCLES = OCC + "Circle(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 2};"
RING = CIRCLES + "Curve Loop(1) = {2}; Curve Loop(2) = {1}; Plane Surface(1) = {1, 2};"
ROTOR = RING + named("Curve", rotor=1, slip=2) + named("Surface", fluid=1)
TURNING = {
    "density": 0,
    "boundaries": {"rotor": {"u": ["-y", "x"]}},
    "outputs": {"speed": {"value": "norm(u)", "at": [1.2, 1.6]}},
}
FIELDS = {"u": ["sin(x)*cos(y)", "-cos(x)*sin(y)"], "p": "cos(x + 2*y)", "theta": "exp(x*y)"}


def drawn(folder, script, size=0.5, d=2, order=2, **options):
    sizes = {"MeshSizeMin": size, "MeshSizeMax": size}
    return str(draw(folder / "m.msh", script, d, ElementOrder=order, **sizes, **options))


def geometry(path, **entries):
    return Geometry(ProblemCase(mesh=path, force=["y", 0], **entries), None)


def integral(mesh, measure):
    domain = Domain(mesh, MPI.COMM_SELF)
    return domain.integrate(domain.constant(1) * measure(domain.mesh, degree=6))


@pytest.mark.parametrize(
    ("order", "options"),
    [(2, {}), (4, {}), (2, {"RecombineAll": 1}), (2, {"MshFileVersion": 2.2, "Binary": 1})],
)
def test_refinement_puts_new_points_on_a_circle(tmp_path, order, options):
    shape = geometry(drawn(tmp_path, DISC, order=order, **options))
    adapted = bisected(shape.mesh(2), shape.mesh(2).points[shape.mesh(2).cells[:, 0], 0] > 0)
    for mesh in (shape.mesh(4), split_at_centres(adapted)):
        assert np.linalg.norm(mesh.facet_nodes(*Boundary), axis=2) == pytest.approx(1, abs=1e-12)
    errors = [pi - integral(shape.mesh(n), ufl.dx) for n in (1, 4)]
    assert errors[0] / errors[1] == pytest.approx(4**4, rel=0.02)
    assert shape.mesh(4).volume() == pytest.approx(pi - errors[1], rel=1e-12)
    assert not shape.is_faceted


@pytest.mark.parametrize("order", [2, 3])
def test_a_ball_stays_round(tmp_path, order):
    mesh = geometry(drawn(tmp_path, BALL, d=3, order=order)).coarsest
    assert mesh.straight().volume() < 0.95 * 4 * pi / 3
    for each in (mesh, halved(mesh)):
        assert each.volume() == pytest.approx(4 * pi / 3, rel=2e-3)


def test_a_second_order_mesh_of_a_polygon_is_straight(tmp_path):
    script = polygon([(0, 0), (2, 0.3), (1.5, 1), (0, 0.7)], wall="1:4")
    contents = read_msh(tmp_path / drawn(tmp_path, script, RecombineAll=1))
    assert contents.shape is None


def test_thin_cells_bend_to_make_room_for_a_wall(tmp_path):
    layer = """Field[1] = BoundaryLayer; Field[1].CurvesList = {1}; Field[1].Size = 0.01;
        Field[1].Ratio = 2; Field[1].Thickness = 0.2; BoundaryLayer Field = 1;"""
    script = RING + layer + named("Curve", wall="1, 2") + named("Surface", fluid=1)
    mesh = geometry(drawn(tmp_path, script)).mesh(2)
    radii = np.linalg.norm(mesh.facet_nodes(*Boundary), axis=2)
    assert radii == pytest.approx(radii.round(), abs=1e-12)
    assert mesh.volume() == pytest.approx(3 * pi, rel=1e-5)  # a folded cell would count twice


def test_regions_and_periodic_sides_keep_their_curves(tmp_path):
    script = polygon([(-2, -2), (2, -2), (2, 2), (-2, 2)], left=4, right=2, wall="1, 3")
    script = script.replace("Line(2) = {2, 3}", "Point(5) = {-2, 0, 0}; Circle(2) = {2, 5, 3}")
    script = script.replace("Line(4) = {4, 1}", "Point(6) = {-6, 0, 0}; Circle(4) = {4, 6, 1}")
    island = """Point(7) = {0, 0, 0}; Point(8) = {0, 1, 0}; Point(9) = {0, -1, 0};
        Circle(5) = {8, 7, 9}; Circle(6) = {9, 7, 8}; Curve Loop(2) = {5, 6};
        Plane Surface(2) = {2}; Plane Surface(1) = {1, 2}; Physical Surface("island") = {2};
        Periodic Curve{2} = {4} Translate {4, 0, 0};"""
    script = script.replace("Plane Surface(1) = {1};", island)
    shape = geometry(drawn(tmp_path, script), boundaries={"left": "periodic", "right": "periodic"})
    domain = Domain(shape.mesh(2), MPI.COMM_SELF, shape.names)
    measures = domain.dx(2), domain.dx(2, "island"), domain.dS(6, "left")
    found = [domain.integrate(domain.constant(1) * measure) for measure in measures]
    assert found == pytest.approx([16, pi, 2 * 20**0.5 * np.arctan(0.5)], rel=1e-4)


def test_points_of_the_true_wall_are_inside_and_those_of_the_chords_are_not(tmp_path):
    mesh = geometry(drawn(tmp_path, RING + named("Curve", wall="1, 2") + named("Surface", a=1)))
    angles = np.random.default_rng(0).uniform(0, 2 * pi, 20)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    for radius, is_inside in {0.99: False, 1: True, 1.5: True, 2: True, 2.01: False}.items():
        assert (are_in(mesh.coarsest, radius * circle) == is_inside).all()


@pytest.mark.parametrize("d", [2, 3])
def test_the_sizes_of_curved_cells_are_those_between_their_corners(tmp_path, d):
    mesh = geometry(drawn(tmp_path, BALL if d == 3 else DISC, d=d)).coarsest

    def sizes(data):
        domain = Domain(data, MPI.COMM_SELF)
        m, dx = domain.mesh, domain.dx(2)
        lengths = ufl.CellDiameter(m) + 2 * ufl.MinCellEdgeLength(m) + 3 * ufl.Circumradius(m)
        form = lengths / ufl.CellVolume(m) * dx + 1 / ufl.avg(ufl.FacetArea(m)) * domain.dS(2)
        if d == 3:
            edges = ufl.MaxFacetEdgeLength(m) + 2 * ufl.MinFacetEdgeLength(m)
            form += ufl.avg(edges / ufl.FacetArea(m)) * domain.dS(2)
        return domain.integrate(form)

    assert sizes(mesh) == pytest.approx(sizes(mesh.straight()), rel=1e-12)


@pytest.mark.parametrize(
    ("corners", "is_faceted"),
    [
        ([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], False),
        ([(0, 0), (2, 0), (4, 0.3), (4, 1), (0, 1)], False),
        ([(0, 0), (2, 0), (2, 0.9), (1.9, 1), (0, 1)], False),
        ([(np.cos(a), np.sin(a)) for a in np.arange(40) * pi / 20], True),
    ],
    ids=["L", "wedge", "chamfer", "circle"],
)
def test_true_corners_are_told_from_a_faceted_curve(tmp_path, corners, is_faceted):
    path = drawn(tmp_path, polygon(corners, wall=f"1:{len(corners)}"), 0.25, order=1)
    assert geometry(path).is_faceted == is_faceted


def test_a_first_order_ball_is_faceted(tmp_path):
    assert geometry(drawn(tmp_path, BALL, d=3, order=1)).is_faceted


def test_slip_on_a_faceted_wall_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"is curved.*second-order mesh"):
        osmostudy.solve(TURNING | {"mesh": drawn(tmp_path, ROTOR, order=1)})


def test_nothing_holds_a_fluid_in_a_round_slip_wall(tmp_path):
    problem = {"mesh": drawn(tmp_path, DISC), "force": ["y", 0], "boundaries": {"wall": "slip"}}
    with pytest.raises(InputError, match="turning as a whole"):
        osmostudy.solve(problem)


@pytest.mark.parametrize(("order", "leak"), [(1, 0.1), (2, 0.01)])
def test_only_a_net_flow_that_the_mesh_cannot_explain_is_refused(tmp_path, order, leak):
    path = drawn(tmp_path, DISC.replace("0, 1}", "0, 1, 0.3}"), 0.1, order=order)

    def errors(outwards):
        u = [f"-sin(a)*sin(2*a) + {outwards}*x", f"0.3*cos(a)*sin(2*a) + {outwards}*y"]
        rim = {"definitions": {"a": "atan2(y/0.3, x)"}, "boundaries": {"wall": {"u": u}}}
        return list(geometry(path, **rim).check())

    assert not errors(0) and "net outflow" in errors(leak)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "error"), [("th-p1-sym", 1e-4), ("cr", 2e-2)])
def test_a_fluid_in_a_slip_shell_turns_as_a_solid_body(tmp_path, scheme, error):
    solution = osmostudy.solve(TURNING | {"mesh": drawn(tmp_path, ROTOR)}, scheme)
    assert solution.record["speed"] == pytest.approx(2, abs=error)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_a_manufactured_problem_on_a_disc_has_the_full_order(tmp_path, scheme):
    problem = FIELDS | {"mesh": drawn(tmp_path, DISC, 0.6), "boundaries": {"wall": "inlet"}}
    table = osmostudy.verify(scheme, problem=problem, divisions=[2, 4])
    for name, order in {"u": 2, "p": 2, "theta": 2, "u_l2": 3, "theta_l2": 3}.items():
        coarse, fine = table[f"error_{name}"]
        assert np.log2(coarse / fine) > order - 0.15, name


@pytest.mark.slow
def test_the_steady_cylinder_meets_the_benchmark():
    problem = ROOT / "config" / "problems" / "cylinder.yaml"
    record = osmostudy.solve(problem, "bdm-k2", 2).record
    assert 500 * record["drag"] == pytest.approx(5.57953523384, rel=1e-4)
    assert 500 * record["lift"] == pytest.approx(0.010618948146, rel=5e-3)
    assert record["p_front"] - record["p_back"] == pytest.approx(0.11752016697, rel=5e-4)


@pytest.mark.slow
def test_two_ranks_give_the_same_values_on_a_curved_wall(tmp_path):
    problem = TURNING | {"mesh": drawn(tmp_path, ROTOR)}
    call = f"osmostudy.solve({problem}, 'th-p1-sym').record['speed']"
    found = run([*mpi(2), sys.executable, "-c", f"import osmostudy; print('speed', {call})"])
    alone = osmostudy.solve(problem, "th-p1-sym").record["speed"]
    assert float(found.split("speed")[-1]) == pytest.approx(alone, abs=1e-8)


@pytest.mark.parametrize("scheme", ["cr-divfree", "bdm-k0"])
def test_a_midpoint_rule_leaves_the_other_rules_of_a_form_alone(scheme):
    """The equations are linear, so Newton's method is done at once if its Jacobian is right."""
    cavity = {"density": 0, "stress": "symmetric", "boundaries": {"top": {"u": [1, 0]}}}
    assert osmostudy.solve(cavity, scheme, 4).record["newton_iterations"] <= 3


@pytest.mark.slow
def test_errors_against_a_finer_solution_are_the_true_ones_on_a_disc(tmp_path):
    """A rigid rotation is the exact flow, which the second problem is not told."""
    mesh, options = drawn(tmp_path, DISC), {"scheme": "bdm-k1", "divisions": 1}
    told = {"mesh": mesh, "u": ["-y", "x"], "p": "(x^2 + y^2)/2", "theta": "1"}
    data = {"mesh": mesh, "boundaries": {"wall": {"u": ["-y", "x"], "theta": 1}}}
    true = osmostudy.verify(problem=told, **options)
    found = osmostudy.verify(problem=data, against=4, **options)
    assert found.error_p == pytest.approx(true.error_p, rel=0.1)


def test_the_refinements_of_an_ellipse_lose_their_kinks(tmp_path):
    """The angle between the tangents of two quadratic edges must fall with each halving."""
    ellipse = OCC + "Disk(1) = {0, 0, 0, 2, 1};" + named("Curve", wall=1) + named("Surface", f=1)
    mesh, kinks = geometry(drawn(tmp_path, ellipse, size=0.7)).coarsest, []
    for _ in range(5):
        ends, nodes = mesh.facets_on(Boundary.WALL), mesh.facet_nodes(Boundary.WALL)
        away = 4 * nodes[:, [2]] - 3 * nodes[:, :2] - nodes[:, [1, 0]]
        sums = np.zeros_like(mesh.points)
        np.add.at(sums, ends, away / np.linalg.norm(away, axis=2, keepdims=True))
        kinks.append(np.linalg.norm(sums, axis=1).max())
        mesh = halved(mesh)
    assert kinks[-1] < kinks[-2] / 3 < kinks[0] / 100


def test_a_disc_that_moves_with_its_fluid_feels_no_force(tmp_path):
    problem = {"mesh": drawn(tmp_path, DISC), "boundaries": {"wall": {"u": [1, 0]}}}
    problem["outputs"] = {"drag": {"force": "x", "over": "wall"}}
    assert abs(osmostudy.verify("bdm-k1", problem=problem).drag) < 1e-3
