"""What `solution.plot` draws, against the geometry and against fields that are known exactly."""

import sys

import numpy as np
import pytest
from matplotlib.image import imread

import osmostudy
from drawing import draw, named
from helpers import mpi, run
from osmostudy.problem.measuring.cell_samples import sample_cells
from osmostudy.problem.report.plane_section import Cells, Plane, lattice
from osmostudy.problem.report.plot_request import checked_request
from osmostudy.problem.report.streamlines import Streamlines

# The schemes below hold these fields exactly.
SQUARE = {"u": ["y^2", "x"], "p": "x - y", "theta": "x*y", "scalars": {"T": {"exact": "x^2"}}}
CUBE = {"u": ["y", "z", "x"], "p": "1", "theta": "x + 2*y + 3*z"}


@pytest.fixture(scope="module")
def square():
    return osmostudy.solve(SQUARE, "bdm-k1", 3)


@pytest.fixture(scope="module")
def cube():
    return osmostudy.solve(CUBE, "bdm-k0", 2)


def streamlines_in(axes):
    return [line.get_xydata() for line in axes.lines if line.get_label() == "_streamline"]


def shown(axes):
    """The corners of a map's triangles, and the values that it was given."""
    [colours] = axes.collections
    return np.array([path.vertices[:3] for path in colours.get_paths()]), colours.get_array().data


def curved_ring(velocity, count=16):
    """Quadratic cells between the radii 1 and 2."""
    boxes = np.c_[np.ones(count), np.arange(count)][:, None]
    halves = [[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]]
    corners = np.concatenate([boxes + half for half in halves])
    nodes = corners[:, :1] + lattice(2, 2)[0] @ (corners[:, 1:] - corners[:, :1])
    z = nodes[..., 0] * np.exp(2j * np.pi * nodes[..., 1] / count)
    return Cells(*(np.stack([w.real, w.imag], axis=-1) for w in (z, velocity(z))), degree=2)


def test_every_field_has_a_map_with_its_true_values(square):
    drawn = square.plot()
    assert [axes.get_title() for axes in drawn.axes] == ["$|u|$", "$p$", r"$\theta$", "$T$"]
    functions = square.u, square.p, *square.scalars.values()
    section = sample_cells(square._domain, functions, None).section(7, None)
    x, y = section.points.T
    assert pytest.approx(np.array([y**2, x, x - y, x * y, x**2]), abs=1e-7) == section.values.T
    assert drawn.axes[0].collections[0].get_clim() == pytest.approx((0, 2**0.5))


def test_streamlines_keep_the_stream_function(square):
    lines = streamlines_in(square.plot(fields="u").axes[0])
    assert len(lines) > 5
    for x, y in (line.T for line in lines):
        assert np.ptp(y**3 / 3 - x**2 / 2) < 1e-4 and x[-1] > x[0]
    [line] = streamlines_in(square.plot(fields="p", streamlines=[[0.5, 0.75]]).axes[0])
    assert line[:, 1] ** 3 / 3 - line[:, 0] ** 2 / 2 == pytest.approx(1 / 64, abs=1e-4)
    assert not streamlines_in(square.plot(fields="u", streamlines=False).axes[0])


def test_a_profile_has_the_values_along_its_line(square):
    velocity, scalar = square.plot(fields=["u", "T"], along=[[0, 0], [0.6, 0.8]], maps=False).axes
    distance = scalar.lines[0].get_xdata()
    assert distance[-1] == pytest.approx(1)
    assert scalar.lines[0].get_ydata() == pytest.approx((0.6 * distance) ** 2, abs=1e-7)
    assert velocity.lines[1].get_ydata() == pytest.approx(0.6 * distance, abs=1e-7)


