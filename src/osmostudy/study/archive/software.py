"""osmostudy's own files, from which an archive's `make install` builds the same stack.

Users work in a checkout, and so it holds their files too. `release-files.txt` lists those of the
release; `make reference` writes it.
"""

import hashlib
import logging
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from osmostudy.inputs.shipped import PACKAGE, SHIPPED
from osmostudy.records.hashes import code_files
from osmostudy.subjects import NAMES

log = logging.getLogger(__name__)

MANIFEST = Path(__file__).with_name("release-files.txt")
_SOURCE = "src/osmostudy/"
_CODE = "src workflow envs scripts Makefile pyproject.toml README.md LICENSE CITATION.cff"
_EXAMPLES = "config", "profiles"


def software_files() -> Iterator[tuple[str, bytes]]:
    """Yield each file's path and contents: the code as it ran, and the examples as released."""
    lines = MANIFEST.read_text(encoding="utf-8").splitlines()
    blobs = {name: blob for name, _, blob in (line.partition(" ") for line in lines)}
    for file in code_files(*(f"{name}.job" for name in NAMES)):  # which a user may have added to
        blobs.setdefault(_SOURCE + file.relative_to(PACKAGE).as_posix(), "")
    for name, blob in blobs.items():
        file = PACKAGE / name.removeprefix(_SOURCE) if name.startswith(_SOURCE) else SHIPPED / name
        contents = file.read_bytes() if file.is_file() else None
        if blob and (contents is None or _blob_id(contents) != blob):
            contents = _from_git(blob)
        if contents is None:
            log.warning("%s is left out of the software, as it is no longer the release's", name)
        else:
            yield name, contents
    installed = {f"{each.name}=={each.version}\n" for each in metadata.distributions()}
    yield "installed.txt", "".join(sorted(installed, key=str.lower)).encode()


def manifest() -> str:
    """List the files of a git checkout. An example, which users edit, has git's hash beside it."""
    lines = []
    for name in _git("ls-files", *_CODE.split(), *_EXAMPLES).decode().splitlines():
        is_example = name.startswith(_EXAMPLES)
        lines.append(f"{name} {_blob_id((SHIPPED / name).read_bytes())}" if is_example else name)
    return "".join(f"{line}\n" for line in lines)


def _blob_id(contents: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(contents) + contents, usedforsecurity=False).hexdigest()


def _from_git(blob: str) -> bytes | None:
    with suppress(OSError, subprocess.CalledProcessError):  # a wheel, or a copy without its history
        return _git("cat-file", "blob", blob)
    return None


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=SHIPPED, check=True, capture_output=True).stdout
