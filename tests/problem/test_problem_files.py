"""Scalars, sides and regions in a problem's file: how they are read, and what is refused."""

import math
import random

import numpy as np
import pytest

from helpers import ROOT
from osmostudy import InputError
from osmostudy.inputs.text import parse_yaml
from osmostudy.meshing.boxes import lattice
from osmostudy.problem.definition.case import ProblemCase, case_from
from osmostudy.problem.definition.echo import echo
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.formulas.tree import evaluate
from osmostudy.problem.plan import keys_for
from osmostudy.problem.solving.quadrature_mesh import quadrature_mesh

EVERYTHING = """
parameters: {Ra: 100, h: 3}
scalars:
  T: {diffusivity: 2*diffusivity, source: 0}
  φ:
viscosity: (1 + shear_rate^2)^(-1/4)
stress: Symmetric
force: [0, Ra*(T + theta)]
boundaries:
  left: {p: 2, θ: 1}
  right: {traction: -n + [0, y], phi: 3}
  top: {u: Slip, T: {flux: h*(T - 1)}}
  bottom: {u: {slip_length: 1/10}, T: 0}
outputs:
  shear: {integral: 'dot(sym(grad(u))*n, [1, 0])', over: bottom}
"""
FIELDS = "u: [sin(2*pi*y), 0]\np: cos(2*pi*x)\ntheta: 1 + y\n"
HEAT = "scalars: {T: {}}\n"
LID = "boundaries: {top: {u: [1, 0]}}\n"
ENDS = "left: periodic, right: periodic"


def halves(folder):
    """Write the unit square, with the regions `clear`, `porous` and `all`, and the line between."""
    points, cells = lattice([[0, 1], [0, 1]], 4)
    edges = {tuple(sorted(cell[[at, at - 1]])) for cell in cells for at in range(3)}
    lines = {"inlet": (0, 0), "outlet": (0, 1), "floor": (1, 0), "lid": (1, 1), "seam": (0, 0.5)}
    groups = {
        name: [edge for edge in edges if (points[list(edge), axis] == at).all()]
        for name, (axis, at) in lines.items()
    }
    groups["wall"] = groups.pop("floor") + groups.pop("lid")
    is_left = points[cells].mean(axis=1)[:, 0] < 0.5
    groups |= {"clear": cells[is_left], "Porous": cells[~is_left], "all": cells}
    numbered = list(enumerate(groups.items(), 1))
    elements = [
        f"{len(part) - 1} 2 {number} {number} {' '.join(str(corner + 1) for corner in part)}"
        for number, (_, parts) in numbered
        for part in parts
    ]
    sections = {
        "PhysicalNames": [f'{len(parts[0]) - 1} {n} "{name}"' for n, (name, parts) in numbered],
        "Nodes": [f"{n} {x} {y} 0" for n, (x, y) in enumerate(points, 1)],
        "Elements": [f"{n} {element}" for n, element in enumerate(elements, 1)],
    }
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    for title, rows in sections.items():
        text += "\n".join([f"${title}", str(len(rows)), *rows, f"$End{title}\n"])
    (folder / "halves.msh").write_text(text)
    return f"mesh: {folder / 'halves.msh'}\n"


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    return halves(tmp_path_factory.mktemp("mesh"))


@pytest.fixture
def channel(mesh):
    return f"{mesh}boundaries: {{inlet: {{u: [1, 0], theta: 1}}}}\n"


def read(text):
    return case_from(parse_yaml(text, "mine.yaml"), ROOT / "mine.yaml", {})


def checked(text, **options):
    return keys_for(read(text), None, "mine.yaml", **options)["case"]


def samples_of(text):
    geometry = Geometry(case := checked(text), case.dimension)
    return Samples(case, geometry.mesh(8), geometry.names)


def values(case, key, **unknowns):
    trees = case.formula(key, 2)
    return evaluate(trees, (0.25, 0.5), unknowns=lambda leaf: np.float64(unknowns.get(leaf, 0)))


