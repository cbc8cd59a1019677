"""Any one quantity of a shipped file, a thousand times off or without its unit."""

import re

import pytest

import osmostudy
from helpers import ROOT
from osmostudy.channel import inputs as channel
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.plausible import as_written, entries
from osmostudy.inputs.text import read_yaml
from osmostudy.spacer import inputs as spacer
from osmostudy.vessel import inputs as vessel

READERS = {
    "cases": lambda *file: channel.case_from(*file, CATALOGUE),
    "spacers": spacer.case_from,
    "vessels": vessel.case_from,
}
FILES = sorted(path for kind in READERS for path in (ROOT / "config" / kind).glob("*.yaml"))
# What people do solve, in SI units. The product's own ranges play no part in these.
ORDINARY = {
    "geometry.length": (1e-3, 10),  # from a micro-channel to a vessel
    "operation.concentration": (0.01, 5400),  # from a second pass to saturation
    "other_side.concentration": (0.01, 5400),  # from a river to saturation
    "fluid.temperature": (273.15, 333.15),  # from a winter's feed to a hot well
    "spacer.embedding": (0, 1e-4),
    "spacer.attack": (0, 90),
    "operation.energy_recovery_efficiency": (0.5, 1),
}


def slips(data):
    for key, text in as_written(data):
        if parts := re.fullmatch(r"([\d.e-]+)(?: (.+))?", text):
            number, unit = float(parts[1]), parts[2] or ""
            for slip in {f"{number * 1e3:g} {unit}", f"{number / 1e3:g} {unit}", f"{number:g}"}:
                yield key, slip.strip()


def is_noticed(path, changes, out):
    """By the reader, or else by what is checked of a channel before its solve, or by a vessel."""
    try:
        case = READERS[path.parent.name](read_yaml(path), path, changes)
        if case.implausible():
            return True
        if path.parent.name == "vessels":
            found = osmostudy.solve_vessel(path, out, changes, figures=False)
            return bool(re.search("datasheet|limit|spent", found.summary["warnings"][0]))
    except osmostudy.OsmostudyError:
        return True
    is_channel = path.parent.name == "cases"
    return is_channel and case.operation.pressure < case.fluid.water.osmotic_pressure(
        case.operation.concentration
    )


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_slip_is_refused_or_warned_of_or_still_ordinary(path, tmp_path):
    data, read = read_yaml(path), READERS[path.parent.name]
    meant = read(data, path, {})
    assert not meant.implausible()
    unnoticed = []
    for key, slip in slips(data):
        try:
            case = read(data, path, {key: slip})
        except osmostudy.InputError:
            continue
        if case != meant and not is_noticed(path, {key: slip}, tmp_path):
            low, high = ORDINARY.get(key, (1, 0))
            if not low <= {name: value for name, value, _ in entries(case)}.get(key, -1) <= high:
                unnoticed.append((key, slip))
    assert not unnoticed


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_feed_in_grams_per_litre_without_its_unit_is_never_ordinary(path, tmp_path):
    typed = str(read_yaml(path)["operation"]["concentration"])
    if typed == "0":
        pytest.skip("pure water needs no unit")
    if "mol" not in typed:
        assert is_noticed(path, {"operation.concentration": float(typed.split()[0])}, tmp_path)
    else:
        assert is_noticed(path, {"operation.concentration": 35}, tmp_path)
