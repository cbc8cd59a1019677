"""Manufactured problems on boxes, and on a user's meshes."""

import numpy as np
import pandas as pd
import pytest

import osmostudy
from drawing import draw, named, polygon
from helpers import ERRORS, OSMOSTUDY, ROOT, mpi, record, run
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.meshing.data import Boundary, boundary_facets, diameters, distinct, measures
from osmostudy.meshing.msh import write_msh
from osmostudy.meshing.subdivision import halved, split_at_centres
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.report import theory
from osmostudy.study.plan import Plan

PROBLEMS = ROOT / "config/problems"
L = [(0, 0), (2, 0), (2, 0.5), (1, 0.5), (1, 1), (0, 1)]
GROUPS = {"membrane": 1, "outlet": 2, "wall": "3:5", "inlet": 6}
POLYNOMIALS = {
    2: {"u": "curl(y + x*y^2/4 - x^3/8)", "p": "1 - x + 2*y", "theta": "1 + x*y/4"},
    3: {"u": ["1 + y*z/4", "x^2/4", "x*y/4"], "p": "x - 2*y + z", "theta": "1 + x*z/4 - y^2/8"},
}


def l_shape(folder, dimension, groups=GROUPS):
    if dimension == 2:
        return draw(folder / "L.msh", polygon(L, 0.6, **groups))
    plane = polygon(L, 1).rpartition("Physical")[0]
    sides = {
        "membrane": "e[2]",
        "outlet": "e[3]",
        "wall": "1, e[0], e[4], e[5], e[6]",
        "inlet": "e[7]",
    }
    solid = "e[] = Extrude{0, 0, 0.6}{Surface{1};};"
    script = plane + solid + named("Surface", **sides) + named("Volume", fluid="e[1]")
    return draw(folder / "L.msh", script, 3)


def assert_exact(found):
    assert found[[*ERRORS, "divergence"]].max() < 1e-8 and found["start"] == "rest"


@pytest.mark.parametrize(
    ("dimension", "scheme"),
    [
        (2, "bdm-k1"),
        (2, "rt-k2"),
        (2, "sv"),
        (2, "th-p1-sym"),
        *(pytest.param(3, s, marks=pytest.mark.slow) for s in ("bdm-k1", "sv")),
    ],
)
def test_a_polynomial_is_met_on_a_box_and_on_an_l_shape(dimension, scheme, tmp_path):
    fields, box = POLYNOMIALS[dimension], [[-0.5, 1], [-1, 0.5], [0.5, 1.5]][:dimension]
    in_box = osmostudy.verify(scheme, divisions=2, problem=fields | {"domain": box})
    assert_exact(in_box)
    assert in_box["h"] == pytest.approx(np.linalg.norm(np.diff(box)) / 2)
    mesh = l_shape(tmp_path, dimension)
    on_mesh = osmostudy.verify(scheme, divisions=4 - dimension, mesh=mesh, problem=fields)
    assert_exact(on_mesh)
    assert on_mesh["domain"] == f"{dimension}D mesh"


@pytest.mark.parametrize("scheme", ["sv", "rt-k2"])
def test_a_membrane_may_bend_and_lie_in_pieces(scheme, tmp_path):
    groups = {"membrane": "1, 3, 4", "outlet": 2, "wall": 5, "inlet": 6}
    mesh = l_shape(tmp_path, 2, groups)
    assert_exact(osmostudy.verify(scheme, mesh=mesh, problem=POLYNOMIALS[2]))
    assert osmostudy.verify(scheme, divisions=[4, 8], mesh=mesh)["rate_u"][1] > 1.85


@pytest.mark.parametrize("dimension", [2, 3])
def test_subdivision_keeps_a_mesh_whole_and_its_cells_in_shape(dimension):
    def stretch(mesh):
        sizes = diameters(mesh.points, mesh.cells) ** dimension
        return (sizes / measures(mesh.points, mesh.cells)).max()

    coarse = unit_box(dimension, 2)
    fine = halved(halved(halved(coarse)))
    assert len(fine.cells) == 8**dimension * len(coarse.cells) and stretch(fine) < 2 * stretch(
        coarse
    )
    for mesh in (fine, split_at_centres(coarse)):
        assert measures(mesh.points, mesh.cells).sum() == pytest.approx(1)
        assert np.array_equal(boundary_facets(mesh.cells), distinct(mesh.facets)[0])
        assert not mesh.points[mesh.facets_on(Boundary.INLET)][..., 0].any()


