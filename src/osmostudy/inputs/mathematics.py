"""The mathematics that a caption may hold: a small part of LaTeX, which can do nothing else.

A formula is parsed, and is then written anew from what was understood. So nothing reaches a
`.tex` file or a page that is not in the tables here.
"""

import re
from difflib import get_close_matches
from html import escape
from typing import NamedTuple

from osmostudy.inputs.signs import GREEK, SIGNS, pairs

_DEEPEST = 20
_COMMANDS = GREEK | SIGNS | pairs("≠ne …ldots ′prime ≺prec ≻succ")
_SIGN_OF = {name: sign for sign, name in _COMMANDS.items()} | {"Delta": "Δ", "le": "≤", "ge": "≥"}
_SIGN_OF |= {"cdot": "⋅", "perp": "⊥"} | {sign: sign for sign in "{}%#&_"}
_SYNONYMS = {
    **{"leq": "le", "geq": "ge", "neq": "ne", "rightarrow": "to", "leftarrow": "gets"},
    **{"dots": "ldots", "Vert": "|", "lVert": "|", "rVert": "|", "tfrac": "frac", "dfrac": "frac"},
    **{"mathbb": "mathbf", "text": "mbox", "textrm": "mbox"},  # the first two need a package
}
_FUNCTIONS = "sin cos tan sinh cosh tanh exp log ln min max inf sup lim det dim ker deg"
_SPACES = {",": 0.17, ":": 0.22, ";": 0.28, " ": 0.33, "!": 0, "quad": 1, "qquad": 2}
_ACCENTS = {"hat": "^", "widehat": "^", "tilde": "~", "widetilde": "~", "bar": "¯", "vec": "→"}
_ACCENTS |= {"overline": "‾", "dot": "˙", "ddot": "¨"}
_FONTS = {
    "mathrm": "",
    "mathbf": "font-weight: bold",
    "mathit": "font-style: italic",
    "mathsf": "font-family: sans-serif",
    "mathcal": "font-family: cursive",
}
_WITH_ARGUMENTS = "frac", "sqrt", "mbox", "operatorname", "left", "right", *_ACCENTS, *_FONTS
ALLOWED = frozenset((*_SIGN_OF, *_SYNONYMS, *_FUNCTIONS.split(), *_SPACES, *_WITH_ARGUMENTS))
"""The names of all the commands that a formula may use."""

_OPERATORS = "+-*/=<>()[]|,.;:!?"
_DELIMITERS = r"( ) [ ] | . \{ \} \| \langle \rangle \lfloor \rfloor \lceil \rceil"
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


class Formula(NamedTuple):
    """A formula or a part of one, in two languages."""

    latex: str
    mathml: str

    def written_in(self, language: str) -> str:
        """Return it as it stands within a text in `latex`, `markdown` or `html`."""
        if language == "html":
            return f"<math>{self.mathml}</math>"
        latex = re.sub(r"(\\[A-Za-z]+) (?![A-Za-z])", r"\1", self.latex)
        if language == "markdown":  # a viewer without mathematics must find no tag or link in it
            latex = re.sub(r"[<\]]", r"\g<0>{}", latex)
        return f"${latex}$"


def text_and_formulas(caption: str) -> list[str | Formula]:
    """Split a caption into its text and its formulas, or raise a ValueError that says why not."""
    pieces: list[list[str]] = [[]]
    for token in _TOKEN.findall(re.sub(r"\s", " ", caption)):
        pieces.append([]) if token == "$" else pieces[-1].append(token)
    if len(pieces) % 2 == 0:
        raise ValueError(r"a formula is not closed; end it with $, or write \$ for a dollar sign")
    return [_formula(tokens) if at % 2 else _text(tokens) for at, tokens in enumerate(pieces)]


