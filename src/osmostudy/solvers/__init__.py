"""Newton, Picard and continuation, over direct and preconditioned linear solvers."""

import osmostudy.runtime.stack  # noqa: F401
