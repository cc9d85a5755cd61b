"""A seeded search for cases that meet a condition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.parsing import exact_number
from ...model.quantity import Range
from ...model.system import Floats
from ..stating.cases import Case, Cases
from ..stating.conditions import Condition, join
from ..stating.scope import Scope
from .witness import requirements, shorten, typical, verified

SAMPLES = 20_000
CALLS = 200
_ENOUGH = 500
_ROUNDS = 8
_MOST_DOUBTFUL = 200


@dataclass(frozen=True)
class Search:
    """How many cases were drawn, how many met the hypothesis, and one verified case that also met the target."""

    drawn: int
    met: int
    found: Case | None


def search(scope: Scope, hypothesis: list[Condition], target: Condition, samples: int, calls: int) -> Search:
    """Look among the scope's cases that meet the hypothesis for one that meets the target."""
    if not all(isinstance(count, int) and 0 < count <= 10**6 for count in (samples, calls)):
        raise ValueError(f"samples and calls must be whole numbers from 1 to a million, not {samples} and {calls}.")
    parts = [part for condition in (*requirements(scope), *hypothesis) for part in condition.conjuncts()]
    slow = join("and", [part for part in parts if part.is_slow])
    wanted = join("and", [*parts, target])
    if scope.ranges.keys() == scope.solved.keys():
        return Search(1, int(bool(verified(scope, {}, join("and", parts)))), verified(scope, {}, wanted))
    drawn = met = doubtful = 0
    for count, cases in _meeting(scope, [part for part in parts if not part.is_slow], samples):
        drawn += count
        if wanted.is_slow:
            cases = cases[:calls]
            calls -= len(cases)
        step = 10 if wanted.is_slow else samples
        for begin in range(0, len(cases), step):
            batch = cases[begin : begin + step]
            batch = batch[slow.test(batch)]
            met += len(batch)
            for values in _plainest_first(scope, batch[target.test(batch)]).each():
                free = {x: exact_number(values[x.name], x.name) for x in scope.ranges if x not in scope.solved}
                if case := verified(scope, free, wanted):
                    return Search(drawn, met, shorten(scope, case, wanted))
                doubtful += 1
                if doubtful > _MOST_DOUBTFUL:
                    raise ValueError(
                        "Rounding error decides this condition: floating point and high precision keep disagreeing. "
                        "Compare two sides rather than their difference with 0, or use checks.formula for an identity."
                    )
        if met >= _ENOUGH or calls <= 0:
            break
    return Search(drawn, met, None)


def _plainest_first(scope: Scope, cases: Cases) -> Cases:
    """Order cases by their distance, in decades, from the model's own values."""
    varied = [x for x in scope.ranges if x not in scope.fixed]
    sizes = [abs(cases.columns[x] / (float(typical(scope, x)) or 1)) for x in varied]
    return cases[np.argsort((np.log10(np.maximum(sizes, 1e-300)) ** 2).sum(axis=0), kind="stable")]


def _meeting(scope: Scope, parts: list[Condition], samples: int) -> Iterator[tuple[int, Cases]]:
    """Rounds of cases that meet every part. Later rounds stay near the best so far, to reach a narrow region."""
    random = np.random.default_rng(0)
    ranges = {x: admissible for x, admissible in scope.ranges.items() if x not in scope.solved}
    columns = {x: _draw(random, admissible, float(typical(scope, x)), samples) for x, admissible in ranges.items()}
    for _ in range(_ROUNDS):
        free = Cases(scope.model, columns)
        cases = Cases(scope.model, columns | {x: free.value(value) for x, value in scope.solved.items()})
        inside = np.all([(r.low < columns[x]) & (columns[x] < r.high) for x, r in ranges.items()], axis=0)
        score = np.where(inside, sum((part.test(cases) for part in parts), np.zeros(samples)), -1)
        yield samples, cases[score == len(parts)]
        parents = random.choice(np.argsort(-score, kind="stable")[: max(1, samples // 200)], samples)
        spread = random.choice([0.05, 0.3, 1.0], samples)
        columns = {x: column[parents] * np.exp(spread * random.normal(size=samples)) for x, column in columns.items()}


def _draw(random: np.random.Generator, admissible: Range, centre: float, count: int) -> Floats:
    """In turn: within a factor of 3, 10 and 100 of the model's value, and of 10 and 100 of one."""
    kind = np.arange(count) % 5
    size: Floats = np.where(kind < 3, abs(centre) or 1.0, 1.0) * 10 ** (
        np.array([0.5, 1, 2, 1, 2])[kind] * random.uniform(-1, 1, count)
    )
    low, high = admissible.low, admissible.high
    if math.isfinite(low) and math.isfinite(high):
        return np.where((low < size) & (size < high), size, random.uniform(low, high, count))
    if math.isfinite(low) or math.isfinite(high):
        return low + size if math.isfinite(low) else high - size
    return np.where(random.random(count) < 0.5, -size, size)
