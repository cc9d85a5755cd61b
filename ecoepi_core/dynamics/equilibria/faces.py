"""Rational rates as exact fractions, and their zeros on each face of the non-negative orthant."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import flint
import sympy

from ...model.system import System
from .algebraic import AlgebraicPoint
from .budget import Budget, Polynomial, TooHard, words
from .elimination import Solution, positive_solutions

Fraction = tuple[Polynomial, Polynomial]
CONSTANT_DIGITS = 60


class RationalRates:
    """The rates of a model at its parameter values, each a ratio of polynomials in lowest terms."""

    def __init__(self, system: System, values: Mapping[sympy.Symbol, sympy.Rational], budget: Budget) -> None:
        self._budget, self._values = budget, values
        self._ring = flint.fmpq_mpoly_ctx.get(("x", len(system.states)))
        self._one = self._ring.constant(1)
        self._known = {x: (gen, self._one) for x, gen in zip(system.states, self._ring.gens(), strict=True)}
        self._known |= {symbol: self._constant(value) for symbol, value in self._values.items()}
        self.rounded = False
        self.fractions, obstacle = [], None
        for name, rate in zip(system.states, system.rates, strict=True):
            try:
                self.fractions.append(self._lowest_terms(*self._fraction(rate)))
            except TooHard as found:
                obstacle = found  # Go on, since a later equation may be undefined.
            except ZeroDivisionError:
                raise ValueError(
                    f"The equation for {name} is undefined at these parameter values: it divides by zero, or takes "
                    "a root or logarithm outside its domain. Change the parameter at fault."
                ) from None
        if obstacle:
            raise obstacle
        self._slopes = [[top.derivative(k) for k in range(len(system.states))] for top, _ in self.fractions]

    def _constant(self, value: sympy.Rational) -> Fraction:
        return self._ring.constant(flint.fmpq(value.p, value.q)), self._one

    def _fraction(self, expression: sympy.Expr) -> Fraction:
        if expression in self._known:
            return self._known[expression]
        if expression.is_Rational:
            return self._constant(expression)
        if expression.is_Add or expression.is_Mul:
            return reduce(self._sum if expression.is_Add else self._product, map(self._fraction, expression.args))
        if expression.is_Pow and (exponent := expression.exp.xreplace(self._values)).is_Integer:
            top, bottom = self._fraction(expression.base)
            if exponent < 0:
                top, bottom = bottom, top
            if bottom.is_zero():
                raise ZeroDivisionError
            self._budget.spend(int(exponent) ** 2)
            return reduce(self._product, [(top, bottom)] * abs(int(exponent)), (self._one, self._one))
        if not expression.free_symbols <= self._values.keys():
            raise TooHard("the equations are not rational")
        value = expression.evalf(CONSTANT_DIGITS, subs=self._values)
        if not (value.is_real and (value.is_zero or 1e-300 < abs(value) < 1e300)):
            raise TooHard("a constant is beyond exact algebra") if value.is_real else ZeroDivisionError
        self.rounded = True
        return self._constant(sympy.Rational(str(value)))

    def _product(self, a: Fraction, b: Fraction) -> Fraction:
        return self._budget.product(a[0], b[0]), self._budget.product(a[1], b[1])

    def _sum(self, a: Fraction, b: Fraction) -> Fraction:
        if a[1] == b[1]:
            return a[0] + b[0], a[1]
        times, (left, right) = self._budget.product, self._lowest_terms(a[1], b[1])
        return times(a[0], right) + times(b[0], left), times(a[1], right)

    def _lowest_terms(self, top: Polynomial, bottom: Polynomial) -> Fraction:
        self._budget.spend((len(top) + len(bottom)) * words(top) * max(1, int(bottom.total_degree())))
        common = top.gcd(bottom)
        return top / common, bottom / common

    def zeros(self, every: bool = False) -> Iterator[Solution]:
        """Every non-negative point or continuum at which all the rates vanish. See ``positive_solutions``."""
        signs = [(_signed_supports(top), _signed_supports(bottom)) for top, bottom in self.fractions]
        for present in self._faces(signs, 0, 0, 0):
            absent = [k for k in range(len(signs)) if k not in present]
            equations, nonzero = [], []
            for top, bottom in self.fractions:
                conditions, denominator = _on_face(top, bottom, absent)
                equations += conditions
                nonzero.append(denominator)
            self._budget.spend(len(signs) * (10 + 2 * len(signs)))
            yield from positive_solutions(equations, nonzero, present, self._budget, every)

    def _faces(
        self, signs: list[tuple[set[tuple[int, bool]], set[tuple[int, bool]]]], k: int, present: int, absent: int
    ) -> Iterator[list[int]]:
        """Choose present or absent for each state from ``k`` on, giving up once some rate has terms of one sign only.

        ``present`` and ``absent`` are bit masks of the states chosen so far.
        """
        self._budget.spend(sum(len(top) + 5 for top, _ in signs) / 5)
        for top, bottom in signs:
            has_one_sign = len({sign for support, sign in top if not support & absent}) == 1
            # Neither part vanishes if it has a term made of present states alone.
            if has_one_sign and all(any(not support & ~present for support, _ in part) for part in (top, bottom)):
                return
        if k == len(signs):
            yield [n for n in range(k) if present >> n & 1]
        else:
            yield from self._faces(signs, k + 1, present, absent | 1 << k)
            yield from self._faces(signs, k + 1, present | 1 << k, absent)

    def jacobian(self, point: AlgebraicPoint, bits: int) -> list[list[flint.arb]] | None:
        """The Jacobian at a zero, or None if a denominator vanishes there. Entries that are zero are exactly so."""
        rows = [(bottom, *slopes) for (_, bottom), slopes in zip(self.fractions, self._slopes, strict=True)]
        balls, width = point.evaluate([p for row in rows for p in row], bits), len(rows) + 1
        if any(ball.is_zero() for ball in balls[::width]):
            return None
        with flint.ctx.workprec(bits):
            return [[slope / balls[k] for slope in balls[k + 1 : k + width]] for k in range(0, len(balls), width)]


def _signed_supports(polynomial: Polynomial) -> set[tuple[int, bool]]:
    """For each term, the states in it as a bit mask, and its sign."""
    return {(sum(1 << k for k, n in enumerate(powers) if n), c > 0) for powers, c in polynomial.terms()}


def _on_face(top: Polynomial, bottom: Polynomial, absent: Sequence[int]) -> tuple[list[Polynomial], Polynomial]:
    """What must vanish, and what must not, for a rate to be zero on a face.

    A rate that is 0/0 there, as with ratio-dependent predation, must tend to zero along every ray from inside.
    """
    zeros: dict[str | int, int] = dict.fromkeys(absent, 0)
    if not absent:
        return [top], bottom
    if not (restricted := bottom.subs(zeros)).is_zero():
        return [top.subs(zeros)], restricted
    order = min(sum(powers[k] for k in absent) for powers in bottom.monoms())

    def leading(polynomial: Polynomial) -> list[Polynomial]:
        groups: dict[tuple[int, ...], dict[tuple[int, ...], flint.fmpq]] = {}
        for powers, coefficient in polynomial.terms():
            if sum(key := tuple(powers[k] for k in absent)) <= order:
                groups.setdefault(key, {})[tuple(0 if k in zeros else n for k, n in enumerate(powers))] = coefficient
        return [polynomial.context().from_dict(terms) for terms in groups.values()]

    return leading(top), sum((p * p for p in leading(bottom)), 0 * bottom)
