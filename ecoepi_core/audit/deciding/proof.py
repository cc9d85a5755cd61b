"""Short proofs of inequalities, from the signs of coefficients."""

from collections import deque
from collections.abc import Iterator

import sympy

from ...model.quantity import Range
from ..algebra import is_zero, sign, size, solve_linear
from ..stating.conditions import Comparison, Condition, Junction
from ..stating.scope import Scope
from .witness import requirements

_Fact = tuple[sympy.Expr, bool]  # an expression that is positive (True) or at least zero (False)
_LARGEST = 1000
# Counted in nodes of the expressions tried, not in seconds, so that every machine finds the same proofs.
_BUDGET = 6000


def follows(scope: Scope, given: list[Condition], claimed: Condition) -> bool:
    """Whether algebra shows the claim from the hypotheses. False means only that it found no proof."""
    if isinstance(claimed, Junction):
        combine = all if claimed.word == "and" else any
        return combine(follows(scope, given, part) for part in claimed.parts)
    if not isinstance(claimed, Comparison):
        return False
    if claimed.signs == (0,):
        return is_zero((claimed.left - claimed.right).xreplace(scope.solved))
    goals = list(_as_facts(claimed))
    return bool(goals) and all(_shown(scope, goal, _facts(scope, given)) for goal in goals)


def impossible(scope: Scope, given: list[Condition]) -> bool:
    """Whether algebra shows that one hypothesis is false wherever the others hold."""
    facts = _facts(scope, given)
    return any(_shown(scope, (-fact, not strict), facts[:k] + facts[k + 1 :]) for k, (fact, strict) in enumerate(facts))


def _as_facts(condition: Condition) -> Iterator[_Fact]:
    if isinstance(condition, Comparison) and (direction := sum(condition.signs)):
        # x < min(a, b) is two facts, and so is max(a, b) < x.
        small, large = (condition.right, condition.left)[::direction]
        for low in small.args if isinstance(small, sympy.Max) else [small]:
            for high in large.args if isinstance(large, sympy.Min) else [large]:
                yield high - low, 0 not in condition.signs


def _facts(scope: Scope, given: list[Condition]) -> list[_Fact]:
    parts = [part for condition in (*given, *requirements(scope)) for part in condition.conjuncts()]
    return [fact for part in parts for fact in _as_facts(part)]


def _shown(scope: Scope, goal: _Fact, facts: list[_Fact]) -> bool:
    def is_usable(expression: sympy.Expr) -> bool:
        return size(expression) <= _LARGEST and not expression.has(sympy.Float, sympy.zoo, sympy.nan)

    constants = {x: value for x, value in scope.fixed.items() if value.is_number}
    slacks = {sympy.Symbol(f"slack {k}"): fact for k, fact in enumerate(facts)}
    ranges = scope.ranges | dict.fromkeys(slacks, Range(0))
    weak = [slack for slack, (_, strict) in slacks.items() if not strict]
    for values in (constants, scope.solved)[: 1 + (constants != scope.solved)]:
        known = {slack: fact.xreplace(values) for slack, (fact, _) in slacks.items() if is_usable(fact)}
        known = {slack: fact for slack, fact in known.items() if is_usable(fact) and not _is_evident(fact, ranges)}
        target, spent = goal[0].xreplace(values), 0
        for form in _rewritings(target, known, ranges) if is_usable(target) else ():
            found = sign(form, ranges, weak)
            if found is not None and found[0] >= 0 and (found[1] or not goal[1]):
                return True
            if (spent := spent + size(form) + 20) > _BUDGET:
                break
    return False


def _is_evident(fact: sympy.Expr, ranges: dict[sympy.Symbol, Range]) -> bool:
    found = sign(fact, ranges)
    return found is not None and found[0] >= 0


def _rewritings(
    target: sympy.Expr, facts: dict[sympy.Symbol, sympy.Expr], ranges: dict[sympy.Symbol, Range]
) -> Iterator[sympy.Expr]:
    """Forms equal to the target once each fact is called by its slack symbol, the simplest first."""
    yield target
    yield from (target / fact * slack for slack, fact in facts.items())
    waiting = deque([(target, facts)])
    while waiting:
        form, unused = waiting.popleft()
        for k, (slack, fact) in enumerate(unused.items()):
            for x in sorted(fact.free_symbols & form.free_symbols, key=str):
                slope = fact.diff(x)
                if not slope.has(x) and (sign(slope, ranges) or (0, False))[1]:
                    change = {x: solve_linear(fact - slack, x)}
                    if change[x] is None:
                        continue
                    later = {key: other.xreplace(change) for key, other in list(unused.items())[k + 1 :]}
                    waiting.append((form.xreplace(change), later))
                    yield waiting[-1][0]
