"""The machine under the mathematics: MPI, the form compiler, clocks and memory.

Every package that uses DOLFINx imports this one first.
"""

from contextlib import suppress

# The DOLFINx wheel must order its libraries; conda's and a site's own builds have no such module.
with suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401
