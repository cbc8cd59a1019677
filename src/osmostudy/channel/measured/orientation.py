"""Whether the membrane's active layer faced the feed (AL-FS) or the draw (AL-DS) in each run."""

import re

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.measurements.table.headers import Block, columns_line
from osmostudy.measurements.table.values import BlockValues

# Its first group matches where the active layer faces the draw.
_ORIENTATION = re.compile(
    r"(?<![A-Za-z])(?:((?i:{0}(?:ds?|draw(?: solution)?)|pro[ -]mode)|PRO)"
    r"|(?i:{0}(?:fs?|feed(?: solution)?)|fo[ -]mode))(?![A-Za-z])".format(
        r"(?:al|active[ -]layer)[ _–-]*(?:(?:facing|faces|to|towards?)[ -](?:the )?)?"
    )
)
NAMES = "AL-FS", "AL-DS"
ADD_A_COLUMN = "add a column 'Orientation', with AL-FS or AL-DS for each run"


def _faces_the_draw(text: str) -> bool | None:
    """Tell whether a text such as `PRO mode` means AL-DS. Return None if it is no orientation."""
    text = re.sub(r"(?i)\b(fo|pro)\b(?![ -]mode)", r"\1 mode", text[:100])
    found = {bool(one[1]) for one in _ORIENTATION.finditer(text)}
    rest = re.sub(r"(?i)\W|mode|orientation|membrane|configuration", "", _ORIENTATION.sub("", text))
    return found.pop() if len(found) == 1 and not rest else None


def _column(block: Block) -> int | None:
    """Return the place of the column that gives each run's orientation, if there is one."""
    for at, one in block.filled.items():
        cells = (row.at(at).text for row in block.rows)
        is_one = all(_faces_the_draw(text) is not None for text in cells if text)
        if one.quantity == "orientation" or (is_one and not one.key):
            return at
    return None


def stated_orientations(part: BlockValues, usual: bool) -> NDArray | None:
    """Tell in which runs the active layer faces the draw, if a column or some titles say so.

    A title holds for the runs below it. Those under none have the `usual` orientation, the file's.
    """
    block, table = part.block, part.table
    if (at := _column(block)) is not None:
        part.unused.pop(at, None)
        cells = (row.at(at).text for row in block.rows)
        found = [_faces_the_draw(re.sub("(?i)^(?=feed|draw|[fd]s)", "AL-", text)) for text in cells]
        if None in found:
            first, name = found.index(None), block.filled[at].text
            raise InputError(
                f"{part.places[first]}, column '{name}': '{block.rows[first].at(at).text[:40]}' "
                "is no orientation; write AL-FS if the active layer faces the feed, or AL-DS if "
                f"it faces the draw, or write {columns_line({name: 'ignore'})}"
            )
        return np.array(found)
    notes = {0: table.sheet.name or ""} | {row.number: " ".join(row.texts) for row in table.notes}
    titles = {
        line: way for line, text in notes.items() if (way := _faces_the_draw(text)) is not None
    }
    found = [
        titles.get(max((n for n in titles if n < r.number), default=0), usual) for r in block.rows
    ]
    heeded = [at for at, one in block.filled.items() if not one.key]
    texts = [(text, found) for n, text in notes.items() if n not in titles and text[:1] != "#"]
    texts += [(block.filled[at].text, found) for at in heeded]
    texts += [
        (r.at(at).text, [way]) for r, way in zip(block.rows, found, strict=True) for at in heeded
    ]
    for text, ways in texts:
        if any({bool(one[1])} != set(ways) for one in _ORIENTATION.finditer(text[:500])):
            raise InputError(
                f"'{text[:50]}' names another orientation than the one that the runs would be "
                f"fitted in; {ADD_A_COLUMN}"
            )
    return np.array(found) if titles else None
