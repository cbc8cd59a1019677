"""A user's solid is solved as what it is, however it was drawn, or is refused with the cause."""

import math
import os
import re
import sys
from itertools import product

import gmsh
import numpy as np
import pytest

import osmostudy
from cells import creeping
from helpers import ROOT, SPACERS, run
from osmostudy import InputError
from osmostudy.meshing.session import gmsh_session
from osmostudy.runtime.isolation import CrashError, call_isolated
from osmostudy.spacer.geometry.cad.understanding import solid_of
from osmostudy.spacer.geometry.failures import crossing
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.geometry.sizes import sizes_of

# The reference net, in millimetres.
H, PITCH, RADIUS, AXES = 0.77, 2.8, 0.2, (0.19, 0.58)
POROSITY, FRICTION = 0.8842, 37.47
DIAGONAL = PITCH * math.sqrt(2)


def drawn(path, drawing, scale=1):
    """`drawing` gets OpenCASCADE, and the size of a millimetre in the file's numbers."""
    with gmsh_session():
        drawing(gmsh.model.occ, scale)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def net(places=(0,), length=PITCH, shift=(0, 0, 0), *, fused=True, turned=0, trimmed=None):
    """Strands along x and y at those `places`. `trimmed` has the width and height of a box."""

    def drawing(occ, mm):
        solids = []
        for place in places:
            for z, along in zip(AXES, np.eye(3)[:2], strict=True):
                start = place * along[[1, 0, 2]] - length / 2 * along + [0, 0, z]
                solids.append((3, occ.addCylinder(*mm * start, *mm * length * along, mm * RADIUS)))
        if fused:
            solids = occ.fuse(solids[:1], solids[1:])[0]
        occ.rotate(solids, 0, 0, 0, 0, 0, 1, math.radians(turned))
        if trimmed:
            width, height = mm * np.array(trimmed)
            box = occ.addBox(-width / 2, -width / 2, (mm * H - height) / 2, width, width, height)
            solids = occ.intersect(solids, [(3, box)])[0]
        occ.translate(solids, *mm * np.array(shift))

    return drawing


def cad(file, period=PITCH, **keys):
    periods = [[f"{period} mm", 0], [0, f"{period} mm"]]
    unit = {"file_unit": "mm"} if file.suffix == ".brep" else {}
    return {"kind": "cad", "file": file, "thickness": f"{H} mm", "periods": periods} | unit | keys


