"""The stable cycles over a parameter range, found by simulation from many starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ...model import Model
from ...model.system import Floats
from ..attractors.outcome import Outcomes
from ..attractors.settling import Settler
from ..integration.flow import choose_engine
from ..integration.sweep import Members
from .branches import Bifurcation, Branch
from .continuation import Axis

GRID = 40
_ALIKE = 0.35  # cycles at neighbouring values with a smaller distance belong to one branch
_TRACE = 1e-60  # an invader's density can swing by dozens of decades within one period of the others' cycle
_Run = tuple[float, Floats]  # a parameter value and a start


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """A stable cycle at consecutive ``values`` of the parameter, with the extremes of each density."""

    present: tuple[str, ...]
    values: Floats = field(repr=False)
    minimum: dict[str, Floats] = field(repr=False)
    maximum: dict[str, Floats] = field(repr=False)
    period: Floats = field(repr=False)


class _Cycle(NamedTuple):
    present: tuple[str, ...]
    value: float
    minimum: Floats
    maximum: Floats
    period: float
    state: Floats

    @property
    def newborn(self) -> bool:
        return bool((self.minimum == self.maximum).all())

    def distance(self, other: "_Cycle") -> float:
        """The largest relative difference of the peaks, from 0 to 1."""
        total = self.maximum + other.maximum
        return float(np.max(np.abs(self.maximum - other.maximum) / (total + 0.02 * total.max())))


def stable_cycles(
    model: Model, name: str, axis: Axis, points: Sequence[Bifurcation], branches: Sequence[Branch]
) -> tuple[CycleBranch, ...]:
    """Simulate on a grid of values, then carry each cycle past the last value where it was met."""
    if len(model.states) == 1:
        return ()
    grid = _grid(axis, points)
    births = [birth for point in points if (birth := _birth(point))]
    # Neighbouring values share the starts between them, which halves the cost.
    runs = [(value, start) for k, value in enumerate(grid) for start in _starts(model, value, branches)[k % 2 :: 2]]
    quick, undecided = _simulate(model, name, runs, rounds=1)
    # Chaos uses up any time it is given, so only one start at each value gets more.
    slow, _ = _simulate(model, name, list(dict(undecided).items()), rounds=2)
    young, _ = _simulate(model, name, [run for b in births for run in _after_birth(b, grid, branches)], rounds=3)
    # The closed orbits around a neutral centre, as in Lotka-Volterra, do not attract.
    centres = [branch for branch in branches if not branch.hyperbolic]
    cycles = [
        cycle
        for cycle in births + young + quick + slow
        if not any(branch.present == cycle.present and branch.covers(cycle.value) for branch in centres)
    ]
    carried, _ = _simulate(model, name, list(_past_ends(cycles, grid)), rounds=2)
    chains = _chains(cycles + carried, grid)
    return tuple(_branch(model, chain) for chain in chains if not all(cycle.newborn for cycle in chain))


def unexplained(axis: Axis, branches: Sequence[Branch], cycles: Sequence[CycleBranch]) -> list[float]:
    """The grid values with no stable equilibrium, neutral centre or known cycle."""
    resting = [branch for branch in branches if branch.stable or branch.present and not branch.hyperbolic]
    known = [*(branch.values for branch in resting), *(cycle.values for cycle in cycles)]
    return [value for value in axis.grid(GRID) if not any(span.min() <= value <= span.max() for span in known)]


def _grid(axis: Axis, points: Sequence[Bifurcation]) -> Floats:
    """Even values out to the ends of the range, and two between any two close changes of attractor."""
    even = axis.grid(GRID)
    cuts = np.array(axis.cuts(point.value for point in points if point.changes_attractor))
    narrow = [np.linspace(a, b, 4)[1:3] for a, b in pairwise(cuts) if np.sum((a < even) & (even < b)) < 2]
    return np.unique([*even, *np.ravel(narrow), *(0.9 * cuts[[0, -1]] + 0.1 * even[[0, -1]])])


def _birth(point: Bifurcation) -> _Cycle | None:
    """The stable cycle of size zero at a supercritical Hopf point."""
    if not (point.changes_attractor and point.frequency and point.lyapunov and point.lyapunov < 0):
        return None
    state = np.array(list(point.state.values()))
    return _Cycle(point.present, point.value, state, state, 2 * np.pi / point.frequency, state)


def _starts(model: Model, value: float, branches: Sequence[Branch]) -> list[Floats]:
    """Beside each unstable equilibrium, and far from all, where a cycle around a stable one would be met.

    Every population is present in each start, so a cycle that one of them could invade is not taken for stable.
    """
    here = [(branch.stable, np.array(list(branch.at(value).values()))) for branch in branches if branch.covers(value)]
    sizes = np.max([state for _, state in here] or [np.zeros(len(model.states))], axis=0)
    sizes[sizes == 0] = sizes.max() or 1.0
    starts = [_nudged(x, 1e-3 * sizes) for stable, x in here if not stable and np.count_nonzero(x) > 1]
    starts += [_nudged(0.02 * sizes, 0), _nudged(2 * sizes, 0)]
    return [*starts, np.array(list(model.start.values()))] if model.start and all(model.start.values()) else starts


def _nudged(state: Floats, absent: Floats | float) -> Floats:
    return np.where(state > 0, state * (1 + 0.05 * np.cos(1 + 2 * np.arange(len(state)))), absent)


def _after_birth(birth: _Cycle, grid: Floats, branches: Sequence[Branch]) -> Iterator[_Run]:
    """A new cycle grows fastest at first, and may be gone again before the next grid value."""
    spacing = np.interp(birth.value, grid[1:-2], np.diff(grid[1:-1]))
    for value in birth.value + spacing * np.outer([-1, 1], [0.01, 0.04, 0.15, 0.45]).ravel():
        settled = any(branch.stable and branch.present == birth.present and branch.covers(value) for branch in branches)
        if grid[0] < value < grid[-1] and not settled:
            yield value, _nudged(birth.state, _TRACE)


def _past_ends(cycles: list[_Cycle], grid: Floats) -> Iterator[_Run]:
    """Starts on the last cycle of each branch, at the next few values."""
    for chain in _chains(cycles, grid):
        for end, beyond in ((chain[0], grid[grid < chain[0].value][::-1]), (chain[-1], grid[grid > chain[-1].value])):
            if len(beyond) and not end.newborn:
                for value in [*np.linspace(end.value, beyond[0], 4)[1:-1], *beyond[:3]]:
                    yield value, np.maximum(end.state, _TRACE * (end.maximum == 0))


def _simulate(model: Model, name: str, runs: list[_Run], rounds: int) -> tuple[list[_Cycle], list[_Run]]:
    """The cycles reached within so many rounds of settling, and the runs that stayed undecided."""
    if not runs:
        return [], []
    values, starts = (np.array(column) for column in zip(*runs, strict=True))
    members = Members(model, dict(zip(model.states, starts.T, strict=True)), {name: values})
    settler = Settler(model.system, choose_engine("auto"), rounds=rounds, shortcuts=True)
    ends = Outcomes(members, settler.settle(members.log_columns, members.size, None, False), settler.engine)
    present, least, most, state = (
        np.transpose(list(field.values())) for field in (ends.present, ends.minimum, ends.maximum, ends.state)
    )
    cycles = [
        _Cycle(tuple(compress(model.states, present[k])), values[k], least[k], most[k], ends.period[k], state[k])
        for k in np.flatnonzero(ends.kind == "cycle")
    ]
    return cycles, list(compress(runs, ends.kind == "undecided"))


def _chains(cycles: list[_Cycle], grid: Floats) -> list[list[_Cycle]]:
    """Join each cycle to the most similar one before it, across at most one grid value that lacked it."""
    chains: list[list[_Cycle]] = []
    for cycle in sorted(cycles, key=lambda cycle: (cycle.value, cycle.period)):
        if any(chain[-1].value == cycle.value and cycle.distance(chain[-1]) < 0.01 for chain in chains):
            continue
        reach = np.append([-np.inf, -np.inf], grid[grid < cycle.value])[-2]
        near = [c for c in chains if c[-1].present == cycle.present and reach <= c[-1].value < cycle.value]
        near = [c for c in near if cycle.distance(c[-1]) < _ALIKE * (1 + (cycle.newborn or c[-1].newborn))]
        if near:
            min(near, key=lambda chain: cycle.distance(chain[-1])).append(cycle)
        else:
            chains.append([cycle])
    return chains


def _branch(model: Model, chain: list[_Cycle]) -> CycleBranch:
    _, values, low, high, period, _ = zip(*chain, strict=True)
    minimum, maximum = (dict(zip(model.states, np.transpose(rows), strict=True)) for rows in (low, high))
    return CycleBranch(chain[0].present, np.array(values), minimum, maximum, np.array(period))