def _text(tokens: list[str]) -> str:
    for token in tokens:
        if token.startswith("\\") and token[1:] not in tuple("$%&#_"):
            raise ValueError(
                f"{token[:40]} stands outside a formula, where no command is run; drop it, or put "
                "mathematics between dollar signs"
            )
    return "".join(token[-1] for token in tokens)


def _formula(tokens: list[str]) -> Formula:
    if not "".join(tokens).strip():
        raise ValueError("a formula is empty; write one $ on each side of it, and not $$")
    try:
        return _Parser(tokens).row(until="")
    except ValueError as error:
        raise ValueError(f"in ${''.join(tokens)[:60]}$, {error}") from None


class _Parser:
    """A reader of one formula's tokens, by recursive descent."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._depth = tokens[::-1], 0
        self._font: str | None = None

    def _peek(self) -> str:
        """Return the next token that is no space, which is empty at the end."""
        while self._tokens[-1:] == [" "]:
            self._tokens.pop()
        return self._tokens[-1] if self._tokens else ""

    def _take(self) -> str:
        """Return the next token in its one plain spelling, and move past it."""
        token = self._peek() and self._tokens.pop()
        if token.startswith("\\"):
            return f"\\{_SYNONYMS.get(token[1:], token[1:])}"
        token = {"\N{MICRO SIGN}": "μ", "−": "-"}.get(token, token)
        return f"\\{_COMMANDS[token]}" if token in _COMMANDS else token

    def row(self, until: str) -> Formula:
        """Read everything up to a closing token, and move past that."""
        parts = []
        while self._peek() != until:
            if not self._peek():
                raise ValueError(f"a {until} is missing; add it")
            parts.append(self._with_scripts())
        self._take()
        latex = "".join(part.latex for part in parts)
        return Formula(latex, f"<mrow>{''.join(part.mathml for part in parts)}</mrow>")

    def _with_scripts(self) -> Formula:
        base = Formula("{}", "<mrow></mrow>") if self._peek() in "^_'" else self._atom()
        scripts: dict[str, Formula] = {}
        while (kind := self._peek()) in ("^", "_", "'"):
            if kind.replace("'", "^") in scripts:
                raise ValueError(f"one symbol has a second {kind}; group its parts with braces")
            primes = 0
            while self._peek() == "'":
                primes += len(self._take())
            if primes:
                scripts["^"] = Formula(r"\prime" * primes, f"<mo>{'′' * primes}</mo>")
            else:
                scripts[kind] = self._argument(self._take())
        if not scripts:
            return base
        kinds = sorted(scripts, reverse=True)
        tag = {"_": "msub", "^": "msup", "_^": "msubsup"}["".join(kinds)]
        return Formula(
            base.latex + "".join(f"{kind}{{{scripts[kind].latex}}}" for kind in kinds),
            f"<{tag}>{base.mathml}{''.join(scripts[kind].mathml for kind in kinds)}</{tag}>",
        )

    def _argument(self, of: str) -> Formula:
        if (token := self._peek()) in ("", "}", "^", "_", "'"):
            raise ValueError(f"{of} lacks what it applies to; add that, in braces")
        latex, mathml = self._atom()
        return Formula(latex[1:-1] if token == "{" else latex, mathml)

    def _atom(self) -> Formula:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise ValueError(f"its parts nest over {_DEEPEST} deep; simplify it")
        token = self._take()
        atom = self._command(token[1:]) if token.startswith("\\") else self._character(token)
        self._depth -= 1
        return atom

    def _character(self, token: str) -> Formula:
        if token == "{":
            latex, mathml = self.row(until="}")
            return Formula(f"{{{latex}}}", mathml)
        if token.isascii() and token.isalnum():
            return Formula(token, self._letter(token) if token.isalpha() else f"<mn>{token}</mn>")
        if token in _OPERATORS:
            return Formula(token, _operator(token.replace("-", "−")))
        hint = f"write \\{token} for that sign" if token in "}%#&" else "move it out of the formula"
        raise ValueError(f"{token!r} cannot stand there; {hint}")

    def _letter(self, letter: str) -> str:
        if self._font is None and not (letter in GREEK and letter.isupper()):
            return f"<mi>{letter}</mi>"
        look = f' style="{self._font}"' if self._font else ""
        return f'<mi mathvariant="normal"{look}>{letter}</mi>'

    def _command(self, name: str) -> Formula:
        if name not in ALLOWED:
            close = get_close_matches(name[:40], sorted(ALLOWED), cutoff=0.8)
            hint = f"did you mean \\{close[0]}?" if close else "docs/figures.md lists those"
            raise ValueError(f"\\{name[:40]} is not a command that a caption may use; {hint}")
        if name in _WITH_ARGUMENTS:
            return self._with_arguments(name)
        latex = f"\\{name} " if name.isalpha() else f"\\{name}"  # the space ends the name
        if name in _SPACES:
            return Formula(latex.replace("\\ ", "~"), f'<mspace width="{_SPACES[name]}em"/>')
        if sign := _SIGN_OF.get(name):
            return Formula(latex, self._letter(sign) if sign.isalpha() else _operator(sign))
        return Formula(latex, _function(name))

    def _with_arguments(self, name: str) -> Formula:
        command = f"\\{name}"
        if name == "right":
            raise ValueError(r"\right has no \left before it; add that")
        if name == "left":
            opening, inner, closing = self._delimiter(), self.row(r"\right"), self._delimiter()
            return Formula(
                rf"\left{opening.latex}{inner.latex}\right{closing.latex}",
                f"<mrow>{opening.mathml}{inner.mathml}{closing.mathml}</mrow>",
            )
        if name == "mbox":
            words = self._words()
            return Formula(rf"\mbox{{{words}}}", f"<mtext>{words.replace(' ', '&#160;')}</mtext>")
        if name == "operatorname":
            words = self._words()
            return Formula(rf"\mathop{{\mathrm{{{words}}}}}", _function(words))
        if name == "sqrt" and self._peek() == "[":
            raise ValueError(r"\sqrt takes no index here; write a power, as in x^{1/3}")
        outer = self._font
        self._font = _FONTS.get(name, outer)
        arguments = [self._argument(command) for _ in range(2 if name == "frac" else 1)]
        self._font, mathml = outer, "".join(argument.mathml for argument in arguments)
        if name in _ACCENTS:
            mathml = f'<mover accent="true">{mathml}{_operator(_ACCENTS[name])}</mover>'
        elif name not in _FONTS:
            mathml = f"<m{name}>{mathml}</m{name}>"
        return Formula(command + "".join(f"{{{one.latex}}}" for one in arguments), mathml)

    def _delimiter(self) -> Formula:
        if (token := self._take()) not in _DELIMITERS.split():
            raise ValueError(rf"\left and \right each need one of {_DELIMITERS}; add it")
        sign = _SIGN_OF.get(token[1:], token)
        return Formula(f"{token} ", "" if token == "." else f"<mo>{sign}</mo>")

    def _words(self) -> str:
        """Read an argument of plain words."""
        rest = "".join(self._tokens[::-1]) if self._peek() else ""
        if not (found := re.match(r"\{([A-Za-z0-9 .,;/()+-]+)\}", rest)):
            raise ValueError(
                r"\text and \operatorname take plain words in braces; move the rest out of them"
            )
        del self._tokens[-found.end() :]
        return found[1]


def _operator(sign: str) -> str:
    if sign in "∞∅∇∂":  # these are spaced as letters are
        return f'<mi mathvariant="normal">{sign}</mi>'
    spacing = ' lspace="0" rspace="0"' if sign in "/.|‖" else ""
    return f'<mo stretchy="false"{spacing}>{escape(sign)}</mo>'


def _function(name: str) -> str:
    return f'<mo lspace="0.17em" rspace="0.17em" movablelimits="false">{name}</mo>'
