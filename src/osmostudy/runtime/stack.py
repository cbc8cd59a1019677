"""Import this before DOLFINx, whose wheel must load its libraries in order."""

from contextlib import suppress

# conda's and a site's own builds have no such module.
with suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401
