"""Independent solutions; reference/README.md gives their sources."""

from pathlib import Path

import pandas as pd

from osmostudy.channel.inputs import Case
from osmostudy.inputs.text import read_yaml

_FOLDER = Path(__file__).with_name("reference")


def channel_reference(case: Case) -> "pd.Series | None":
    """The independent solution of the same physical case, whatever the user has named it."""
    values = pd.read_csv(_FOLDER / "channels.csv", index_col="case")
    for name, entries in read_yaml(_FOLDER / "channels.yaml").items():
        if _physics(Case(**entries)) == _physics(case):
            return values.loc[name]
    return None


def _physics(case: Case) -> tuple[object, ...]:
    shape = case.geometry
    geometry = shape.length, shape.height, shape.membranes == "both", shape.circles()
    return geometry, case.fluid, case.membrane, case.operation
