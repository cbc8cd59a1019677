"""The failures that a user is told about in plain words, each with its exit status."""


class OsmostudyError(Exception):
    """A failure whose message is meant for the user."""

    exit_status = 1


class InputError(OsmostudyError):
    """A file, option or value cannot be used as given."""

    exit_status = 2


class SolveError(OsmostudyError):
    """No solution was found."""


class NoConvergenceError(SolveError):
    """The nonlinear iteration failed, which a better start might cure."""
