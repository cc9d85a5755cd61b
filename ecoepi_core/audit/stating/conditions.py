"""Conditions on parameters and states: comparisons, Python functions, and their combinations."""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from ...model.system import Flags
from ...tables import Math
from ..evidence import TruthValue
from .cases import Case, Cases

# For each comparison, the signs of left - right that satisfy it.
_SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}
_LATEX = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "=="}


@dataclass(frozen=True)
class Condition:
    """Something that is true or false in each case. Combine conditions with ``&``, ``|`` and ``~``."""

    shown: Math = field(compare=False)

    def test(self, cases: Cases | Case) -> Flags:
        raise NotImplementedError

    def leaves(self) -> Iterator["Condition"]:
        yield self

    def conjuncts(self) -> Iterator["Condition"]:
        yield self

    @property
    def is_slow(self) -> bool:
        return any(isinstance(leaf, Function) for leaf in self.leaves())

    def __and__(self, other: "Condition") -> "Condition":
        return join("and", [self, other])

    def __or__(self, other: "Condition") -> "Condition":
        return join("or", [self, other])

    def __invert__(self) -> "Condition":
        return Not(Math(rf"\text{{not }} ( {self.shown.latex} )", f"not ({self.shown})"), self)

    def __bool__(self) -> bool:
        raise ValueError("A condition has no truth value by itself. Combine with &, | and ~, and give it to a check.")

    def __repr__(self) -> str:
        return self.shown.text

    def _repr_latex_(self) -> str:
        return f"${self.shown.latex}$"


@dataclass(frozen=True, repr=False)
class Comparison(Condition):
    """Two formulas compared. It is false where either is not a real number."""

    left: sympy.Expr
    signs: tuple[int, ...]
    right: sympy.Expr

    def test(self, cases: Cases | Case) -> Flags:
        return np.isin(cases.sign(self.left, self.right), self.signs)


@dataclass(frozen=True, repr=False)
class Function(Condition):
    """A Python function of the model, or of the model and a dict of the other symbols' values."""

    function: Callable[..., object]

    @property
    def reads_states(self) -> bool:
        return sum(p.default is p.empty for p in inspect.signature(self.function).parameters.values()) > 1

    def test(self, cases: Cases | Case) -> Flags:
        answers = []
        for values in cases.each():
            model = cases.model.with_parameters(**{name: values.pop(name) for name in cases.model.parameters})
            others = {name: float(value) for name, value in values.items()}
            answer = self.function(model, others) if self.reads_states else self.function(model)
            if not isinstance(answer, TruthValue):
                raise ValueError(f"The condition '{self.shown}' must return True or False, but gave {answer!r:.60}.")
            answers.append(bool(answer))
        return np.array(answers, bool)


@dataclass(frozen=True, repr=False)
class Not(Condition):
    part: Condition

    def test(self, cases: Cases | Case) -> Flags:
        return ~self.part.test(cases)

    def leaves(self) -> Iterator[Condition]:
        return self.part.leaves()


@dataclass(frozen=True, repr=False)
class Junction(Condition):
    word: str
    parts: tuple[Condition, ...]

    def test(self, cases: Cases | Case) -> Flags:
        # A later part sees only the cases that the earlier ones left open.
        needs_all = self.word == "and"
        result = np.full(len(cases), needs_all)
        for part in sorted(self.parts, key=lambda part: part.is_slow):
            undecided = result == needs_all
            if undecided.any():
                result[undecided] = part.test(cases if undecided.all() else cases[undecided])
        return result

    def leaves(self) -> Iterator[Condition]:
        for part in self.parts:
            yield from part.leaves()

    def conjuncts(self) -> Iterator[Condition]:
        if self.word == "or":
            yield self
        else:
            for part in self.parts:
                yield from part.conjuncts()


@dataclass(frozen=True, repr=False)
class Stability(Junction):
    """The Routh-Hurwitz tests of a Jacobian."""

    jacobian: sympy.ImmutableMatrix


def words(text: str) -> Math:
    """Plain words that can stand among formulas."""
    return Math(r"\text{" + re.sub(r"[\\{}$%#&_^~]", " ", text) + "}", text)


def join(word: str, parts: list[Condition]) -> Condition:
    if strangers := [part for part in parts if not isinstance(part, Condition)]:
        raise ValueError(f"Cannot combine a condition with {strangers[0]!r:.60}. Wrap it in scope.condition(...).")
    if len(parts) == 1:
        return parts[0]
    shown = [
        Math(f"( {part.shown.latex} )", f"({part.shown})")
        if isinstance(part, Junction) and part.word != word and f" {part.word} " in part.shown.text
        else part.shown
        for part in parts
    ]
    latex, text = rf" \text{{ {word} }} ".join(s.latex for s in shown), f" {word} ".join(s.text for s in shown)
    return Junction(Math(latex, text), word, tuple(parts))


def compare(left: sympy.Expr, operator: str, right: sympy.Expr, shown: Math | None = None) -> Comparison:
    return Comparison(shown or words(f"{left} {operator} {right}"), left, _SIGNS[operator], right)


def link(left: tuple[sympy.Expr, Math], sign: str, right: tuple[sympy.Expr, Math]) -> Condition:
    """A comparison of two formulas, each given with its display."""
    return compare(left[0], _SPELLINGS.get(sign, sign), right[0], _chained([left[1], right[1]], [sign]))


def _chained(sides: list[Math], signs: list[str]) -> Math:
    latex, text = sides[0].latex, sides[0].text
    for sign, side in zip(signs, sides[1:], strict=True):
        operator = _SPELLINGS.get(sign, sign)
        latex += f" {_LATEX.get(operator, operator)} {side.latex}"
        text += f" {operator} {side}"
    return Math(latex, text)


def split_outside_brackets(text: str, pattern: str) -> list[str]:
    """Like ``re.split`` with the separators kept, but blind to what brackets enclose."""
    pieces, depth, start = [], 0, 0
    for match in re.finditer(rf"[(\[{{]|[)\]}}]|(?P<separator>{pattern})", text):
        if match["separator"] is None:
            depth += 1 if match[0] in "([{" else -1
        elif depth == 0:
            pieces += [text[start : match.start()], match[0]]
            start = match.end()
    return [*pieces, text[start:]]


def read_condition(text: str, side: Callable[[str], tuple[sympy.Expr, Math]]) -> Condition:
    """Read chains such as ``a < b <= c``, joined by ``and``, ``or`` and ``not``. ``side`` reads one formula."""
    text = text.strip()
    for word in ("or", "and"):
        parts = split_outside_brackets(text, rf"\b{word}\b")[::2]
        if len(parts) > 1:
            return join(word, [read_condition(part, side) for part in parts])
    if re.match(r"not\b", text):
        return ~read_condition(text[3:], side)
    pieces = split_outside_brackets(text, "[<>=!]=|[<>≤≥≠=]")
    if len(pieces) == 1:
        if text[:1] in ("(", "[") and text[-1] in ")]" and re.search("[<>≤≥≠=]", text):
            return read_condition(text[1:-1], side)
        raise ValueError(f"{text[:80]!r} is not a condition. Compare two formulas, as in 'a < b'.")
    sides = [side(piece.strip()) for piece in pieces[::2]]
    chain = join("and", [link(*three) for three in zip(sides, pieces[1::2], sides[1:], strict=False)])
    return replace(chain, shown=_chained([shown for _, shown in sides], pieces[1::2]))
