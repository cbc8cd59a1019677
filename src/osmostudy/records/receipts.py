"""Writing results without destroying anything of the user's.

Each file that a run writes gets a receipt with its checksum, in the hidden folder beside it. A
later run replaces or removes a file only if it still matches its receipt.
"""

import json
import logging
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from osmostudy.inputs.files import file_hash
from osmostudy.inputs.validation import Faults
from osmostudy.records.atomic import replacing

log = logging.getLogger(__name__)

HIDDEN, SET_ASIDE = ".osmostudy", "osmostudy.earlier"

type Writer = Callable[[Path], object]
"""A function that writes a file's contents to the path that it is given."""


class Receipt(NamedTuple):
    versions: dict[str, str]
    """The checksums of the file's last two versions, each with the hash of its recipe, if any.
    The older one is kept because Snakemake puts that version back if the rest of the step fails."""
    read: dict[str, str]
    """The checksum of each file that a record's jobs read, and of their code. Others have none."""

    @property
    def recipe_hash(self) -> str:
        """Return the hash of the recipe that last made the file. A solve's files have none."""
        return next(reversed(self.versions.values()), "")


def receipt_of(path: Path) -> Receipt:
    """Return a file's receipt, which is empty if no run has written one."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads(_receipt_path(path).read_bytes())
        return Receipt(stored["versions"], stored["read"])
    return Receipt({}, {})


def _receipt_path(path: Path) -> Path:
    return path.parent / HIDDEN / f"{path.name}.json"


def files_with_receipts(folder: Path) -> list[Path]:
    """Return the files that runs have written in a folder, even if they have since been deleted."""
    return sorted(folder / receipt.stem for receipt in (folder / HIDDEN).glob("[!.]*.*.json"))


def is_unchanged(path: Path) -> bool:
    """Tell whether a file is there, exactly as a run wrote it."""
    return bool(versions := receipt_of(path).versions) and file_hash(path) in versions


def is_edited(path: Path) -> bool:
    """Tell whether a run wrote a file, and someone has changed it since."""
    return _holds_anything(path) and bool(receipt_of(path).versions) and not is_unchanged(path)


def is_unknown(path: Path) -> bool:
    """Tell whether a file is there without a receipt: a user's own, or an earlier release's."""
    return _holds_anything(path) and lacks_a_receipt(path)


def lacks_a_receipt(path: Path) -> bool:
    """Tell whether a file is there without a receipt, even if it is empty."""
    return path.exists() and not receipt_of(path).versions


def _holds_anything(path: Path) -> bool:
    """Tell whether a file exists and is not empty, as one that a caller has just reserved is."""
    return path.exists() and (path.is_dir() or path.stat().st_size > 0)


def refuse_to_replace(paths: Iterable[Path], *, may_be_unknown: bool) -> None:
    """Stop a run before it starts, if one of the files that it would write is the user's.

    Args:
        paths: The files that the run may write.
        may_be_unknown: Whether files without a receipt are taken for an earlier release's results.
            `write_files` then sets them aside.
    """
    faults = Faults()
    for path in paths:
        if is_edited(path):
            reason = "has been changed since osmostudy wrote it"
        elif is_unknown(path) and (path.is_dir() or not may_be_unknown):
            reason = "was not written by osmostudy"
        else:
            continue
        faults.add(
            f"{path}: {reason}, and this run would replace it; rename it, delete it, or write the "
            "results elsewhere"
        )
    faults.report()


def write_files(
    writers: Mapping[Path, Writer],
    *,
    outdated: Iterable[Path] = (),
    recipe_hash: str = "",
    read: Mapping[str, str] | None = None,
    root: Path | None = None,
) -> None:
    """Write files with their receipts, either all of them or none.

    Args:
        writers: What writes each file.
        outdated: Files to remove at the same time.
        recipe_hash: The hash of the `Recipe` that makes the files, in a study.
        read: The checksum of each file that a record's jobs have read, and of their code.
        root: The folder that gets the subfolder for any file that is in the way and does not match
            its receipt. By default that is the file's own folder.
    """
    paths, outdated = list(writers), [p for p in outdated if p not in writers and p.exists()]
    gone = [*outdated, *map(_receipt_path, outdated)]
    with replacing(*map(_receipt_path, paths), *paths, outdated=gone) as drafts:
        new = dict[Path, str]()
        for path, receipt, draft in zip(paths, drafts, drafts[len(paths) :], strict=False):
            writers[path](draft)
            new[path], old = file_hash(draft), file_hash(path)
            earlier = {key: by for key, by in receipt_of(path).versions.items() if key == old}
            written = Receipt(earlier | {new[path]: recipe_hash}, dict(read or {}))
            receipt.write_text(json.dumps(written._asdict()), encoding="utf-8")
        for path in (*paths, *outdated):
            if (is_unknown(path) or is_edited(path)) and file_hash(path) != new.get(path):
                _set_aside(path, root or path.parent)


def _set_aside(path: Path, root: Path) -> None:
    first = root / SET_ASIDE / path.relative_to(root)
    names = (first.with_stem(f"{first.stem}-{n}") if n > 1 else first for n in count(1))
    place = next(name for name in names if not name.exists())
    place.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(path, place)
    log.info("%s may hold changes of yours, so it is kept as %s", path, place)
