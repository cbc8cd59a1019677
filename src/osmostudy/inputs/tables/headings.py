"""Which quantity a column of runs holds, and in which unit, from its heading."""

import re
from functools import lru_cache
from typing import NamedTuple

from osmostudy.inputs.spelling import AmbiguousUnitError, readings

# The words for each stream, and for each kind of quantity. A single letter is part of a symbol.
_STREAMS = {
    "feed": "feed feedwater raw fs f",
    "inlet": "inlet inflow influent supply in",
    "permeate": "permeate perm product filtrate p",
    "brine": "brine concentrate reject retentate outlet out b c r",
    "draw": "draw ds d",
    "other": "other",
}
_KINDS = {
    "flow": "flow flows flowrate q",
    "pressure": "pressure pressures press pres p",
    "concentration": "concentration concentrations conc tds salinity molarity c",
    "conductivity": "conductivity conductivities conductance cond ec",
    "temperature": "temperature temp t",
    "velocity": "velocity cfv u v",
}
_STREAM_OF = {word: stream for stream, words in _STREAMS.items() for word in words.split()}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_FILLERS = """rate volumetric volume mass of the water salt solute nacl measured gauge stream side
    electrical cross solution applied operating hydraulic mean average avg linear actual initial
    bulk exp experimental both each sides streams ro nf fo bwro swro membrane module element vessel
    cell system unit train skid rig pilot test"""
KNOWN_WORDS = {*_STREAM_OF, *_KIND_OF, *_FILLERS.split()}
# The quantities that are of no one stream, by all their words but the fillers.
_WHOLE = {
    "flux": r"(permeate |perm |product )?flux( j ?[wvp]?)?|j ?[wvp]?( flux)?|permeate velocity",
    "salt flux": r"((reverse |back )?(draw )?saltflux|reverse flux)( j ?s| rsf)?|j ?s|rsf",
    "recovery": r"(permeate )?(recovery|rec)( ratio)?",
    "rejection": r"(tds |observed |obs )*(rejection|retention|rej)( r| obs)*",
    "passage": r"(tds )?passage",
    "conductivity rejection": r"(conductivity|cond|ec) (rejection|retention|rej)",
    "conductivity passage": r"(conductivity|cond|ec) passage",
    "transmembrane pressure": r"tmp|(transmembrane|trans) pressure( tmp| dp)?",
    "pressure drop": r"(pressure |press |p )?(drop|loss)( dp)?",
    "recycle flow": r"(brine |concentrate )?(recycle|recirculation|recirc)( flow| flowrate)?",
    "orientation": r"(orientation|mode|configuration|active layer|al)( mode| facing| faces)?",
}
_DIFFERENCE = r"(pressure |press )?(dp|delta|differential|difference)( p| pressure| press| dp)?"
QUANTITIES = [
    *(f"{stream} {kind}" for stream in _STREAMS if stream != "inlet" for kind in _KINDS),
    *_WHOLE,
]
_WORD = re.compile(r"NaCl|dP|pH|[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[A-Z]|\d+")  # or CamelCase
_SYMBOL = re.compile("(?!tds)[cqptuv]([fdpbcr]|[fd]s|in|out)")  # such as Qp
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^][]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{(.*)\})\W*\d*")
# The temperature to which a conductivity is referred, as in `EC20` or `Cond. (µS/cm at 20 °C)`.
_REFERENCE = re.compile(
    r"((?:cond|(?<![a-z])ec).*?)[ _,]*(\()?(?:@|at|ref\.?)?[ _]?(18|2[05])(?: ?°?C\b)?(?(2)\))",
    re.I,
)
_SPELLINGS = {
    r"[Δ∆] ?[Pp]": "dP",
    r"(?i),? ?(\((mean )?± ?[a-z]+\)|(mean )?± ?(sd|se|std|error)\b)": "",
    r"(?<=.),? ?(\()?(±|\+/?-) ?[\d.,]+( ?%)?(?(1)\))": "",  # an instrument's accuracy
    r"(?i)back[ _-]?press(?:ure)?": " backpressure ",
    r"(?i)(cross[ _-]?)?flow[ _](?=velocity)": "",
    r"(?i)cross-?flow": "cross flow",
    r"(?i)(salt|solute|nacl)[ _]flux": "saltflux",
    r"(?i)\b[A-Z]{2,4}-\d{1,4}[A-Z]?\b[ :_-]*(?=[A-Za-z])": "",  # an instrument's tag
    r"(?i)specific[ _](?=cond)": "",
    r"[(\[]NaCl[)\]]": "NaCl",
    r"^% ?([A-Za-z ]+)$": r"\1 (%)",
}
ABSOLUTE = re.compile(r"(bar|psi|[kM]pa)[ -]?\(?a(?:bs(?:olute)?)?\.?\)?", re.I)
PARTS_PER = re.compile(r"pp([mt])(?:(?: as| of)? (?:NaCl|TDS))?", re.I)
_DIMENSIONS = {
    "flow": ("m^3/s", "kg/s"),
    "pressure": ("Pa",),
    "concentration": ("kg/m^3", "mol/m^3", "mol/kg"),
    "conductivity": ("S/m",),
    "flux": ("m/s", "kg/m^2/s", "mol/m^2/s"),
    "fraction": ("",),
}