def test_each_entry_has_its_formula_under_its_dotted_key():
    case = checked(EVERYTHING)
    assert case.scalar_names == ("theta", "T", "φ") and case.stress == "symmetric"
    assert list(case.roles.values()) == ["outlet", "outlet", "symmetry", "symmetry"]
    expected = {
        case.key_of("theta", "diffusivity"): [1],
        case.key_of("T", "diffusivity"): [2],
        case.key_of("φ", "diffusivity"): [1],
        case.key_of("φ", "source"): [],
        "viscosity": [17**-0.25],
        "force": [0, 500],
        "boundaries.left.p": [2],
        "boundaries.left.theta": [1],
        "boundaries.right.traction": [-1, 0.5],
        "boundaries.right.φ": [3],
        "boundaries.top.u": [],
        "boundaries.top.T": [],
        "boundaries.top.T.flux": [12],
        "boundaries.bottom.u": [],
        "boundaries.bottom.u.slip_length": [0.1],
    }
    state = {"T": 5, "n_x": 1, "u_x,y": 4}
    for key, components in expected.items():
        assert values(case, key, **state) == pytest.approx(components), key
    assert ProblemCase.model_validate_json(case.model_dump_json()) == case


def test_the_echo_is_a_file_that_reads_as_the_same_problem():
    shown = echo(case := read(EVERYTHING))
    assert "None" not in shown and "    top: {u: Slip, T: {flux: h*(T - 1)}}" in shown
    assert read(shown.partition("\n")[2]) == case


def test_a_file_without_the_new_keys_dumps_without_them():
    dumped = read("boundaries: {top: {u: [1, 0], theta: 1}, left: Wall}").model_dump(
        exclude_defaults=True
    )
    assert dumped == {"boundaries": {"top": {"u": "[1, 0]", "theta": "1"}, "left": "wall"}}


@pytest.mark.parametrize(
    ("side", "role"),
    [
        ("slip", "symmetry"),
        ("{u: membrane, T: 1}", "membrane"),
        ("{u: wall, T: 1}", "wall"),
        ("{u: [1, 0]}", "wall"),
        ("{T: {flux: 1}}", "wall"),
        ("{T: 1}", "inlet"),
        ("{u: outlet, T: 1}", "inlet"),  # which is the definition of that name
    ],
)
def test_a_sides_role(side, role):
    case = read(f"{HEAT}definitions: {{outlet: [1, 0]}}\nboundaries: {{top: {side}}}")
    assert case.roles == {"top": role}


def test_exact_scalars_follow_theta_and_get_a_quadrature_for_their_layers():
    case = read(f"{FIELDS}scalars: {{uranium: {{exact: abs(x - 0.5)}}, S: {{exact: exp(-300*x)}}}}")
    assert list(case.trees()) == ["u.0", "u.1", "p", "theta", "uranium", "S"]
    found = case.values(np.array([[0.01], [0.25]]))
    assert list(found) == ["u", "p", "theta", "uranium", "S"]
    assert [found["uranium"].item(), found["S"].item()] == pytest.approx([0.49, math.exp(-3)])
    coarse = Geometry(case, 2).mesh(4)
    assert quadrature_mesh(coarse, case, 2, 10).unresolved == ("S",)
    assert not read(HEAT).is_manufactured


def test_a_regions_formulas_use_its_own_coefficients(channel):
    case = checked(
        f"""{channel}viscosity: 3
density: 2
definitions: {{drag: mu/0.5}}
scalars: {{T: {{diffusivity: 9}}}}
regions:
  POROUS: {{viscosity: 12, force: -drag*u, scalars: {{T: {{diffusivity: nu/6}}}}}}
  clear: {{force: -drag*u}}
outputs: {{a: {{integral: T, over: porous}}, b: {{integral: u_x, over: seam}}}}
"""
    )
    assert values(case, "regions.porous.force", u_x=1) == [-24, 0]
    assert values(case, "regions.clear.force", u_x=1) == [-6, 0]
    geometry = Geometry(case, None)
    samples = Samples(case, geometry.mesh(2), geometry.names)
    keys = "viscosity", "diffusivity", "scalars.T.diffusivity"
    assert list(map(samples.typical, keys)) == pytest.approx([6, 1, 3])


def test_a_coefficient_is_checked_only_where_it_holds(channel):
    checked(f"{channel}viscosity: 0.6 - x\nregions: {{porous: {{viscosity: x - 0.4}}}}")
    everywhere = f"{channel}viscosity: theta - 2\nregions: {{all: {{viscosity: 3 + theta}}}}"
    assert samples_of(everywhere).typical("viscosity") == pytest.approx(4)
    with pytest.raises(InputError, match=r"regions\.clear\.viscosity: is -"):
        checked(f"{channel}regions: {{clear: {{viscosity: x - 0.4}}}}")


