"""One solve of a channel."""

from osmostudy.config.case import Case
from osmostudy.config.validation import Strict


class Simulation(Strict):
    case: Case
    changes: str | None = None
    """The values that make this a point of a sweep, as JSON."""
    may_fail: bool = False
    """Whether a failure becomes a summary with its reason."""