class Heading(NamedTuple):
    quantity: str
    """What the column holds, such as `feed flow`. It is empty if that is not understood.

    A heading that names no stream counts as the `feed`, and a draw as the `other` stream.
    """
    unit: str
    text: str
    otherwise: str = ""
    """Another quantity that the same words may mean."""
    stream: str = ""
    """The stream that the heading itself names, such as `feed` or `draw`, if it names one."""
    celsius: float | None = None
    """The temperature to which the heading says that a conductivity is referred."""
    key: str = ""
    """The key of `membrane.columns` that says what the column holds, if one does."""
    is_unit_stated: bool = False
    """Whether the unit comes from `membrane.columns`, and not from the table."""

    @property
    def kind(self) -> str:
        """Return the quantity without its stream, such as `flow`."""
        return self.quantity if self.quantity == "salt flux" else self.quantity.rpartition(" ")[2]

    @property
    def meaning(self) -> str:
        """Return the words with which `membrane.columns` would name this column's quantity."""
        if self.quantity.startswith(("feed", "other")):
            return f"{self.stream} {self.kind}".strip()
        return self.quantity


@lru_cache(maxsize=2**12)
def heading(text: str) -> Heading | None:
    """Return what a heading means, or None if it is not understood."""
    if len(text) > 100:
        return None
    plain = text.lstrip("# ").translate(str.maketrans("₀₂₅", "025"))
    plain, reference = _REFERENCE.sub(r"\1", plain), _REFERENCE.search(plain)
    for pattern, spelling in _SPELLINGS.items():
        plain = re.sub(pattern, spelling, plain)
    found = _parsed(plain.strip())
    return found and found._replace(text=text, celsius=float(reference[3]) if reference else None)


def _parsed(text: str) -> Heading | None:
    """Split a heading into a name and a unit, which follows in brackets or after the last word."""
    name, inside = name_and_unit(text)
    if inside.lower() in _STREAM_OF and len(inside) > 2:
        return _parsed(f"{name} {inside}")
    if inside and (found := _meaning(words_of(name), inside)):
        return found if len(name) > 1 or kind_of(inside) else None  # t may be the time
    words = list(_WORD.finditer(text))
    for count in range(len(words), 0, -1):
        unit = _plain_unit(text[words[count - 1].end() :])
        found = _meaning([word[0].lower() for word in words[:count]], unit)
        if found and (not unit or kind_of(unit)):
            return found
    return None