@pytest.mark.parametrize("scheme", ["bdm-k1", "sv"])
def test_kovasznays_flow_converges_at_the_full_rate_from_no_exact_start(scheme):
    table = osmostudy.verify(scheme, divisions=[4, 8, 16, 32], problem=PROBLEMS / "kovasznay.yaml")
    assert (table[["rate_u", "rate_p", "rate_theta"]].iloc[-1] > 1.85).all()
    assert "exact fields" not in set(table["start"])


@pytest.mark.slow
def test_the_corner_and_the_fluid_at_rest_do_what_theory_predicts():
    levels = {"corner": [8, 16], "no-flow": [4, 8]}
    records = {
        name: pd.concat(
            osmostudy.verify(scheme, divisions=own, problem=PROBLEMS / f"{name}.yaml")
            for scheme in ("sv", "th-p1-sym")
        ).reset_index(drop=True)
        for name, own in levels.items()
    }
    rates = theory.rates_table(records).set_index(["problem", "scheme", "field"]).sort_index()
    for field, singular in {"u": 0.5445, "p": 0.5445, "θ": 2 / 3}.items():
        row = rates.loc["corner", "sv", field]
        assert row["predicted"] == pytest.approx(singular, abs=1e-4)
        assert row["observed"] == pytest.approx(singular, abs=0.1)
    assert rates.loc["no-flow", "sv", "u"]["verdict"] == "exact, as predicted"
    assert rates.loc["no-flow", "th-p1-sym", "u"]["error"] > 0.1
    records["corner"].loc[1, "error_u"] *= 1.3
    _, short = theory.about_rates(theory.rates_table(records))
    assert short.table.frame.iloc[0][["scheme", "field"]].tolist() == ["sv", "u"]


def test_a_long_box_keeps_the_penalty_large_enough():
    fields = {"u": "curl(y + sin(x/20 + y))", "p": "cos(x/20)", "theta": "1 + sin(y)*x/20"}
    table = osmostudy.verify(
        "bdm-k1", divisions=[8, 16], problem=fields | {"domain": [[0, 20], [0, 1]]}
    )
    assert table["rate_u"][1] == pytest.approx(2, abs=0.15)
    assert "a cell's height" in table["warnings"][1]


def test_a_files_mesh_takes_a_configs_scheme_on_two_ranks_and_in_a_study(tmp_path):
    l_shape(tmp_path, 2, {"scope": 1, "outflow": 2, "symmetry": "3:5", "left": 6})
    file, config = tmp_path / "p.yaml", tmp_path / "c.yaml"
    file.write_text("mesh: L.msh\nboundaries: {scope: membrane, left: inlet, symmetry: wall}")
    config.write_text("schemes: {mine: {base: sv, salt: P1}}")
    options = ["--scheme", "mine", "--config", config, "--divisions", 2, "--out", tmp_path / "two"]
    run([*mpi(2), *OSMOSTUDY, "verify", "--problem", file, *options])
    alone = osmostudy.verify("mine", divisions=2, problem=file, config=config)
    assert list(record(tmp_path / "two")[ERRORS]) == pytest.approx(list(alone[ERRORS]), rel=1e-6)

    entry = {"case": PROBLEMS / "through-flow.yaml", "mesh": PROBLEMS / "l-shape.msh"}
    plan = Plan({"problems": {"own": str(file), "other": entry}}, "c")
    for name, mesh in {"own": tmp_path / "L.msh", "other": entry["mesh"]}.items():
        jobs = plan.jobs["problems"][name]
        assert [(job.divisions, job.files_read()) for job in jobs] == [
            (n, [mesh]) for n in (1, 2, 4)
        ]


def test_a_mesh_without_groups_must_fill_the_box_or_is_told_how_to_add_them(tmp_path):
    square = draw(tmp_path / "m.msh", polygon([(0, 0), (1, 0), (1, 1), (0, 1)]))
    assert osmostudy.verify("cr", mesh=square)["domain"] == "square"
    with pytest.raises(osmostudy.InputError, match=r'L\.msh: .*Physical Curve\("inlet"\) = \{4\};'):
        osmostudy.verify("cr", mesh=l_shape(tmp_path, 2, {}))


