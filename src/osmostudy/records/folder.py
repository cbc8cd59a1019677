"""A job's folder of results, which is replaced as a whole or not at all."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pyarrow as pa

from osmostudy.records import parquet
from osmostudy.records.atomic import replacing

type Content = pa.Table | Callable[[Path], None]
"""A record, or what writes another kind of file."""


def write_folder(folder: Path, contents: Mapping[str, Content], others: Iterable[str]) -> None:
    """`others` names what an earlier run may have left there; a figure stands for its PDF too."""
    earlier = [folder / name for name in others if name not in contents]
    earlier += [path.with_suffix(".pdf") for path in earlier if path.suffix == ".png"]
    with replacing(*(folder / name for name in contents), outdated=earlier) as drafts:
        for content, draft in zip(contents.values(), drafts, strict=True):
            parquet.write(content, draft) if isinstance(content, pa.Table) else content(draft)
