"""Nets become valid periodic meshes, or are refused by the name of a key."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI

from cells import creeping
from osmostudy import InputError
from osmostudy.discretisation.domain import Domain
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.geometry.sizes import sizes_of

NET = {"thickness": "0.77 mm", "spacing": "2.8 mm", "diameter": "0.4 mm", "embedding": "0.01 mm"}
CAD = {"kind": "cad", "thickness": "0.77 mm", "periods": [["2.8 mm", 0], [0, "2.8 mm"]]}


@pytest.mark.parametrize("turn", [0, 90])
def test_the_reference_net_in_creeping_flow(turn):
    gradient, porosity = creeping(**NET, attack=turn)
    assert gradient == pytest.approx(37.47, rel=0.01)
    assert porosity == pytest.approx(0.8842, abs=1e-4)


@pytest.mark.parametrize("typed", ["9 /inch", "9/in", "9 strands/inch", "9 per inch", "9 spi"])
def test_a_count_of_strands_is_a_spacing(typed):
    assert Shape(**NET | {"spacing": typed}).spacing == pytest.approx(0.0254 / 9)


def test_each_layer_has_its_own_spacing():
    """The layers do not overlap, so the solid is the sum of theirs."""
    layers = {"spacing": ["2.9 mm", "5.4 mm"], "diameter": ["0.5 mm", "0.6 mm"]}
    shape = Shape(thickness="1.17 mm", angle=51, **layers)
    solid = math.pi / 4 * (0.5**2 / 2.9 + 0.6**2 / 5.4) / 1.17
    assert sizes_of(shape).porosity == pytest.approx(1 - solid, abs=1e-4)
    domain = Domain(mesh_cell(shape, 0.5).mesh, MPI.COMM_SELF)
    volume = domain.integrate(domain.constant(1.0) * domain.dx(3))
    assert volume / shape.cell_size == pytest.approx(1 - solid, abs=2e-3)


def test_three_ways_to_give_one_velocity(solve):
    def row(**speed):
        changes = {"operation": speed, "numerics.tolerance": 0.5, "spacer.spacing": "1.5 mm"}
        return solve(changes).summary.iloc[0]

    between = row(crossflow_velocity="10 cm/s")
    assert between["superficial_velocity"] == pytest.approx(0.1 * between["porosity"])
    by_number = row(reynolds=between["reynolds"])
    for column in ("superficial_velocity", "reynolds", "sherwood"):
        assert by_number[column] == pytest.approx(between[column], rel=1e-6)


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
        ({"spacer.spacing": "1/9 inch"}, "is a fraction; write a length or a count"),
        ({"spacer.spacing": ["2 mm", "3 mm"]}, "a row has one spacing"),
        ({"spacer.strands_per_inch": 9}, "write a count as spacing: 9 /inch"),
        ({"operation.reynolds": 100}, "give one of superficial_velocity, crossflow_velocity"),
        ({"spacer.angle": 60}, "angle has no meaning for kind: zigzag"),
        ({"spacer": NET | {"angle": 10}}, "spacer.angle"),
        ({"spacer": CAD | {"file": "missing.step"}}, "spacer.file"),
        ({"operation.superficial_velocity": [0.1, 50]}, "superficial_velocity: ρUH/μ"),
        (
            {
                "spacer": {"kind": "none", "thickness": 0.77e-3},
                "operation.superficial_velocity": 1.5,
            },
            "the Reynolds number is 3000.*turbulent.*below 1 m/s",
        ),
        ({"operation": {"mean_velocity": 0.1}}, "a spacer takes superficial_velocity"),
        ({"numerics.max_unknowns": 100}, "numerics.max_unknowns"),
    ],
)
def test_bad_input_names_file_and_key(solve, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        solve(changes)
    assert "zigzag-row.yaml" in str(refusal.value)
