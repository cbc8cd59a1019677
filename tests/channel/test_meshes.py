import math

import gmsh
import meshio
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from drawing import SIDES, draw, draw_duct, draw_rectangle, named, polygon
from osmostudy.channel.geometry import Geometry
from osmostudy.channel.meshes.centre_line import centre_line_of
from osmostudy.channel.meshes.mesher import ChannelMesher
from osmostudy.channel.meshes.user_mesh import ChannelMesh, inlet_height
from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary, boundary_facets, distinct, faces, measures
from osmostudy.meshing.msh import MshContents, read_msh, write_msh
from osmostudy.meshing.splitting import TooWarpedError, split_cells
from osmostudy.problem.definition.unit_box import unit_box


def loaded(path, roles=None):
    return ChannelMesh(read_msh(path), path, roles or {}).mesh


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_written_mesh_comes_back_the_same(tmp_path, dimension):
    mesh = unit_box(dimension, 3)
    write_msh(mesh, tmp_path / "größe 3.msh")
    back = loaded(tmp_path / "größe 3.msh")
    assert np.array_equal(back.points, mesh.points) and np.array_equal(back.cells, mesh.cells)
    assert back.measure(Boundary.WALL) == pytest.approx(2 * dimension - 3)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("order", [1, 2])
def test_formats_and_spellings(tmp_path, version, binary, order):
    groups = {name.title(): lines for name, lines in SIDES.items()}
    options = {"MshFileVersion": version, "Binary": binary}
    mesh = loaded(
        draw_rectangle(tmp_path / "m.msh", groups=groups, order=order, degrees=30, **options)
    )
    assert measures(mesh.points, mesh.cells).sum() == pytest.approx(3 * 0.7)
    assert mesh.measure(Boundary.MEMBRANE) == pytest.approx(3)
    assert inlet_height(mesh) == pytest.approx(0.7)
    assert centre_line_of(mesh).direction == pytest.approx([math.sqrt(3) / 2, 0.5])


def test_a_ducts_hydraulic_diameter(tmp_path):
    mesh = loaded(draw_duct(tmp_path / "m.msh", 0.5))
    assert 2 * inlet_height(mesh) == pytest.approx(4 * 0.7 / 3.4)
    assert centre_line_of(mesh).direction == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"membrane": None, "membrain": [1]}, "no boundary group named membrane.*did you mean"),
        ({"wall": None}, "have no role"),
        ({"wall": [3, 1]}, "in two groups"),
        ({"wall": [3, 5]}, "'wall' are interior"),
    ],
)
def test_faulty_groups(tmp_path, version, changes, message):
    groups = {name: lines for name, lines in (SIDES | changes).items() if lines}
    with pytest.raises(InputError, match=f"m.msh.*{message}"):
        loaded(draw_rectangle(tmp_path / "m.msh", groups=groups, MshFileVersion=version))


def test_files_that_are_no_usable_mesh(tmp_path):
    path = tmp_path / "m.msh"
    path.write_bytes(draw_rectangle(path).read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        read_msh(path)
    path.write_text("Point(1) = {0, 0, 0};")
    with pytest.raises(InputError, match="not a gmsh mesh"):
        read_msh(path)


@settings(max_examples=12)
@given(
    height=st.sampled_from([1e-6, 7e-4, 0.1]),
    aspect=st.floats(8, 2000),
    diameter=st.floats(0.05, 0.9),
    layout=st.sampled_from(["cavity", "zigzag", "submerged"]),
)
def test_a_generated_mesh_has_the_channels_shape(height, aspect, diameter, layout):
    row = {"layout": layout, "count": 2, "spacing": 2.5 * height, "diameter": diameter * height}
    geometry = Geometry(length=aspect * height, height=height, membranes="both", spacers=row)
    mesh = ChannelMesher(geometry, layer_thickness=0.03).first(0)
    solid = aspect - measures(mesh.points, mesh.cells).sum()
    assert solid == pytest.approx(2 * math.pi * diameter**2 / 4, rel=3e-3)
    assert mesh.measure(Boundary.SPACER) == pytest.approx(2 * math.pi * diameter, rel=1e-3)
    assert mesh.measure(Boundary.MEMBRANE) == pytest.approx(2 * aspect, rel=2e-4)
    assert len(mesh.facets) == len(boundary_facets(mesh.cells))


CORNERS = [(0, 0), (6, 0), (6, 1), (0, 1)]
RECTANGLE = polygon(CORNERS, membrane=1, outlet=2, wall=3, inlet=4)
OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.3;\n'
SIDE_GROUPS = named("Curve", membrane=1, outlet=2, wall=3, inlet=4)


def assert_rectangle(mesh):
    assert measures(mesh.points, mesh.cells).sum() == pytest.approx(6)
    assert mesh.centroid(Boundary.MEMBRANE) == pytest.approx([3, 0])
    assert mesh.centroid(Boundary.INLET) == pytest.approx([0, 0.5])
    assert mesh.measure(Boundary.WALL) == pytest.approx(6)


def extruded(base, layers):
    """The base is the membrane, 6 by 1, and the height is 1."""
    return (
        polygon(CORNERS, size=0.5).split("Physical")[0]
        + f"{base} e[] = Extrude{{0, 0, 1}}{{Surface{{1}}; {layers}}};"
        + named("Volume", fluid="e[1]")
        + named("Surface", membrane=1, wall="e[0], e[2], e[4]", outlet="e[3]", inlet="e[5]")
    )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("shape", "base", "layers"),
    [
        ("Prism", "", "Layers{{1, 1, 1}, {0.01, 0.1, 1}}; Recombine;"),
        ("Hexahedron", "Recombine Surface{1};", "Layers{3}; Recombine;"),
        ("Pyramid", "Transfinite Surface{1}; Recombine Surface{1};", ""),
    ],
)
def test_other_cells_are_split_conformingly(tmp_path, shape, base, layers, order):
    path = draw(tmp_path / "m.msh", extruded(base, layers), 3, ElementOrder=order)
    kinds = {"Prism": "wedge", "Hexahedron": "hexahedron", "Pyramid": "pyramid"}
    assert order == 2 or kinds[shape] in meshio.read(path).cells_dict
    mesh = loaded(path)
    assert measures(mesh.points, mesh.cells).sum() == pytest.approx(6)
    assert measures(mesh.points, boundary_facets(mesh.cells)).sum() == pytest.approx(26)
    assert mesh.measure(Boundary.MEMBRANE) == pytest.approx(6)


