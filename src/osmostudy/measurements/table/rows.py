"""Which rows below a header are runs, and which are means, limits, comments or notes."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import words_of
from osmostudy.inputs.tables.sheets import SheetRow
from osmostudy.measurements.table.headers import Header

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
_CLEANING = re.compile(r"clean(?!ed)|\bcip\b|flush(?!ed)|rins(?!ed)", re.I)
_AN_EVENT = re.compile(r"\b(after|before|post|pre|since)\b", re.I)
_MOST_SUMMED = 500  # runs, below which a row without a label is compared with their statistics


def shown(row: SheetRow) -> str:
    return f"'{' '.join(row.texts)[:50]}'"


def labels_no_run(text: str) -> bool:
    """Tell whether a cell is a label such as `Mean (n = 4)` or `Alarm high`."""
    words = {word for word in words_of(text[:60]) if not word.isdigit()}
    return bool(words & _NO_RUN) and words <= _NO_RUN | _WITH_THOSE


def heads_no_runs(row: SheetRow) -> bool:
    """Tell whether a note is a title such as `Cleaning log` or `Design values`."""
    text = " ".join(row.texts)
    is_cleaning = bool(_CLEANING.search(text)) and not _AN_EVENT.search(text)
    return not text.startswith("#") and (is_cleaning or labels_no_run(text))


def is_data(row: SheetRow, used: Collection[int]) -> bool:
    return any(row.at(at).numeral for at in used)


def left_out(
    rows: Sequence[SheetRow], header: Header, used: Collection[int], place: str
) -> dict[int, str]:
    """Return why each of these rows of numbers is no run, by its line, if it is none."""
    reasons = {row.line: "hidden in the workbook" for row in rows if row.is_hidden}
    rows = [row for row in rows if row.line not in reasons]
    reasons |= dict.fromkeys(_comments(rows, used), "marked as a comment")
    rows = [row for row in rows if row.line not in reasons]
    reasons |= _labelled(rows, header)
    reasons |= dict(_summaries(rows, used, reasons))
    _refuse_odd_labels([row for row in rows if row.line not in reasons], header, used, place)
    return reasons


def _comments(rows: Sequence[SheetRow], used: Collection[int]) -> list[int]:
    """Return the lines that begin with a # which is no part of a run's name, such as #2b."""
    marked = [row for row in rows if row.cells[0].text.startswith("#")]
    # Where most names begin with a #, any with a digit is one.
    names = r"#.*\d.*" if 2 * len(marked) > len(rows) else r"#[\w.-]*\d[\w.-]*"

    def is_comment(text: str) -> bool:
        is_a_name = 0 not in used and re.fullmatch(names, text)
        return not (is_a_name or MISSING.fullmatch(text))

    comments = [row.line for row in marked if is_comment(row.cells[0].text)]
    return [] if len(comments) == len(rows) and 0 not in used else comments


def _labelled(rows: Sequence[SheetRow], header: Header) -> dict[int, str]:
    """Return the rows with such a label. Where all have one, the means are the runs."""
    people = {at for at, one in enumerate(header.headings) if _OF_PEOPLE.search(one.text)}
    labels = {
        row.line: cell.text
        for row in rows
        for at, cell in reversed(list(enumerate(row.cells)))
        if cell.text and not cell.numeral and labels_no_run(cell.text)
        if at not in people or cell.text.lower() != "max"
    }
    if len(labels) == len(rows) > 1:
        if len(set(labels.values())) == 1:
            return {}
        labels = {line: text for line, text in labels.items() if not _MEANS & {*words_of(text)}}
    return {line: f"labelled '{text}'" for line, text in labels.items()}


def _summaries(
    rows: Sequence[SheetRow], used: Collection[int], known: Collection[int]
) -> Iterator[tuple[int, str]]:
    """Yield the rows that are, to their last digit, a statistic of those above, in any language."""
    values = np.array([[_value(row, at) for at in used] for row in rows]).reshape(-1, len(used))
    above, since = list[int](), 0
    for at, row in enumerate(rows):
        reason = None
        if row.line not in known and len(above) <= _MOST_SUMMED and _lacks_a_number(row, used):
            groups = values[above], values[above[since:]]
            reason = next(filter(None, (_statistic(values[at], group) for group in groups)), None)
        if reason:
            yield row.line, f"the {reason} of the runs above"
        elif row.line not in known:
            since = len(above) if above and above[-1] != at - 1 else since
            above.append(at)


def _value(row: SheetRow, at: int) -> float:
    numeral = row.at(at).numeral
    return min(numeral.values.values(), key=abs) if numeral else np.nan


def _lacks_a_number(row: SheetRow, used: Collection[int]) -> bool:
    """Tell whether a row has no number or date of its own, before its readings."""
    return not any(re.search(r"\d", cell.text) for cell in row.cells[: min(used)])


def _statistic(row: NDArray, above: NDArray) -> str | None:
    if len(above) < 3:
        return None
    varies = (np.ptp(above, axis=0) > 0) & ~np.isnan(row)
    if varies.sum() < 3 or (row[varies] == above[:, varies]).all(axis=1).any():
        return None
    values, above = row[varies], above[:, varies]
    decimals = np.array([len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in values])
    statistics = {
        "mean": above.mean(axis=0),
        "sum": above.sum(axis=0),
        "standard deviation": above.std(axis=0, ddof=1),
        "minimum": above.min(axis=0),
        "maximum": above.max(axis=0),
    }
    # Where the runs differ by little more than their last digit, any run could be their mean.
    rounding = np.minimum(0.51 * 10.0**-decimals, 0.02 * np.ptp(above, axis=0))
    matches = (name for name, v in statistics.items() if (abs(values - v) <= rounding).all())
    return next(matches, None)


def _refuse_odd_labels(
    rows: Sequence[SheetRow], header: Header, used: Collection[int], place: str
) -> None:
    """Refuse a run with only a word for its name, among runs that are numbered or dated."""
    labels = [row.at(0).text for row in rows]
    numbered = sum(bool(re.search(r"\d", label)) for label in labels)
    if 0 in used or 0 in header.stated or 2 * numbered < len(labels):
        return
    for row, label in zip(rows, labels, strict=True):
        is_a_word = re.fullmatch(r"\D*[^\W\d]\D*", label)
        if is_a_word and not (_A_RUN.search(label) or MISSING.fullmatch(label)):
            raise InputError(
                f"{place} {row.line} is ambiguous: '{label[:40]}' may name a run, or values such "
                "as "
                "a mean or a limit; give it a number to have it fitted, or put # before it"
            )
