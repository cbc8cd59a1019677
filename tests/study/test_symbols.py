"""The labels of axes and legends."""

from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from matplotlib.backends.backend_svg import FigureCanvasSVG

from osmostudy.channel.inputs import ChannelCase
from osmostudy.presentation import style
from osmostudy.presentation.legends import legend_labels
from osmostudy.presentation.symbols import key_label, value_label
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.vessel.inputs import VesselCase


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("parameters.Re", "Re"),
        ("viscosity", r"$\mu$"),
        ("scheme.penalty", r"$\alpha$"),
        ("parameters.lambda", r"$\lambda$"),
        ("parameters.λ2", r"$\lambda_{2}$"),
        ("scheme.parameters.gamma", r"$\gamma$"),
        ("parameters.viscosity", "viscosity"),
        ("scalars.T.diffusivity", "$D_{T}$"),
        ("regions.porous.scalars.phi.diffusivity", r"$D_{\phi,\mathrm{porous}}$"),
        ("boundaries.top.u.slip_length", r"$\ell_{\mathrm{top}}$"),
        ("scalars.c_2.diffusivity", "$D$ (c_2)"),
        ("parameters.k_max", "k_max"),
        ("scheme.upwind_inflow", "upwind inflow"),
        ("domain (varied)", "domain"),
    ],
)
def test_a_key_has_its_symbol(key, label):
    assert key_label(key) == label


def test_a_legend_has_powers_of_ten():
    assert value_label("viscosity", 1e-5) == r"$\mu$ = $10^{-5}$"
    assert value_label("parameters.Ra", 2.5e6) == r"Ra = $2.5\times10^{6}$"


@pytest.mark.parametrize("name", ["$x^2$", r"\alpha", "a_b", "_a", r"$\nothing{$", "a\\", r"\$a\$"])
def test_a_users_name_is_drawn_letter_for_letter(name, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}), style.figure(None, 3, 2) as drawn:
        drawn.subplots().plot([], [], label=value_label(f"regions.{name}.viscosity", name))
        style.shared_legend(drawn, columns=1)
    drawn.axes[0].set_axis_off()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        FigureCanvasSVG(drawn).print_svg(tmp_path / "f.svg")
    [text] = ElementTree.parse(tmp_path / "f.svg").findall(".//{*}text")
    letters = "".join(text.itertext()).replace("\N{ZERO WIDTH SPACE}", "")
    assert sorted("".join(letters.split())) == sorted(f"μ({name})={name}")


@pytest.mark.parametrize(
    ("case", "point", "label"),
    [
        (ChannelCase, {"operation.mean_velocity": 0.1}, "mean velocity = 0.1 m/s"),
        (ChannelCase, {"geometry.spacers.diameter": 3.6e-4}, "diameter = 0.36 mm"),
        (ChannelCase, {"geometry.spacers.layout": "zigzag"}, "layout = zigzag"),
        (ChannelCase, {"geometry.spacers.count": 3}, "count = 3"),
        (ChannelCase, {"membrane.water_permeability": "3 LMH/bar"}, "A = 3 LMH/bar"),
        (ChannelCase, {"other_side.pressure": 2e5}, "other side pressure = 2 bar"),
        (SpacerCase, {"spacer.angle": 60}, "angle = 60°"),
        (VesselCase, {"operation.recovery": 0.45}, "recovery = 45 %"),
        (VesselCase, {"fluid.temperature": 298.15}, "temperature = 25 °C"),
        (VesselCase, {"stages.1.boost": 5e5}, "stages 1 boost = 5 bar"),
    ],
)
def test_an_engineers_legend_has_names_and_units(case, point, label):
    table = pd.DataFrame([point | {"changes": "{}"}])
    assert list(legend_labels(table, list(point), case)) == [label]
