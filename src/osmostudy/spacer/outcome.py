"""The results at one velocity, and their file, from which a run that was killed resumes."""

import json
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import OsmostudyError
from osmostudy.records.atomic import replacing
from osmostudy.records.fields import FieldSample
from osmostudy.records.fingerprint import digest

log = logging.getLogger(__name__)

_PLAIN, _TABLES = (
    ("row", "is_eased", "creeping_gradient", "mesh_hash"),
    ("membrane", "strands", "history"),
)


@dataclass
class Outcome:
    """In SI units. A velocity that was not solved has only its row."""

    row: dict[str, Any]
    is_eased: bool = True
    creeping_gradient: float | None = None
    """G H²/(μU)."""
    mesh_hash: str | None = None
    membrane: dict[str, NDArray] = field(default_factory=dict)
    strands: dict[str, NDArray] = field(default_factory=dict)
    history: dict[str, NDArray] = field(default_factory=dict)
    fields: FieldSample | None = None
    frames: dict[float, FieldSample] = field(default_factory=dict)
    """By time."""


class Checkpoints:
    """A file for each finished velocity, named by all that its results depend on."""

    def __init__(self, folder: Path, identity: str) -> None:
        self._folder, self._identity = folder, identity

    def _path(self, velocity: float) -> Path:
        return self._folder / f"{digest(self._identity.encode(), repr(velocity).encode())}.npz"

    def save(self, outcome: Outcome) -> None:
        assert outcome.fields
        plain = {name: getattr(outcome, name) for name in _PLAIN} | {"times": list(outcome.frames)}
        groups = {name: getattr(outcome, name) for name in _TABLES}
        for number, sample in enumerate([outcome.fields, *outcome.frames.values()]):
            groups[str(number)] = sample._asdict()
        arrays = {f"{group}/{k}": v for group, own in groups.items() for k, v in own.items()}
        path = self._path(outcome.row["superficial_velocity"])
        try:
            with replacing(path) as [draft], draft.open("wb") as file:
                np.savez(file, plain=json.dumps(plain), **arrays)
        except OsmostudyError as error:  # the run itself can still end well
            log.warning("%s; a killed run could not resume", error)

    def load(self, velocity: float) -> Outcome | None:
        """None if there is none, or it is damaged."""
        groups: dict[str, dict[str, NDArray]] = {name: {} for name in _TABLES}
        try:
            with self._path(velocity).open("rb") as file, np.load(file) as arrays:
                plain = json.loads(str(arrays["plain"]))
                for name in set(arrays) - {"plain"}:
                    group, key = name.split("/")
                    groups.setdefault(group, {})[key] = arrays[name]
            times = plain.pop("times")
            fields, *frames = (FieldSample(**groups.pop(str(n))) for n in range(len(times) + 1))
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None
        entries = plain | groups | {"frames": dict(zip(times, frames, strict=True))}
        return Outcome(fields=fields, **entries)
