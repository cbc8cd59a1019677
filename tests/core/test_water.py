"""The laws of water, as the solvers see them, against measured values."""

import gsw
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import osmostudy
from helpers import CASES
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.solutes import SOLUTES
from osmostudy.physics.water import molar_concentration, real_water

MOLALITIES = [0.1, 0.5, 1, 3, 6]


@pytest.mark.parametrize(
    ("celsius", "pure", "measured", "within"),
    [
        (25, 997.05, [0.933, 0.921, 0.936, 1.045, 1.270], 0.003),  # Hamer and Wu 1972
        (50, 988.04, [0.930, 0.923, 0.943, 1.061, 1.265], 0.009),  # Archer 1992
    ],
)
def test_the_osmotic_coefficient_of_sodium_chloride(celsius, pure, measured, within):
    water = real_water("NaCl", celsius)
    for m, phi in zip(MOLALITIES, measured, strict=True):
        theta = molar_concentration("NaCl", m / (m + 1 / 0.05844), celsius)
        ideal = 2 * m * pure * 8.31446 * (celsius + 273.15)
        assert water.osmotic_pressure(theta) / ideal == pytest.approx(phi, rel=within)


@pytest.mark.parametrize(("w", "depression"), [(0.01, 0.593), (0.03, 1.790), (0.05, 3.046)])
def test_the_osmotic_pressure_at_zero_degrees_gives_the_freezing_point(w, depression):
    """The depressions, in K, are the CRC Handbook's. Ice melts with 333.6 kJ/kg."""
    osmotic = real_water("NaCl", 0).osmotic_pressure(molar_concentration("NaCl", w, 0))
    assert osmotic == pytest.approx(333.6e3 * 999.84 * depression / 273.15, rel=0.01)


def test_density_and_viscosity_of_the_crc_handbook():
    w = np.array([1, 3.5, 7, 10, 20, 26]) / 100
    density = np.array([1005.3, 1023.2, 1048.6, 1070.7, 1147.8, 1197.2])
    water, theta = real_water("NaCl", 20), w * density / 0.05844
    assert water.density(theta) == pytest.approx(density, rel=6e-4)
    viscosity = [1.020, 1.060, 1.124, 1.193, 1.557, 1.990]
    assert 1e3 * water.viscosity(theta) == pytest.approx(viscosity, rel=0.013)


def test_the_diffusivity_of_rard_and_miller():
    """J. Solution Chem. 8 (1979), at 25 °C."""
    found = real_water("NaCl", 25).diffusivity(np.array([100.0, 500, 1000, 2000]))
    assert 1e9 * found == pytest.approx([1.483, 1.474, 1.484, 1.516], rel=0.04)


@pytest.mark.parametrize("celsius", [0, 5, 25, 40, 60])
@pytest.mark.parametrize("salinity", [0.2, 1, 5, 20, 35, 70, 110])
def test_sea_water_against_coolprop_and_teos10(celsius, salinity):
    water = real_water("seawater", celsius)
    theta = molar_concentration("seawater", salinity / 1000, celsius)
    state = "T", celsius + 273.15, "P", 101325, f"INCOMP::MITSW[{salinity / 1000}]"
    assert water.density(theta) == pytest.approx(PropsSI("D", *state), rel=1e-3)
    assert water.viscosity(theta) == pytest.approx(PropsSI("V", *state), rel=0.01)
    potentials = gsw.chem_potential_water_t_exact([0, salinity], celsius, 0)  # J/g
    osmotic = 1e3 * (potentials[0] - potentials[1]) * gsw.rho_t_exact(0, celsius, 0)
    assert water.osmotic_pressure(theta) == pytest.approx(osmotic, rel=0.014)  # Sharqawy's claim


@given(st.floats(0.3, 3), st.floats(1e-4, 0.5), st.floats(0.5, 2))
def test_the_leaky_law_holds_for_a_curved_osmotic_pressure(drive, leak, theta):
    shape = real_water("NaCl", 25).kappa.relative_to(2000, 2000, float)
    law = MembraneLaw(drive, 1.0, leak, shape)
    v = law.permeate_velocity(theta)
    permeate = leak * theta / (v + leak)
    exact = drive - theta * shape(theta) + permeate * shape(permeate)
    assert v == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("written", ["100 g/kg", "10 %", "10 wt%", "10 % w/w", "1.9013 mol/kg"])
def test_concentrations_by_mass(written):
    changes = {"operation.concentration": written, "fluid.temperature": "68 °F"}
    changes["membrane.temperature"] = "25 °C"
    case = osmostudy.load_case(CASES / "brine.yaml", changes)
    assert case.operation.concentration * 0.05844 == pytest.approx(107.07, rel=6e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid.temperature": 25}, "a bare number is in kelvin"),
        ({"fluid.temperature": "80 °C"}, "limits of 0 and 60"),
        ({"fluid.viscosity": 1e-3}, "follows from the solute"),
        ({"operation.concentration": "30 %"}, "beyond saturation"),
        ({"fluid.solute": "seawater", "operation.concentration": "150 g/kg"}, "120 g/kg"),
        ({"fluid": {"temperature": "30 °C"}}, "add solute"),
    ],
)
def test_water_beyond_its_laws_is_refused(changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        osmostudy.load_case(CASES / "brine.yaml", changes)


@pytest.mark.parametrize("celsius", [0, 5, 25, 60])
def test_the_laws_of_nacl_are_those_that_thermo_has(celsius):
    from thermo.electrochem import Laliberte_density, Laliberte_viscosity

    w, nacl = np.linspace(0, 0.26, 6), SOLUTES["NaCl"]
    for ours, theirs in ((nacl.density, Laliberte_density), (nacl.viscosity, Laliberte_viscosity)):
        expected = [theirs(celsius + 273.15, [one], ["7647-14-5"]) for one in w]
        assert ours(w, celsius) == pytest.approx(expected, rel=1e-12)
