"""All positive solutions of polynomial equations, by splitting them into triangular systems.

This is triangular decomposition by pseudo-division (the Wu-Ritt method), splitting at every factor and wherever a
leading coefficient may vanish. What it adds is positivity: a factor whose terms all have one sign is dropped at once.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import flint

from .algebraic import SIGN_BITS, AlgebraicPoint, Conjugates, univariate
from .budget import Budget, Polynomial, TooHard, words
from .roots import positive_roots

# Each step solves one equation for one unknown, given the unknowns of the steps after it.
Chain = tuple[tuple[int, Polynomial], ...]
_DEEPEST = 200  # steps and conditions, which bounds the recursion


class Solution(NamedTuple):
    """A point, or one example from a set of solutions of this dimension."""

    point: AlgebraicPoint
    dimension: int


def positive_solutions(
    equations: Sequence[Polynomial], nonzero: Sequence[Polynomial], unknowns: Sequence[int], budget: Budget, every: bool
) -> list[Solution]:
    """Solve ``equations = 0`` with every unknown positive and none of ``nonzero`` vanishing.

    A continuum is given by one example, or with ``every`` by one on each of its smooth pieces.
    """
    found = list(_solutions(equations, nonzero, unknowns, budget, every))
    continua = [chain for solution, chain in found if solution.dimension]

    def on_continuum(point: AlgebraicPoint) -> bool:
        vanishes = [[point.family.value(p).is_zero() for _, p in chain] for chain in continua]
        return any(map(all, vanishes)) and not _regular(point, equations, unknowns)

    return [solution for solution, _ in found if solution.dimension or not on_continuum(solution.point)]


def _regular(point: AlgebraicPoint, equations: Sequence[Polynomial], unknowns: Sequence[int]) -> bool:
    """Whether the gradients certainly have full rank, which makes the point isolated."""
    balls = point.evaluate([p.derivative(k) for p in equations for k in unknowns], 512)
    with flint.ctx.workprec(512):
        gradients = flint.arb_mat(len(equations), len(unknowns), balls)
        return bool((gradients.transpose() * gradients).det() > 0)


def _solutions(
    equations: Sequence[Polynomial], nonzero: Sequence[Polynomial], unknowns: Sequence[int], budget: Budget, every: bool
) -> Iterator[tuple[Solution, Chain]]:
    excluded = [factor for polynomial in nonzero for factor in _factors(polynomial, budget)]
    for chain, conditions in _triangular([], list(equations), excluded, (), budget):
        free = [k for k in unknowns if k not in dict(chain)]
        if free:
            yield from _underdetermined(chain, conditions, free, unknowns, budget, every)
        else:
            yield from ((Solution(point, 0), chain) for point in _points(chain, conditions, {}, budget))


def _factors(polynomial: Polynomial, budget: Budget) -> list[Polynomial]:
    """The irreducible factors that could vanish at positive values: those with terms of both signs."""
    if not _changes_sign(polynomial):
        return []
    degree = int(polynomial.total_degree())
    budget.spend(30 + len(polynomial) * degree * (1 + degree / 10) * words(polynomial) ** 1.5)
    return [factor for factor, _ in polynomial.factor()[1] if _changes_sign(factor)]


def _changes_sign(polynomial: Polynomial) -> bool:
    return len({coefficient > 0 for coefficient in polynomial.coeffs()}) == 2


def _triangular(
    irreducible: list[Polynomial],
    new: list[Polynomial],
    nonzero: list[Polynomial],
    chain: Chain,
    budget: Budget,
    begun: int | None = None,
) -> Iterator[tuple[Chain, list[Polynomial]]]:
    """Split a system into chains with disjoint solutions, each with the polynomials that must not vanish on it."""
    if len(nonzero) + len(chain) > _DEEPEST:
        raise TooHard("exact algebra would take too long")
    # Factor the new equations. Each factor is a case of its own, in which those before it do not vanish.
    irreducible, new = list(irreducible), sorted((p for p in new if not p.is_zero()), key=len, reverse=True)
    while new:
        factors = [factor for factor in _factors(new.pop(), budget) if factor not in nonzero]
        if any(factor in irreducible for factor in factors):
            continue
        if not factors:
            return
        for factor in factors[:-1]:
            yield from _triangular([*irreducible, factor], new, nonzero, chain, budget, begun)
            nonzero = [*nonzero, factor]
        irreducible.append(factors[-1])
    if not irreducible:
        yield chain, nonzero
        return
    budget.spend(20 * len(irreducible) ** 1.5)
    alone = [used[0] for p in irreducible if len(used := _unknowns(p)) == 1]
    if len(alone) > len(set(alone)):
        return  # Distinct irreducible polynomials in one unknown share no root.

    # Eliminate one unknown. Where the pivot's leading coefficient vanishes is another case.
    unknown, pivot = _pivot(irreducible, begun)
    others = [p for p in irreducible if p is not pivot]
    lead, tail = _split(pivot, unknown)
    if risks := [factor for factor in _factors(lead, budget) if factor not in nonzero]:
        yield from _triangular(others, [lead, tail], nonzero, chain, budget)
    nonzero = [*nonzero, *risks]
    untouched = [p for p in others if not p.degrees()[unknown]]
    remainders = [_remainder(p, pivot, unknown, budget) for p in others if p.degrees()[unknown]]
    if any(p.degrees()[unknown] > 0 for p in remainders):  # Euclid's algorithm in this unknown has further to go
        yield from _triangular([*untouched, pivot], remainders, nonzero, chain, budget, unknown)
        return
    if pivot.degrees()[unknown] == 1:
        # The tail must not vanish either, or the unknown would be zero.
        carried = [tail, *(_remainder(p, pivot, unknown, budget) for p in nonzero if p.degrees()[unknown])]
        if any(p.is_zero() for p in carried):
            return
        nonzero = [p for p in nonzero if not p.degrees()[unknown]] + [f for p in carried for f in _factors(p, budget)]
    if not any(p in nonzero for p in untouched):
        yield from _triangular(untouched, remainders, nonzero, (*chain, (unknown, pivot)), budget)


def _unknowns(polynomial: Polynomial) -> list[int]:
    return [k for k, degree in enumerate(polynomial.degrees()) if degree > 0]


def _pivot(equations: list[Polynomial], begun: int | None) -> tuple[int, Polynomial]:
    """The unknown to eliminate (the one already begun, or else the cheapest) and the equation to do it with."""
    degrees = [p.degrees() for p in equations]
    candidates = [(int(d), k, p) for p, row in zip(equations, degrees, strict=True) for k, d in enumerate(row) if d]
    candidates = [c for c in candidates if c[1] == begun] or candidates
    lowest = min(degree for degree, _, _ in candidates)

    def cost(candidate: tuple[int, int, Polynomial]) -> tuple[int, ...]:
        _, unknown, polynomial = candidate
        elsewhere = int(sum(row[unknown] for row in degrees)) - lowest
        return elsewhere > 0, polynomial.derivative(unknown).total_degree(), elsewhere * len(polynomial)

    return min((c for c in candidates if c[0] == lowest), key=cost)[1:]


def _split(polynomial: Polynomial, unknown: int) -> tuple[Polynomial, Polynomial]:
    """The coefficient of the highest power of the unknown, and the remaining terms."""
    return divmod(polynomial, polynomial.context().gen(unknown) ** polynomial.degrees()[unknown])


def _remainder(polynomial: Polynomial, pivot: Polynomial, unknown: int, budget: Budget) -> Polynomial:
    """The pseudo-remainder: it vanishes with ``polynomial`` wherever the pivot is zero and keeps its degree."""
    lead, tail = _split(pivot, unknown)
    x, degree = pivot.context().gen(unknown), pivot.degrees()[unknown]
    while (excess := polynomial.degrees()[unknown] - degree) >= 0:
        top, rest = _split(polynomial, unknown)
        polynomial = budget.product(lead, rest) - budget.product(top, tail) * x**excess
    return polynomial


def _points(
    chain: Chain, nonzero: list[Polynomial], fixed: dict[int, flint.fmpq], budget: Budget
) -> list[AlgebraicPoint]:
    families = [Conjugates.rational(fixed)]
    for unknown, equation in reversed(chain):
        families = [new for old in families for new in old.extended(unknown, equation, budget) if new.positive]
    points = (point for family in families for point in family.positive)
    return [point for point in points if all(x != 0 for x in point.evaluate(nonzero, SIGN_BITS))]


def _underdetermined(
    chain: Chain, nonzero: list[Polynomial], free: list[int], unknowns: Sequence[int], budget: Budget, every: bool
) -> Iterator[tuple[Solution, Chain]]:
    """Decide whether a complex curve or surface has positive points.

    Their number changes only where a coordinate, a condition or a discriminant vanishes, so one trial in each
    region between those borders settles it. Points on a discriminant are then solved for in their own right.
    """
    slopes = [p.derivative(k) for k, p in chain if p.degrees()[k] > 1]
    borders = [*nonzero, *slopes]
    for unknown, pivot in chain:
        projected = [_resultant(p, pivot, unknown, budget) for p in borders]
        projected += [pivot.subs({unknown: 0}), _split(pivot, unknown)[0]]
        if any(p.is_zero() for p in projected):
            raise TooHard("the equations are too degenerate for exact algebra")
        borders = [factor for p in projected for factor in _factors(p, budget)]
    for trial in _trials(borders, free, budget):
        points = _points(chain, nonzero, trial, budget)
        yield from ((Solution(point, len(free)), chain) for point in points)
        if points and not every:
            break
    for k, slope in enumerate(slopes):
        yield from _solutions([*dict(chain).values(), slope], [*nonzero, *slopes[:k]], unknowns, budget, every)


def _resultant(a: Polynomial, b: Polynomial, unknown: int, budget: Budget) -> Polynomial:
    m, n = int(a.degrees()[unknown]), int(b.degrees()[unknown])
    if m == 0:
        return a
    budget.spend(30 + (len(a) * len(b)) ** min(m, n, 2) * m * n * words(a) * words(b) / 20)
    return a.resultant(b, unknown)


def _trials(borders: list[Polynomial], free: list[int], budget: Budget) -> Iterator[dict[int, flint.fmpq]]:
    """A positive rational point in each region between the borders (an open cylindrical decomposition)."""
    if not free:
        yield {}
        return
    unknown = free[0]
    crossing = list({str(p): p for p in borders if p.degrees()[unknown]}.values())
    below = [p for p in borders if not p.degrees()[unknown]]
    if free[1:]:
        pairs = [*combinations(crossing, 2), *((p.derivative(unknown), p) for p in crossing)]
        below += [_resultant(a, b, unknown, budget) for a, b in pairs]
        below += [end for p in crossing for end in (p.subs({unknown: 0}), _split(p, unknown)[0])]
    for trial in _trials([factor for p in below for factor in _factors(p, budget)], free[1:], budget):
        product = flint.fmpq_poly([1])
        for border in crossing:
            product *= univariate(border.subs(dict(trial.items())) if trial else border, unknown)
        for value in _between_roots(product, budget):
            yield trial | {unknown: value}


def _between_roots(polynomial: flint.fmpq_poly, budget: Budget) -> list[flint.fmpq]:
    """A rational in each stretch of the positive axis that the roots mark off."""
    roots, bits = positive_roots(polynomial, budget), 32
    while any(a.ball(bits).overlaps(b.ball(bits)) for a, b in pairwise(roots)):
        bits *= 2
    middles = [flint.fmpq(0), *(root.ball(2 * bits).mid().fmpq() for root in roots)]
    with flint.ctx.workprec(2 * bits):
        inner = [flint.arb((a + b) / 2).mid().fmpq() for a, b in pairwise(middles)]
    return [*inner, flint.fmpq(2 * middles[-1].floor() + 2 if roots else 1)]