_SHIFTS = np.random.default_rng(0).uniform(-20, 20, (2, 3)).tolist()
_DIAMOND = {"places": (-PITCH, 0, PITCH), "length": 9, "turned": 45}
WAYS = {
    "plain": ("step", net(), 1, {"attack": 45}),
    "shifted": ("step", net(shift=_SHIFTS[0]), 1, {"attack": 45}),
    "centred, unfused": ("brep", net(shift=(1.4, 1.4, -H / 2), fused=False), 1, {"attack": 45}),
    "an axis at z = 0": ("step", net(shift=(0, 0, -AXES[0])), 1, {"attack": 45}),
    "resting on z = 0": ("step", net(shift=(0, 0, 0.01)), 1, {"attack": 45}),
    "long strands": ("stp", net(length=4, shift=(0, 0, 5)), 1, {"attack": 45, "bottom": "5 mm"}),
    "a frame": ("step", net((-1.4, 1.4), PITCH + 0.4), 1, {"attack": 45}),
    "a patch": ("step", net((-1.4, 1.4), 2 * PITCH, _SHIFTS[1], fused=False), 1, {"attack": 45}),
    "in inches": ("brep", net(), 1 / 25.4, {"attack": 45, "file_unit": "inch"}),
    "metres under mm": ("step", net(), 1e-3, {"attack": 45, "file_unit": "m"}),
    "a rounded period": ("step", net(), 1, {"attack": 45, "period": 2.802}),
    "a trimmed diamond": ("brep", net(**_DIAMOND, trimmed=(DIAGONAL, H)), 1, {"period": DIAGONAL}),
    "a rounded diamond": ("brep", net(**_DIAMOND, trimmed=(DIAGONAL, 1)), 1, {"period": 3.959}),
    "an X, whose copies fill the corners": (
        "step",
        net(length=2 * PITCH, turned=45),
        1,
        {"period": DIAGONAL},
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_one_net_drawn_in_many_ways_has_one_porosity_and_one_friction(way, tmp_path):
    suffix, drawing, scale, keys = WAYS[way]
    entries = cad(drawn(tmp_path / f"net.{suffix}", drawing, scale), **keys)
    gradient, porosity = creeping(**entries)
    assert porosity == pytest.approx(POROSITY, rel=3e-4)
    assert gradient == pytest.approx(FRICTION, rel=0.01)
    assert not solid_of(Shape(**entries)).warnings


def test_a_solid_has_the_measures_of_the_same_net(tmp_path):
    built_in = Shape(thickness="0.77 mm", spacing="2.8 mm", diameter="0.4 mm", embedding="0.01 mm")
    own = Shape(**cad(drawn(tmp_path / "net.step", net())))
    assert sizes_of(own) == pytest.approx(sizes_of(built_in), rel=3e-4)


def test_the_shipped_solid_is_the_one_that_its_script_draws(tmp_path):
    run([sys.executable, ROOT / "scripts" / "draw_necked_net.py", tmp_path / "necked.step"])
    again, shipped = (
        sizes_of(Shape(**cad(folder / "necked.step"))).porosity for folder in (tmp_path, SPACERS)
    )
    strands = 2 * math.pi * 2.8 * (0.175**2 + 0.035**2 / 2)
    assert again == pytest.approx(shipped)
    assert shipped == pytest.approx(1 - strands / (2.8**2 * 0.77), abs=2e-3)


def posts(*places, height, as_splines=False):
    def drawing(occ, _):
        solids = [(3, occ.addCylinder(x, y, 0, 0, 0, height, 0.4)) for x, y in places]
        if as_splines:
            occ.dilate(solids, 0, 0, 0, 1, 1, 1 + 1e-9)

    return drawing


@pytest.mark.parametrize("as_splines", [False, True])
def test_posts_have_their_exact_porosity(tmp_path, as_splines):
    file = drawn(
        tmp_path / "posts.step", posts((1, 0.75), (3, 2.25), height=0.5, as_splines=as_splines)
    )
    shape = Shape(**cad(file, thickness="0.5 mm", periods=[["4 mm", 0], [0, "3 mm"]]))
    exact = 1 - 2 * math.pi * 0.4**2 / 12
    assert sizes_of(shape)[:2] == pytest.approx([exact] * 2, abs=1e-4)


def test_a_post_beyond_the_cell_is_not_lost(tmp_path):
    file = drawn(tmp_path / "posts.step", posts((0, 0), (2, 1.2), (4.2, 0.1), height=H))
    assert sizes_of(Shape(**cad(file, 3))).porosity == pytest.approx(
        1 - 3 * math.pi * 0.4**2 / 9, abs=1e-4
    )


def test_sparse_dots_are_meshed_and_the_limit_is_called_one_of_cost(tmp_path):
    file = drawn(tmp_path / "dots.step", posts((0, 0), height=0.3))
    shape = Shape(**cad(file, 5, thickness="0.3 mm"))
    assert sizes_of(shape).porosity == pytest.approx(0.9799, abs=1e-4)
    assert len(mesh_cell(shape, 0.9).mesh.cells) < 10_000
    with pytest.raises(ValueError, match=r"bounds the cost.*1.11e\+03 H²"):
        Shape(**cad(file, 10, thickness="0.3 mm"))


def rib(occ, _):
    occ.addBox(0, 0, 0, 3, 0.5, 0.8)


@pytest.mark.slow
def test_ribs_along_the_flow_make_a_duct_that_is_shown_before_it_is_solved(tmp_path, caplog):
    entries = {
        "spacer": cad(drawn(tmp_path / "rib.step", rib), 3, thickness="0.8 mm"),
        "fluid": {"density": 1000, "viscosity": 1e-3, "diffusivity": 1.5e-9},
        "operation": {"superficial_velocity": 0.002},
        "numerics": {"tolerance": 0.5, "stability": False},
    }
    with caplog.at_level("INFO", "osmostudy"):
        row = osmostudy.solve_spacer(entries, tmp_path).summary.iloc[0]
    assert row["porosity"] == pytest.approx(2.5 / 3) and row["salt_imbalance"] < 1e-8
    assert row["pressure_gradient"] * 0.8e-3**2 / 2e-6 == pytest.approx(18.04, rel=2e-3)
    said = ["the solid, as understood", "position:", "cut away: nothing", "solid.png", "mesh 1"]
    assert [caplog.text.index(words) for words in said] == sorted(map(caplog.text.index, said))
    assert (tmp_path / "solid.png").exists()


@pytest.mark.parametrize(
    ("shift", "thickness"), [(0, "0.93 mm"), (0, "0.7 mm"), (-H / 2, "0.9 mm"), (7, "0.7 mm")]
)
def test_a_solid_that_misfits_the_gap_is_refused_with_the_line_that_centres_it(
    tmp_path, shift, thickness
):
    entries = cad(drawn(tmp_path / "net.step", net(shift=(0, 0, shift))), thickness=thickness)
    with pytest.raises(InputError, match=r"is 0\.79 mm high.*give spacer\.bottom") as refusal:
        solid_of(Shape(**entries))
    bottom = str(refusal.value).partition("'bottom: ")[2].partition("'")[0]
    heights = solid_of(Shape(**entries, bottom=bottom)).drawn[..., 2]
    assert (heights.min() + heights.max()) / 2 == pytest.approx(0.5, abs=0.01)


def test_a_step_file_is_never_read_in_another_unit_than_it_is_given(tmp_path):
    file = drawn(tmp_path / "net.step", net())
    with pytest.raises(InputError, match=r"in its own unit, mm, but not in m; drop spacer\.file_u"):
        solid_of(Shape(**cad(file, file_unit="m")))
    file.write_bytes(re.sub(rb"\( LENGTH_UNIT\(\)[^;]*;", b"NAMED_UNIT(*);", file.read_bytes()))
    with pytest.raises(InputError, match=r"states no unit of length; add spacer\.file_unit: mm"):
        solid_of(Shape(**cad(file)))
    solid = solid_of(Shape(**cad(file, file_unit="mm")))
    assert solid.porosity == pytest.approx(POROSITY, rel=3e-4)


def test_separate_pieces_with_flat_ends_must_be_drawn_more_than_once(tmp_path):
    """One piece could as well be a strand whose period was mistyped."""

    def dashes(*places):
        def drawing(occ, _):
            for x, y in product(places, repeat=2):
                occ.addCylinder(x, y, H / 2, 1.5, 0, 0, 0.39)

        return Shape(**cad(drawn(tmp_path / "dashes.step", drawing)))

    with pytest.raises(InputError, match=r"flat ends that do not join.*patch of two by two"):
        solid_of(dashes(0))
    exact = 1 - 1.5 * math.pi * 0.39**2 / (PITCH**2 * H)
    assert solid_of(dashes(0, PITCH)).porosity == pytest.approx(exact, abs=1e-3)


def test_a_sealed_cavity_is_left_out(tmp_path):
    def hollow(occ, _):
        outer, inner = occ.addCylinder(0, 0, 0, 0, 0, H, 0.6), occ.addSphere(0, 0, H / 2, 0.3)
        occ.cut([(3, outer)], [(3, inner)])

    solid = solid_of(Shape(**cad(drawn(tmp_path / "hollow.step", hollow))))
    assert solid.porosity == pytest.approx(1 - math.pi * 0.6**2 / PITCH**2, abs=1e-4)
    assert "sealed:   1.9% of the cell" in solid.description


def fluid(occ, mm):
    net()(occ, mm)
    strands = occ.getEntities(3)
    occ.cut([(3, occ.addBox(-1.4, -1.4, 0, PITCH, PITCH, H))], strands)


def surface(occ, _):
    occ.addRectangle(0, 0, 0, 1, 1)


@pytest.mark.parametrize(
    ("drawing", "keys", "message"),
    [
        (net(), {"thickness": "0.3 mm"}, "times as high as the gap, if its numbers are in mm"),
        (net(shift=(0, 0, -0.2)), {"thickness": "1 mm"}, "give spacer.bottom"),
        (net(), {"bottom": "5 mm"}, "lies outside the gap"),
        (net(), {"periods": [["2.8 mm", "0.1 mm"], [0, "2.8 mm"]]}, "does not join its copy"),
        (net(), {"period": 3.96}, "does not join its copy.*it is 2.8 mm by 2.8 mm wide"),
        (net(turned=45), {"period": 3.96}, "its strands end in the fluid"),
        (net(**_DIAMOND, trimmed=(DIAGONAL, 1)), {"period": 3.9}, "it is 3.959798 mm by"),
        (fluid, {}, "seems to be the fluid"),
        (rib, {"period": 3, "attack": 45}, "can only go at 0°"),
        (surface, {}, "holds no solid"),
    ],
)
def test_a_solid_that_does_not_fit_is_refused_with_the_cause(tmp_path, drawing, keys, message):
    with pytest.raises(InputError, match=f"spacer.file: .*{message}"):
        solid_of(Shape(**cad(drawn(tmp_path / "net.step", drawing), **keys)))


@pytest.mark.parametrize("suffix", ["step", "brep"])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 0.99])
def test_a_file_that_is_cut_off_is_called_damaged(tmp_path, suffix, share):
    content = (file := drawn(tmp_path / f"net.{suffix}", net())).read_bytes()
    file.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="is damaged"):
        solid_of(Shape(**cad(file)))


