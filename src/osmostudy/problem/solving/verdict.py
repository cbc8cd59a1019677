"""What the checks of a solution say of it."""

from collections.abc import Mapping
from typing import NamedTuple

from osmostudy.records.schemas import CONVERGED


class Verdict(NamedTuple):
    """A row's status, with the columns and the warnings that go with it."""

    status: str = CONVERGED
    columns: Mapping[str, float | str] = {}
    warnings: tuple[str, ...] = ()
