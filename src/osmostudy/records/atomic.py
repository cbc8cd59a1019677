"""Files that are whole or absent."""

import glob
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from osmostudy.errors import InputError, OsmostudyError


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written now, rather than after a long solve."""
    whole = Path(os.path.realpath(folder))
    existing = next(above for above in (whole, *whole.parents) if os.path.lexists(above))
    try:
        with tempfile.TemporaryDirectory(prefix=".probe-", dir=existing) as probe:
            Path(probe, whole.relative_to(existing)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cure = "choose another folder"
        raise InputError(f"{folder}: cannot write there ({error.strerror}); {cure}") from None


@contextmanager
def replacing(*paths: Path, outdated: Iterable[Path] = ()) -> Iterator[list[Path]]:
    """Give drafts to write, which take the place of `paths` once all of them are whole.

    The `outdated` files go then too. If any of that fails, all are left as they were.
    """
    drafts = list(map(_draft_of, paths))
    try:
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            for left_by_a_kill in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
                left_by_a_kill.unlink(missing_ok=True)
        yield drafts
        for draft in drafts:
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        _swap(dict.fromkeys(outdated) | dict(zip(paths, drafts, strict=True)))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise OsmostudyError(
            f"{paths[-1]}: cannot be written ({reason}); free some space or choose another folder"
        ) from None
    finally:
        _remove(drafts)


def link_or_copy(source: Path, target: Path) -> None:
    """Give a file a second name, or copy it where the file system cannot do that."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy2(source, target)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid4().hex[:8]}.partial")


def _swap(drafts: dict[Path, Path | None]) -> None:
    """Rename the drafts. With several, the earlier files keep a second name for the way back."""
    kept = {path: _draft_of(path) for path in drafts if len(drafts) > 1 and path.is_file()}
    done: list[Path] = []
    try:
        for path, second in kept.items():
            link_or_copy(path, second)
        for path, draft in drafts.items():
            draft.replace(path) if draft else path.unlink(missing_ok=True)
            done.append(path)
    except BaseException:
        for path in done:
            shutil.move(kept[path], path) if path in kept else path.unlink(missing_ok=True)
        raise
    finally:
        _remove(kept.values())


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            path.unlink()
