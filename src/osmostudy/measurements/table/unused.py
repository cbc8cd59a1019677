"""Whether what a table holds beside its readings could change the fit. If so, the run stops."""

import re
from collections.abc import Collection, Sequence

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading, kind_of, name_and_unit, words_of
from osmostudy.inputs.tables.numerals import Numeral
from osmostudy.inputs.tables.sheets import Cell
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.readings import PURE_WATER
from osmostudy.measurements.table.rows import MISSING, shown
from osmostudy.measurements.table.values import BlockValues


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


# A heading that is made of these words alone names or dates a run, or comments on it.
_LABELS = """run runs no nr num number n id index test trial exp expt experiment step point entry
    row replicate replicates rep repeat date time timestamp datetime stamp day start end of elapsed
    duration note notes comment comments remark remarks observations description operator by who
    name initials user technician analyst label file status hour hours minutes operating a b s k
    r"""
_OF_THE_RIG = _any_of(
    r"""recyc\w* recirc\w* circulat\w* bypass blend\w* dilut\w* area spacers? height width length
    shims? elements vessels modules membranes stages"""
)
_OF_THE_MEMBRANE = _any_of("membrane coupon element module vessel")
# What is worked out from the readings, or is a property of the water on which no model here rests.
_DERIVED = _any_of(
    r"""sd std stdev stddev deviation se sem rsd cv ci err error uncertainty osmotic π δπ ndp
    driving permeability permeance specific srsf selectivity structural js.jw jw.js energy sec power
    tcf sherwood polari[sz]ation ecp icp ph orp turbidity sdi chlorine viscosity density
    conc\w*.factor efficiency antiscalant level filter"""
)
# What stands in for a reading. It matters only if the table lacks that reading.
_STAND_INS = _any_of(
    r"""set setpoint target design nominal ambient room air speed rpm hz valve norm\w* corrected
    calc\w* predicted model\w* simulated theoretical fitted reynolds re"""
)
# The words for each kind of quantity that runs may lack, and an entry that states it.
_LACKS = {
    "temperature": (r"temp|[°º⁰] ?[cf]\b|deg ?c|℃", "temperature: 25 °C"),
    "pressure": (r"press|\bbar\b|\bpsi", "pressure: 0 bar"),
    "flow": (r"flow|veloc|cfv|speed|rpm|hz|valve|reynolds|\bre\b", "mean_velocity: 10 cm/s"),
}
# The unit of a time, or of the mass or the volume that was collected in one.
_TOTAL = re.compile(r"(?i)s|sec|min(ute)?s?|h(ou)?r?s?|d(ays?)?|[mk]?g|m?l|c?m\^?[3³]|gal")
_DATE = re.compile(r"\d+[-./]\w+[-./]\d+.*|\d+:\d\d.*")
_OF_A_SOLUTE = re.compile(r"(draw|feed|ds|fs|solution|solute|salt|type|agent|of| )+")
_SOLUTES = re.compile(
    r"(?:Na|K|Li|Mg|Ca|\(?NH[4₄]\)?)[2₂]?(?:Cl|Br|SO[4₄]|H?CO[3₃]|\(?NO[3₃]\)?)[2₂]?"
    r"|(?i:sucrose|glucose|urea|glycerol)"
)


def refuse_what_matters(part: BlockValues) -> None:
    """Refuse the columns and notes that could change the fit, and a temperature that is unknown."""
    given = {*part.headings, *part.membrane.constants()} - {"permeate flow"}
    kinds = {name.split()[-1].replace("velocity", "flow") for name in given}
    lacking = {"temperature", *(("flow", "pressure") if part.rig.has_two_streams else ())} - kinds
    _refuse_columns(part, lacking)
    _refuse_notes(part, lacking)
    if "temperature" in lacking and part.fluid.celsius != 25:
        raise InputError(
            "does not give the runs' temperature, on which A and B depend; add a column, or state "
            "it, as in `measured_at: {temperature: 25 °C}` under membrane"
        )
    part.remarks += ["temperature: 25 °C, like the fluid's"] * ("temperature" in lacking)


