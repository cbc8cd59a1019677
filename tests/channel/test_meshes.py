import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawing import SIDES, draw_duct, draw_rectangle
from osmostudy.channel.geometry import Geometry
from osmostudy.channel.mesher import ChannelMesher
from osmostudy.errors import InputError
from osmostudy.meshing import user
from osmostudy.meshing.data import Boundary, boundary_facets, measures
from osmostudy.meshing.msh import read_msh, write_msh
from osmostudy.paper.unit_box import unit_box, with_sides


def loaded(path):
    return user.with_named_boundaries(read_msh(path), path)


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
    assert user.inlet_height(mesh) == pytest.approx(0.7)
    assert user.inflow_direction(mesh) == pytest.approx([math.sqrt(3) / 2, 0.5])


def test_a_ducts_hydraulic_diameter(tmp_path):
    mesh = loaded(draw_duct(tmp_path / "m.msh", 0.5))
    assert 2 * user.inlet_height(mesh) == pytest.approx(4 * 0.7 / 3.4)
    assert user.inflow_direction(mesh) == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"membrane": None, "membrain": [1]}, "no boundary group named membrane.*did you mean"),
        ({"wall": None}, "untagged"),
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
    with pytest.raises(InputError, match="Quadrilateral"):
        read_msh(draw_rectangle(path, quads=True))
    path.write_bytes(draw_rectangle(path).read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        read_msh(path)
    path.write_text("Point(1) = {0, 0, 0};")
    with pytest.raises(InputError, match="not a gmsh mesh"):
        read_msh(path)
    contents = read_msh(draw_rectangle(path))
    with pytest.raises(InputError, match="unit square"):
        with_sides(contents.points, contents.cells, path)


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
