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

    steps = linear_iterations = 0
    """What the failed attempt took."""


def reason_of(error: Exception, ranks: int = 1) -> str:
    """For the row of a solve that failed while others go on.

    Only our own errors are raised on all MPI ranks alike. With any other the rest would wait for
    this one, so it is raised again.
    """
    if isinstance(error, OsmostudyError):
        return str(error)
    if ranks > 1:
        raise error
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"failed with {type(error).__name__}: {' '.join(str(error).split())[:200]}"
