"""Points with algebraic coordinates, held exactly, so that zero can be told from small.

The coordinates are polynomials in one primitive element, as in a rational univariate representation. Signs are read
in ball arithmetic, at a precision that doubles until they are certain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import prod

import flint

from .budget import Budget, Polynomial
from .roots import Root, positive_roots

_T = flint.fmpq_poly([0, 1])
# Bits of accuracy: enough for a sign, enough for a float, and those carried beyond what is asked.
SIGN_BITS, _FLOAT_BITS, _GUARD_BITS = 8, 80, 64


@dataclass(frozen=True)
class Conjugates:
    """Points whose coordinates are polynomials in a root of one irreducible polynomial.

    That root is a positive combination of the coordinates, so only the positive ``roots`` matter.
    """

    minimal: flint.fmpq_poly
    coordinates: dict[int, flint.fmpq_poly]
    roots: list[Root]

    @classmethod
    def rational(cls, values: dict[int, flint.fmpq]) -> "Conjugates":
        return cls(
            _T - 1, {k: flint.fmpq_poly([value]) for k, value in values.items()}, positive_roots(_T - 1, Budget())
        )

    def value(self, polynomial: Polynomial) -> flint.fmpq_poly:
        """The exact value of a polynomial in the coordinates. It is zero at all the points or at none."""
        return self._by_power(polynomial, None)[0]

    def _by_power(self, polynomial: Polynomial, unknown: int | None) -> list[flint.fmpq_poly]:
        degree = 0 if unknown is None else polynomial.degrees()[unknown]
        sums = [flint.fmpq_poly() for _ in range(degree + 1)]
        for exponents, coefficient in polynomial.terms():
            term = flint.fmpq_poly([coefficient])
            for k, exponent in enumerate(exponents):
                for _ in range(exponent if k != unknown else 0):
                    term = term * self.coordinates.get(k, 0) % self.minimal
            sums[0 if unknown is None else exponents[unknown]] += term
        return sums

    def extended(self, unknown: int, equation: Polynomial, budget: Budget) -> Iterator["Conjugates"]:
        """Solve for one more coordinate. Points where the equation loses its degree are dropped, as may be
        those where the coordinate is not positive.
        """
        degree = self.minimal.degree()
        length = 1 + max(p.numer().height_bits() for p in (self.minimal, *self.coordinates.values())) / 256
        budget.spend(10 * len(equation) + len(equation) * (degree * length) ** 1.5 / 5)
        coefficients = self._by_power(equation, unknown)
        if coefficients[-1].is_zero():
            return
        if len(coefficients) == 2:
            # Division is the costly step, so look at the signs first.
            if any(prod(point.enclose(coefficients, SIGN_BITS)) < 0 for point in self.positive):
                root = _divided(-coefficients[0], coefficients[1], self.minimal, budget)
                yield Conjugates(self.minimal, self.coordinates | {unknown: root}, self.roots)
        elif degree == 1:
            budget.spend(len(coefficients) ** 3 / 5)
            for factor, _ in flint.fmpq_poly([c[0] for c in coefficients]).factor()[1]:
                yield Conjugates(factor, self.coordinates | {unknown: _T % factor}, positive_roots(factor, budget))
        else:
            budget.spend((degree * len(coefficients)) ** 4 * length**1.5 / 10)
            yield from self._joined(unknown, coefficients, budget)

    def _joined(self, unknown: int, coefficients: list[flint.fmpq_poly], budget: Budget) -> Iterator["Conjugates"]:
        """Replace the root t by u = x + k t, which tells apart points that share a coordinate.

        The resultant is the product of u - x - k t over all the points, so t = -(dR/dk) / (dR/du).
        """
        t, u, k = flint.fmpq_mpoly_ctx.get(("t", "u", "k")).gens()

        def in_t(polynomial: flint.fmpq_poly) -> Polynomial:
            return sum((c * t**n for n, c in enumerate(polynomial.coeffs())), 0 * t)

        shifted = sum((in_t(c) * (u - k * t) ** n for n, c in enumerate(coefficients)), 0 * t)
        for factor, _ in in_t(self.minimal).resultant(shifted, "t").factor()[1]:
            for shift in count():
                minimal, slope = (univariate(p.subs({"k": shift}), 1) for p in (factor, factor.derivative("k")))
                if minimal.gcd(minimal.derivative()).is_one():
                    break
            old = _divided(-slope, minimal.derivative(), minimal, budget)
            coordinates = {n: value(old) % minimal for n, value in self.coordinates.items()}
            coordinates[unknown] = (_T - shift * old) % minimal
            yield Conjugates(minimal, coordinates, positive_roots(minimal, budget))

    @cached_property
    def positive(self) -> list["AlgebraicPoint"]:
        """The real points at which every coordinate is above zero."""
        points, coordinates = (AlgebraicPoint(self, root) for root in self.roots), self.coordinates.values()
        return [point for point in points if all(point.enclose([x], SIGN_BITS)[0] > 0 for x in coordinates)]


@dataclass(frozen=True)
class AlgebraicPoint:
    """The member of a family of conjugates that belongs to one root.

    Its intervals have at least ``bits`` of relative accuracy, so one that holds zero is exactly zero.
    """

    family: Conjugates
    root: Root

    def coordinates(self, size: int, bits: int) -> list[flint.arb]:
        """The first ``size`` coordinates. Those that were not solved for are 0."""
        return self.enclose([self.family.coordinates.get(k, flint.fmpq_poly()) for k in range(size)], bits)

    def floats(self, size: int) -> list[float]:
        return [float(x) for x in self.coordinates(size, _FLOAT_BITS)]

    def evaluate(self, polynomials: Sequence[Polynomial], bits: int) -> list[flint.arb]:
        """Polynomials at this point: by interval arithmetic, or exactly where their terms nearly cancel."""
        x = self.coordinates(polynomials[0].context().nvars(), bits + _GUARD_BITS) if polynomials else []

        def term(powers: Sequence[int], coefficient: flint.fmpq) -> flint.arb:
            return prod((x[k] ** n for k, n in enumerate(powers) if n), start=flint.arb(coefficient))

        with flint.ctx.workprec(bits + _GUARD_BITS):
            balls = [sum((term(*pair) for pair in p.terms()), flint.arb(0)) for p in polynomials]
        return [
            ball if ball.rel_accuracy_bits() >= bits else self.enclose([self.family.value(p)], bits)[0]
            for p, ball in zip(polynomials, balls, strict=True)
        ]

    def enclose(self, values: Sequence[flint.fmpq_poly], bits: int) -> list[flint.arb]:
        """Polynomials in the root."""
        precision = bits + _GUARD_BITS
        while True:
            root = self.root.ball(precision)
            with flint.ctx.workprec(precision):
                balls = [flint.arb_poly(value.numer())(root) / value.denom() for value in values]
            if all(ball.rel_accuracy_bits() >= bits for ball in balls):
                return balls
            precision *= 2


def univariate(polynomial: Polynomial, unknown: int) -> flint.fmpq_poly:
    """Convert a polynomial in which only one unknown occurs."""
    result = flint.fmpq_poly()
    for exponents, coefficient in polynomial.terms():
        result[exponents[unknown]] = coefficient
    return result


def _divided(a: flint.fmpq_poly, b: flint.fmpq_poly, minimal: flint.fmpq_poly, budget: Budget) -> flint.fmpq_poly:
    degree = minimal.degree()
    bits = degree * b.numer().height_bits() + b.degree() * minimal.numer().height_bits()
    budget.spend(degree * (bits / 256) ** 2 / 20 if b.degree() else 0)
    return a * b.xgcd(minimal)[1] % minimal
