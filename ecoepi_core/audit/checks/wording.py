"""What the evidence of every check has to say to be readable by itself: where it holds, and in which abbreviations."""

from dataclasses import replace

import sympy

from ...tables import Math
from ..evidence import SETTING, Evidence, Quote
from ..stating.conditions import words
from ..stating.scope import Scope

# With more parameters fixed than this, they are the values of a figure and are not listed.
_MOST_LISTED = 3
_LONGEST_VALUE = 60


def quoted(form: Math) -> str:
    """A formula as it stands in the text of evidence."""
    return f"`{form.text}`"


def with_setting(scope: Scope, evidence: Evidence) -> Evidence:
    """The evidence, opening with the scope's point and standing assumptions, and quoting its abbreviations too."""
    phrases, forms = _setting(scope)
    text = f"{SETTING} {' '.join(phrases)}.\n{evidence.text}" if phrases else evidence.text
    used = scope.abbreviations(" ".join(quote.form.text for quote in evidence.quotes))
    abbreviations = [
        Quote(name, _equation(scope.show(name), scope.show(meaning))) for name, meaning in used.items() if meaning
    ]
    labelled = [("setting", form) for form in forms]
    return replace(evidence, text=text, forms=(*evidence.forms, *labelled), quotes=(*evidence.quotes, *abbreviations))


def _setting(scope: Scope) -> tuple[list[str], list[Math]]:
    phrases, fixed = [], dict(scope.fixed)
    present = [scope.show(x) for x in scope.relations]
    if present:
        phrases.append(f"at any equilibrium with {', '.join(map(quoted, present))} positive")
    at_values = [x for x, value in fixed.items() if value == scope.model.exact_values.get(x)]
    if len(at_values) > _MOST_LISTED:
        others = [name for name in scope.model.parameters if sympy.Symbol(name) not in fixed]
        phrases.append("with fixed parameter values" + (f" but for {', '.join(others)}" if others else ""))
        fixed = {x: value for x, value in fixed.items() if x not in at_values}
    values = [_equation(scope.show(x), _value(scope, value)) for x, value in fixed.items()]
    if values:
        phrases.append(f"{'and' if phrases else 'with'} {', '.join(map(quoted, values))}")
    assumed = [condition.shown for condition in scope.assumptions]
    if assumed:
        phrases.append(f"under the assumption {' and '.join(map(quoted, assumed))}")
    return phrases, [*present, *values, *assumed]


def _value(scope: Scope, value: sympy.Expr) -> Math:
    shown = scope.show(f"{float(value):.6g}" if value.is_number else value)
    return shown if len(shown.text) <= _LONGEST_VALUE else words("its value there")


def _equation(name: Math, value: Math) -> Math:
    return Math(f"{name.latex} = {value.latex}", f"{name} = {value}")