def test_a_file_with_a_hole_in_it_ends_no_process_but_its_readers(tmp_path):
    content = (file := drawn(tmp_path / "net.brep", net())).read_bytes()
    file.write_bytes(content[: int(0.8 * len(content))] + content[-60:])
    with pytest.raises(InputError, match=r"spacer\.file"):
        solid_of(Shape(**cad(file)))
    with pytest.raises(CrashError, match="it crashed"):
        call_isolated(os.abort, seconds=60)


BALL, ROD = 0.42, 0.2


def balls_and_rods(turned=0, count=1):
    def drawing(occ, _):
        places = PITCH * (np.arange(count) + 0.5) / count
        solids = [(3, occ.addSphere(x, 1.4, 0.4, BALL)) for x in places]
        for ball, x in zip(solids, places, strict=True):
            occ.rotate([ball], x, 1.4, 0.4, 1, 0, 0, math.radians(turned))
        solids.append((3, occ.addCylinder(0, 1.4, 0.4, PITCH, 0, 0, ROD)))
        solids += [(3, occ.addCylinder(x, 0, 0.4, 0, PITCH, 0, ROD)) for x in places]
        occ.fuse(solids[:1], solids[1:])

    return drawing


@pytest.mark.parametrize(("turned", "count"), [(0, 1), pytest.param(30, 2, marks=pytest.mark.slow)])
def test_rods_that_meet_a_ball_on_its_seam_are_measured_and_meshed(turned, count, tmp_path):
    def cap(height):
        return math.pi * height**2 * (BALL - height / 3)

    inside = math.sqrt(BALL**2 - ROD**2)
    ball = 4 / 3 * math.pi * BALL**3 - 2 * cap(BALL - 0.4) - 4 * cap(BALL - inside)
    rods = math.pi * ROD**2 * ((1 + count) * PITCH - 4 * count * inside)
    file = drawn(tmp_path / "cell.step", balls_and_rods(turned, count))
    _, porosity = creeping(**cad(file, attack=45, thickness="0.8 mm"))
    assert porosity == pytest.approx(1 - (count * ball + rods) / (0.8 * PITCH**2), rel=1e-4)


@pytest.mark.slow
def test_a_solid_that_cannot_be_meshed_is_refused_with_the_place(tmp_path):
    """A BREP file gets no mending, so this one keeps the fault that reading a STEP file makes."""
    step = drawn(tmp_path / "cell.step", balls_and_rods())
    file = drawn(tmp_path / "cell.brep", lambda occ, _: occ.importShapes(str(step)))
    with pytest.raises(
        InputError, match=r"cannot mesh.*near x = 1\.\d+ mm and y = 1\.\d+ mm.*fusing"
    ):
        mesh_cell(Shape(**cad(file, attack=45, thickness="0.8 mm")), 0.7)


def test_triangles_that_cross_are_found():
    flat, upright = [[0, 0, 0], [2, 0, 0], [0, 2, 0]], [[0.5, 0.5, -1], [0.5, 0.5, 1], [3, 3, 1]]
    nodes, corners = np.arange(6).reshape(2, 3), np.array([flat, upright], float)
    assert crossing(nodes, corners)[2] == 0
    corners[1, :, 2] += 1.1
    assert crossing(nodes, corners) is None
