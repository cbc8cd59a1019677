"""The finished velocities of a run, in files from which it resumes if it is killed."""

import io
import json
import logging
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from osmostudy.errors import OsmostudyError
from osmostudy.jobs.running import Run
from osmostudy.records.atomic import replacing
from osmostudy.records.fields import FieldSample
from osmostudy.records.hashes import digest
from osmostudy.spacer.inputs import SpacerJob
from osmostudy.spacer.measuring.quantities import PointResults

log = logging.getLogger(__name__)

_PLAIN = "row", "is_grad_div_weak", "creeping_gradient", "mesh_hash"
_WORTH_RESUMING = 30  # seconds


class Checkpoints:
    """A file for each finished velocity, named by all that its results depend on."""

    def __init__(self, job: SpacerJob, run: Run) -> None:
        self._run, self._case = run, job.case
        inputs = job.inputs() | {"operation": job.case.operation.concentration}
        self._identity = digest(job.as_stored(inputs), job.code_hash(), *run.checksums)

    def path(self, velocity: float) -> Path:
        assert self._run.unfinished
        name = digest(self._identity, repr(velocity))
        return self._run.unfinished / f"{name}.npz"

    def save(self, results: PointResults) -> None:
        """Keep results that took long, unless a run with more memory might find others."""
        run, row, numerics = self._run, results.row, self._case.numerics
        lacks_a_mode = numerics.stability and not {"growth_rate", "time_step"} & set(row)
        lacks_means = numerics.unsteady and row["above_onset"] and "time_step" not in row
        is_wanted = run.watch.total() > _WORTH_RESUMING and run.comm.rank == 0
        if not results.fields or results.failure or lacks_a_mode or lacks_means or not is_wanted:
            return
        plain = {name: getattr(results, name) for name in _PLAIN} | {"times": list(results.frames)}
        samples = enumerate([results.fields, *results.frames.values()])
        groups = {**results.tables, **{str(at): sample.arrays() for at, sample in samples}}
        arrays = {f"{group}/{key}": groups[group][key] for group in groups for key in groups[group]}
        np.savez(packed := io.BytesIO(), plain=json.dumps(plain), **arrays)
        try:
            with replacing(self.path(row["superficial_velocity"])) as [draft]:
                # A zip file's checksums leave out its directory.
                draft.write_bytes(packed.getvalue() + _seal(packed.getvalue()))
        except OsmostudyError as error:  # the run itself can still end well
            log.warning("%s; a killed run could not resume", error)

    def load(self, velocity: float) -> PointResults | None:
        """Return what an earlier run found. A damaged file counts as none, with a warning."""
        if not (path := self.path(velocity)).exists():
            return None
        try:
            packed = path.read_bytes()
        except OSError:
            packed = b""
        end = len(_seal(b""))
        if packed[-end:] != _seal(packed[:-end]):
            cure = f"{velocity:.4g} m/s is solved again"
            self._run.warn([f"the checkpoint {path} is damaged, so {cure}"])
            return None
        groups: dict[str, dict[str, Any]] = defaultdict(dict)
        with np.load(io.BytesIO(packed[:-end])) as arrays:
            plain = json.loads(str(arrays["plain"]))
            for name in (name for name in arrays if name != "plain"):
                group, key = name.split("/")
                groups[group][key] = arrays[name]
        times = plain.pop("times")
        fields, *frames = (FieldSample(**groups.pop(str(n))) for n in range(len(times) + 1))
        log.info("%.4g m/s was finished by an earlier run, and is taken from there", velocity)
        plain["row"]["resumed"] = True
        by_time = dict(zip(times, frames, strict=True))
        return PointResults(**plain, tables=groups, fields=fields, frames=by_time)


def _seal(packed: bytes) -> bytes:
    return digest(packed).encode()
