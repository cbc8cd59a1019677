"""Nets and users' solids become valid periodic meshes, or are refused by the name of a key."""

import math
import sys

import gmsh
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI

from helpers import ROOT, SPACERS, run
from osmostudy import InputError
from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.session import gmsh_session
from osmostudy.spacer.flow import CellFlow, taylor_hood
from osmostudy.spacer.mesher import mesh_cell
from osmostudy.spacer.shape import Shape

NET = {"thickness": "0.77 mm", "spacing": "2.8 mm", "diameter": "0.4 mm", "embedding": "0.01 mm"}
CAD = {"kind": "cad", "thickness": "0.77 mm", "periods": [["2.8 mm", 0], [0, "2.8 mm"]]}


def creeping(**keys):
    shape = Shape(**keys)
    cell = mesh_cell(shape, 0.7)
    flow = CellFlow(Domain(cell.mesh, MPI.COMM_SELF), shape.cell(), taylor_hood(2, 4))
    flow.solve(0)
    assert flow.volume / flow.box == pytest.approx(cell.porosity, abs=2e-3)
    return flow.gradient, cell.porosity


def draw_net(path, *, length=2.8, crossing=(0, 0), bottom=0.0):
    """The reference net in millimetres, with its strands along x and y."""
    with gmsh_session():
        occ, (x, y) = gmsh.model.occ, crossing
        low = occ.addCylinder(x - length / 2, y, bottom + 0.19, length, 0, 0, 0.2)
        high = occ.addCylinder(x, y - length / 2, bottom + 0.58, 0, length, 0, 0.2)
        occ.fuse([(3, low)], [(3, high)])
        occ.synchronize()
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("turn", [0, 90])
def test_the_reference_net_in_creeping_flow(turn):
    gradient, porosity = creeping(**NET, attack=turn)
    assert gradient == pytest.approx(37.47, rel=0.01) and porosity == pytest.approx(
        0.8842, abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "drawn", "keys"),
    [
        ("net.step", {}, {}),
        ("my net.BREP", {"crossing": (1.4, 1.4), "bottom": -0.385}, {"file_unit": "mm"}),
        ("net.stp", {"length": 4, "bottom": 5}, {"bottom": "5 mm"}),
    ],
)
def test_the_same_net_as_a_solid(tmp_path, name, drawn, keys):
    file = draw_net(tmp_path / name.lower(), **drawn).rename(tmp_path / name)
    gradient, porosity = creeping(**CAD, file=file, attack=45, **keys)
    assert gradient == pytest.approx(37.47, rel=0.01) and porosity == pytest.approx(
        0.8842, abs=1e-4
    )


def test_the_shipped_solid_is_the_one_that_its_script_draws(tmp_path):
    run([sys.executable, ROOT / "scripts" / "draw_necked_net.py", tmp_path / "necked.step"])
    drawn, shipped = (
        mesh_cell(Shape(**CAD, file=folder / "necked.step"), 0.9).porosity
        for folder in (tmp_path, SPACERS)
    )
    strands = 2 * math.pi * 2.8 * (0.175**2 + 0.035**2 / 2)
    assert drawn == pytest.approx(shipped)
    assert shipped == pytest.approx(1 - strands / (2.8**2 * 0.77), abs=2e-3)


@settings(max_examples=5)
@given(st.floats(50, 130), st.floats(0, 90), st.floats(0.485, 0.56), st.floats(0, 0.03))
def test_any_net_has_a_mesh_of_its_own_volume(angle, attack, diameter, embedding):
    sizes = {"thickness": 1, "spacing": 3, "diameter": diameter, "embedding": embedding}
    shape = Shape(**{key: 1e-3 * size for key, size in sizes.items()}, angle=angle, attack=attack)
    domain = Domain(mesh_cell(shape, 0.7).mesh, MPI.COMM_SELF)
    solid = 1 - domain.integrate(domain.constant(1.0) * domain.dx(3)) / shape.cell_size
    assert solid == pytest.approx(2 * np.pi * diameter**2 / 4 / 3, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spacer.diameter": "0.76 mm"}, "diameter: blocks the gap"),
        ({"spacer.diameter": "0.4 µm"}, "diameter: is below the limit"),
        ({"spacer.spacing": "0.5 mm"}, "spacing: is below"),
        ({"spacer.spacing": 2.8}, "spacing: makes a cell beyond"),
        ({"spacer.embedding": "0.2 mm"}, "embedding: is above"),
        ({"spacer.angle": 60}, "angle has no meaning for kind: zigzag"),
        ({"spacer": NET | {"angle": 10}}, "spacer.angle"),
        ({"spacer": CAD | {"file": "missing.step"}}, "spacer.file"),
        ({"operation.superficial_velocity": [0.1, 50]}, "superficial_velocity: ρUH/μ"),
        ({"operation": {"mean_velocity": 0.1}}, "a spacer takes superficial_velocity"),
        ({"numerics.max_unknowns": 100}, "numerics.max_unknowns"),
    ],
)
def test_bad_input_names_file_and_key(solve, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        solve(changes)
    assert "zigzag-row.yaml" in str(refusal.value)


@pytest.mark.parametrize(
    ("drawn", "keys", "message"),
    [
        ({}, {"thickness": "0.3 mm"}, "times as high as the gap"),
        ({"bottom": 5}, {}, "give spacer.bottom"),
        ({}, {"periods": [["2.8 mm", "0.1 mm"], [0, "2.8 mm"]]}, "does not join its copy"),
        (None, {}, "is damaged"),
    ],
)
def test_a_solid_that_does_not_fit_is_refused_with_the_cause(tmp_path, drawn, keys, message):
    file = tmp_path / "net.step"
    draw_net(file, **drawn) if drawn is not None else file.write_text("not a solid")
    with pytest.raises(InputError, match=message):
        mesh_cell(Shape(**CAD | keys, file=file), 0.7)