def test_a_typical_viscosity_is_taken_with_the_exact_fields_or_else_at_rest():
    law = "viscosity: 2 + shear_rate^2\n"
    assert samples_of(f"{law}u: [3*y, 0]\np: 0\ntheta: 0").typical("viscosity") == pytest.approx(11)
    assert samples_of(law + LID).typical("viscosity") == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("boundaries: {left: {T: 2}, right: {T: 6}}", 4),
        ("boundaries: {left: {T: {flux: T - 10}}, right: {T: {flux: 3*(T - 30)}}}", 25),
        ("boundaries: {left: {T: {flux: 1e-8*(T^4 - 300^4)}}}\nviscosity: 1/T", 300),
        ("boundaries: {left: {T: {flux: T^4}}, right: {T: {flux: -81}}}", 3),
        ("boundaries: {left: {T: {flux: T - 2*theta}}, right: {theta: {flux: theta + 4}}}", -8),
    ],
)
def test_the_level_from_which_a_scalar_starts(text, level):
    assert samples_of(HEAT + text).level("T") == pytest.approx(level)


@pytest.mark.parametrize("inlet", ["{p: 1e5 + 8}", "{traction: [1e5 + 8, 0]}"])
def test_only_differences_of_pressure_count_for_the_speed(inlet):
    sides = f"boundaries: {{left: {inlet}, right: {{p: 1e5}}}}\n"
    assert samples_of(f"{sides}viscosity: 1e-6").speed() == pytest.approx(4)  # Bernoulli's
    assert 0.01 <= samples_of(f"{sides}viscosity: 100\ndensity: 0").speed() <= 0.1  # Poiseuille's


@pytest.mark.parametrize(
    "text",
    [
        "source: 8\nboundaries: {left: {theta: {flux: 2*(theta - 20)}}}",
        "scalars: {T: {source: theta - T}}\nboundaries: {left: {theta: 1}}",
        f"force: [8, 0]\nboundaries: {{{ENDS}}}",
        f"force: [8, 0] - u\nboundaries: {{{ENDS}, top: slip, bottom: slip}}",
        f"force: [8, 0]\nboundaries: {{{ENDS}, top: slip, bottom: {{u: {{slip_length: 1}}}}}}",
        "stress: symmetric\nboundaries: {left: slip, bottom: slip, top: {p: 1}, right: outlet}",
        "boundaries: {left: {u: [1, 0]}, right: {p: 0}}",
        f"{FIELDS}boundaries: {{{ENDS}, top: {{u: slip, theta: {{flux: 7}}}}, bottom: inlet}}",
        f"{FIELDS}boundaries: {{left: {{u: inlet}}, right: {{traction: [5, 5]}}}}",
        f"{LID}parameters: {{n: 0.5}}\nviscosity: (1 + (2*shear_rate)^2)^((n - 1)/2)",
    ],
)
def test_problems_that_have_one_solution_are_accepted(text):
    checked(text)


def test_a_box_in_3d_that_is_periodic_along_two_axes():
    box = f"domain: [[0, 1], [0, 2], [0, 1]]\nboundaries: {{{ENDS}, front: periodic, back: periodic"
    checked(f"u: [sin(pi*y), cos(2*pi*x), 0]\np: z\ntheta: z\n{box}}}")
    with pytest.raises(InputError, match=r"u\.0: is not periodic, as its slope"):
        checked(f"u: [sin(pi*y/2), cos(2*pi*x), 0]\np: z\ntheta: z\n{box}}}")
    sliding = f"stress: symmetric\n{box}, top: slip, bottom: slip}}\n"
    checked(f"{sliding}force: [1 - u_x, -u_y, 0]")
    with pytest.raises(InputError, match=r"along \(0, 1, 0\)"):
        checked(f"{sliding}force: [1 - u_x, 0, 0]")


def test_a_schemes_term_may_set_the_level():
    checked("source: 8", has_terms=True)
    with pytest.raises(InputError, match="no side gives theta"):
        checked("source: 8")


def test_a_group_called_inlet_can_get_another_role(mesh):
    checked(f"{mesh}force: [1, 0]\nboundaries: {{inlet: outlet}}")
    with pytest.raises(InputError, match="an inlet needs data"):
        checked(f"{mesh}force: [1, 0]")


