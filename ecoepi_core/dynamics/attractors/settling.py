"""Follow members in stages until each has reached an attractor: the work behind ``outcome`` and the maps.

A population counts as lost only if its growth rate on the attractor is negative, never for being small.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...model.system import Floats, Indices, System
from ..integration.flow import END, flow
from ..integration.sweep import Workers
from .recurrence import MOST_LOOPS, watch
from .resting import near_equilibrium
from .settled import UNDECIDED, Settled
from .stroboscope import settle_forced

# Each stage lasts twice as long as the one before. The first lasts this many of the model's time scales.
FIRST_SPAN = 64
# After each round the members still undecided are pooled, so that the long late stages run in full batches.
ROUNDS = (range(4), range(4, 7), range(7, 9), range(9, 11))
_FIRST_LATE_STAGE = 5  # from which cycles of several loops are looked for
_UNBOUNDED = np.log(1e100)


@dataclass(frozen=True)
class Settler:
    """Finds the attractor that each member reaches. One that fails, or outlasts the last stage, stays undecided.

    A cycle is accepted from ``slack`` times its swing away.
    ``shortcuts`` speed up slow spirals where any attractor will do, and it need not be the start's own.
    ``max_steps`` and ``rescue`` limit the work in each stage, as in ``flow``.
    """

    system: System
    workers: Workers
    rounds: int = len(ROUNDS)
    slack: float = 1e-3
    shortcuts: bool = False
    max_steps: int = 1_000_000
    rescue: bool = True

    def advance(self, logs: Floats, values: Floats, spans: Floats, fractions: Floats) -> Floats:
        return flow(self.system, logs, values, spans, fractions, self.workers.engine, self.max_steps, self.rescue)[0]

    def settle(self, columns: Callable[[Indices], tuple[Floats, Floats]], size: int) -> Settled:
        """Settle ``size`` members, whose starting logarithms and parameter values ``columns`` gives by index."""
        if self.system.time is not None:
            return settle_forced(self.system, self.workers, columns, size)
        states = len(self.system.states)
        result, waiting, paused = Settled.undecided(states, size), np.arange(size), None
        for stages in ROUNDS[: self.rounds]:

            def arguments(part: slice, waiting: Indices = waiting, paused: Floats | None = paused) -> tuple[Any, ...]:
                logs, values = columns(waiting[part])
                return (self._begin(logs, values) if paused is None else paused[:, part]), values

            left, progress_so_far = [], []
            for part, (found, going, state) in self.workers.in_chunks(
                partial(self._run, stages), arguments, len(waiting), 32 if stages.start else 256
            ):
                result.store(waiting[part], found)
                left.append(waiting[part][going])
                progress_so_far.append(state)
            if not sum(map(len, left)):
                break
            waiting, paused = np.concatenate(left), np.hstack(progress_so_far)
        return result

    def _begin(self, logs: Floats, values: Floats) -> Floats:
        """A member's progress: its logarithms, the span of its next stage, and the span to watch for a cycle."""
        with np.errstate(all="ignore"):
            span = FIRST_SPAN * _time_scale(self.system, logs, values)
        return np.vstack([logs, span, span])

    def _run(self, stages: range, state: Floats, values: Floats) -> tuple[Settled, Indices, Floats]:
        """Run some stages, and return what was found, who is still going, and their progress."""
        logs, span, window = state[:-2], state[-2], state[-1]
        result, active = Settled.undecided(*logs.shape), np.arange(len(span))
        with np.errstate(all="ignore"):
            for stage in stages:
                before = logs
                # A member that reached a slower cycle late needs a few windows to find its period.
                windows = 4 if stage == ROUNDS[-1][-1] else min(stage, 1)
                for watching in (False, *[True] * windows):
                    if not active.size:
                        break
                    if watching:
                        found, loops, logs = watch(
                            self.system, logs, values, window, self.advance, self.slack, self.shortcuts
                        )
                        # The next window should hold three loops, and later enough for a cycle of several.
                        wanted = 2 * (1 if stage < _FIRST_LATE_STAGE else MOST_LOOPS) + 1.4
                        window = np.minimum(window * np.where(loops > 0, wanted / loops, 4), 2 * span)
                    else:
                        logs = self.advance(logs, values, span, END)[0]
                        found = near_equilibrium(self.system, logs, values)
                    result.store(active, found)
                    going = (found.kind == UNDECIDED) & (logs.max(axis=0) < _UNBOUNDED)
                    active = active[going]
                    logs, before, values, span, window = (a[..., going] for a in (logs, before, values, span, window))
                # A start far from the attractor may be much faster than what follows.
                usual = FIRST_SPAN / 4 * _time_scale(self.system, logs, values)
                suitable = np.fmax(usual, _slow_span(self.system, before, logs, values, span))
                slowdown = np.clip(suitable / span, 1, 100)
                span, window = 2 * slowdown * span, slowdown * window
        return result, active, np.vstack([logs, span, window])


def _time_scale(system: System, logs: Floats, values: Floats) -> Floats:
    """The inverse of a typical eigenvalue, from products of Jacobian entries that do not depend on the units."""
    jacobian = np.nan_to_num(system.jacobian_at(np.exp(logs), values), posinf=0, neginf=0)
    typical = np.sqrt(np.abs(jacobian * jacobian.swapaxes(0, 1)).sum(axis=(0, 1))) / len(logs)
    return 1 / np.where((typical > 1e-12) & np.isfinite(typical), typical, 1)


def _slow_span(system: System, before: Floats, logs: Floats, values: Floats, span: Floats) -> Floats:
    """A span that suits the slowest state, among those that both respond slowly and crept during the last span."""
    densities, change = np.exp(logs), np.abs(logs - before)
    response = (np.abs(system.jacobian_at(densities, values)) * densities).sum(axis=1) / densities
    spans = np.where(change > 1e-11, np.minimum(0.25 / response, span / change), 0)
    return np.asarray(np.nan_to_num(spans).max(axis=0))
