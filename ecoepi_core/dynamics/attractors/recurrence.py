"""Recognise members that repeat themselves: some populations return to where they were, and the others fade.

This is a Poincaré section, with Aitken's extrapolation of three returns to judge how far the limit is. What it adds, in
logarithms: a population whose returns move by a constant step is rare, and that step is its growth rate.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.system import Flags, Floats, Indices, System
from ..integration.flow import END
from .resting import is_neutral, jacobians
from .settled import CYCLE, EQUILIBRIUM, UNDECIDED, Settled

MOST_LOOPS = 4
_SAMPLES = np.linspace(0, 1, 65)
# Uneven, so that no number of loops can keep step with it.
_LAP = np.sort(np.arange(1, 64) * np.sqrt(2) % 1) * 0.98 + 0.01
_NOISE = 1e-7
_LEAST_MOTION = 1e-4  # in a logarithm, for a swing or a drift to count
_ENDLESS = 200  # a logarithm that is heading further than this has no limit
_NEGLIGIBLE = 20  # an invader this far below the others, in logarithms, does not affect them

# From logarithms, parameter values, spans and fractions of them, to the logarithms at those times.
Advance = Callable[[Floats, Floats, Floats, Floats], Floats]


class Watched(NamedTuple):
    """What a window of time showed: the attractors, the loops in it, and the logarithms to go on from."""

    found: Settled
    loops: Floats
    logs: Floats


class _Returns:
    """Three successive returns of each member, and what the two steps between them say of each state."""

    def __init__(self, logs: Floats, period: Floats, noise: Floats, slack: Floats) -> None:
        self.logs, self.period = logs[-1], period
        earlier, self.step = np.diff(logs, axis=0)
        # Aitken's estimate of how much further a logarithm will move.
        self.remaining = self.step**2 / (earlier - self.step)
        self.slowing = np.abs(self.step) < np.abs(earlier)
        near = np.maximum(np.abs(self.remaining), 10 * np.abs(self.step)) < slack
        unmoved = np.maximum(np.abs(earlier), np.abs(self.step)) < noise
        self.present = (self.slowing & near) | unmoved
        # A state that moves by the same step every time is too rare to affect anything, itself included.
        self.drifting = ~self.present & (np.abs(self.step) > _LEAST_MOTION) & (np.abs(self.remaining) > _ENDLESS)
        self.repeating: Flags = (self.present | self.drifting | np.isinf(self.logs)).all(axis=0)
        self.invading = self.drifting & (self.step > 0)

    def settled(self, kind: int, allowed: Flags) -> Settled:
        good = allowed & self.repeating & ~self.invading.any(axis=0)
        blank = np.where(good, 0, np.nan)
        return Settled(
            np.where(good, kind, UNDECIDED).astype(np.int8),
            np.where(self.present, self.logs, -np.inf) + blank,
            (self.period if kind == CYCLE else np.nan) + blank,
            np.where(self.present, 0, self.step / self.period) + blank,
            np.zeros_like(good),
        )

    def wait_for_invaders(self, highest: Floats) -> Floats:
        """The change over the whole periods that must pass before the first invader can matter."""
        ceiling = np.where(self.present, highest, np.inf).min(axis=0) - _NEGLIGIBLE
        periods = np.floor(np.where(self.invading, (ceiling - highest) / self.step, np.inf).min(axis=0))
        return np.where(self.drifting & self.repeating & (periods > 0) & np.isfinite(periods), periods * self.step, 0)

    def shortcut(self, swing: Floats) -> Floats:
        """A step towards where the returns are heading, of at most a quarter of the swing."""
        heading = np.where(self.slowing & (np.abs(self.remaining) < 5 * swing), self.remaining, 0)
        return np.asarray(heading / np.fmax(1, np.nanmax(4 * np.abs(heading) / swing, axis=0, initial=0)))


def watch(
    system: System, logs: Floats, values: Floats, window: Floats, advance: Advance, slack: float, shortcuts: bool
) -> Watched:
    """Follow members through a window of time, and accept those within ``slack`` of their swing from a cycle.

    With ``shortcuts``, the others jump ahead to where they seem to be heading, and so leave their own trajectory.
    """
    samples = advance(logs, values, window, _SAMPLES)
    logs, highest, lowest = samples[-1], samples.max(axis=0), samples.min(axis=0)
    swing = np.nan_to_num(highest - lowest)

    # Rest on a continuum of equilibria, or where there is no Jacobian, which Newton's method cannot confirm.
    still = _Returns(samples[[0, len(samples) // 2, -1]], window / 2, np.where(swing < _NOISE, _NOISE, 0), 0 * swing)
    found = _at_rest(system, still, values)
    logs = logs + still.wait_for_invaders(highest)

    # The state that varies most is the clock, and a loop ends when it rises through the middle of its range.
    members = np.arange(len(window))
    clock = np.nan_to_num(np.exp(highest) - np.exp(lowest)).argmax(axis=0)
    level, amplitude = (highest + lowest)[clock, members] / 2, np.minimum(swing[clock, members], 1)
    rising = _rises(samples[:, clock, members], level)
    from_last = np.where(rising, np.cumsum(rising[::-1], axis=0)[::-1], 0)
    crossings = rising.sum(axis=0)
    first, last = rising.argmax(axis=0), (from_last == 1).argmax(axis=0)
    loops = np.where(crossings > 1, len(rising) * (crossings - 1) / (last - first), crossings / 2)

    shorter_steps = np.full((MOST_LOOPS, *logs.shape), np.inf)
    for length in range(1, MOST_LOOPS + 1):
        ready = np.flatnonzero((crossings > 2 * length) & (found.kind == UNDECIDED) & (amplitude > _LEAST_MOTION))
        if not ready.size:
            break
        slots = np.concatenate([(from_last[:, ready] == 1 + k * length).argmax(axis=0) for k in (2, 1, 0)])
        thrice = np.tile(ready, 3)
        step = window[thrice] / len(rising)
        ends = samples[slots, :, thrice].T, samples[slots + 1, :, thrice].T
        points, delays = _cross(system, *ends, values[:, thrice], step, clock[thrice], level[thrice], advance)
        times, room = (slots * step + delays).reshape(3, -1), slack * np.minimum(swing[:, ready], 1)
        returns = _Returns(np.stack(np.split(points, 3, axis=1)), times[2] - times[1], _NOISE * amplitude[ready], room)
        # Several loops make one cycle only if they differ by more than the slack can explain.
        differs = returns.present & (np.abs(shorter_steps[:, :, ready]) > 4 * room + _NOISE)
        distinct = differs.any(axis=1).all(axis=0)
        good = distinct & returns.repeating & (returns.present.sum(axis=0) > 1)
        # Coarse samples can miss a loop, which would double the period. So go round once more, and count.
        again = ready[good]
        lap = advance(returns.logs[:, good], values[:, again], returns.period[good], _LAP)
        counted = _rises(lap[:, clock[again], np.arange(len(again))], level[again]).sum(axis=0) + 1
        loops[again] *= np.maximum(counted / length, 1)
        good[good] = counted <= length
        found.store(ready, returns.settled(CYCLE, good))
        shorter_steps[length - 1][:, ready] = returns.step
        if length == 1:
            jump = returns.wait_for_invaders(highest[:, ready]) + shortcuts * returns.shortcut(swing[:, ready])
            moved = np.nan_to_num(jump).any(axis=0)
            logs[:, ready[moved]] = (returns.logs + jump)[:, moved]
    return Watched(found, loops, logs)


def _at_rest(system: System, still: _Returns, values: Floats) -> Settled:
    """Accept the members that have stopped changing, unless they are repelled or only very slow."""
    which, allowed = still.repeating, still.repeating.copy()
    rest, values = np.exp(np.where(still.present, still.logs, -np.inf))[:, which], values[:, which]
    matrices = np.nan_to_num(jacobians(system, rest, values, np.isinf(still.logs[:, which])), posinf=0, neginf=0)
    spectra = np.linalg.eigvals(matrices)
    # The rate of a slow state is small, but so is its response to a change in the densities.
    creeping = np.abs(system.rates_at(rest, values)) > 1e-3 * np.einsum("mij,jm->im", np.abs(matrices), rest)
    allowed[which] = (spectra.real.max(axis=1) <= 1e-9 * np.abs(spectra).max(axis=1)) & ~creeping.any(axis=0)
    found = still.settled(EQUILIBRIUM, allowed)
    found.neutral[which] = is_neutral(spectra)
    return found


def _rises(samples: Floats, level: Floats) -> Flags:
    return (samples[:-1] < level) & (samples[1:] >= level)


def _cross(
    system: System,
    before: Floats,
    after: Floats,
    values: Floats,
    step: Floats,
    clock: Indices,
    level: Floats,
    advance: Advance,
) -> tuple[Floats, Floats]:
    """The state when the clock passes its level between two samples, and the delay from the first.

    The delay is found by Newton's method, with bisection where that leaves the bracket.
    """
    members = np.arange(len(step))
    low, high = np.zeros_like(step), step.copy()
    delay = step * (level - before[clock, members]) / (after - before)[clock, members]
    points = np.full(before.shape, np.nan)
    for _ in range(12):
        spans = np.maximum(delay, 1e-9 * step)[members]
        at = advance(before[:, members], values[:, members], spans, END)[0]
        own = clock[members], np.arange(len(members))
        densities = np.exp(at)
        miss = at[own] - level[members]
        shift = -miss * (densities / system.rates_at(densities, values[:, members]))[own]
        hit = np.abs(miss) < 1e-9
        points[:, members[hit]] = at[:, hit]
        members, miss, shift = members[~hit], miss[~hit], shift[~hit]
        if not members.size:
            break
        low[members[miss < 0]], high[members[miss > 0]] = delay[members[miss < 0]], delay[members[miss > 0]]
        newton = delay[members] + shift
        inside = (low[members] < newton) & (newton < high[members])
        delay[members] = np.where(inside, newton, (low + high)[members] / 2)
    return points, delay