@given(st.integers(0, 10**6))
def test_warped_hexahedra_in_any_numbering_fill_their_box(seed):
    random = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(*[np.arange(4.0)] * 3, indexing="ij"), axis=-1)
    grid[1:3, 1:3, 1:3] += random.uniform(-0.35, 0.35, (2, 2, 2, 3))
    number = random.permutation(64).reshape(4, 4, 4)
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    cells = [number[i : i + 3, j : j + 3, k : k + 3].ravel() for k in (0, 1) for i, j in corners]
    points = grid.reshape(-1, 3)[number.argsort(None)]
    try:
        points, tetrahedra, _ = split_cells(points, np.array(cells).T, 3)
    except TooWarpedError:
        reject()
    assert measures(points, tetrahedra).sum() == pytest.approx(27)
    assert len(boundary_facets(tetrahedra)) == 108
    assert np.bincount(distinct(faces(tetrahedra, 3))[1]).max() == 2


def test_a_hollow_quadrilateral_is_cut_inside():
    dart = np.array([[0, 0, 0], [1, 0.8, 0], [2, 0, 0], [1, 1, 0]])
    assert measures(*split_cells(dart, np.array([[0, 1, 2, 3]]), 2)[:2]).sum() == pytest.approx(0.2)


@pytest.mark.parametrize(
    "script",
    [
        RECTANGLE + "Recombine Surface{1};",
        RECTANGLE + "Rotate {{1, 0, 0}, {0, 0, 0}, Pi/2} {Surface{1};}",
        RECTANGLE + "Rotate {{1, 0, 0}, {0, 0, 0}, 0.3} {Surface{1};}",
        polygon(CORNERS, Membrane_1=1, outflow=2, topWall=3, inflow=4),
        polygon(CORNERS, membrane=1, out=2, walls="1, 3", **{"velocity-inlet": 4}),
        RECTANGLE + named("Curve", walls="1, 3", boundary="1:4"),
    ],
)
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_ordinary_meshes_are_read(tmp_path, script, version):
    assert_rectangle(loaded(draw(tmp_path / "m.msh", script, MshFileVersion=version)))


def test_groups_are_mapped_by_name_or_number(tmp_path):
    numbers = "Physical Curve(11) = {1}; Physical Curve(13) = {3};"
    path = draw(tmp_path / "m.msh", polygon(CORNERS, Zulauf=4, outlet=2) + numbers)
    with pytest.raises(InputError, match=r"geometry.boundaries: \{Zulauf: ROLE, 11: ROLE, 13"):
        loaded(path)
    roles = {"ZULAUF": "Inlet", 11: "membrane", 13: "wall"}
    roles = Geometry(mesh=path, mesh_unit="mm", boundaries=roles).boundaries
    assert_rectangle(loaded(path, roles))
    with pytest.raises(InputError, match="no group '12'"):
        loaded(path, roles | {"12": "wall"})


