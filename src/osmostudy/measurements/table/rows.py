"""Which rows below a header are runs, and which are means, limits or comments."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import words_of
from osmostudy.inputs.tables.sheets import Row
from osmostudy.measurements.table.headers import Block

MISSING = re.compile(
    r"[-–—?/]*|n\.? ?[/.]? ?[ad]\.?|nan|null|none|\\n|#(n/a|div/0!|[a-z]+[!?]|#+)|err:\d+", re.I
)
"""What stands for no reading, a spreadsheet's errors among it."""

_MEANS = {"mean", "means", "average", "averages", "avg", "ave", "median"}
_NO_RUN_WORDS = """total totals subtotal sum sd std stdev stddev dev deviation variance var se sem
    cv rsd ci min max minimum maximum range summary statistics design alarm alarms limit limits trip
    warning setpoint target spec specification nominal projection projected datasheet"""
_FILLERS = """of the all run runs n block day daily week weekly month monthly shift grand overall
    standard st error low high lo hi upper lower value values set point data table basis"""
_NO_RUN, _WITH_THOSE = _MEANS | set(_NO_RUN_WORDS.split()), set(_FILLERS.split())
_A_RUN = re.compile(r"re(peat|run|plicate)|duplicate|baseline|control|water|\bdi\b", re.I)
_OF_PEOPLE = re.compile(r"\b(operator|by|who|name|initials|user|technician|analyst)\b", re.I)
_CLEANING = re.compile(
    r"(?!.*\b(after|before|post|pre|since)\b).*((clean|flush|rins)(?!ed)|\bcip\b)", re.I
)
_MOST_AVERAGED = 500


def may_end_the_runs(note: Row, used: Collection[int]) -> bool:
    """Tell whether a note is a title such as `Cleaning log`, or gives the `used` columns names."""
    if (text := " ".join(note.texts)[:500]).startswith("#") or note.cells[0].numeral:
        return False
    words = {note.at(at).text for at in used if not MISSING.fullmatch(note.at(at).text)}
    return len(words) > max(1, len(used) / 2) or bool(_CLEANING.match(text)) or _is_no_run(text)


def left_out(block: Block, place: str) -> dict[int, str]:
    """Find the rows of numbers that are no runs, and return the reason for each by its line."""
    reasons = {row.number: "hidden in the workbook" for row in block.rows if row.is_hidden}
    for find in (_comments, _labelled, _statistics):
        reasons |= find([row for row in block.rows if row.number not in reasons], block)
    runs = [row for row in block.rows if row.number not in reasons]
    is_numbered = 2 * sum(bool(re.search(r"\d", row.at(0).text)) for row in runs) >= len(runs)
    has_names = not (block.headings[0].quantity or block.headings[0].key)
    for row in runs if is_numbered and has_names else ():
        is_a_word = re.fullmatch(r"\D*[^\W\d]\D*", label := row.at(0).text[:100])
        if is_a_word and not (_A_RUN.search(label) or MISSING.fullmatch(label)):
            raise InputError(
                f"{place} {row.number} is ambiguous: '{label[:40]}' may name a run, or values such "
                "as a mean or a limit; give it a number to have it fitted, or put # before it"
            )
    return reasons


def _is_no_run(text: str) -> bool:
    """Tell whether a cell is a label such as `Mean (n = 4)` or `Alarm high`."""
    words = {word for word in words_of(text[:60]) if not word.isdigit()}
    return bool(words & _NO_RUN) and words <= _NO_RUN | _WITH_THOSE


def _comments(rows: Sequence[Row], block: Block) -> dict[int, str]:
    """Find the rows that begin with a # which is no part of a run's name, such as #2b."""
    marked = {row.number: text for row in rows if (text := row.cells[0].text).startswith("#")}
    has_names = 0 not in block.understood
    # Where most names begin with a #, any with a digit is one.
    name = r"#.*\d.*" if 2 * len(marked) > len(rows) else r"#[\w.-]*\d[\w.-]*"
    found = {
        line: "marked as a comment"
        for line, text in marked.items()
        if not ((has_names and re.fullmatch(name, text[:100])) or MISSING.fullmatch(text))
    }
    return {} if has_names and len(found) == len(rows) else found


def _labelled(rows: Sequence[Row], block: Block) -> dict[int, str]:
    """Find the rows with a label such as `Mean` or `SD`. If all have one, the means are runs."""
    people = {at for at, one in enumerate(block.headings) if _OF_PEOPLE.search(one.text)}
    labels = {
        row.number: cell.text
        for row in rows
        for at, cell in reversed(list(enumerate(row.cells)))
        if cell.text and not cell.numeral and _is_no_run(cell.text)
        if at not in people or cell.text.lower() != "max"
    }
    if len(labels) == len(rows) > 1:
        if len(set(labels.values())) == 1:
            return {}
        labels = {line: text for line, text in labels.items() if not _MEANS & {*words_of(text)}}
    return {line: f"labelled '{text}'" for line, text in labels.items()}


def _statistics(rows: Sequence[Row], block: Block) -> dict[int, str]:
    """Find the unnumbered rows that are the mean or the like of the runs above, in any language."""
    found, above, first = {}, list[list[float]](), min(block.understood, default=0)
    for row in rows[:_MOST_AVERAGED]:
        numerals, runs = (row.at(at).numeral for at in block.understood), np.array(above)
        own = np.array([min(one.values.values(), key=abs) if one else np.nan for one in numerals])
        if len(above) > 2 and not any(re.search(r"\d", cell.text) for cell in row.cells[:first]):
            varies = (np.ptp(runs, axis=0) > 0) & ~np.isnan(own)
            values, runs = own[varies], runs[:, varies]
            decimals = np.array([len(f"{v:.12f}".rstrip("0").partition(".")[2]) for v in values])
            # Where the runs differ by little more than their last digit, any could be their mean.
            rounding = np.minimum(0.51 * 10.0**-decimals, 0.02 * np.ptp(runs, axis=0))
            known = {"mean": runs.mean(0), "sum": runs.sum(0), "deviation": runs.std(0, ddof=1)}
            for name, value in known.items():
                if len(values) > 2 and (abs(values - value) <= rounding).all():
                    found[row.number] = f"the {name} of the runs above"
        above += [] if row.number in found else [list(own)]
    return found
