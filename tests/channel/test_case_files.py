"""Case files as people write and save them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import osmostudy
from helpers import CASES, OSMOSTUDY, run
from osmostudy import InputError, load_case
from osmostudy.inputs.plausible import SIZES
from osmostudy.inputs.spelling import readings
from osmostudy.inputs.units import to_si

TEXT = """geometry:
  length: 15 mm
  height: 700 µm  # größe
  spacers:
    - {x: 7.5 mm, diameter: 360 µm}
fluid: {diffusivity: 1e-9, density: 1027.2 kg/m³}
operation: {mean_velocity: 0.129, concentration: 600, pressure: 40.53 bar}
"""
ALIASES = ", ".join(f"&a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12))


def written(tmp_path, content):
    path = tmp_path / "case.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("fluid.diffusivity", "1e-9", 1e-9),
        ("fluid.diffusivity", "1.5e-5 cm2/s", 1.5e-9),
        ("fluid.viscosity", "0.89 mPa·s", 8.9e-4),
        ("fluid.viscosity", "0.89 mPa.s", 8.9e-4),
        ("fluid.density", "1027 kg m⁻³", 1027),
        ("operation.pressure", "55 bar", 5.5e6),
        ("operation.pressure", "55bar", 5.5e6),
        ("operation.pressure", "800 psi", 800 * 6894.757293),
        ("operation.concentration", "35 g/L", 35e3 / 58.44),
        ("operation.concentration", "0.6 M", 600),
        ("operation.concentration", "2000 mg/l", 2e3 / 58.44),
        ("membrane.water_permeability", "1.5 LMH/bar", 1.5e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "1.5 L/(m2 h bar)", 1.5e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "1.5 L/m^2/h/bar", 1.5e-3 / 3600 / 1e5),
        ("membrane.salt_permeability", "0.18 LMH", 5e-8),
        ("membrane.water_permeability", "2.6 L/m2.h.bar", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "2.6 L/m²·h·bar", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "2.6 L/m2hbar", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "2.6 l/m2 hr Bar", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "2.6 L m-2 h-1 bar-1", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "26 lmh/MPa", 2.6e-3 / 3600 / 1e5),
        ("membrane.water_permeability", "4e-12 m/s-Pa", 4e-12),
        ("membrane.water_permeability", "4e-12 m/Pa.s", 4e-12),
        ("membrane.water_permeability", "4e-12 m3/m2.s.Pa", 4e-12),
        ("membrane.salt_permeability", "0.18 L/m2h", 5e-8),
        ("membrane.salt_permeability", "0.18 L/(m2h)", 5e-8),
        *(("fluid.viscosity", f"0.89 {unit}", 8.9e-4) for unit in ("mPas", "cp", "mPa-s", "g/m.s")),
        *(("operation.pressure", f"5 {unit}", 5e5) for unit in ("Bar", "barg", "BAR", "bar(g)")),
        *(("operation.pressure", f"1 {unit}", 6894.757293) for unit in ("psig", "PSI")),
        ("operation.pressure", "5.5 Mpa", 5.5e6),
        ("operation.pressure", "56 kg/cm2", 56 * 98066.5),
        ("operation.concentration", "2000 mg/L NaCl", 2e3 / 58.44),
        ("operation.concentration", "35 grams per litre", 35e3 / 58.44),
        ("operation.concentration", "600 mM", 600),
        ("fluid.osmotic_coefficient", "0.8 bar/(g/L)", 0.8e5 * 0.05844),
        ("fluid.osmotic_coefficient", "5 J/mol", 5),
        ("geometry.height", "0.7 MM", 7e-4),
        ("geometry.height", "360 µm", 3.6e-4),
        ("geometry.height", "360 μm", 3.6e-4),
        ("geometry.height", "28 mil", 28 * 25.4e-6),
    ],
)
def test_units(key, given, expected):
    section, name = key.split(".")
    case = load_case(CASES / "leaky-membrane.yaml", {"fluid": "paper", key: given})
    assert getattr(getattr(case, section), name) == pytest.approx(expected, rel=1e-9, abs=0)


@given(st.floats(1e-12, 1e12), st.sampled_from([("mm", 1e-3), ("um", 1e-6), ("in", 0.0254)]))
def test_any_number_keeps_its_value(number, unit):
    assert to_si(number, "m", "") == number
    assert to_si(f"{number} {unit[0]}", "m", "") == pytest.approx(number * unit[1], rel=1e-14)


@given(st.text("0123456789.eE+-*^/() mskgµ,", max_size=20))
def test_any_text_is_a_number_or_a_message(text):
    try:
        assert isinstance(to_si(text, "m", "1 mm"), float)
    except ValueError as error:
        assert "write a number" in str(error) or "decimal point" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_give_the_clean_files_case(tmp_path, encoding, line_end):
    clean = load_case(written(tmp_path, TEXT))
    assert (clean.geometry.height, clean.fluid.diffusivity) == (7e-4, 1e-9)
    assert load_case(written(tmp_path, TEXT.replace("\n", line_end).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("700 µm", "0,7 mm", "geometry.height.*decimal point"),
        ("7.5 mm", "7,5 mm", "geometry.spacers.0.*decimal point"),
        ("0.129", "0,129", "operation.*decimal point"),
        ("  height", "  length: 1 m\n  height", 'line 3.*"length" is given twice'),
        ("40.53 bar", "40 mm", "operation.pressure.*wrong dimension"),
        ("40.53 bar", "40 barr", "operation.pressure.*not a known unit"),
        ("40.53 bar", "9**9**9 bar", "operation.pressure.*not a known unit"),
        ("40.53 bar", "-1 bar", "operation.pressure.*greater than or equal to 0"),
        ("600", "35000 ppm", "operation.concentration.*ambiguous.*'35000 mg/L'"),
        *(("600", text, "ambiguous.*'35 g/L'") for text in ("35 ppt", "35 g/kg", "3.5 %")),
        ("600", "35 gr/L", "ambiguous.*'g' or 'grain'"),
        ("1027.2 kg/m³", "1.027 ton/m3", "ambiguous.*'tonne'"),
        ("40.53 bar", "5 mpa", "ambiguous.*'MPa' or 'mPa'"),
        ("40.53 bar", "800 psia", "absolute"),
        ("40.53 bar", "1 " + "m" * 38 + "!", "not a known unit"),
        ("40.53 bar", "1" * 50_000 + "!", "not a finite number"),
        ("diffusivity: 1e-9", "osmotic_coefficient: 0.93", "dimensionless φ.*'4611 J/mol'"),
        ("fluid: {", "fluid: {<<: {viscosity: 1}, density: 1, ", '"density" is given twice'),
        ("geometry:", "%YAML 1.3\n---\ngeometry:", "not valid YAML"),
        ("0.129", "!!bool maybe", "not valid YAML"),
        ("0.129", "[" * 5000, "not valid YAML"),
        ("0.129", "&a [*a]", "limit of 20000 values"),
        ("0.129", "[" + "1, " * 200_000 + "]", "limit of 20000 values"),
        ("fluid:", f"numerics: {{scheme: [&a0 1, {ALIASES}]}}\nfluid:", "limit of 20000 values"),
        ("0.129", ".nan", "operation.mean_velocity.*not a finite number"),
        ("0.129", "1e999", "operation.mean_velocity.*not a finite number"),
        ("0.129", "true", "operation.mean_velocity.*expected a quantity"),
        ("0.129", "129", "operation.mean_velocity.*Reynolds"),
        ("15 mm", "15000", "geometry: length.*check the units"),
        ("diffusivity", "difusivity", "fluid.*did you mean 'diffusivity'"),
        (", pressure: 40.53 bar", "", "operation.pressure: is missing"),
        ("360 µm}", "700 µm}", "spacers.0 blocks"),
        ("7.5 mm", "15 mm", "spacers.0 leaves"),
        ("360 µm}", "360 µm, y: 0.1 mm}", "spacers.0 leaves"),
        ("360 µm}", "360 µm}\n    - {x: 7.7 mm, diameter: 0.3 mm}", "spacers.1 overlap"),
        ("fluid:", "numerics: {scheme: bdm-k1-exakt}\nfluid:", "did you mean 'bdm-k1-exact'"),
        ("fluid:", "numerics: {max_unknowns: 1e12}\nfluid:", "numerics.max_unknowns"),
        ("  length", "\tlength", "line 2.*indented with spaces"),
        ("  length: 15 mm", "  mesh: absent.msh", "geometry.mesh: there is no file"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_name_the_file_and_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"case.yaml.*{message}"):
        load_case(written(tmp_path, TEXT.replace(old, new)))


@pytest.mark.parametrize(
    ("layout", "heights"),
    [("cavity", [0.18] * 4), ("zigzag", [0.18, 0.52] * 2), ("submerged", [0.35] * 4)],
)
def test_layouts_are_centred_rows(layout, heights):
    case = load_case(CASES / "spacer-row.yaml", {"geometry.spacers.layout": layout})
    assert [0.7 * c.x for c in case.geometry.circles()] == pytest.approx([3, 6, 9, 12])
    assert [0.7 * c.y for c in case.geometry.circles()] == pytest.approx(heights)


def test_limits_on_size(tmp_path):
    with pytest.raises(InputError, match=r"spacers.count.*200"):
        load_case(CASES / "spacer-row.yaml", {"geometry.spacers.count": 10**9})
    with pytest.raises(InputError, match="limit of 1 MB"):
        load_case(written(tmp_path, TEXT + "#" * 2**20))


def test_bad_input_exits_with_2_and_writes_nothing(tmp_path):
    case = written(tmp_path, TEXT.replace("15 mm", "15 kg"))
    output = run([*OSMOSTUDY, "simulate", case, "--out", tmp_path / "out"], status=2)
    assert "geometry.length" in output and "Traceback" not in output
    assert not (tmp_path / "out").exists()


def test_all_faults_are_reported_at_once(tmp_path):
    text = TEXT.replace("fluid: {", "fluid: {colour: blue, taste: salty, viscosity: 1 kg, ")
    text = text.replace("40.53 bar", "-1").replace("7.5 mm", "70 mm")
    with pytest.raises(InputError) as caught:
        load_case(written(tmp_path, text + "numeric: {}\n"))
    keys = ["colour", "taste", "fluid.viscosity", "operation.pressure", "spacers.0", "'numeric'"]
    assert all(key in str(caught.value) for key in keys)
    assert len(str(caught.value).splitlines()) == len(keys)


def test_letter_case_does_not_matter_in_a_choice():
    def row(*words):
        keys = "geometry.membranes", "geometry.spacers.layout", "operation.inlet", "numerics.scheme"
        return load_case(CASES / "spacer-row.yaml", dict(zip(keys, words, strict=True)))

    assert row("BOTH", "Zigzag", "Free-Shear", "BDM-k1") == row(
        "both", "zigzag", "free-shear", "bdm-k1"
    )


@pytest.mark.parametrize(
    ("key", "bare", "meant"),
    [
        ("geometry.length", 15, "15 mm"),
        ("fluid.density", 1.027, "1.027 g/mL"),
        ("fluid.viscosity", 0.89, "0.89 mPa·s"),
        ("fluid.diffusivity", 1.5e-5, "1.5e-05 cm²/s"),
        ("fluid.osmotic_coefficient", 49.55, "49.55 bar·L/mol"),
        ("membrane.water_permeability", 1.5, "1.5 LMH/bar"),
        ("membrane.water_permeability", 4.2e-7, "4.2e-07 m/s/bar"),
        ("membrane.salt_permeability", 0.18, "0.18 LMH"),
        ("operation.pressure", 55, "55 bar"),
        ("operation.pressure", 800, "800 psi"),
        ("operation.concentration", 32000, "32000 mg/L"),
        ("operation.concentration", 35, "35 g/L"),
        ("operation.concentration", 0.6, "0.6 mol/L"),
        ("operation.mean_velocity", 10, "10 cm/s"),
    ],
)
def test_a_forgotten_unit_is_refused_and_each_spelling_in_the_hint_is_not(key, bare, meant):
    def loaded(value):
        return load_case(CASES / "leaky-membrane.yaml", {"fluid": "paper", key: value})

    with pytest.raises(InputError, match=f"{key}.*'{re.escape(meant)}'") as refusal:
        loaded(bare)
    assert not loaded(meant).implausible()
    in_si = re.search(r"\(or '([^']*)' if you mean that", str(refusal.value))
    if "turbulent" not in str(refusal.value):
        section, name = key.split(".")
        assert getattr(getattr(loaded(in_si[1]), section), name) == pytest.approx(bare, rel=1e-5)


def test_no_shipped_case_is_doubted():
    assert not [doubt for path in CASES.glob("*.yaml") for doubt in load_case(path).implausible()]


@pytest.mark.parametrize("unit", SIZES)
def test_the_table_of_units_agrees_with_pint(unit):
    one = next(readings(unit, 1)).to_base_units()
    by_mass = {"g/L": 1 / 0.05844, "mg/L": 1 / 0.05844, "bar/(g/L)": 0.05844, "Pa/(g/L)": 0.05844}
    by_mass["g/m²/h"] = 1 / 0.05844
    assert SIZES[unit] == pytest.approx(one.magnitude * by_mass.get(unit, 1), rel=1e-6, abs=0)


def test_the_input_is_shown_as_understood_and_doubts_are_kept(tmp_path):
    text = "geometry: {length: 3 mm, height: 28 mil}\nmembrane: {salt_permeability: 0.18 m/h}\n"
    text += "numerics: {fixed_level: 0}\n"
    case = written(tmp_path, text + TEXT.splitlines()[-1])
    output = run([*OSMOSTUDY, "simulate", case, "--out", tmp_path, "--no-figures"])
    assert "height 0.7112 mm" in output and "concentration 35.064 g/L" in output
    doubt = osmostudy.read_results(tmp_path).summary["warnings"][0].splitlines()[0]
    assert "check the units of both" in doubt and f"warning: {doubt}" in output


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"fluid": "paper", "membrane.water_permeability": "4.2e-7 m/s/Pa"},
            "times as fast as it enters",
        ),
        ({"numerics.fixed_level": 8, "numerics.max_unknowns": 10**5}, "max_unknowns"),
        # Pure water is gone after U d/(A ΔP) = 1.87 m.
        ({"geometry.length": 2, "operation.concentration": 0}, "runs dry.*about 1.9 m"),
        ({"geometry.length": 9, "membrane.salt_permeability": "50 LMH"}, "runs dry.*shorten"),
    ],
)
def test_what_has_no_solution_is_refused_before_solving(tmp_path, changes, message):
    case = load_case(CASES / "single-membrane.yaml", {"membrane.salt_permeability": 0} | changes)
    with pytest.raises(InputError, match=re.compile(message, re.S)):
        osmostudy.simulate(case, tmp_path)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load_case(written(tmp_path, TEXT)) == load_case("~/case.yaml")
