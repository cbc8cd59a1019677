"""YAML files, as editors on any system save them."""

import codecs
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import DuplicateKeyError

from osmostudy.errors import InputError

MAX_FILE_BYTES = 2**20


def read_yaml(path: Path) -> dict[str, Any]:
    """The entries of a file. YAML 1.2 reads `1e-9` as a number, and refuses a repeated key."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of 1 MB; is this the right file?")
    try:
        data = YAML(typ="safe", pure=True).load(_decoded(raw))
    except DuplicateKeyError as error:
        key = str(error.problem).split(" with value")[0].removeprefix("found duplicate key ")
        raise InputError(f"{path}{_line(error)}: the key {key} is given twice; keep one") from None
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{path}{_line(error)}: not valid YAML ({problem}); "
            "write 'key: value' lines, indented with spaces"
        ) from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no settings; write 'key: value' lines")
    return data


def _line(error: Exception) -> str:
    mark = getattr(error, "problem_mark", None)
    return f", line {mark.line + 1}" if mark else ""


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = raw.decode("utf-32")
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            # µ, ², ³ and · sit alike in Windows' code pages. A misread sign is an unknown unit.
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
