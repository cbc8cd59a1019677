"""Comparisons with what a release wrote. Never edit the files in `released`."""

import pandas as pd
import pyarrow.parquet as pq

from helpers import OSMOSTUDY, ROOT, run

RELEASES = ROOT / "tests" / "released"


def assert_holds(new, old):
    """Every old entry is there with its value; new ones may stand beside them."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    else:
        assert new == old


def assert_whole(frame, path):
    stored = pd.read_parquet(path)
    pd.testing.assert_frame_equal(frame[stored.columns], stored, check_dtype=False)


def assert_same_columns(new, old):
    assert set(pq.read_schema(old)) <= set(pq.read_schema(new))


def table(kind, inputs, out):
    run([*OSMOSTUDY, "step", "table", kind, *inputs, "--out", out])
    return pd.read_parquet(out)
