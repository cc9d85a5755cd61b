"""The gains and losses of each state on a face, in floating point for many points or in high precision for one."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np
import sympy

from ...model import Model
from ...model.rounding import without_cancellation
from ...model.system import Flags, Floats, System, derivative
from ..terms import terms

# For each digit asked of a refined zero: bits of working precision, digits of damping, and steps of Newton's method.
_BITS_PER_DIGIT, _DAMPING_DIGITS, _STEPS_PER_DIGIT = 27, 6, 9
_FARTHEST = 0.1  # that refining may move a density, as a share of it


class _Terms(NamedTuple):
    rows: list[int]
    values: tuple[sympy.Expr, ...]
    slope_places: list[tuple[int, int]]  # (term, state)
    slopes: tuple[sympy.Expr, ...]


@lru_cache(maxsize=32)
def _terms(system: System) -> _Terms:
    rates = [without_cancellation(rate, system.states) for rate in system.rates]
    listed = [(row, term) for row, rate in enumerate(rates) for term in terms(rate, frozenset(system.states))]
    places = [(k, j) for k, (_, term) in enumerate(listed) for j, x in enumerate(system.states) if term.has(x)]
    slopes = tuple(derivative(listed[k][1], system.states[j]) for k, j in places)
    return _Terms([row for row, _ in listed], tuple(term for _, term in listed), places, slopes)


class Balance:
    """The rates of a model, term by term. Points are rows, and an absent state is exactly 0."""

    def __init__(self, model: Model) -> None:
        self.model, self._terms = model, _terms(model.system)

    def _evaluate(self, expressions: Sequence[sympy.Expr], points: Floats) -> Floats:
        return self.model.system.evaluate(expressions, points.T, self.model.values)

    def acting(self, faces: Flags) -> Flags:
        """For each face, the terms that do not vanish on it. One like ``x*log(x)`` vanishes by its limit."""
        silent = np.ones((len(self._terms.rows), len(faces)), bool)
        for scale in (1e-4, 1, 1e4):
            inside = scale * np.sqrt(np.arange(2, 2 + faces.shape[1]) / math.pi)
            on, near = (self._evaluate(self._terms.values, np.where(faces, inside, edge)) for edge in (0, 1e-100))
            silent &= (on == 0) | (np.isnan(on) & (np.abs(near) < 1e-9))
        return ~silent.T

    def fed(self, faces: Flags) -> Flags:
        """For each face, the states whose rates do not vanish on it."""
        return self.acting(faces) @ np.eye(faces.shape[1], dtype=bool)[self._terms.rows]

    def flows(self, points: Floats, acting: Flags) -> tuple[Floats, Floats]:
        """Gains and losses, indexed [side, point, state], and their derivatives by the logarithms of the states."""
        values = np.where(acting.T, self._evaluate(self._terms.values, points), 0)
        sides, every, rows = (values < 0).astype(int), np.arange(len(points)), self._terms.rows
        flows, slopes = np.zeros((2, *points.shape)), np.zeros((2, *points.shape, points.shape[1]))
        for row, side, value in zip(rows, sides, values, strict=True):
            flows[side, every, row] += np.abs(value)
        for (k, j), slope in zip(self._terms.slope_places, self._evaluate(self._terms.slopes, points), strict=True):
            scaled = np.where(acting[:, k] & (points[:, j] > 0), slope * points[:, j], 0)
            slopes[sides[k], every, rows[k], j] += scaled * (1 - 2 * sides[k])
        return flows, slopes

    def _known(self, point: Sequence[flint.arb]) -> dict[sympy.Expr, flint.arb]:
        values = {symbol: flint.arb(value.p) / value.q for symbol, value in self.model.exact_values.items()}
        return values | dict(zip(self.model.system.states, point, strict=True))

    def refined(self, start: Sequence[float], digits: int) -> list[flint.arb] | None:
        """The zero next to ``start`` in high precision, or None if Newton's method leaves or fails."""
        point = [flint.arb(x) for x in start]
        with np.errstate(all="ignore"):
            acting = self.acting(np.array([start]) > 0)[0]
        # The wide margin and the slight damping let multiple roots and continua converge as well.
        with flint.ctx.workprec(_BITS_PER_DIGIT * digits):
            damping = flint.arb_mat(np.eye(len(start)).tolist()) * flint.arb(10) ** (-_DAMPING_DIGITS * digits)
            for _ in range(_STEPS_PER_DIGIT * digits):
                if (linearised := self._linearised(point, acting)) is None:
                    return None
                rates, slopes = linearised
                normal = slopes.transpose() * slopes + damping
                step = normal.solve(slopes.transpose() * rates, algorithm="approx").entries()
                point = [(x * (-dx).exp()).mid() for x, dx in zip(point, step, strict=True)]
                if not all(abs(x - x0) <= _FARTHEST * x0 for x, x0 in zip(point, start, strict=True)):
                    return None
                if all(abs(dx) < flint.arb(10) ** -digits for dx in step):
                    return point if all(abs(r) < flint.arb(10) ** (3 - digits) for r in rates.entries()) else None
        return None

    def _linearised(self, point: Sequence[flint.arb], acting: Flags) -> tuple[flint.arb_mat, flint.arb_mat] | None:
        """The rates and their derivatives by the logarithms, each row as a share of its terms. None if not finite."""
        size, known = len(point), self._known(point)
        rates, slopes, scales = flint.arb_mat(size, 1), flint.arb_mat(size, size), [flint.arb(0)] * size
        for k in np.flatnonzero(acting).tolist():
            value, row = _ball(self._terms.values[k], known), self._terms.rows[k]
            rates[row, 0] += value
            scales[row] += abs(value)
        for (k, j), slope in zip(self._terms.slope_places, self._terms.slopes, strict=True):
            if acting[k] and not point[j].is_zero():
                value, row = _ball(slope, known) * point[j], self._terms.rows[k]
                slopes[row, j] += value
                scales[row] += abs(value)
        weights = flint.arb_mat(size, size)
        for row, scale in enumerate(scales):
            weights[row, row] = 1 / scale.mid() if scale > 0 else 0
        rates, slopes = (weights * rates).mid(), (weights * slopes).mid()
        return (rates, slopes) if all(entry.is_finite() for entry in (*scales, *slopes.entries())) else None

    def jacobian(self, point: Sequence[flint.arb], digits: int) -> list[list[flint.arb]] | None:
        """The Jacobian, or None if it is not finite. An entry whose terms cancel to this many digits is zero."""
        with flint.ctx.workprec(8 * digits):
            known = self._known(point)
            parts: list[list[list[flint.arb]]] = [[[] for _ in point] for _ in point]
            for (k, j), slope in zip(self._terms.slope_places, self._terms.slopes, strict=True):
                parts[self._terms.rows[k]][j].append(_ball(slope, known))
            if not all(value.is_finite() for value in known.values()):
                return None
            zero, share = flint.arb(0), flint.arb(10) ** -digits

            def entry(summands: list[flint.arb]) -> flint.arb:
                total = sum(summands, zero)
                return total if abs(total) > share * sum(map(abs, summands), zero) else zero

            return [[entry(summands) for summands in row] for row in parts]


def _ball(expression: sympy.Expr, known: dict[sympy.Expr, flint.arb]) -> flint.arb:
    """Evaluate in interval arithmetic, remembering every part."""
    if expression not in known:
        if expression.is_Rational:
            value = flint.arb(expression.p) / expression.q
        elif expression.is_number:
            value = flint.arb(str(expression.evalf(flint.ctx.dps)))
        else:
            first, *rest = (_ball(part, known) for part in expression.args)
            if expression.is_Add or expression.is_Mul:
                value = sum(rest, first) if expression.is_Add else math.prod(rest, start=first)
            else:
                value = first ** rest[0] if expression.is_Pow else getattr(first, expression.func.__name__)()
        known[expression] = value
    return known[expression]
