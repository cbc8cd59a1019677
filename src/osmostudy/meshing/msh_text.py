"""What is read from a MSH file before gmsh sees it: gmsh runs as a script what it does not know."""

import codecs
import re
import struct
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError

MAX_MESH_BYTES = 500 * 2**20
_HEAD = 2**20  # holds any comments and the names of the groups


class Header(NamedTuple):
    version: float
    elements: int
    """Of all dimensions; 0 if that cannot be told."""
    has_names: bool


def clean_copy(path: Path, copy: Path) -> Header:
    """Copy from `$MeshFormat` on, with the names of the groups in UTF-8."""
    if not path.is_file():
        raise InputError(f"{path}: no such mesh file; check the path")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES >> 20} MB; coarsen it")
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    start = _after_comments(content[:_HEAD])
    head = content[start:_HEAD]
    if not (form := re.match(rb"\$MeshFormat\s+(\d(?:\.\d)?)\s+([01])\s", head)):
        raise InputError(f"{path}: not a gmsh mesh; export it as MSH 2.2 or 4.1")
    before, names, after = head.partition(b"$EndPhysicalNames")
    if names:
        opening, heading, listed = before.partition(b"$PhysicalNames")
        head = opening + heading + _as_utf8(listed) + names + after
    with copy.open("wb") as file:
        file.write(head)
        file.write(memoryview(content)[_HEAD:])
    version = float(form[1])
    return Header(version, _element_count(content, version, is_binary=form[2] == b"1"), bool(names))


def _after_comments(head: bytes) -> int:
    rest = head.removeprefix(codecs.BOM_UTF8).lstrip()
    while rest.startswith(b"$Comments"):
        rest = rest.partition(b"$EndComments")[2].lstrip()
    return len(head) - len(rest)


def _as_utf8(names: bytes) -> bytes:
    try:
        return names.decode().encode()
    except UnicodeDecodeError:
        return names.decode("cp1252", errors="replace").encode()


def _element_count(content: bytes, version: float, *, is_binary: bool) -> int:
    if (at := content.find(b"\n$Elements")) < 0:
        return 0
    first_line = content[at + 1 : at + 200].partition(b"\n")[2]
    if is_binary and version >= 4:
        return struct.unpack("QQ", first_line[:16].ljust(16, b"\0"))[1]
    count = re.match(rb"\s*\d+\s+(\d+)" if version >= 4 else rb"\s*(\d+)", first_line)
    return int(count[1]) if count else 0
