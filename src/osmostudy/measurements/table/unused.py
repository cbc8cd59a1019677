"""The columns and notes that a fit does not use. Any that could change the fit stops the run."""

import re
from collections.abc import Sequence

import numpy as np

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import KNOWN_WORDS, Heading, kind_of, name_and_unit, words_of
from osmostudy.inputs.tables.sheets import Cell
from osmostudy.measurements.inputs import FAR_KELVINS
from osmostudy.measurements.table.choice import AREA, TMP
from osmostudy.measurements.table.headers import column_error, columns_line
from osmostudy.measurements.table.rows import MISSING
from osmostudy.measurements.table.values import PURE_WATER, BlockValues, brine_salt, inlet_excess
from osmostudy.physics.solutes import ZERO_CELSIUS

# The words that name or date a run, or comment on it.
_LABELS = """run runs no nr num number n id index test trial exp expt experiment step point entry
    row replicate replicates rep repeat date time timestamp datetime stamp day start end of elapsed
    duration note notes comment comments remark remarks observations description operator by who
    name initials user technician analyst label file status hour hours minutes operating sample code
    site location plant rig project lab shift week month year tested performed checked a b s k r"""
# The words for what is worked out from the readings, stands in for one, or is in no model here.
_DERIVED = r"""sd std stdev stddev dev deviation se sem rsd cv ci err error uncertainty osmotic δ?π
    ndp driving permeability permeance specific srsf selectivity structural j.?s.j.?w j.?w.j.?s
    energy sec power tcf sherwood polari[sz]ation ecp icp ph orp turbidity sdi chlorine viscosity
    density conc\w*.factor efficiency antiscalant level set setpoint target design nominal ambient
    room air speed rpm hz valve norm\w* correct\w* calc\w* predicted model\w* simulated theoretical
    fitted reynolds re"""
_IS_DERIVED = re.compile(rf"\b(?:{'|'.join(_DERIVED.split())})\b")
# The words that may accompany those, besides labels and the names of readings.
_NEUTRAL = """standard relative net effective reverse free total coefficient constant parameter
    modulus factor ratio value consumption dose position ntu tank bath pump filter before after flux
    j w jw js jv qp qf cp recovery rejection passage drop dp tmp difference opening"""
_OF_A_MEMBRANE = {"membrane", "coupon", "element", "module", "vessel", "model", "type"}
# The unit of a time, or of the mass or the volume that was collected in one.
_TOTAL = re.compile(r"(?i)s|sec|min(ute)?s?|h(ou)?r?s?|d(ays?)?|[mk]?g|m?l|c?m\^?[3³]|gal")
_DATE = re.compile(r"\d+[-./]\w+[-./]\d+.*|\d+:\d\d.*")
_SOLUTES = re.compile(
    r"(?:Na|K|Li|Mg|Ca|\(?NH[4₄]\)?)[2₂]?(?:Cl|Br|SO[4₄]|H?CO[3₃]|\(?NO[3₃]\)?)[2₂]?"
    r"|(?i:sucrose|glucose|urea|glycerol)"
)
_DEGREES = r"(?:[°º⁰] ?[cf]\b|deg\w* ?[cf]|℃|(?:(?<=\d\d)|(?<=\d\d ))(?-i:[CK])\b)"
# The words for each condition that a table may lack, and the entry of `measured_at` that states it.
_CONDITIONS = {
    "temperature": (rf"(?<!at)temp|{_DEGREES}", "temperature: 25 °C"),
    "permeate pressure": (r"(perm(eate)?|product|filtrate|back)\W*pres", "permeate_pressure: 0"),
    "pressure": (r"press|bar\b|psi", "pressure: 0 bar"),
    "flow": (r"flow|veloc|cfv|speed|rpm|hz|valve|reynolds|\bre\b|m/s", "mean_velocity: 10 cm/s"),
}
_CELSIUS = re.compile(r"(\d+(?:\.\d+)?) ?(?:[°º⁰] ?)?[C℃](?![a-zA-Z])")
_AMOUNT = re.compile(rf"\d+(?:\.\d+)? ?(?:{_DEGREES}|bar\b|psi|c?m/s)", re.I)
# A statement of 25 °C, at which the runs are fitted anyway. The end of a range is none.
_AT_25 = re.compile(
    rf"(?i)(temp\D*)?(?<![\d.,–/-])(?<!to )(?<!and )(25|298(\.15)?)([.,]0+)?( ?± ?[\d.,]+)? ?"
    rf"(?(1)({_DEGREES}|$)|{_DEGREES})"
)
# What a column that is not needed should hold, according to the others.
_IMPLIED = {
    "flux": lambda v: v["permeate flow"] / v[AREA],
    "recovery": lambda v: v["permeate flow"] / v["feed flow"],
    "brine flow": lambda v: v["feed flow"] - v["permeate flow"],
    "brine concentration": lambda v: brine_salt(v),
    "passage": lambda v: v["permeate concentration"] / v["feed concentration"],
    "rejection": lambda v: 1 - v["permeate concentration"] / v["feed concentration"],
    TMP: lambda v: v["feed pressure"] - inlet_excess(v),
    "other temperature": lambda v: v["feed temperature"],
}


