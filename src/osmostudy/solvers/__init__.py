"""Newton, Picard and continuation, over direct and preconditioned linear solvers."""

import osmostudy.runtime  # noqa: F401
