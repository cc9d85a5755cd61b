"""Formulas rewritten so that floating point keeps their digits, and a bound on what it still loses."""

from collections.abc import Collection

import sympy
from sympy.codegen.cfunctions import expm1, log1p


def without_cancellation(expression: sympy.Expr, states: Collection[sympy.Symbol]) -> sympy.Expr:
    """Rewrite differences that lose all their digits at a small density. Every analysis evaluates this form.

    Examples
    --------
    >>> x, k = sympy.symbols("x k")
    >>> [without_cancellation(f, [x]) for f in (1 - sympy.exp(-x), 1 - (1 + x) ** -k, 1 - k / (k + x))]
    [-expm1(-x), -expm1(-k*log1p(x)), x/(k + x)]
    """

    def rewritten(node: sympy.Expr) -> sympy.Expr:
        if not node.is_Add:
            return log1p(node.args[0] - 1) if _is_one_plus(node.args[0]) else node
        for term in node.args:
            for factor in sympy.Mul.make_args(term):
                if (difference := _difference(node, term, factor, states)) is not None:
                    return rewritten(difference) if difference.is_Add else difference
        return node

    return expression.replace(lambda node: node.is_Add or isinstance(node, sympy.log), rewritten)


def _difference(
    total: sympy.Expr, term: sympy.Expr, factor: sympy.Expr, states: Collection[sympy.Symbol]
) -> sympy.Expr | None:
    """If the sum holds both c*f(u) and -c*f(0), with f(u) the factor, then the sum with that pair made one term."""
    if isinstance(factor, sympy.exp):
        at_zero, change = sympy.S.One, expm1(factor.args[0])
    elif factor.is_Pow and factor.base.is_Add and factor.base.has(*states):
        constant, rest = factor.base.as_independent(*states, as_Add=True)
        if constant == 0:
            return None
        at_zero = constant**factor.exp
        if factor.exp == -1:
            change = -rest * factor / constant
        elif constant == 1 and not factor.exp.is_Integer:
            change = expm1(factor.exp * log1p(rest))
        else:
            return None
    else:
        return None
    coefficient = term / factor
    if -coefficient * at_zero not in total.args:
        return None
    return total - term + coefficient * at_zero + coefficient * change


def _is_one_plus(expression: sympy.Expr) -> bool:
    return bool(expression.as_coeff_Add()[0] == 1)


def magnitude(expression: sympy.Expr) -> sympy.Expr:
    """The size that a formula would have if none of its terms cancelled. Its rounding error is a few ulps of this."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(magnitude, expression.args))
    return abs(expression) if expression.is_number else sympy.Abs(expression, evaluate=False)
