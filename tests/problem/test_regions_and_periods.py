"""Regions, interfaces and periodic sides, against areas and integrals that are known exactly."""

import sys
from math import pi, sqrt

import numpy as np
import pytest
import ufl
from dolfinx import fem
from mpi4py import MPI

from drawing import draw, named, polygon
from helpers import ROOT, mpi, run
from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.marking import bisected
from osmostudy.discretisation.sample import sample_fields
from osmostudy.discretisation.spaces import function_space, global_size
from osmostudy.errors import InputError
from osmostudy.inputs.elements import ELEMENTS
from osmostudy.meshing.data import Boundary, diameters, faces, measures
from osmostudy.meshing.subdivision import halved, split_at_centres, split_edges
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.measuring.fractional_norm import (
    broken_negative_half_norm,
    negative_half_norm,
)
from osmostudy.records.fields import read_fields, write_fields

# Two rectangles, from x = 0 to 1 and from 1 to 3, with the line 7 between them.
TWO_PARTS = """
Point(1) = {0, 0, 0, .5}; Point(2) = {1, 0, 0, .5}; Point(3) = {3, 0, 0, .5};
Point(4) = {3, 1, 0, .5}; Point(5) = {1, 1, 0, .5}; Point(6) = {0, 1, 0, .5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {1, 6}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, -6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Periodic Curve{3} = {6} Translate {3, 0, 0};
"""
PERIODIC = {"left": "periodic", "right": "periodic"}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def two_parts(path, d=2, quads=False, second="Porous", between="between", **options):
    script = TWO_PARTS + ("Recombine Surface{1, 2};" if quads else "")
    if d == 2:
        script += named("Curve", left=6, right=3, wall="1, 2, 4, 5", **{between: 7})
        script += named("Surface", free=1, both="1, 2", **{second: 2})
        return draw(path, script, **options)
    script += f"""
    a[] = Extrude {{0, 0, 1}} {{Surface{{1}}; Layers{{2}}; {"Recombine;" * quads}}};
    b[] = Extrude {{0, 0, 1}} {{Surface{{2}}; Layers{{2}}; {"Recombine;" * quads}}};"""
    walls = "1, 2, a[0], b[0], a[2], a[4], b[2], b[4]"
    script += named("Surface", left="a[5]", right="b[3]", wall=walls, **{between: "a[3]"})
    script += named("Volume", free="a[1]", both="a[1], b[1]", **{second: "b[1]"})
    return draw(path, script, 3, **options)


def geometry(mesh=None, dimension=None, **keys):
    keys = {"source": "0", **keys}
    return Geometry(ProblemCase.model_validate(keys | ({"mesh": mesh} if mesh else {})), dimension)


def refinements(mesh):
    rng = np.random.default_rng(0)
    yield mesh
    yield halved(mesh)
    for _ in range(2):
        mesh = bisected(mesh, rng.random(len(mesh.cells)) < 0.1)
    yield mesh
    yield (mesh := split_edges(mesh, rng.choice(faces(mesh.cells, 2), 40))[0])
    yield split_at_centres(mesh)


def check_two_parts(shape, comm):
    for mesh in refinements(shape.coarsest):
        domain = Domain(mesh, comm, shape.names)
        x, total = ufl.SpatialCoordinate(domain.mesh)[0], domain.integrate
        one = domain.constant(1)
        assert total(x * domain.dx(1, "free")) == pytest.approx(0.5)
        assert total(x * domain.dx(1, " POROUS")) == pytest.approx(4)
        mixed = x * domain.dx(1) + x * domain.dx(1, "both") + x * domain.dx(1, "porous")
        assert total(mixed) == pytest.approx(13)
        porous = domain.indicator("porous")
        assert total(x * porous * domain.dx(1)) == pytest.approx(4)
        assert total(abs(ufl.jump(porous)) * domain.dS(1, "between")) == pytest.approx(1)
        is_closed = mesh.is_periodic
        assert total(abs(ufl.jump(porous)) * domain.dS(1)) == pytest.approx(1 + is_closed)
        outline = (8 if mesh.dimension == 2 else 14) - 2 * is_closed
        assert total(one * ufl.ds(domain.mesh)) == pytest.approx(outline)
        assert total(one * domain.side(None)) == pytest.approx(outline)
        for side, expected in {"left": -1, "right": 4}.items() if is_closed else ():
            outflow = ((1 + x) * domain.n[0])("+") * domain.dS(1, side)
            assert total(outflow) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("d", "quads", "version", "ends"),
    [
        (2, False, 4.1, "outlet"),
        (2, True, 2.2, "periodic"),
        (2, False, 2.2, "outlet"),
        (3, True, 2.2, "outlet"),
        (3, True, 4.1, "periodic"),
    ],
)
def test_named_parts_last_through_every_refinement(tmp_path, d, quads, version, ends):
    path = two_parts(tmp_path / "m.msh", d, quads, MshFileVersion=version)
    shape = geometry(path, boundaries={"left": ends, "right": ends})
    assert ("left" in shape.names.sides) != ("left" in shape.names.interfaces)
    check_two_parts(shape, MPI.COMM_SELF)


