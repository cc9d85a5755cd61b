"""SymPy expressions as text that the parser reads back."""

from decimal import Decimal

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def number_text(value: sympy.Rational) -> str:
    """A number as its exact decimal if floating point holds that, or else as a fraction."""
    shortest = repr(float(value)).removesuffix(".0")
    return shortest if sympy.Rational(*Decimal(shortest).as_integer_ratio()) == value else str(value)


def formula_text(expression: sympy.Expr, knows_pi: bool = False) -> str:
    """An expression in the grammar of equations. ``knows_pi`` says whether ``pi`` will be read as the constant."""
    return str(_Printer(knows_pi).doprint(expression)).replace("**", "^")


def with_decimals(expression: sympy.Expr) -> sympy.Expr:
    """For display only: 0.0125 in place of 1/80, as it was probably typed."""
    decimals = filter(_is_decimal, expression.atoms(sympy.Rational))
    return expression.xreplace({number: sympy.Float(number_text(number)) for number in decimals})


def _is_decimal(number: sympy.Rational) -> bool:
    """Whether a number reads best as a decimal. Those in x/2, 1/3 and S*I/1000 do not."""
    is_divisor = abs(number.p) == 1 and number.q >= 1000 and str(number.q).rstrip("0") == "1"
    return number.q > 4 and not is_divisor and "/" not in number_text(number)


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, knows_pi: bool) -> None:
        super().__init__({"full_prec": False})
        self.knows_pi = knows_pi

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "pi" if self.knows_pi else "(4*atan(1))"

    def _print_Mul(self, product: sympy.Expr) -> str:
        coefficient, rest = product.as_coeff_Mul(rational=True)
        if not _is_decimal(coefficient):
            return str(super()._print_Mul(product))
        factors = self.parenthesize(rest, PRECEDENCE["Mul"], strict=True)
        return number_text(coefficient) + (factors[1:] if factors.startswith("1/") else f"*{factors}")

    def _print_Rational(self, number: sympy.Rational) -> str:
        return number_text(number) if _is_decimal(number) else str(super()._print_Rational(number))
