"""Whole computations, each from validated input to a record."""

import osmostudy.runtime  # noqa: F401
