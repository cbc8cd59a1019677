"""A formula's text, cut into numbers, names and signs. Several programs' spellings are read."""

import re
import unicodedata
from typing import Literal, NamedTuple

MAX_LENGTH, MAX_BRACKETS, MAX_OPERATIONS = 1000, 20, 250

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SIGNS = str.maketrans(
    dict.fromkeys("−–", "-") | dict.fromkeys("×·⋅∗", "*") | {"÷": "/", "≤": "<=", "≥": ">="}
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W0-9]\w*)"
    r"|(?P<sign>\.?(?:\*\*|[*/^])|[<>]=?|&&?|\|\||\.T\b|\.(?=(?:dx|diff)\()|[-+(),;?:\]]"
    r"|(?<!\w)\[|\[(?=\d(?: ?, ?\d)?\]))"
    r"|(?P<other>\S)"
)
_PACKAGES = "np|numpy|jnp|math|ufl|sp|sym|sympy|fd|firedrake|df|dolfin|fenics|dolfinx|fem"
# What other programs wrap around a formula, and what is left of it.
_WRAPPERS = [
    (re.compile(pattern, re.S), plain)
    for pattern, plain in (
        (rf"(?<![\w.])(?:(?:{_PACKAGES})\.(?!dx\(|T\b))+(?=[a-zA-Z])|\bstd::", ""),
        (r"^(?:@ ?\( ?x(?:, ?y(?:, ?z)?)? ?\)|lambda x(?:, ?y(?:, ?z)?)? ?:)", ""),
        (
            r"^\s*Expression\((.*?)(?:, ?degree ?= ?\d+)?\)$",
            lambda found: re.sub("[\"']", "", found[1]),
        ),
        (r"\bConstant\( ?(?:mesh|msh|domain) ?,", "Constant("),
        (r"(?<=\])\.?'", ".T"),
        (r"(?<!\w)x\[([012])(?:, ?:)?\]", lambda axis: "xyz"[int(axis[1])] + " "),
        (r"(?<!\w)x\((?::, ?)?([123])(?:, ?:)?\)", lambda axis: " xyz"[int(axis[1])] + " "),
        (r"\b(zeros|ones)\((?:x\.shape\[1\]|size\([xyz]\))\)", r"\1_like(x)"),
    )
]
_CLOSING = {"(": ")", "[": "]"}
_HINTS = {
    "[": "in its place write round brackets, with small letters and * for every product, as in "
    "'cos(pi*x)*sin(pi*y)'",
    "{}": "in its place write round brackets, as in 'exp(-x*y)'",
    "\\": "LaTeX is not read; write '(a)/(b)' for a fraction, and 'sin(pi*x)' without backslashes",
    "|": "write abs(…)",
    "√": "write sqrt(…)",
    "%": "write mod(a, b)",
    "=": "give only the right-hand side, and name its parts under definitions",
    "'′∂": "for a derivative write diff(f, x)",
    "∇": "write diff(f, x) for a derivative, or laplacian(f)",
    "@": "give only what follows '@(x, y)'",
    ".": "a point belongs in a number, in MATLAB's .*, ./ and .^, or in f.dx(0), f.diff(x) or A.T",
    "°": "angles are in radians; write 30*pi/180",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    """The token in its one plain spelling."""
    typed: str


def plain_name(typed: str) -> str:
    """Spell out Greek letters, so that λ and lambda are one name."""

    def spelt(letter: str) -> str:
        if not (greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(letter, ""))):
            return letter
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.capitalize()

    return "".join(map(spelt, unicodedata.normalize("NFKC", typed)))


def unwrapped(text: str) -> str:
    """Return a formula without the packages' names and other wrapping that programs need."""
    text = text.translate(_SIGNS).strip().removesuffix(";")
    for pattern, plain in _WRAPPERS:
        text = pattern.sub(plain, text)  # type: ignore[call-overload]
    return text.strip()


def tokens_of(text: str) -> list[Token]:
    """Split a formula into tokens, or raise a ValueError that names a sign that is not read."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters; name its parts as definitions")
    text = unwrapped(text)
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0].translate(_RAISED)} ", text)
    tokens = list(map(_token, _TOKEN.finditer(text)))
    operations = sum(token.text in ("+", "-", "*", "/", "^", "(", "[", "?") for token in tokens)
    if operations > MAX_OPERATIONS:
        hint = "name its parts as definitions"
        raise ValueError(f"has more than {MAX_OPERATIONS} operations; {hint}")
    _check_brackets(tokens)
    return [*tokens, Token("end", "", "")]


def _token(found: re.Match[str]) -> Token:
    typed = found[0]
    match found.lastgroup:
        case "number":
            return Token("number", typed, typed)
        case "name":
            return Token("name", plain_name(typed), typed)
        case "sign":
            plain = re.sub(r"^\.(?=[*/^])", "", typed).replace("**", "^").replace("&&", "&")
            return Token("sign", plain, typed)
    hints = (hint for signs, hint in _HINTS.items() if typed in signs)
    shown = f"'{typed}'" if typed.isprintable() else f"the unseen character U+{ord(typed):04X}"
    hint = next(hints, "drop it, and write arithmetic such as '2*x^2 + sin(pi*y)'")
    raise ValueError(f"holds {shown}, which is not read: {hint}")


def _check_brackets(tokens: list[Token]) -> None:
    opened: list[str] = []
    for sign in (token.text for token in tokens):
        if sign in _CLOSING:
            opened.append(sign)
        elif sign in _CLOSING.values() and (not opened or _CLOSING[opened.pop()] != sign):
            raise ValueError(f"has a '{sign}' that closes nothing; drop it, or match its bracket")
        if len(opened) > MAX_BRACKETS:
            raise ValueError(f"nests brackets more than {MAX_BRACKETS} deep; simplify it")
    if opened:
        sign = opened[-1]
        raise ValueError(f"has a '{sign}' that is never closed; add its '{_CLOSING[sign]}'")