def test_curved_cells_keep_their_shape_and_streamlines_go_round_the_hole():
    cells = curved_ring(lambda z: 1j * z)
    section = cells.section(cells.fine_divisions(), None)
    assert cells.are_curved and section.areas.sum() == pytest.approx(3 * np.pi, rel=2e-4)
    radii = np.linalg.norm(section.outline(), axis=2)
    assert np.abs(radii - 1.5) == pytest.approx(0.5, abs=2e-4)
    for line in Streamlines(section, section.values, 1).spread():
        assert np.ptp(np.linalg.norm(line, axis=1)) < 1e-4
        assert line[-1] == pytest.approx(line[0], abs=1e-4)


def test_a_streamline_that_runs_into_a_hole_ends_there():
    section = curved_ring(np.ones_like).section(8, None)
    line = Streamlines(section, section.values, 1).through(np.array([-1.5, 0.01]))
    assert line[[0, -1], 0] == pytest.approx([-2, -1], abs=5e-3)


def test_a_streamline_goes_on_where_the_velocity_jumps():
    places = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 1], [1, 0], [0, 1]]], dtype=float)
    velocity = np.array([[[1, 0]] * 3, [[0, 1]] * 3], dtype=float)
    section = Cells(places, velocity, degree=1).section(1, None)
    line = Streamlines(section, section.values, 1).through(np.array([0.1, 0.3]))
    assert line[[0, -1]] == pytest.approx(np.array([[0, 0.3], [0.7, 1]]), abs=1e-3)


def test_a_slanted_side_a_hole_and_the_jumps_are_drawn_as_they_are(tmp_path):
    script = f"""SetFactory("OpenCASCADE");
    Rectangle(1) = {{0, 0, 0, 3, 3}}; Rectangle(2) = {{1, 1, 0, 1, 1}};
    BooleanDifference(3) = {{Surface{{1}}; Delete;}}{{Surface{{2}}; Delete;}};
    Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, 0.3}} {{Surface{{3}};}}
    rim() = Boundary{{Surface{{3}};}};
    {named("Curve", wall="Abs(rim())")} {named("Surface", fluid=3)}"""
    mesh = draw(tmp_path / "frame.msh", script, MeshSizeMin=1, MeshSizeMax=1)
    problem = {"mesh": mesh, "force": "[-y, x]", "boundaries": {"wall": {"theta": 1}}}
    solution = osmostudy.solve(problem, "bdm-k0", 1)
    corners, values = shown(solution.plot(fields="p").axes[0])
    assert np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2 == pytest.approx(8)
    assert np.unique(values.round(9)) == pytest.approx(np.unique(solution.p.x.array.round(9)))


@pytest.mark.parametrize("position", [0, 0.3, 0.5, 1])
def test_a_cut_covers_the_cube_once_with_the_true_values(cube, position):
    plane = Plane(2, position)
    section = sample_cells(cube._domain, [cube.theta], plane).section(3, plane)
    assert section.areas.sum() == pytest.approx(1)
    assert np.linalg.norm(np.diff(section.outline(), axis=1), axis=2).sum() == pytest.approx(4)
    assert section.values[:, 0] == pytest.approx(section.points @ [1, 2] + 3 * position, abs=1e-6)


def test_a_cube_is_cut_halfway_along_y(cube):
    [axes] = cube.plot(fields="theta", mesh=True).axes
    assert (axes.get_title(), axes.get_ylabel()) == (r"$\theta$ at $y$ = 0.5", "$z$")
    assert axes.collections[0].get_clim() == pytest.approx((1, 5))


@pytest.mark.parametrize(("ends", "middle"), [([-1, 0.997514], 0), ([0, 0.41], 0.205)])
def test_the_usual_cut_is_at_a_round_number(ends, middle):
    unset = dict.fromkeys(("fields", "streamlines", "along", "plane"))
    request = checked_request(np.transpose([ends] * 3), [], mesh=False, maps=True, **unset)
    assert request.plane == Plane(1, middle)


def test_the_mesh_has_each_inner_edge_once(square):
    borders = sample_cells(square._domain, [square.p], None).section(2, None).cell_borders()
    assert np.linalg.norm(np.diff(borders, axis=1), axis=2).sum() == pytest.approx(4 + 3 * 2**0.5)


