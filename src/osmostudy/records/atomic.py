"""Files that are whole or absent."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from osmostudy.errors import InputError, OsmostudyError


def check_writable(folder: Path) -> None:
    """Fail now, rather than after a long solve."""
    probe = folder / f".probe-{uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); choose another folder"
        ) from None


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Drafts to write, which take the place of `paths`, in order, once all of them are whole."""
    drafts = [path.with_name(f".{path.name}.{uuid4().hex[:8]}.partial") for path in paths]
    try:
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            for left_by_a_kill in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
                left_by_a_kill.unlink(missing_ok=True)
        yield drafts
        for draft in drafts:
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        for draft, path in zip(drafts, paths, strict=True):
            draft.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise OsmostudyError(
            f"{paths[-1]}: cannot be written ({reason}); free some space or choose another folder"
        ) from None
    finally:
        for draft in drafts:
            if os.path.lexists(draft):
                draft.unlink()


def remove_figures(folder: Path, *pngs: str) -> None:
    """With their PDFs: they show earlier results."""
    for png in pngs:
        for suffix in (".png", ".pdf"):
            (folder / png).with_suffix(suffix).unlink(missing_ok=True)
