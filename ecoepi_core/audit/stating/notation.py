"""Formulas as LaTeX, with their terms and brackets in the order in which they were written.

SymPy sorts the terms of whatever it reads, so a reader could not hold its LaTeX against the page. Here the text itself
is typeset, by recursive descent. Spaces part the symbols of the result, so that it can be compared and broken in lines.
"""

import re
from collections.abc import Callable

from ...model.names import NAME, SUPERSCRIPTS

_TOKEN = re.compile(rf"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|{NAME.pattern}|\*\*|\S")
_SIGNS = str.maketrans("−·×", "-**")
_RAISED = str.maketrans(SUPERSCRIPTS + "⁻", "0123456789-")
_BRACKETS = {"(": ("(", ")"), "[": ("[", "]"), "{": (r"\{", r"\}")}
_OPERATORS = {"exp", "log", "ln", "sin", "cos", "tanh", "min", "max"}
# In symbols. A stacked fraction cannot be broken, so a wider one is written with a slash.
_WIDEST_FRACTION = 28


def typeset(text: str, name_latex: Callable[[str], str]) -> str:
    """The LaTeX of a formula. Raises ``ValueError`` if the text is not plain arithmetic."""
    plain = re.sub(f"⁻?[{SUPERSCRIPTS}]+", lambda run: f"^({run[0].translate(_RAISED)})", text.translate(_SIGNS))
    reader = _Typesetter(_TOKEN.findall(plain), name_latex)
    latex = reader.sum()
    if reader.ahead:
        raise ValueError(f"Cannot typeset {reader.ahead!r} in {text!r:.80}.")
    return latex


class _Bracketed(str):
    """LaTeX in brackets, which a fraction or an exponent can do without."""

    inside: str


def _bracketed(inside: str, bracket: str = "(") -> _Bracketed:
    opening, closing = _BRACKETS[bracket]
    if r"\frac" in inside:
        opening, closing = rf"\Bigl{opening}", rf"\Bigr{closing}"
    result = _Bracketed(f"{opening} {inside} {closing}")
    result.inside = inside
    return result


def _bare(latex: str) -> str:
    return latex.inside if isinstance(latex, _Bracketed) else latex


def _juxtaposed(factors: list[str]) -> str:
    if len(factors) == 1:
        return factors[0]
    return " ".join([factors[0], *(rf"\cdot {factor}" if factor[0].isdigit() else factor for factor in factors[1:])])


def _fraction(top: str, bottom: str) -> str:
    if max(len(top.split()), len(bottom.split())) > _WIDEST_FRACTION:
        return f"{top} / {bottom}"
    return rf"\frac{{ {_bare(top)} }}{{ {_bare(bottom)} }}"


class _Typesetter:
    """The grammar of ``model.parsing``, with LaTeX as the result of each rule."""

    def __init__(self, tokens: list[str], name_latex: Callable[[str], str]) -> None:
        self.waiting, self.name_latex = tokens[::-1], name_latex

    @property
    def ahead(self) -> str:
        return self.waiting[-1] if self.waiting else ""

    def take(self) -> str:
        return self.waiting.pop() if self.waiting else ""

    def sum(self) -> str:
        terms = [self.take()] if self.ahead in ("+", "-") else []
        terms.append(self.product())
        while self.ahead in ("+", "-", ","):
            terms += [self.take(), self.product()]
        return terms[0] if len(terms) == 1 else " ".join(terms)

    def product(self) -> str:
        finished, factors = [], [self.power()]
        while self.ahead in ("*", "/"):
            if self.take() == "*":
                factors.append(self.power())
            elif factors:
                fraction = _fraction(_juxtaposed(factors), self.power())
                # A factor after a slash would seem to stand in the denominator.
                is_ambiguous = " / " in fraction and self.ahead == "*"
                finished.append(_bracketed(fraction) if is_ambiguous else fraction)
                factors = []
            else:
                finished.append(_fraction(finished.pop(), self.power()))
        return _juxtaposed(finished + factors)

    def power(self) -> str:
        if self.ahead in ("+", "-"):
            return _bracketed(f"{self.take()} {self.power()}")
        base = self.atom()
        if self.ahead not in ("^", "**"):
            return base
        self.take()
        exponent = _bare(self.power())
        if "^" in base and " " not in base:
            base = f"{{{base}}}"
        return f"{base}^{{ {exponent} }}" if " " in exponent else f"{base}^{{{exponent}}}"

    def atom(self) -> str:
        token = self.take()
        if token in _BRACKETS:
            inside = self.sum()
            if self.take() not in (")", "]", "}"):
                raise ValueError("Cannot typeset a bracket that holds more than arithmetic.")
            return _bracketed(inside, token)
        if NAME.fullmatch(token):
            return self.call(token) if self.ahead in _BRACKETS else self.name_latex(token)
        if not re.match(r"\.?\d", token):
            raise ValueError(f"Cannot typeset {token!r}.")
        mantissa, _, exponent = token.lower().partition("e")
        return rf"{mantissa}{{\times}}10^{{{int(exponent)}}}" if exponent else mantissa

    def call(self, function: str) -> str:
        argument, name = self.atom(), function.lower()
        if name == "sqrt":
            return rf"\sqrt{{ {_bare(argument)} }}"
        if name == "abs":
            return f"| {_bare(argument)} |"
        return f"\\{name} {argument}" if name in _OPERATORS else f"{self.name_latex(function)} {argument}"