@pytest.mark.parametrize("binary", [False, True])
def test_meshios_files_have_one_entity_for_all(tmp_path, binary):
    mesh = meshio.read(draw(tmp_path / "m.msh", RECTANGLE, MshFileVersion=2.2))
    del mesh.cell_data["gmsh:geometrical"]
    meshio.write(tmp_path / "m.msh", mesh, "gmsh22", binary=binary)
    assert_rectangle(loaded(tmp_path / "m.msh"))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("latin-1"),
        lambda text: f"$Comments\nby hand\n$EndComments\n{text}".encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
    ],
)
def test_a_mesh_as_editors_save_it(tmp_path, saved):
    path = draw(tmp_path / "m.msh", polygon(CORNERS, membrane=1, outlet=2, wall=3, entrée=4))
    path.write_bytes(saved(path.read_text(encoding="utf-8")))
    assert_rectangle(loaded(path, {"entrée": "inlet"}))


TWO_BLOCKS = OCC + "Rectangle(1) = {0, 0, 0, 3, 1}; Rectangle(2) = {3, 0, 0, 3, 1};"
BLOCK_GROUPS = named("Curve", membrane="1, 5", outlet=6, wall="3, 7", inlet=4)
DISK = OCC + "Rectangle(1) = {0, 0, 0, 6, 1}; Disk(2) = {2, 0.5, 0, 0.25};" + SIDE_GROUPS
SPACER = named("Curve", spacer=5)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (TWO_BLOCKS + BLOCK_GROUPS + named("Surface", fluid="1, 2"), "2 separate pieces.*fuse"),
        (TWO_BLOCKS + BLOCK_GROUPS + named("Surface", fluid=2), "touch no cell.*missing"),
        (DISK + SPACER + named("Surface", fluid=1), "not cut out.*BooleanDifference"),
        (DISK + SPACER + named("Surface", fluid="1, 2"), "overlap.*not cut out"),
        (DISK + named("Curve", cylinder=5) + named("Surface", fluid="1, 2"), "not cut out"),
        (
            RECTANGLE + "Mesh.SaveAll = 1; Mesh.MshFileVersion = 2.2;",
            "names but are empty.*SaveAll",
        ),
        (polygon(CORNERS, membrane=1, outlet=2, axis=3, inlet=4), "Axisymmetric flow is not"),
        (polygon(CORNERS, membrane=1, outlet=2, permeate_outlet=3, inlet=4), "permeate_outlet: R"),
        (
            polygon([*CORNERS[:3], (3, 0.7), (0, 1)], membrane=1, outlet=2, slip="3, 4", inlet=5),
            "symmetry boundary is curved",
        ),
        (
            extruded("", "Layers{1}; Recombine;")
            .replace("e[0], ", "")
            .replace('ne") = {1}', 'ne") = {e[2]}')
            .replace("e[2], ", ""),
            "extruded by one layer",
        ),
        (extruded("", "").replace("Physical Volume", "//"), "not plane.*volume"),
    ],
)
def test_a_faulty_mesh_is_refused_by_its_cause(tmp_path, script, cause):
    script = script.replace('//("fluid") = {e[1]};', "")
    with pytest.raises(InputError, match=f"m.msh.*{cause}"):
        loaded(draw(tmp_path / "m.msh", script, 3))


def test_a_hanging_node_is_not_conforming():
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]])
    with pytest.raises(InputError, match="not conforming"):
        cells = np.array([[0, 1, 2], [0, 4, 3], [4, 2, 3]])
        ChannelMesh(MshContents(points, cells, [], [], True, []), "m.msh", {})


def test_a_mesh_beyond_the_budget_is_refused_unread(tmp_path):
    path = draw(tmp_path / "m.msh", RECTANGLE, MshFileVersion=2.2)
    head, _ = path.read_text().split("$Elements")
    path.write_text(head + "$Elements\n9000000\n")
    with pytest.raises(InputError, match="9000000 elements are too many; coarsen"):
        read_msh(path, 1e5, "coarsen")


def test_the_callers_own_gmsh_is_left_as_it_was(tmp_path):
    geometry = Geometry(length=4e-3, height=1e-3)
    alone = ChannelMesher(geometry, layer_thickness=0.03).first(0)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 3)
        beside = ChannelMesher(geometry, layer_thickness=0.03).first(0)
        assert_rectangle(loaded(draw(tmp_path / "m.msh", RECTANGLE)))
        assert gmsh.model.getCurrent() == "mine" and gmsh.model.getEntities(3) == [(3, 1)]
        options = ["MeshSizeFactor", "MeshSizeFromPoints"]
        assert [gmsh.option.getNumber(f"Mesh.{name}") for name in options] == [3, 1]
        assert not len(gmsh.view.getTags())
    finally:
        gmsh.finalize()
    assert np.array_equal(beside.points, alone.points)
