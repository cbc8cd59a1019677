"""Results without the names of their machine, their user and their folders."""

import csv
import getpass
import io
import json
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from markupsafe import escape

from osmostudy.presentation.formats import latex_text, markdown_text
from osmostudy.records.parquet import read_whole

_TEXTS = (".md", ".tex", ".txt", ".html", ".pvd")
_HOSTS = re.compile(r"<dt>hosts</dt><dd>.*?</dd>")
_SHORTEST_NAME = 4  # a shorter one is found in any file by chance


class Redactor:
    def __init__(self, folders: Mapping[Path, str]) -> None:
        """Prepare to write each of some `folders` as its place in the archive."""
        places = {Path.home(): "~", **folders}
        spellings = {
            spelt: place
            for folder, place in places.items()
            for path in {str(folder), str(folder.resolve())} - {"/"}
            for spelt in (
                path,
                json.dumps(path)[1:-1],
                str(escape(path)),
                latex_text(path),
                markdown_text(path),
            )
        }
        self._places = spellings
        longest_first = sorted(spellings, key=len, reverse=True)
        self._pattern = re.compile(
            rf"(?<![\w/+])({'|'.join(map(re.escape, longest_first))})(?![\w-])"
        )
        self._names = {platform.node()}
        with suppress(OSError, KeyError):  # a container's user may have no name
            self._names |= {getpass.getuser()} - {"root"}

    def text(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._places[found[1]], text)

    def contents(self, path: Path) -> bytes:
        if path.suffix == ".parquet":
            return self._record(path)
        if path.suffix == ".csv":
            return self._csv(path)
        if path.suffix in _TEXTS:
            return self.text(_HOSTS.sub("", path.read_text(encoding="utf-8"))).encode()
        return path.read_bytes()

    def _record(self, path: Path) -> bytes:
        table = read_whole(path)
        for at, field in enumerate(table.schema):
            if pa.types.is_string(field.type) or pa.types.is_large_string(field.type):
                values = table[at].to_pylist()
                if field.name == "host":
                    self._names |= set(filter(None, values))
                cells = [
                    None if field.name == "host" else cell and self.text(cell) for cell in values
                ]
                table = table.set_column(at, field, pa.array(cells, field.type))
        pq.write_table(table, written := io.BytesIO(), write_page_checksum=True)
        return written.getvalue()

    def _csv(self, path: Path) -> bytes:
        csv.field_size_limit(2**30)  # `inputs` may be long
        with path.open(newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        cells = (
            [
                "" if name == "host" else self.text(cell)
                for name, cell in zip(header, row, strict=True)
            ]
            for row in rows
        )
        csv.writer(written := io.StringIO(), lineterminator="\n").writerows([header, *cells])
        return written.getvalue().encode()

    def left_in(self, files: Iterable[tuple[str, bytes]]) -> Iterator[str]:
        """Warn of the user's own files that hold such a name. Those are not ours to change."""
        names = [re.escape(name) for name in self._names if len(name) >= _SHORTEST_NAME]
        pattern = re.compile("|".join([self._pattern.pattern, *(rf"\b{name}\b" for name in names)]))
        for place, contents in files:
            if found := pattern.search(contents.decode(errors="ignore")):
                yield (
                    f"{place} holds '{found[0]}'; if that is private, take it out of the "
                    "original, and run again"
                )
