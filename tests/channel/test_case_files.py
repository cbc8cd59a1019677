"""Case files as people write and save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import CASES, OSMOSTUDY, run
from osmostudy import InputError, load_case
from osmostudy.inputs.units import to_si

TEXT = """geometry:
  length: 15 mm
  height: 700 µm  # größe
  spacers:
    - {x: 7.5 mm, diameter: 360 µm}
fluid: {diffusivity: 1e-9, density: 1027.2 kg/m³}
operation: {mean_velocity: 0.129, concentration: 600, pressure: 40.53 bar}
"""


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
        ("geometry.height", "360 µm", 3.6e-4),
        ("geometry.height", "360 μm", 3.6e-4),
        ("geometry.height", "28 mil", 28 * 25.4e-6),
    ],
)
def test_units(key, given, expected):
    section, name = key.split(".")
    case = load_case(CASES / "single-membrane.yaml", {key: given})
    assert getattr(getattr(case, section), name) == pytest.approx(expected, rel=1e-9)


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
        ("600", "35000 ppm", "operation.concentration.*35 g/L"),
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