def _refuse_columns(part: BlockValues, lacking: Collection[str]) -> None:
    """Refuse unused columns that may matter, given the kinds of quantity that the runs lack."""
    block, used, streams = part.block, part.used, 1 + part.rig.has_two_streams
    unknown, solute = [], part.fluid.solute
    for order, (at, one) in enumerate(block.filled.items()):
        cells = [row.at(at) for row in block.rows if not MISSING.fullmatch(row.at(at).text)]
        if at in used or not cells or (at in block.header.stated and not one.quantity):
            continue
        if one.quantity and one.quantity != "orientation":  # which other columns make needless
            if streams == 1 and one.quantity.startswith("other"):
                raise InputError(
                    f"the column '{one.text}' is of a second stream, which this file lacks; give "
                    f"the table to a channel with other_side, or write "
                    f"{columns_line({one.text: 'ignore'})}"
                )
            matters = streams == 2 and one.kind in ("pressure", "flow")
        elif other := _other_solute(one, cells, solute):
            raise InputError(
                f"the column '{one.text}' names '{other[:40]}', but the fit is for "
                f"{solute or 'one solute'}; keep only the runs with the file's solute, or if all "
                f"have it, write {columns_line({one.text: 'ignore'})}"
            )
        elif other == "":  # whose cells may still give an amount that no other column does
            matters = any(c.numeral for c in cells) and any(
                "conc" in q for q in part.membrane.constants()
            )
        else:
            matters = _may_matter(one, cells, lacking, order == 0, streams)
        unknown += [one.text] * matters
    if unknown:
        names = " and ".join(f"'{text}'" for text in unknown[:12])
        raise InputError(
            f"the column{'s' * (len(unknown) > 1)} {names} could change the fit, which cannot use "
            "what it does not understand; if that makes no difference to the runs, write "
            f"{columns_line(dict.fromkeys(unknown[:12], 'ignore'))}. In place of ignore, a "
            "reading takes its name and unit, such as 'permeate pressure [bar]'"
        )


def _other_solute(one: Heading, cells: Sequence[Cell], solute: str | None) -> str | None:
    """Return a cell that names another solute than the file's, or "" if all name that one.

    The result is None for a column that is not about solutes.
    """
    texts = [re.sub(r"^[\d.,]+ ?(m?M|\w+/\w+|%) ", "", cell.text) for cell in cells]
    is_named = _OF_A_SOLUTE.fullmatch(" ".join(words_of(one.text)))
    if any(map(Numeral.of, texts)) or not (is_named or all(map(_SOLUTES.fullmatch, texts))):
        return None
    salts = [text for text in texts if not PURE_WATER.fullmatch(text) and text.lower() != "water"]
    own = {"NaCl": "nacl|sodium ?chloride", "seawater": "sea ?(water|salt)|sw"}.get(solute or "")
    own = own or re.escape(solute or next(iter(salts), ""))
    return next((text for text in salts if not re.search(f"^({own})( solution)?$", text, re.I)), "")


def _may_matter(
    one: Heading, cells: Sequence[Cell], lacking: Collection[str], is_first: bool, streams: int
) -> bool:
    """Tell whether a column that is not understood could change the fit."""
    words, texts = words_of(name_and_unit(one.text)[0]), {cell.text for cell in cells}
    name, unit = " ".join(words), one.unit or (cells[0].numeral.unit if cells[0].numeral else "")
    labels = {*_LABELS.split(), *["stage"] * (streams == 2)}  # which in a plant has other elements
    if _OF_THE_RIG.search(name) or re.search(r"\b(no|number) of (?!r)", name):
        return True
    if set(words) <= labels or _DERIVED.search(name) or "±" in one.text or _TOTAL.fullmatch(unit):
        return False
    if _STAND_INS.search(f"{name} {unit.lower()}"):
        about = f"{one.text} {kind_of(unit)}".lower()
        return any(re.search(_LACKS[kind][0], about) for kind in lacking)
    if _OF_THE_MEMBRANE.search(name) and not unit:
        return len(texts) > 1
    numbers = [c for c in cells if c.numeral and (not c.numeral.unit or kind_of(c.numeral.unit))]
    if 2 * len(numbers) <= len(cells):  # words matter if they sort the runs into groups
        are_groups = 1 < len(texts) < len(cells) and not all(map(_DATE.fullmatch, texts))
        return are_groups or any(text.lower() in ("feed", "draw", "fs", "ds") for text in texts)
    if unit or len(texts) < len(cells) or not all(text.isdecimal() for text in texts):
        return True
    return not (is_first or max(map(int, texts)) < 2 * len(texts))  # which count the runs


def _refuse_notes(part: BlockValues, lacking: Collection[str]) -> None:
    """Refuse a title that names another solute than the file's, or a condition of the runs."""
    place, solute = part.table.place, part.fluid.solute
    for row in (row for row in part.table.notes if not row.cells[0].text.startswith("#")):
        text, where = " ".join(row.texts)[:500], f"{place} {row.line}, {shown(row)},"
        if solute and (others := set(_SOLUTES.findall(text)) - {solute}):
            raise InputError(
                f"{where} names {min(others)}, but the fit is for {solute}; keep only the runs "
                "with the file's solute, or if all have it, put # before that note"
            )
        numbers = set(re.findall(r"\d+(?:[.,]\d*[1-9])?", text))
        for kind in sorted(lacking) if numbers else ():
            words, entry = _LACKS[kind]
            if re.search(words, text, re.I) and not (kind == "temperature" and "25" in numbers):
                raise InputError(
                    f"{where} speaks of a {kind}, for which the table has no column; state that "
                    f"of the runs, as in `measured_at: {{{entry}}}` under membrane"
                )
