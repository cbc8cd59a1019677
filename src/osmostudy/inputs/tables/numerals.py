"""Numbers as tables have them: with either decimal sign, grouped thousands or an uncertainty."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, Self

_NUMERAL = re.compile(
    r"""(?:'|=")? (?P<sign>[-+]?) \s? (?P<digits>[.,]?\d[\d.,]*(?:[ '’_]\d{3}[\d.,]*)*)
    (?P<power>[eE][-+]?\d+)? "? \s* (?P<unit>(?:[^\W\d_]|[°%‰]).*)?""",
    re.VERBOSE,
)
_UNCERTAINTY = re.compile(r"\s*\(?(?:±|\+/?-)\s*[\d.,]+(?:[eE][-+]?\d+)?\)?|\s*\([\d.,]+\)")
_OTHER = {".": ",", ",": "."}


class Numeral(NamedTuple):
    values: dict[str, float]
    """Its value under each decimal sign with which it can be read."""
    unit: str = ""

    @classmethod
    def of(cls, cell: str) -> Self | None:
        """Return the number in a text, with any unit after it. That of `7.3 ± 0.2` is 7.3."""
        text = unicodedata.normalize("NFKC", cell[:61]).replace("−", "-")
        text = _UNCERTAINTY.sub("", text, count=1)
        if len(cell) > 60 or not (parts := _NUMERAL.fullmatch(text)):
            return None
        values = {}
        for sign, other in _OTHER.items():
            whole, _, fraction = parts["digits"].partition(sign)
            grouped = rf"[1-9]\d{{0,2}}(?:[{other} '’_]\d{{3}})+" if not parts["power"] else ""
            if re.fullmatch(rf"\d*|{grouped}", whole) and re.fullmatch(r"\d*", fraction):
                digits = re.sub(r"\D", "", whole)
                values[sign] = float(f"{parts['sign']}{digits}.{fraction}{parts['power'] or ''}")
        is_number = values and all(map(math.isfinite, values.values()))
        return cls(values, parts["unit"] or "") if is_number else None

    def read(self, sign: str | None) -> float | None:
        """Return the number, or None if it needs a decimal sign that is unknown, as 1,234 does."""
        if len(distinct := set(self.values.values())) == 1:
            return distinct.pop()
        return self.values[sign] if sign else None


def decimal_sign(numerals: Iterable[Numeral]) -> str | None:
    """Return the decimal sign of all the numerals that can be read in one way only."""
    signs = {next(iter(one.values)) for one in numerals if len(one.values) == 1}
    return signs.pop() if len(signs) == 1 else None
