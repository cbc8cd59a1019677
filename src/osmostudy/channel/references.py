"""Independent solutions; reference/README.md gives their sources."""

from pathlib import Path

import pandas as pd

from osmostudy.channel.inputs import ChannelCase
from osmostudy.inputs.text import read_yaml

_FOLDER = Path(__file__).with_name("reference")


def reference_values() -> pd.DataFrame:
    """Return a row for each case, in which what its source lacks is empty."""
    files = ("channels.csv", "real_channels.csv", "duct.csv")
    return pd.concat(pd.read_csv(_FOLDER / name, index_col="case") for name in files)


def channel_reference(case: ChannelCase) -> "pd.Series | None":
    """Return the independent solution of the same physical case, whatever its name."""
    for name, entries in read_yaml(_FOLDER / "channels.yaml").items():
        if _physics(ChannelCase(**entries)) == _physics(case):
            return reference_values().loc[name]
    return None


def _physics(case: ChannelCase) -> tuple[object, ...]:
    shape = case.geometry
    width = shape.width if shape.side_walls else None
    geometry = shape.length, shape.height, width, shape.membranes == "both", shape.circles()
    operation = case.operation.model_copy(update={"local_pressure": case.has_local_pressure})
    return geometry, case.fluid, case.membrane, operation, case.other_side