def test_a_box_of_mixed_cells_needs_no_named_sides_to_keep_its_parts(tmp_path):
    script = TWO_PARTS + "Recombine Surface{2};" + named("Curve", between=7)
    script += named("Surface", free=1, both="1, 2", porous=2)
    path = draw(tmp_path / "m.msh", script, MshFileVersion=2.2, Binary=1)
    check_two_parts(geometry(path, domain=[[0, 3], [0, 1]], boundaries=PERIODIC), MPI.COMM_SELF)


def test_unknown_names_are_refused_with_a_suggestion(tmp_path):
    shape = geometry(two_parts(tmp_path / "m.msh"), boundaries=PERIODIC)
    domain = Domain(shape.coarsest, MPI.COMM_SELF, shape.names)
    with pytest.raises(InputError, match=r"no region is called 'porus'; did you mean 'porous'"):
        domain.indicator("porus")
    with pytest.raises(InputError, match=r"no interface .* did you mean 'between'"):
        domain.dS(1, "betwen")
    with pytest.raises(InputError, match="no side is called 'left'"):
        domain.side("left")


def test_the_mesh_is_described_as_the_user_gave_it(tmp_path):
    sides = {"left": {"u": ["1", "0"]}, "right": "outlet"}
    roles = geometry(two_parts(tmp_path / "m.msh"), boundaries=sides).roles
    assert {"'left' with its data", "'Porous' as a region", "'between' as an interface"} < {*roles}


def test_a_region_named_like_a_solid_must_be_listed(tmp_path):
    path = two_parts(tmp_path / "m.msh", second="spacer")
    with pytest.raises(InputError, match=r"would be solved as fluid.*list it under regions"):
        geometry(path, boundaries=PERIODIC)
    path = two_parts(tmp_path / "n.msh", second="spacer", between="obstacle")
    names = geometry(path, boundaries=PERIODIC, regions={"spacer": {"force": "-u"}}).names
    assert "spacer" in names.regions and "obstacle" in names.interfaces


def test_a_facet_has_the_role_that_it_was_given_whatever_its_name(tmp_path):
    path = draw(tmp_path / "m.msh", polygon(SQUARE, inlet=4, outlet=2, wall="1, 3"))
    shape = geometry(path, boundaries={"inlet": "outlet"})
    assert not shape.coarsest.has(Boundary.INLET)
    assert shape.coarsest.measure(*shape.names.sides["inlet"]) == pytest.approx(1)


@pytest.mark.parametrize("d", [2, 3])
def test_a_box_closed_in_all_directions_stays_closed_and_well_shaped(d):
    ends = ["left", "right", "bottom", "top", "front", "back"][: 2 * d]
    shape = geometry(dimension=d, boundaries=dict.fromkeys(ends, "periodic"))
    mesh = shape.mesh(3)
    assert global_size(function_space(Domain(mesh, MPI.COMM_SELF).mesh, "P2")) == 6**d
    for _ in range(6):  # towards a corner, whose images are all the others
        mesh = bisected(mesh, (mesh.cells == 0).any(axis=1))
    sizes = diameters(mesh.points, mesh.cells)
    assert sizes.min() < 0.01 and (measures(mesh.points, mesh.cells) / sizes**d).min() > 0.01
    for finer in (mesh, halved(mesh)):
        domain = Domain(finer, MPI.COMM_SELF)
        assert domain.integrate(domain.constant(1) * ufl.ds(domain.mesh)) == 0
        assert not len(domain.boundary_cells)


def test_one_group_may_hold_all_the_sides_of_a_hexagon(tmp_path):
    corners = [(np.cos(k * pi / 3), np.sin(k * pi / 3)) for k in range(6)]
    script = polygon(corners, periodic="1:6") + "Transfinite Curve{1:6} = 5;"
    mesh = geometry(draw(tmp_path / "m.msh", script)).coarsest
    assert mesh.glued_numbers.max() + 1 == len(mesh.cells) / 2  # Euler's formula for a torus


def test_curved_sides_are_paired(tmp_path):
    script = polygon(SQUARE, left=4, right=2, wall="1, 3")
    script = script.replace("Line(2) = {2, 3}", "Point(5) = {0.5, 0.5, 0}; Circle(2) = {2, 5, 3}")
    script = script.replace("Line(4) = {4, 1}", "Point(6) = {-0.5, 0.5, 0}; Circle(4) = {4, 6, 1}")
    path = draw(tmp_path / "m.msh", script + "Periodic Curve{2} = {4} Translate {1, 0, 0};")
    shape = geometry(path, boundaries=PERIODIC)
    domain = Domain(shape.mesh(2), MPI.COMM_SELF)
    assert domain.integrate(domain.constant(1) * ufl.ds(domain.mesh)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("script", "right", "error"),
    [
        (
            "Transfinite Curve{2} = 7;",
            "periodic",
            r"near \(0, .*Periodic Curve.*Translate \{1, 0, 0",
        ),
        ("Transfinite Curve{2, 4} = 5 Using Progression 2;", "periodic", "do not match"),
        ("", "wall", "make the opposite side periodic too"),
        ("Transfinite Curve{1:4} = 3; Transfinite Surface{1};", "periodic", "too few cells"),
    ],
)
def test_sides_that_cannot_be_joined_are_refused(tmp_path, script, right, error):
    path = draw(tmp_path / "m.msh", polygon(SQUARE, left=4, right=2, wall="1, 3") + script)
    with pytest.raises(InputError, match=error):
        geometry(path, boundaries={"left": "periodic", "right": right})


