"""What an archive must not hold: the names of its maker and their machines, and their folders."""

import getpass
import os
import platform
import pwd
import re
import zipfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from io import BytesIO
from pathlib import Path

from osmostudy.errors import InputError

_SHORTEST_NAME = 3  # a shorter one is found in any file by chance
_GENERIC_NAMES = {"root", "localhost"}
_ANY_HOME = r"(?<!\w)(?:/home/|/Users/|[A-Z]:\\+Users\\+)[\w.-]+"
_OVERLAP = 8192  # bytes, so that a name that lies across two chunks of a file is found


class PrivateText:
    """A search for private names and paths.

    Args:
        folders: The folders that the study and its files are in.
        hosts: The machines that solved it.
        allowed: Names and paths that the user has declared public.
    """

    def __init__(
        self, folders: Iterable[Path], hosts: Iterable[str], allowed: Collection[str]
    ) -> None:
        names = {platform.node(), *hosts}
        with suppress(OSError, KeyError):  # a container's user may have no name
            names.add(getpass.getuser())
            names.add(pwd.getpwuid(os.getuid()).pw_gecos.partition(",")[0])
        paths = {str(p) for folder in (Path.home(), *folders) for p in (folder, folder.resolve())}
        paths |= {p for p in map(os.path.relpath, folders) if p.startswith("../") and p.strip("./")}
        of_paths = [rf"(?<![\w/+]){re.escape(path)}(?![\w-])" for path in sorted(paths - {"/"})]
        names = {name for name in names - _GENERIC_NAMES if len(name) >= _SHORTEST_NAME}
        of_names = [rf"(?<![^\W_])(?i:{re.escape(name)})(?![^\W_])" for name in sorted(names)]
        self._paths = re.compile("|".join([*of_paths, _ANY_HOME]))
        self._all = re.compile("|".join([*of_paths, _ANY_HOME, *of_names]))
        self._allowed = {text.lower() for text in allowed}

    def refuse_paths(self, name: object, text: str) -> None:
        """Refuse a text of osmostudy's with a private path. A name there would be mere chance."""
        self._refuse(name, self._paths, text)

    def refuse_names_and_paths(self, name: object, chunks: Iterable[bytes]) -> None:
        """Refuse a file of the user's that holds a private name or path."""
        tail = b""
        for chunk in chunks:
            if not tail and chunk.startswith(b"PK\x03\x04"):
                self._check_zip(name, chunk)
            # Without its zero bytes, text in UTF-16 can be searched like any other.
            self._refuse(
                name, self._all, (tail + chunk).replace(b"\0", b"").decode(errors="replace")
            )
            tail = chunk[-_OVERLAP:]

    def _check_zip(self, name: object, contents: bytes) -> None:
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(BytesIO(contents)) as parts:
            for part in parts.namelist():
                xml = parts.read(part)
                self.refuse_paths(name, xml.decode(errors="replace"))
                # Its tags hold words such as "main" and "user", so only its text is searched.
                if part.endswith(".xml") and "theme" not in part:
                    words = re.findall(rb'>([^<]+)<|<sheet name="([^"]*)', xml)
                    self.refuse_names_and_paths(name, [b" ".join(map(b"".join, words))])

    def _refuse(self, name: object, pattern: re.Pattern[str], text: str) -> None:
        for found in (m[0] for m in pattern.finditer(text) if m[0].lower() not in self._allowed):
            raise InputError(
                f"{name}: holds '{found}', which may be private, so no archive is written; take "
                f"that out and run the study again, or add --allow '{found}' to publish it"
            )
