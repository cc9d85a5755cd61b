"""Recognise members that have converged to a stable equilibrium, by Newton's method and the eigenvalues there."""

import numpy as np
from numpy.typing import NDArray

from ...model.system import Flags, Floats, System
from ..matrices import reachability
from .settled import EQUILIBRIUM, Settled

# How far a member may still be from its equilibrium, as a share of each density.
_NEAR_EQUILIBRIUM = 1e-2
_VANISHING = 0.2  # a population is on its way out if one step of Newton's method leaves less than this share of it
_UNDERFLOW, _SMALLEST_SCALE = 1e-280, 1e-150
# Newton's method, with the relative change at which it has converged: from close by, and from a neighbouring cell.
_POLISHING_STEPS, _POLISHED = 3, 1e-9
_NEWTON_STEPS, _CONVERGED = 12, 1e-6
_ZERO_EIGENVALUE = 1e-12  # beside the largest


def near_equilibrium(system: System, logs: Floats, values: Floats) -> Settled:
    """Recognise members that lie where the linearisation about a stable equilibrium already holds."""
    found = Settled.undecided(*logs.shape)
    densities, frozen = np.exp(logs), np.isinf(logs)

    def newton(x: Floats) -> Floats:
        # In relative terms, or rounding in the common states would swamp the step of a rare one.
        scale = np.maximum(x, _SMALLEST_SCALE)
        matrices = jacobians(system, x, values, frozen) * scale.T[:, None, :] / scale.T[:, :, None]
        return np.where(frozen, 0, x - scale * _solve(matrices, system.rates_at(x, values) / scale))

    guess = newton(densities)
    present = (np.abs(guess - densities) < _NEAR_EQUILIBRIUM * guess) & (guess > _UNDERFLOW)
    vanishing = np.abs(guess) <= _VANISHING * densities + _UNDERFLOW
    close = np.flatnonzero((present | vanishing).all(axis=0))
    densities, frozen, values, present = densities[:, close], frozen[:, close], values[:, close], present[:, close]
    point = np.where(present, guess[:, close], 0)
    for _ in range(_POLISHING_STEPS):
        before, point = point, np.where(present, newton(point), 0)
    matrices = jacobians(system, point, values, frozen)
    has_converged = np.abs(point - before) <= _POLISHED * point
    stayed_near = np.abs(point - densities) <= 2 * _NEAR_EQUILIBRIUM * point
    unfed = system.rates_at(point, values) == 0
    good = np.where(present, has_converged & stayed_near, unfed).all(axis=0) & np.isfinite(matrices).all(axis=(1, 2))
    spectra = np.linalg.eigvals(matrices[good])
    stable = spectra.real.max(axis=1) < 0
    good[good] = stable
    growth = np.where(frozen, np.nan, _growth_rates(matrices, ~present & good))
    members = close[good]
    found.kind[members], found.neutral[members] = EQUILIBRIUM, is_neutral(spectra[stable])
    found.logs[:, members], found.growth[:, members] = np.log(point[:, good]), growth[:, good]
    return found


def stable_equilibrium_from(system: System, logs: Floats, values: Floats, excluded: Flags) -> Settled:
    """Newton's method on the per-capita rates of the populations present. Undecided unless it ends on a stable point.

    The ``excluded`` populations, a column of flags, do not count as invaders.
    """
    absent, densities = np.isinf(logs), np.exp(logs)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            scale = np.where(absent, 1, densities)
            rates = np.where(absent, 0, system.rates_at(densities, values) / scale)
            matrices = jacobians(system, densities, values, absent) * scale.T[:, None, :] / scale.T[:, :, None]
            steps = _solve(matrices - rates.T[:, :, None] * np.eye(len(logs)), rates)
            densities = densities * np.clip(1 - steps, 0.1, 10)
        matrices = jacobians(system, densities, values, absent & excluded)
        good = (np.abs(steps) < _CONVERGED).all(axis=0) & np.isfinite(matrices).all(axis=(1, 2))
        good &= (np.nan_to_num(system.rates_at(densities, values)) * absent == 0).all(axis=0)
        good[good] = np.linalg.eigvals(matrices[good]).real.max(axis=1) < 0
        found = Settled.undecided(*logs.shape)
        found.store(np.flatnonzero(good), Settled.at_rest(np.log(densities[:, good])))
    return found


def is_neutral(spectra: NDArray[np.inexact]) -> Flags:
    """Whether each member has an eigenvalue that is zero but for rounding."""
    return np.asarray(np.abs(spectra).min(axis=1) <= _ZERO_EIGENVALUE * np.abs(spectra).max(axis=1))


def jacobians(system: System, densities: Floats, values: Floats, frozen: Flags) -> Floats:
    """One matrix per member. A state that started at zero and stayed there cannot invade, so it is left out."""
    matrices = np.moveaxis(system.jacobian_at(densities, values), -1, 0)
    if frozen.any():
        matrices = np.where(frozen.T[:, :, None] | frozen.T[:, None, :], -np.eye(len(frozen)), matrices)
    return matrices


def _solve(matrices: Floats, sides: Floats) -> Floats:
    """Solve each member's linear system, with NaN where it is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, sides.T[:, :, None])[:, :, 0].T, float)
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.det(matrices)) > 0
        steps = np.full(sides.shape, np.nan)
        steps[:, regular] = np.linalg.solve(matrices[regular], sides.T[regular, :, None])[:, :, 0].T
        return steps


def _growth_rates(matrices: Floats, lost: Flags) -> Floats:
    """The rate at which each lost state decays in the end: that of the slowest mode among the states that feed it."""
    growth = np.where(lost, np.einsum("mii->im", matrices), 0)
    size = len(lost)
    feeds = (matrices != 0) & lost.T[:, :, None] & lost.T[:, None, :] & ~np.eye(size, dtype=bool)
    coupled = np.flatnonzero(feeds.any(axis=(1, 2)))
    upstream = reachability(feeds[coupled])
    for i in range(size) if coupled.size else ():
        block = upstream[:, i, :, None] & upstream[:, i, None, :]
        beyond = -np.abs(matrices[coupled]).sum(axis=(1, 2))[:, None, None] * np.eye(size)
        slowest = np.linalg.eigvals(np.where(block, matrices[coupled], beyond)).real.max(axis=1)
        growth[i, coupled] = np.where(lost[i, coupled], slowest, 0)
    return growth