TAKEN = "x u u_x p n lam lambda λ t shear_rate sin tr mu traction estimate viscosity pressure"
REFUSED = [
    *((f"scalars: {{{name}: {{}}}}", "that name is taken") for name in TAKEN.split()),
    ("scalars: {θ: {}}", "every problem has theta"),
    ("scalars: {2T: {}}", "is no name"),
    ("scalars: [T]", "as in T: {diffusivity: 1}"),
    ("scalars: {T: 1}", "scalars.T: expected 'key: value'"),
    (f"scalars: {{{', '.join(f'c{n}: {{}}' for n in range(11))}}}", "limit of 10"),
    (HEAT + "parameters: {T: 1}", "taken by parameters.T"),
    ("scalars: {T: {}, T_l2: {}}", "has a column error_T_l2 already"),
    (HEAT + "outputs: {T: {integral: T}}", "has a column rate_T already"),
    ("scalars: {T: {diffusivity: 0}}", "scalars.T.diffusivity: should be greater"),
    ("scalars: {T: {diffusivity: T}}\nboundaries: {left: {T: -1}}", "is -1 near .* for T = -1"),
    ("scalars: {T: {source: 1}}", "scalars.T.source: no side gives T"),
    (HEAT + "force: [0, T]", "force: uses T, which no side gives"),
    (HEAT + "boundaries: {top: {T: {flux: 0*T + 1}}}", "top.T.flux: no side gives T"),
    ("source: T - theta\nscalars: {T: {source: 2*(theta - T)}}", "only how they differ"),
    ("scalars: {T: {exact: x}}", "needs the exact u, p and theta"),
    (FIELDS + HEAT, "scalars.T.exact: is missing"),
    ("u: [y, 0]\np: 0\nscalars: {T: {exact: x}}", "theta: is missing"),
    (FIELDS + "scalars: {T: {exact: sqrt(y)}}", "scalars.T.exact: its slope is infinite"),
    (FIELDS + "scalars: {T: {exact: z}}", "scalars.T.exact: has z"),
    (FIELDS + "scalars: {T: {exact: theta}}", "cannot use theta"),
    (FIELDS + "scalars: {T: {exact: y}}\nboundaries: {top: {T: 2}}", "from the exact T by 1"),
    ("viscosity: shear_rate^(-1/2)", "is inf .* at rest.*regularise it"),
    (LID + "viscosity: shear_rate^(1/2)", "is 0 .* at rest.*regularise it"),
    (FIELDS + "viscosity: 1 - shear_rate", "viscosity: is -.*keep it from"),
    ("viscosity: 1 + diff(theta, x)", "takes no derivatives of theta"),
    ("viscosity: conditional(x < 0.5, 1, 2)", "may jump.*regions"),
    ("parameters: {shear_rate: 2}\nviscosity: 1 + shear_rate", "could be the unknown"),
    ("viscosity: grad(u)", "is a matrix, where one number is needed"),
    ("force: [[1, 2], [3, 4]]", "is a matrix, where a vector is needed"),
    ("u: grad([y, x])\np: 0\ntheta: 0", "u: is a matrix"),
    ("stress: newtonian", "'gradient' or 'symmetric'"),
    ("regions: {porous: {force: -u}}", "there is no mesh"),
    ("boundaries: {top: {u: [1, 0], p: 1}}", "has u and p"),
    (HEAT + "boundaries: {top: {u: periodic, T: 1}}", "periodic in every field"),
    (HEAT + "boundaries: {top: {T: {value: 1}}}", "without a key of its own"),
    (HEAT + "boundaries: {top: {t: 1}}", "did you mean 'T'"),
    (HEAT + "boundaries: {top: {T: theta}}", "give a law for the flux"),
    (HEAT + "boundaries: {top: {T: {flux: 'diff(T, y)'}}}", "takes no derivatives of T"),
    (HEAT + "boundaries: {top: {T: {flux: log(y - 2)}}}", "top.T.flux: is not finite"),
    ("boundaries: {top: {T: 1}}", "unknown key 'T'.*add it to scalars"),
    ("boundaries: {top: {theta: 1, θ: 2}}", "given twice"),
    ("boundaries: {top: wall, Top: outlet}", "are one name"),
    ("boundaries: {top: {u: slipp}}", "did you mean 'slip'"),
    ("boundaries: {top: {slip_length: 1}}", "write u: {slip_length: 0.1}"),
    ("boundaries: {top: {u: {slip_length: 0}}}", "slip_length: should be greater"),
    ("boundaries: {top: {u: {slip_length: x}}}", "must be a constant"),
    ("boundaries: {top: {p: theta}}", "cannot use theta; write it with x, y, z and n"),
    ("boundaries: {top: {traction: 1}}", "needs 2 components"),
    ("boundaries: {top: {u: inlet, theta: 1}, left: outlet}", "an inlet needs data"),
    (
        f"force: [8, 0]\nboundaries: {{{ENDS}, top: slip, bottom: slip}}",
        r"moving as a whole along \(1, 0\)",
    ),
    (
        f"force: [8, -u_y]\nboundaries: {{{ENDS}, top: slip, bottom: slip}}",
        r"moving as a whole along \(1, 0\)",
    ),
    (f"{FIELDS}boundaries: {{top: periodic, bottom: periodic}}", "theta: is not periodic, as it "),
    (f"u: [y, 0]\np: 0\ntheta: x*(1 - x)\nboundaries: {{{ENDS}}}", "as its slope differs by 2"),
    (f"u: [y, 0]\np: x\ntheta: 0\nboundaries: {{{ENDS}}}", "p: is not periodic"),
    (FIELDS + "boundaries: {left: slip, top: slip}", "no side gives theta"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_what_has_no_meaning_or_no_single_solution_is_refused(text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        checked(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("regions: {porus: {}}", "did you mean 'porous'"),
        ("regions: {porous: {density: 2}}", "all regions have the problem's density"),
        ("regions: {porous: {viscosity: 2}, all: {viscosity: 3}}", "overlap, and both set"),
        ("regions: {porous: {viscosity: 2}, all: {force: -mu*u}}", "all.force: .*ambiguous"),
        ("regions: {porous: {viscosity: 2}}\nforce: -mu*u", "force: .*ambiguous"),
        ("regions: {porous: {viscosity: 2}}\ndiffusivity: nu/7", "diffusivity: .*ambiguous"),
        ("regions: {6: {diffusivity: 2}}\noutputs: {a: {integral: diffusivity}}", "ambiguous"),
        ("regions: {porous: {viscosity: 2*mu}}", "means the region's own"),
        ("regions: {porous: {scalars: {T: {}}}}", "scalars have no 'T'"),
        ("regions: {porous: {scalars: {theta: {}}}}", "directly under regions.porous"),
        (HEAT + "regions: {porous: {scalars: {T: {source: 1}}}}", "no side gives T"),
        (f"regions: {{{', '.join(f'{n}: {{}}' for n in range(21))}}}", "limit of 20"),
        ("outputs: {a: {integral: n_x, over: seam}}", "seam has no outward direction"),
        ("outputs: {a: {integral: n_x, over: porous}}", "needs an integral over a side"),
    ],
)
def test_a_misused_region_is_refused(channel, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        checked(channel + text)


def test_any_value_under_any_key_gives_a_problem_or_an_input_error(channel):
    entries = parse_yaml(f"{channel}{HEAT}regions: {{porous: {{scalars: {{T: {{}}}}}}}}", "")
    keys = [
        *("scalars", "scalars.T", "scalars.T.diffusivity", "scalars.T.source", "scalars.T.exact"),
        *("regions", "regions.porous", "regions.porous.force", "regions.porous.viscosity"),
        *("regions.porous.scalars", "regions.porous.scalars.T", "definitions", "definitions.a"),
        *(f"boundaries.wall.{key}" for key in ("u", "u.slip_length", "p", "T", "T.flux")),
        *("boundaries", "boundaries.wall", "boundaries.wall.traction", "parameters", "stress"),
    ]
    junk = [None, True, 0, -1.5, math.inf, "", "T", "u", "n", "slip", "grad(u)", "1/T", "mu"]
    junk += [[], [1, 0], [[1, 2], [3, 4]], [{}], {}, {1: 2}, {"a.b": [1]}, {"flux": "T"}, {"T": 1}]
    rng, accepted = random.Random(1), 0
    for _ in range(600):
        changes = {key: rng.choice(junk) for key in rng.sample(keys, rng.choice([1, 1, 2]))}
        try:
            keys_for(case_from(entries, ROOT / "mine.yaml", changes), None, "mine.yaml")
        except InputError:
            continue
        accepted += 1
    assert 50 < accepted < 400
