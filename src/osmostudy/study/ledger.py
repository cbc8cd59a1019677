"""The note that a run leaves in its results: which config made which files, and from what."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from osmostudy.inputs.changes import merged
from osmostudy.records.atomic import replacing
from osmostudy.records.provenance import code_hash, file_hash
from osmostudy.study.plan import Plan
from osmostudy.subjects import NAMES

_FILE = ".study.json"


class Ledger(BaseModel):
    folder: Path
    """The folder in which Snakemake ran, from that of the results."""
    config: dict[str, Any]
    inputs: dict[str, str]
    """The hash of each file that the config names, directly or through another."""
    code: str
    targets: list[str] = []
    outputs: list[str] = []
    """The files that the targets need, which like those are relative to the results."""

    @classmethod
    def of(cls, plan: Plan) -> Self:
        # A term's file may have been found beside the config, which a later reader does not know.
        listing = (name for name, entry in plan.study.schemes.items() if entry.terms)
        with_terms = {name: {"terms": list(map(str, plan.schemes[name].terms))} for name in listing}
        return cls(
            folder=Path(os.path.relpath(Path.cwd(), plan.study.results.resolve())),
            config=merged(plan.config, {"schemes": with_terms} if with_terms else {}),
            inputs={str(path): file_hash(path).hex() for path in plan.files_read()},
            code=code_hash(*(f"{name}.job" for name in NAMES)),
        )

    @classmethod
    def read(cls, results: Path) -> Self | None:
        try:
            return cls.model_validate_json((results / _FILE).read_bytes())
        except (OSError, ValidationError):
            return None


def note_run(plan: Plan, targets: Iterable[str], outputs: Iterable[str]) -> None:
    """Note a run that has succeeded. It adds to earlier ones that had the same input and code."""
    results, now = plan.study.results, Ledger.of(plan)
    earlier, ran_alike = Ledger.read(results), {"config", "inputs", "code"}
    if earlier and earlier.model_dump_json(include=ran_alike) == now.model_dump_json(
        include=ran_alike
    ):
        now = earlier

    def joined(known: list[str], files: Iterable[str]) -> list[str]:
        within = (os.path.relpath(file, results) for file in files)
        return sorted({*known, *(path for path in within if not path.startswith(".."))})

    update = {"targets": joined(now.targets, targets), "outputs": joined(now.outputs, outputs)}
    with replacing(results / _FILE) as (draft,):
        draft.write_text(now.model_copy(update=update).model_dump_json(), encoding="utf-8")
