"""Spaces, and one small function for each term of the weak form."""

import osmostudy.runtime.stack  # noqa: F401