def _meaning(words: list[str], unit: str) -> Heading | None:
    """Return what the words of a name mean. The unit decides where they name no kind."""
    of_salt, measured = bool({"salt", "nacl"} & set(words)), kind_of(unit)
    words = [word for word in words if word not in _FILLERS.split()]
    phrase = " ".join(words)
    if whole := next((q for q, names in _WHOLE.items() if re.fullmatch(names, phrase)), None):
        return Heading(whole, unit, "")
    if re.fullmatch(_DIFFERENCE, phrase):
        return Heading("pressure drop", unit, "", "transmembrane pressure")
    if phrase == "backpressure":
        return Heading("permeate pressure", unit, "", "brine pressure")
    if words and _SYMBOL.fullmatch(words[0]):
        words = [words[0][0], words[0][1:], *words[1:]]
    # A single letter is a kind at the start, as in `P feed`, and after such a letter a stream.
    kinds, streams = list[str](), set[str | None]()
    for at, word in enumerate(word.removeprefix("back") for word in words):
        is_kind = len(word) > 1 or at == 0 or (len(words[0]) > 1 and word in "pqt")
        if is_kind and word in _KIND_OF:
            kinds.append(_KIND_OF[word])
        else:
            streams.add(
                _STREAM_OF.get(word) if len(word) > 1 or len(words[0]) == 1 < at + 1 else None
            )
    if not kinds and measured in _KINDS and (len(phrase) > 3 or phrase in ("fs", "ds") or of_salt):
        kinds = [measured]
    otherwise = ""
    if "conc" in words and not streams and not of_salt:  # a concentration, or the concentrate
        kinds.remove("concentration")
        kinds = kinds or [measured or "concentration"]
        if kinds[0] in ("concentration", "conductivity"):
            otherwise = f"brine {kinds[0]}"
        else:
            streams = {"brine"}
    streams = streams - {"inlet"} if streams & {"feed", "draw", "other"} else streams
    if len(set(kinds)) != 1 or None in streams or len(streams) > 1:
        return None
    stream, kind = "".join(map(str, streams)), kinds[0]
    if kind == "flow" and (of_salt or measured == "flux"):
        return Heading("flux", unit, "") if stream == "permeate" and not of_salt else None
    side = {"draw": "other", "inlet": "feed", "": "feed"}.get(stream, stream)
    return Heading(f"{side} {kind}", unit, "", otherwise, stream)


def name_and_unit(text: str) -> tuple[str, str]:
    """Split a heading at the brackets with which it ends, if it does."""
    if len(text) > 200 or not (parts := _BRACKETED.fullmatch(text)):
        return text, ""
    return parts[1], next(filter(None, parts.groups()[1:]), "").strip().removeprefix("in ")


def _plain_unit(rest: str) -> str:
    rest = re.sub(r"^[\s/,:;_.-]*(in )?", "", rest.strip(" *:"))
    return re.sub(r"_(per_)?", "/", bare_unit(rest).replace("deg_", "deg"))


def bare_unit(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


def words_of(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text[:200])]


def names_a_stream(text: str) -> bool:
    return any(len(word) > 1 and word in _STREAM_OF for word in words_of(name_and_unit(text)[0]))


def is_group(text: str) -> bool:
    """Tell whether a cell above some headings says what they are of, as `Feed` or `Flow` does."""
    words = set(words_of(name_and_unit(text)[0])) - set(_FILLERS.split())
    are_names = all(len(word) > 1 and word in _STREAM_OF | _KIND_OF for word in words)
    return (are_names and bool(words - {"other"})) or heading(text) is not None


@lru_cache(maxsize=2**12)
def kind_of(unit: str) -> str:
    """Return the kind of reading that a unit measures, such as `flow`, or "" if there is none."""
    if re.fullmatch(r"([^\x00-\x7f]+|deg(rees?)? ?)?(c|f|k|celsius|fahrenheit)|℃|℉", unit, re.I):
        return "temperature"
    if ABSOLUTE.fullmatch(unit):
        return "pressure"
    if PARTS_PER.fullmatch(unit) or re.fullmatch(r"m?g ?/ ?kg|psu|‰|wt\.? ?%|% ?w/w", unit, re.I):
        return "concentration"
    try:
        found = list(readings(unit, 1)) if 0 < len(unit) <= 40 else []
    except AmbiguousUnitError:
        return "unclear"
    pairs = ((one, kind, si) for one in found for kind in _DIMENSIONS for si in _DIMENSIONS[kind])
    return next((kind for one, kind, si in pairs if one.is_compatible_with(si)), "")