@pytest.mark.parametrize(
    ("problem", "divisions", "message"),
    [
        ({"mesh": "m.msh"}, 3, "no power of two"),
        ({"mesh": "m.msh"}, 512, "above the limit of 2,000,000"),
        ({"mesh": "absent.msh"}, 1, "mesh: there is no file"),
        ({"mesh": "m.msh", "boundaries": {"top": "wall"}}, 1, "which boundaries names"),
        ({"mesh": "m.msh", "domain": [[0, 1], [0, 1]]}, 1, "keep one of the two"),
        ({"mesh": "m.msh"} | POLYNOMIALS[3], 1, "3 components, but m.msh is a 2D mesh"),
        ({"mesh": "m.msh"} | POLYNOMIALS[2] | {"p": "1/x"}, 1, "p: it is infinite"),
        ({"boundaries": {"roof": "wall"}}, 1, "a box in 2D has no side 'roof'"),
        ({"domain": [[1, 0], [0, 1]]}, 1, "the lower end first"),
        ({"domain": [[0, 1e4], [0, 1]]}, 1, "limit of 1000"),
        ({"domain": [0, 1]}, 1, "domain"),
        ({"domain": "disc"}, 1, "for a file write mesh"),
        ({"domain": [[0, 1], [0, 1]]} | POLYNOMIALS[3], 1, "has 2 axes, but u 3 components"),
        ({"domain": [[-1, 1], [0, 1]]} | POLYNOMIALS[2] | {"p": "sqrt(x)"}, 1, "undefined"),
        ({"domain": [[0, 1], [0, 1]]}, None, "give divisions"),
    ],
)
def test_a_bad_domain_gets_a_plain_message(problem, divisions, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_msh(unit_box(2, 2), tmp_path / "m.msh")
    with pytest.raises(osmostudy.InputError, match=message):
        osmostudy.verify("cr", divisions=divisions, problem=problem)


@pytest.mark.parametrize(
    ("region", "is_solid"),
    [
        *((name, True) for name in ("spacer", "Solid_2", "pillars", "steel cylinder")),
        *((name, False) for name in ("refined", "spacer channel", "cylinder_wake")),
    ],
)
def test_a_region_that_is_named_as_a_solid_is_refused(region, is_solid, tmp_path):
    script = polygon([(0, 0), (1, 0), (1, 1), (0, 1)], 0.5, inlet=4, wall="1, 3") + (
        "Point(5) = {2, 0, 0, 0.5}; Point(6) = {2, 1, 0, 0.5}; Line(5) = {2, 5}; Line(6) = {5, 6};"
        "Line(7) = {6, 3}; Curve Loop(2) = {5, 6, 7, -2}; Plane Surface(2) = {2};"
    )
    script += named("Curve", outlet=6, membrane="5, 7") + named("Surface", **{region: 2})
    mesh = draw(tmp_path / "m.msh", script)
    if is_solid:
        with pytest.raises(osmostudy.InputError, match=f"'{region}' would be solved as fluid"):
            osmostudy.verify("cr", mesh=mesh)
    else:
        assert osmostudy.verify("cr", mesh=mesh)["status"] == "converged"


def test_an_element_that_a_user_changes_holds_in_3d_too():
    own = CATALOGUE["sv"].changed("test", salt="P1").in_3d()
    assert (own.velocity, own.pressure, own.salt) == ("P3", "DG2", "P1")


def test_a_configs_scheme_with_a_name_of_the_catalogue_changes_that_scheme():
    assert Plan({"schemes": {"sv": {"salt": "P1"}}}, "c").schemes["sv"].barycentric


def test_a_channel_refuses_scott_vogelius():
    with pytest.raises(osmostudy.InputError, match="scheme: sv is for manufactured"):
        osmostudy.load_case(ROOT / "config/cases/sea-leaf.yaml", {"numerics.scheme": "sv"})


def test_a_meshs_named_groups_are_not_overruled(tmp_path):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    cavity = draw(tmp_path / "cavity.msh", polygon(corners, 0.5, inlet=3, wall="1, 2, 4"))
    closed = osmostudy.solve(None, "bdm-k1", mesh=cavity)
    assert closed.lam is None and closed.integrate(closed.p * closed.dx) == pytest.approx(0)
    lid = {
        "boundaries": {"inlet": {"u": [1, 0]}},
        "outputs": {"lid": {"integral": "y", "over": "inlet"}},
    }
    assert osmostudy.verify("bdm-k1", mesh=cavity, problem=lid)["lid"] == pytest.approx(1)