def refuse_what_matters(part: BlockValues) -> None:
    """Refuse the columns and notes that could change the fit, and a temperature that is unknown."""
    given = {*part.headings, *part.membrane.constants()} - {"permeate flow"}
    given |= {name.split()[-1].replace("velocity", "flow") for name in given}
    of_streams = ("flow", "pressure") if part.rig.has_two_streams else ("permeate pressure",)
    lacking = [name for name in ("temperature", *of_streams) if name not in given]
    _refuse_columns(part, lacking)
    _refuse_notes(part, lacking)
    _refuse_headings_at_a_temperature(part, lacking)
    if "temperature" in lacking and part.fluid.celsius != 25:
        raise InputError(
            "does not give the runs' temperature, on which A and B depend; add a column, or state "
            "it, as in `measured_at: {temperature: 25 °C}` under membrane"
        )
    part.remarks += ["temperature: 25 °C, like the fluid's"] * ("temperature" in lacking)


def _refuse_columns(part: BlockValues, lacking: Sequence[str]) -> None:
    """Refuse the unused columns that could change the fit. The table lacks those conditions."""
    unknown = []
    for at, one in part.unused.items():
        cells = [row.at(at) for row in part.block.rows if not MISSING.fullmatch(row.at(at).text)]
        if not cells or (one.key and not one.quantity):
            continue
        if one.quantity and one.quantity != "orientation":  # which other columns make needless
            if one.quantity.startswith("other") and not part.rig.has_two_streams:
                problem = "is of a second stream, which this file lacks; give the table to a"
                raise column_error(one, f"{problem} channel with other_side, or")
            _refuse_disagreement(part, at, one)
            matters = part.rig.has_two_streams and one.kind in ("pressure", "flow")
        elif _names_the_solute(one, cells, part.fluid.solute or "NaCl"):
            has_amounts = any(cell.numeral for cell in cells)  # which may contradict measured_at
            matters = has_amounts and any("conc" in name for name in part.membrane.constants())
        else:
            matters = _may_matter(part, at, cells, lacking)
        unknown += [one.text] * matters
    if unknown := unknown[:12]:
        names = " and ".join(f"'{text}'" for text in unknown)
        subject = f"the columns {names} are" if unknown[1:] else f"the column {names} is"
        raise InputError(
            f"{subject} not understood, and could change the fit; write "
            f"{columns_line(dict.fromkeys(unknown, 'ignore'))} if that does not matter, or say in "
            "place of ignore what a column holds, such as 'permeate pressure [bar]'"
        )


def _refuse_disagreement(part: BlockValues, at: int, one: Heading) -> None:
    """Refuse a column that is not needed, if it shows that another one is misunderstood."""
    name = one.otherwise if one.otherwise.startswith("brine") else one.quantity
    try:
        with np.errstate(all="ignore"):
            pairs = np.abs([_IMPLIED[name](part.values), part.read(at, one)])
    except (InputError, KeyError):  # it is unreadable, or there is nothing to check it by
        return
    if not (are_read := np.isfinite(pairs).all(axis=0) & (pairs[0] > 0)).any():
        return
    implied, found = np.median(pairs[:, are_read], axis=1)
    if one.kind == "temperature":
        gap = abs(found - implied)
        is_off, problem = gap > FAR_KELVINS, f"differs by {gap:.3g} K from the other stream's"
    elif one.kind in ("rejection", "passage"):
        # One of conductivities, or one that is referred to the mean feed, rightly differs a little.
        less, more = sorted((found, implied) if one.kind == "passage" else (1 - found, 1 - implied))
        is_off, problem = more > 3 * less + 0.005, f"is {found:.1%}, but others imply {implied:.1%}"
    else:
        is_off = abs(found / implied - 1) > 0.1
        problem = f"is {found / implied:.3g} times what the others imply"
    if is_off:
        hint = f"check the units and meanings, and {part.rig.size_key}, or if this column is wrong,"
        raise column_error(one, f"{problem}; {hint}")


def _names_the_solute(one: Heading, cells: Sequence[Cell], solute: str) -> bool:
    """Tell whether every cell names the file's solute or pure water. Another solute is refused."""
    own = {"NaCl": "nacl|sodium ?chloride", "seawater": "sea ?(water|salt)|sw"}[solute]
    texts = (re.sub(r"^[\d.,]+ ?(m?M|\w+/\w+|%) ", "", cell.text) for cell in cells)
    others = [t for t in texts if not re.fullmatch(f"(?i)({own})( solution)?|water", t)]
    others = [text for text in others if not PURE_WATER.fullmatch(text)]
    for other in (text for text in others if {*_SOLUTES.findall(text)} - {solute}):
        problem = f"names '{other}', but the fit is for {solute}; keep only the runs with"
        raise column_error(one, f"{problem} the file's solute, or if all have it,")
    return not others


