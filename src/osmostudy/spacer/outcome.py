"""The results at one velocity, and their file, from which a run that was killed resumes."""

import io
import json
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import OsmostudyError
from osmostudy.records.atomic import replacing
from osmostudy.records.fields import FieldSample
from osmostudy.records.fingerprint import digest
from osmostudy.records.warnings import Warnings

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

    def __init__(self, folder: Path, identity: str, warnings: Warnings) -> None:
        self._folder, self._identity, self._warnings = folder, identity, warnings

    def path(self, velocity: float) -> Path:
        return self._folder / f"{digest(self._identity.encode(), repr(velocity).encode())}.npz"

    def save(self, outcome: Outcome) -> None:
        assert outcome.fields
        plain = {name: getattr(outcome, name) for name in _PLAIN} | {"times": list(outcome.frames)}
        groups = {name: getattr(outcome, name) for name in _TABLES}
        for number, sample in enumerate([outcome.fields, *outcome.frames.values()]):
            groups[str(number)] = sample._asdict()
        arrays = {f"{group}/{k}": v for group, own in groups.items() for k, v in own.items()}
        np.savez(packed := io.BytesIO(), plain=json.dumps(plain), **arrays)
        try:
            with replacing(self.path(outcome.row["superficial_velocity"])) as [draft]:
                # A zip file's own checksums leave out its directory.
                draft.write_bytes(packed.getvalue() + _seal(packed.getvalue()))
        except OsmostudyError as error:  # the run itself can still end well
            log.warning("%s; a killed run could not resume", error)

    def load(self, velocity: float) -> Outcome | None:
        """Return what an earlier run found. A damaged file counts as none, with a warning."""
        if not (path := self.path(velocity)).exists():
            return None
        try:
            packed = path.read_bytes()
        except OSError:
            packed = b""
        end = len(_seal(b""))
        if packed[-end:] != _seal(packed[:-end]):
            self._warnings.add(
                [f"the checkpoint {path} is damaged, so {velocity:.4g} m/s is solved again"]
            )
            return None
        groups: dict[str, dict[str, NDArray]] = {name: {} for name in _TABLES}
        with np.load(io.BytesIO(packed[:-end])) as arrays:
            plain = json.loads(str(arrays["plain"]))
            for name in (name for name in arrays if name != "plain"):
                group, key = name.split("/")
                groups.setdefault(group, {})[key] = arrays[name]
        times = plain.pop("times")
        fields, *frames = (FieldSample(**groups.pop(str(n))) for n in range(len(times) + 1))
        entries = plain | groups | {"frames": dict(zip(times, frames, strict=True))}
        return Outcome(fields=fields, **entries)


def _seal(packed: bytes) -> bytes:
    return digest(packed).encode()
