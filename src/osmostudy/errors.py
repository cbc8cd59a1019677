"""The failures that a user is told about in plain words, each with its exit status."""


class OsmostudyError(Exception):
    """The base of `InputError` and `SolveError`. Its message is written for the user.

    Example:
        assert issubclass(osmostudy.InputError, osmostudy.OsmostudyError)
    """

    exit_status = 1


class InputError(OsmostudyError):
    """An argument, a file or a value cannot be used. The message names it, and says what to write.

    Example:
        try:
            osmostudy.verify(scheme="bdm-kl", divisions=8)
        except osmostudy.InputError as error:
            print(error)
    """

    exit_status = 2


class SolveError(OsmostudyError):
    """The input was understood, but no solution was found. The message says how far the solve got.

    Example:
        try:
            osmostudy.verify(scheme="mini-p1", divisions=4)
        except osmostudy.SolveError as error:
            print(error)
    """


class SingularMatrixError(SolveError):
    """The discrete equations have no unique solution."""


class NoConvergenceError(SolveError):
    """The nonlinear iteration failed, which a better start might cure."""

    steps = linear_iterations = 0
    """What the failed attempt took."""


def reason_of(error: Exception, ranks: int = 1) -> str:
    """Return the reason for the row of a solve that failed while others go on.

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
