"""Results as an archive holds them: without the names of machines, and without folders.

Today's records name no folder of their maker. Those of earlier releases do.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq
from markupsafe import escape

from osmostudy.errors import InputError
from osmostudy.presentation.formats import markdown_text
from osmostudy.presentation.latex import latex_text
from osmostudy.records.parquet import column_names, read_whole

_TEXTS = ".md", ".tex", ".txt", ".html", ".pvd"
_HOSTS = re.compile(r"<dt>hosts</dt><dd>.*?</dd>")
_CHUNK = 2**20  # bytes


def chunks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, _CHUNK), b"")


def hosts_in(records: Iterable[Path]) -> set[str]:
    """Return the machines that some Parquet files name."""
    named = (read_whole(path)["host"] for path in records if "host" in column_names(path))
    return {host for column in named for host in column.to_pylist() if host}


class Scrubber:
    """What copies results into an archive, piece by piece.

    Args:
        places: For each folder, its place in the archive, which replaces it in any text.
        check: What is called with a file's path and each piece of its text, once that is scrubbed.
    """

    def __init__(self, places: Mapping[Path, str], check: Callable[[Path, str], None]) -> None:
        spellings = str, lambda path: json.dumps(path)[1:-1], escape, latex_text, markdown_text
        self._check, self._places = (
            check,
            {
                str(spelt(path)): place
                for folder, place in places.items()
                for path in {str(folder), str(folder.resolve())} - {"/"}
                for spelt in spellings
            },
        )
        longest_first = "|".join(map(re.escape, sorted(self._places, key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![\w/+])({longest_first})(?![\w-])")

    def copy(self, path: Path, out: IO[bytes]) -> None:
        if path.suffix == ".parquet":
            self._record(path, out)
        elif path.suffix == ".csv":
            out.writelines(self._csv(path))
        elif path.suffix in _TEXTS:
            with path.open(encoding="utf-8", newline="") as lines:
                out.writelines(self._text(path, _HOSTS.sub("", line)).encode() for line in lines)
        else:
            out.writelines(chunks_of(path))

    def _text(self, path: Path, text: str) -> str:
        if "/" in text:
            text = self._pattern.sub(lambda found: self._places[found[1]], text)
            self._check(path, text)
        return text

    def _record(self, path: Path, out: IO[bytes]) -> None:
        try:
            with path.open("rb") as file:
                source = pq.ParquetFile(file, page_checksum_verification=True)
                notes = (source.schema_arrow.metadata or {}).items()  # such as a table's caption
                scrubbed = {key: self._text(path, note.decode()) for key, note in notes}
                schema = source.schema_arrow.with_metadata(scrubbed)
                with pq.ParquetWriter(out, schema, write_page_checksum=True) as copy:
                    for batch in source.iter_batches():
                        columns = map(partial(self._column, path), batch.schema, batch.columns)
                        copy.write_batch(pa.record_batch(list(columns), batch.schema))
        except pa.ArrowException as error:
            raise InputError(f"{path}: the record is damaged ({error}); run it again") from None

    def _column(self, path: Path, field: pa.Field, values: pa.Array) -> pa.Array:
        if field.name == "host":
            return pa.nulls(len(values), field.type)
        if field.type not in (pa.string(), pa.large_string()):
            return values
        return pa.array([v and self._text(path, v) for v in values.to_pylist()], field.type)

    def _csv(self, path: Path) -> Iterator[bytes]:
        csv.field_size_limit(2**30)  # `inputs` may be long
        with path.open(newline="", encoding="utf-8") as file:
            host = None
            for number, row in enumerate(csv.reader(file)):
                cells = ["" if at == host else self._text(path, v) for at, v in enumerate(row)]
                csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
                yield line.getvalue().encode()
                host = row.index("host") if number == 0 and "host" in row else host