def _may_matter(part: BlockValues, at: int, cells: Sequence[Cell], lacking: Sequence[str]) -> bool:
    """Tell whether a column that is not understood could change the fit."""
    one, texts = part.unused[at], {cell.text[:500] for cell in cells}
    name = " ".join(word for word in words_of(name_and_unit(one.text)[0]) if not word.isdigit())
    words, unit = set(name.split()), one.unit or (cells[0].numeral.unit if cells[0].numeral else "")
    if words & {"osmotic", "π", "δπ", "ndp", "driving"}:  # which is no pressure that a gauge shows
        lacking = [condition for condition in lacking if "pressure" not in condition]
    amounts = {amount for text in texts for amount in _AMOUNT.findall(_AT_25.sub("", text))}
    said = " ".join([name, kind_of(unit), unit if unit.isalpha() else "", *amounts])
    _refuse_conditions(f"the column '{one.text}'", said, lacking)
    # With two streams a stage is a step of the test, but in a plant it has other elements.
    labels = {*_LABELS.split(), *["stage"] * part.rig.has_two_streams}
    if words <= labels or one.text.startswith("±") or _TOTAL.fullmatch(unit):
        return False
    if words & _OF_A_MEMBRANE and not unit:
        return len(texts) > 1 or not words <= labels | _OF_A_MEMBRANE
    rest = set(_IS_DERIVED.sub("", name).split())
    if rest < words and rest <= {*labels, *_NEUTRAL.split(), *KNOWN_WORDS}:
        return False
    if all(map(_DATE.fullmatch, texts)):
        return False
    # Under any other heading, the cells must name or number the runs.
    if unit or len(texts) < len(cells) or words & {"spacer", *KNOWN_WORDS}:
        return True
    most = np.inf if at == min(part.block.filled) else 2 * len(cells)
    return not all(c.text.isdecimal() and int(c.text) < most for c in cells if c.numeral)


def _refuse_conditions(where: str, text: str, lacking: Sequence[str]) -> None:
    """Refuse a text that speaks of a condition, such as the temperature, which the table lacks."""
    for name, (words, entry) in _CONDITIONS.items():
        if name in lacking and re.search(words, text, re.I):
            if name == "temperature" and (stated := _CELSIUS.search(text)):
                entry = f"temperature: {stated[1]} °C"
            raise InputError(
                f"{where} speaks of a {name}, but no column is known to give the runs' own; name "
                "such a column under membrane.columns, or state the value of all runs, as in "
                f"`measured_at: {{{entry}}}` under membrane"
            )


def _refuse_notes(part: BlockValues, lacking: Sequence[str]) -> None:
    """Refuse a title or a sheet's name with another solute than the file's, or with a condition.

    A comment, which begins with #, counts only if it gives a temperature.
    """
    table, solute = part.table, part.fluid.solute
    notes = {f"{table.place} {n.number}, {n.shown},": " ".join(n.texts)[:500] for n in table.notes}
    for where, note in ({f"the sheet '{table.sheet.name}'": table.sheet.name} | notes).items():
        text = _AT_25.sub("", note)
        if note.startswith("#"):
            _refuse_conditions(where, " ".join(f"{t} °C" for t in _CELSIUS.findall(text)), lacking)
        elif solute and (others := set(_SOLUTES.findall(note)) - {solute}):
            raise InputError(
                f"{where} names {min(others)}, but the fit is for {solute}; keep only the runs "
                "with the file's solute, or if all have it, put # before those words"
            )
        elif re.search(r"\d", text):
            _refuse_conditions(where, text, lacking)


def _refuse_headings_at_a_temperature(part: BlockValues, lacking: Sequence[str]) -> None:
    """Refuse a heading such as `Flux at 25 °C`, unless that is the runs' own temperature."""
    for one in part.headings.values():
        if one.kind not in ("flux", "flow") or not (stated := _CELSIUS.search(one.text)):
            continue
        _refuse_conditions(f"the column '{one.text}'", _AT_25.sub("", stated[0]), lacking)
        celsius = part.values.get("feed temperature", part.fluid.kelvin) - ZERO_CELSIUS
        if np.nanmax(np.abs(celsius - float(stated[1]))) > FAR_KELVINS:
            raise InputError(
                f"the column '{one.text}' seems to be corrected to another temperature than the "
                "runs' own, and the fit would correct it again; give it as it was measured"
            )