def test_a_thin_periodic_channel_in_metres():
    sides = {"left": "periodic", "right": "periodic", "top": {"theta": 600}}
    problem = {"domain": [[0, 0.01], [0, 1e-4]], "force": "[8e8, 0]", "boundaries": sides}
    [axes] = osmostudy.solve(problem, "bdm-k1", 3).plot(fields="u").axes
    assert axes.get_xlim() + axes.get_ylim() == pytest.approx((0, 0.01, 0, 1e-4))
    assert axes.collections[0].get_clim() == pytest.approx((0, 1), abs=1e-3)
    lines = streamlines_in(axes)
    lengths, heights = np.transpose([np.ptp(line, axis=0) for line in lines])
    assert lengths.min() > 0.0099 and heights.max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"file": "a.jpg"}, "saved as .png, .pdf or .svg"),
        ({"fields": "thetta"}, "did you mean 'theta'"),
        ({"fields": "u_z"}, "no field is called 'u_z'"),
        ({"fields": []}, "fields: expected names"),
        ({"fields": ["θ", "theta"]}, "listed twice"),
        ({"mesh": "yes"}, "mesh: expected True or False"),
        ({"streamlines": 10}, "streamlines: expected True, False, or up to 200 points"),
        ({"streamlines": [[2, 2]]}, "is outside the domain"),
        ({"along": [0, 1]}, r"as in \[\[0.5, 0.0\], \[0.5, 1.0\]\]"),
        ({"along": [[0, 0], [0, 0]]}, "two different ends"),
        ({"along": [[2, 0], [2, 1]]}, "misses the domain"),
        ({"plane": {"z": 0}}, "this one is 2D"),
        ({"maps": False}, "nothing to draw"),
        ({"maps": False, "mesh": True, "along": [[0, 0], [1, 1]]}, "mesh: belongs to the maps"),
    ],
)
def test_bad_arguments_are_refused(square, arguments, error):
    with pytest.raises(osmostudy.InputError, match=error):
        square.plot(**arguments)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"plane": "z"}, "expected one coordinate and its value"),
        ({"plane": {"z": 2}}, "choose from 0 to 1"),
        ({"plane": {"z": float("nan")}}, "choose from 0 to 1"),
        ({"streamlines": [[0.5, 0.2, 0.5]]}, "must lie in the plane y = 0.5"),
    ],
)
def test_bad_cuts_are_refused(cube, arguments, error):
    with pytest.raises(osmostudy.InputError, match=error):
        cube.plot(**arguments)


@pytest.mark.slow
def test_the_files_of_a_fine_mesh_are_small(tmp_path):
    solution = osmostudy.solve(None, "bdm-k0", 64)
    for name in ("f.pdf", "f.svg"):
        solution.plot(tmp_path / name, mesh=True)
        assert (tmp_path / name).stat().st_size < 2e6
    assert b"/Type3" not in (tmp_path / "f.pdf").read_bytes()  # which journals refuse


@pytest.mark.slow
def test_two_ranks_draw_the_same_picture(square, cube, tmp_path):
    flat = {"mesh": True, "along": [[0.4, 0], [0.4, 1]], "fields": ["u", "T"]}
    cut = {"plane": {"x": 0.01}, "fields": "theta"}
    script = f"""import osmostudy
osmostudy.solve({SQUARE}, "bdm-k1", 3).plot("square.png", **{flat})
osmostudy.solve({CUBE}, "bdm-k0", 2).plot("cube.png", **{cut})"""
    run([*mpi(2), sys.executable, "-c", script], cwd=tmp_path, timeout=200)
    for name, solution, arguments in (("square", square, flat), ("cube", cube, cut)):
        solution.plot(tmp_path / "alone.png", **arguments)
        difference = imread(tmp_path / "alone.png") - imread(tmp_path / f"{name}.png")
        assert np.abs(difference).mean() < 1e-3
