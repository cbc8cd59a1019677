"""The files in a folder of results, and the software that made them."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pyarrow.parquet as pq

from osmostudy.errors import InputError
from osmostudy.records.parquet import column_names
from osmostudy.records.receipts import SET_ASIDE

_SOFTWARE = (
    *("stack", "osmostudy_version", "code_hash", "dolfinx_version", "petsc_version"),
    *("gmsh_version", "python_version", "ranks"),
)


def result_files(folder: Path) -> list[str]:
    """Return the files in a folder of results, also behind links, without logs and hidden files."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is no folder; give one that a study or a command has written")
    files: list[str] = []
    for here, folders, names in os.walk(folder, followlinks=True, onerror=_raise):
        inner = Path(here).relative_to(folder)
        above = {(folder / parent).resolve() for parent in (inner, *inner.parents)}
        folders[:] = (
            name
            for name in folders
            if not (name.startswith(".") or name == SET_ASIDE or inner / name == Path("logs"))
            if Path(here, name).resolve() not in above  # a link that leads in a circle
        )
        files += ((inner / name).as_posix() for name in names if not name.startswith("."))
    for name in (name for name in files if not (folder / name).exists()):
        raise InputError(f"{folder / name}: is a link that leads nowhere; mend it or delete it")
    if not any(name.endswith(".parquet") for name in files):
        raise InputError(
            f"{folder}: holds no records; give a folder that a study or a command has written"
        )
    return sorted(files)


def _raise(error: OSError) -> None:
    raise error


def software_of(records: Iterable[Path]) -> dict[str, set[str]]:
    """Return the stacks and versions that made some Parquet files."""
    found = defaultdict[str, set[str]](set)
    for file in records:
        if named := [column for column in _SOFTWARE if column in column_names(file)]:
            with file.open("rb") as opened:
                for column, values in pq.read_table(opened, columns=named).to_pydict().items():
                    found[column] |= {f"{v:g}" if type(v) is float else str(v) for v in values if v}
    return {column: found[column] for column in _SOFTWARE if found[column]}