def test_a_box_needs_both_sides_and_three_cells():
    with pytest.raises(InputError, match="write bottom: periodic too"):
        geometry(boundaries={"top": "periodic"})
    with pytest.raises(InputError, match="divisions: 2 is too few"):
        geometry(boundaries=PERIODIC).mesh(2)


def check_periodic_membrane(d, comm):
    n = 12 if d == 2 else 5
    shape = geometry(dimension=d, boundaries=PERIODIC | {"bottom": "membrane"})
    domain = Domain(shape.mesh(n), comm, shape.names)
    x, ds = ufl.SpatialCoordinate(domain.mesh), domain.ds(Boundary.MEMBRANE, degree=8)

    # A sine is an eigenfunction of a closed membrane, but not of one with two ends.
    wave, norm = ufl.sin(2 * pi * x[0]), sqrt(0.5) * (1 + 4 * pi**2) ** -0.25
    assert negative_half_norm(domain, wave, 3) == pytest.approx(norm, rel=1e-4)
    assert broken_negative_half_norm(domain, wave, 3, 10) == pytest.approx(norm, rel=2e-3)

    def field(on, name, values, **options):
        function = fem.Function(function_space(on, name, **options))
        function.interpolate(values)
        return function

    def periodic(x):
        return np.sin(2 * pi * x[0]) + x[1] ** 2

    lam, theta = field(domain.membrane, "P3", periodic), field(domain.mesh, "P3", periodic)
    assert domain.integrate((lam - theta) ** 2 * ds) < 1e-24
    assert domain.integrate(lam * wave * ds) == pytest.approx(0.5, rel=1e-3)
    centres = domain.data.points[domain.data.cells[domain.cell_numbers]].mean(axis=1)
    assert (centres[domain.membrane_cells, -1] < 1 / n).all()
    assert comm.allreduce(len(domain.membrane_cells)) == (d - 1) * n ** (d - 1)
    assert (np.abs(centres[domain.boundary_cells, 1:] - 0.5).max(axis=1) > 0.5 - 1 / n).all()

    rim = domain.rim_dofs(lam.function_space, Boundary.WALL)
    assert comm.allreduce(len(rim)) == (d - 2) * 2 * 3 * n
    assert np.allclose(np.abs(lam.function_space.tabulate_dof_coordinates()[rim, 1] - 0.5), 0.5)

    def linear(x):
        return np.array([1 + x[d - 1], *x[1:d]])

    u = field(domain.mesh, "BDM2", linear)
    broken = BrokenSpace(domain, u.function_space, ELEMENTS["BDM2"])
    broken.include(u, copy := fem.Function(broken.vectors))
    assert domain.integrate((u - copy) ** 2 * domain.dx(4)) < 1e-24

    p = field(domain.mesh, "P2", periodic)
    sample = sample_fields(domain, Fields(u=u, p=p, theta=p), {"T": p, "pressure": theta})
    assert np.allclose(sample.velocity[:, :d].T, linear(sample.points.T))
    assert np.allclose(sample.scalars["T"], periodic(sample.points.T))
    assert measures(sample.points, sample.cells[:, : d + 1]).sum() == pytest.approx(1)
    return sample


@pytest.mark.parametrize("d", [2, 3])
def test_a_periodic_membrane_is_closed_and_its_fields_are_written(tmp_path, d):
    sample = check_periodic_membrane(d, MPI.COMM_SELF)
    write_fields(sample, tmp_path / "fields.vtu")
    stored = read_fields(tmp_path / "fields.vtu")
    assert np.array_equal(stored.pressure, sample.pressure)
    assert all(np.array_equal(stored.scalars[n], sample.scalars[n]) for n in ("T", "pressure"))


def on_all_ranks(*paths):
    for d, path in enumerate(paths, 2):
        check_two_parts(geometry(path, boundaries=PERIODIC), MPI.COMM_WORLD)
        check_periodic_membrane(d, MPI.COMM_WORLD)


@pytest.mark.slow
def test_two_ranks_find_the_same(tmp_path):
    paths = [str(two_parts(tmp_path / f"{d}.msh", d, quads=True)) for d in (2, 3)]
    call = f"from problem.test_regions_and_periods import *; on_all_ranks(*{paths})"
    run([*mpi(2), sys.executable, "-m", "mpi4py", "-c", call], cwd=ROOT / "tests", timeout=200)
