"""Plain text as LaTeX that pdflatex compiles without any package."""

import re
import unicodedata

from osmostudy.inputs.signs import GREEK as GREEK
from osmostudy.inputs.signs import SIGNS, pairs

_UPRIGHT = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_BOLD = dict(zip("ℂℕℙℚℝℤ", "CNPQRZ", strict=True))  # blackboard bold needs a package
_MATH = {
    **{sign: f"\\{name}" for sign, name in (GREEK | SIGNS).items()},
    **{letter: rf"\mathrm{{{latin}}}" for letter, latin in _UPRIGHT.items()},
    **{letter: rf"\mathbf{{{latin}}}" for letter, latin in _BOLD.items()},
    **pairs(r"""οo << >> || −- °^\circ º^\circ ′' ″'' "'' ‰^0\!/_{00} ⟦[\![ ⟧]\!] ≔:="""),
    **{"≲": r"\stackrel{<}{\sim}", "≳": r"\stackrel{>}{\sim}"},
}
# LaTeX's default encoding lacks some letters. T1, which has them, is declared in every document.
_IN_T1 = r"{\fontencoding{T1}\selectfont%s}"
_LETTERS = pairs("łl ŁL øo ØO ßss æae ÆAE œoe ŒOE ıi ȷj §S ¶P …dots")
_T1_LETTERS = pairs("ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG «guillemotleft »guillemotright")
_TEXT = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "\n": "; ", "\N{NO-BREAK SPACE}": "~"},
    **pairs("”'' “`` ’' ‘` ʼ' –-- —--- ‐- ⁄/ ∕/"),
    **{letter: rf"\{name}{{}}" for letter, name in _LETTERS.items()},
    **{letter: _IN_T1 % f"\\{name}" for letter, name in _T1_LETTERS.items()},
    **{"ħ": r"$\hbar$", "Ħ": r"\mbox{\rlap{\raisebox{.55ex}{--}}H}"},
    **{"ŧ": r"\mbox{\rlap{-}t}", "Ŧ": r"\mbox{\rlap{\kern.2em-}T}"},
}
# Each combining accent above a letter, as a command in text and in mathematics.
_ABOVE = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u0309": (None, r"stackrel{\smash{\scriptscriptstyle,}}"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", "stackrel{''}"),
    "\u030c": ("v", "check"),
    "\u20d7": (None, "vec"),
}
_BELOW_OR_BESIDE = {
    "\u031b": r"%s\kern-.1em'",
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": _IN_T1 % r"\k{%s}",
    "\u0331": r"\b{%s}",
}
_NEGATION = "\u0338"
_WITH_ITS_ACCENTS = re.compile("(.)([\u0300-\u036f\u20d7]*)", re.DOTALL)


def latex_text(text: str) -> str:
    """Return LaTeX that prints the text as it stands. No part of it acts as a command.

    Greek letters, accents and mathematical signs are typeset, whether composed or decomposed. A
    character that LaTeX has no glyph for is printed as its code, such as (U+6C34).
    """
    letters = _WITH_ITS_ACCENTS.findall(unicodedata.normalize("NFD", text))
    return "".join(_accented(letter, accents) for letter, accents in letters)


def _character(sign: str) -> str:
    if sign in _MATH:
        return f"${_MATH[sign]}$"
    if sign in _TEXT or " " <= sign <= "~":
        return _TEXT.get(sign, sign)
    if (plain := unicodedata.normalize("NFKD", sign)) == sign:
        return f"(U+{ord(sign):04X})"
    # Unicode names a plainer form of a superscript, a subscript, a ligature or a letter's variant.
    kind = unicodedata.decomposition(sign).partition(" ")[0]
    if script := {"<super>": "^", "<sub>": "_"}.get(kind):
        if plain in _MATH or plain.isdigit():
            return f"${script}{{{_MATH.get(plain, plain)}}}$"
        return rf"${script}{{\mbox{{\scriptsize {latex_text(plain)}}}}}$"
    return latex_text(plain) if kind != "<fraction>" else rf"\,{latex_text(plain)}"


def _accented(letter: str, accents: str) -> str:
    if accents == _NEGATION and (letter in _MATH or letter == "="):
        return rf"$\not{_MATH.get(letter, letter)}$"
    above = [_ABOVE[accent] for accent in accents if accent in _ABOVE]
    latex = _character({"i": "ı", "j": "ȷ"}.get(letter, letter) if above else letter)
    if len(above) == 1 and above[0][0] and "$" not in latex:
        latex = rf"\{above[0][0]}{{{latex.removesuffix('{}')}}}"
    elif above:  # only mathematical accents can be stacked, or put on a Greek letter
        formula = _MATH.get(letter, rf"\mbox{{{latex}}}")
        for _, command in above:
            formula = rf"\{command}{{{formula}}}"
        latex = f"${formula}$"
    for accent in accents:
        if accent in _BELOW_OR_BESIDE:
            latex = _BELOW_OR_BESIDE[accent] % latex
        elif accent not in _ABOVE:
            latex += _character(accent)
    return latex
