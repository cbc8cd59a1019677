"""A formula's text, cut into numbers, names and signs. Several programs' spellings are read."""

import re
import unicodedata
from typing import Literal, NamedTuple

MAX_LENGTH, MAX_BRACKETS, MAX_OPERATIONS = 1000, 20, 250

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SIGNS = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("×·⋅∗", "*") | {"÷": "/"})
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W0-9]\w*)|(?P<sign>\.?(?:\*\*|[*/^])|[-+(),])|(?P<other>\S)"
)
_PACKAGE = re.compile(r"(?<![\w.])(?:np|numpy|math|ufl|sp|sympy)\.(?=[a-zA-Z])")
_CURES = {
    "[]": "in its place write round brackets, with small letters and * for every product, as in "
    "'cos(pi*x)*sin(pi*y)'",
    "{}": "in its place write round brackets, as in 'exp(-x*y)'",
    "\\": "LaTeX is not read; write '(a)/(b)' for a fraction, and 'sin(pi*x)' without backslashes",
    "|": "write abs(…)",
    "√": "write sqrt(…)",
    "%": "write mod(a, b)",
    "<>≤≥?": "for a condition write heaviside(b - a), which is 1 where a < b; or use min and max",
    "=": "give only the right-hand side, and name its parts under definitions",
    "'′∂": "for a derivative write diff(f, x)",
    "∇": "write diff(f, x) for a derivative, or laplacian(f)",
    ";": "give one formula, and name its parts under definitions",
    "@": "give only what follows '@(x, y)'",
    ".": "a point belongs in a number, or in MATLAB's .*, ./ and .^",
    "°": "angles are in radians; write 30*pi/180",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    """In its one plain spelling."""
    typed: str


def plain_name(typed: str) -> str:
    """With Greek letters spelt out, so that λ and lambda are one name."""

    def spelt(letter: str) -> str:
        if not (greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(letter, ""))):
            return letter
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.capitalize()

    return "".join(map(spelt, unicodedata.normalize("NFKC", typed)))


def tokens_of(text: str) -> list[Token]:
    """Raises a ValueError that names any sign that is not read."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters; name its parts as definitions")
    text = _PACKAGE.sub("", text.translate(_SIGNS).strip().removesuffix(";"))
    text = re.sub(r"(?<!\w)x\[([012])\]", lambda axis: "xyz"[int(axis[1])] + " ", text)  # FEniCS's
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0].translate(_RAISED)} ", text)
    tokens = list(map(_token, _TOKEN.finditer(text)))
    if sum(token.text in ("+", "-", "*", "/", "^", "(") for token in tokens) > MAX_OPERATIONS:
        raise ValueError(
            f"has more than {MAX_OPERATIONS} operations; name its parts as definitions"
        )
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
            return Token("sign", typed.removeprefix(".").replace("**", "^"), typed)
    cures = (cure for signs, cure in _CURES.items() if typed in signs)
    shown = f"'{typed}'" if typed.isprintable() else f"the unseen character U+{ord(typed):04X}"
    cure = next(cures, "drop it, and write arithmetic such as '2*x^2 + sin(pi*y)'")
    raise ValueError(f"holds {shown}, which is not read: {cure}")


def _check_brackets(tokens: list[Token]) -> None:
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        if depth < 0:
            raise ValueError("has a ')' that closes nothing; drop it, or add its '('")
        if depth > MAX_BRACKETS:
            raise ValueError(f"nests brackets more than {MAX_BRACKETS} deep; simplify it")
    if depth:
        raise ValueError("has a '(' that is never closed; add its ')'")
