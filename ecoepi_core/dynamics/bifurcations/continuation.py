"""Pseudo-arclength continuation of equilibria in one parameter.

A point is the logarithms of the densities present, followed by the parameter's position on an ``Axis``. In
logarithms a density of 1e-9 is as well resolved as one of 1, and no step can cross to a negative density or on to
the branch where a population is absent. A branch that meets the boundary, or runs off to infinity, ends in a
straight tail along which the parameter stands still.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import Model
from ...model.system import Floats

MAX_STEPS = 600
MAX_TURN = 0.3  # radians in one step
MAX_LOG = 300.0  # the square of a density must stay a float
TOLERANCE = 1e-9  # on Newton's last correction, so the error left is far smaller
CROSSING_STEP = 2e-5  # two curves that come closer than this are taken to cross

End = Literal["range", "tail", "closed", "lost"]


class Axis:
    """A parameter range, measured logarithmically except close to zero."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        nearest = min(abs(low), abs(high))
        self.unit = max(1e-5 * (high - low), nearest / 10) if low <= 0 <= high else nearest
        self._noise = 1e-12 * (high - low) if low <= 0 <= high else 0.0
        first, last = self.position([low, high])
        # Models are often degenerate exactly at a round end, such as a rate of zero.
        self._margin = 1e-11 * (last - first)
        self.first, self.last = float(first + self._margin), float(last - self._margin)

    def position(self, value: ArrayLike) -> Floats:
        return np.asarray(np.arcsinh(np.asarray(value, float) / self.unit))

    def value(self, position: ArrayLike) -> Floats:
        return np.asarray(self.unit * np.sinh(position))

    def resolution(self, position: Floats | float) -> Floats:
        """The least change of position that stands clear of rounding."""
        return np.asarray(1e-10 + self._noise / (self.unit * np.cosh(position)))

    def stride(self, position: float) -> float:
        """The longest step, so that the range is sampled well both by decades and evenly."""
        return float(min(1.0, (self.high - self.low) / (8 * self.unit * np.cosh(position))))

    def rounded(self, value: float) -> float:
        """The value without its noise: ten digits, and exactly 0 where it cannot be told from 0."""
        return 0.0 if self.low < 0 < self.high and abs(value) < 30 * self._noise else float(f"{value:.10g}")

    def cuts(self, values: Iterable[float]) -> list[float]:
        """The ends of the range and the distinct values between, in order. Of two alike, the first given stays."""
        kept = [self.low, self.high]
        for value in values:
            position = float(self.position(value))
            if np.abs(self.position(kept) - position).min() > 30 * self.resolution(position) + 2 * self._margin:
                kept.append(float(value))
        return sorted(kept)

    @property
    def spans_decades(self) -> bool:
        return self.low > 0 and self.high >= 50 * self.low

    def grid(self, count: int) -> Floats:
        """Values spread over the range, avoiding its ends and round numbers."""
        shares = (np.arange(count) + np.pi / 6) / count
        if self.spans_decades:
            return np.asarray(self.low * (self.high / self.low) ** shares)
        return self.low + (self.high - self.low) * shares


class Face:
    """The equilibrium conditions where only the states with indices ``present`` are positive.

    Methods take one point, or an array with one point to a row.
    """

    def __init__(self, model: Model, name: str, axis: Axis, present: tuple[int, ...]) -> None:
        self.model, self.axis, self.present = model, axis, present
        self.names = tuple(model.states[k] for k in present)
        self._rows = np.array(present, int)
        self._index, self._values = list(model.parameters).index(name), model.values
        self._sensitivity = tuple(rate.diff(model.symbols[name]) for rate in model.system.rates)

    def arguments(self, points: Floats) -> tuple[Floats, Floats]:
        """All densities and all parameter values, as the model's system takes them."""
        states = np.zeros((len(self.model.system.states), *points.shape[:-1]))
        states[self._rows] = np.exp(points[..., :-1]).T
        values = np.empty((*points.shape[:-1], len(self._values)))
        values[...] = self._values
        values[..., self._index] = self.axis.value(points[..., -1])
        return states, values.T

    def jacobian(self, points: Floats) -> Floats:
        """The whole model's Jacobian, in its own coordinates."""
        return self.model.system.jacobian_at(*self.arguments(points)).T.swapaxes(-1, -2)

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """The per-capita rates, and their derivatives along each coordinate of a point."""
        system, rows, size = self.model.system, self._rows, len(self.present)
        states, values = self.arguments(points)
        x = states[rows].T
        rates = system.rates_at(states, values)[rows].T / x
        slopes = np.empty((*x.shape, size + 1))
        jacobian = system.jacobian_at(states, values)[rows][:, rows].T.swapaxes(-1, -2)
        slopes[..., :size] = jacobian * x[..., None, :] / x[..., None] - rates[..., None] * np.eye(size)
        stretch = self.axis.unit * np.cosh(points[..., -1:])
        # Not quite zero, where x**n*log(x) has only a limit.
        slopes[..., size] = system.evaluate(self._sensitivity, np.maximum(states, 1e-300), values)[rows].T / x * stretch
        return rates, slopes

    def correct(self, guesses: Floats, normals: Floats) -> "Samples":
        """Newton's method within the plane through each guess. Where it fails, the point is NaN."""
        points = guesses.copy()
        sides = np.zeros((*points.shape, 2))
        sides[..., -1, 1] = 1
        for _ in range(7):
            rates, slopes = self.linearise(points)
            # Rows of equal size, or a fast population would drown a slow one in the elimination.
            sizes = np.abs(slopes).max(axis=-1, initial=1e-300)
            matrix = np.concatenate([slopes / sizes[..., None], normals[..., None, :]], axis=-2)
            sides[..., :-1, 0] = rates / sizes
            determinants = np.linalg.det(matrix)
            matrix[determinants == 0] = np.nan
            solution = np.linalg.solve(matrix, sides)
            points -= solution[..., 0]
            change = np.abs(solution[..., 0]).max(axis=-1)
            if not (change > TOLERANCE).any():
                break
        # Beside a pole at the end of the range, as in 1/K, Newton's steps are tiny without converging.
        room = np.minimum(np.abs(points[..., -1] - self.axis.first), np.abs(points[..., -1] - self.axis.last))
        points[~(change <= TOLERANCE) | (np.abs(solution[..., -1, 0]) > room / 10 + 1e-15)] = np.nan
        tangents = solution[..., 1]
        return Samples(points, tangents / np.linalg.norm(tangents, axis=-1, keepdims=True), np.sign(determinants))


@dataclass(frozen=True)
class Samples:
    """Points with their unit tangents. The orientation changes sign where another curve is crossed."""

    points: Floats
    tangents: Floats
    orientations: Floats

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_] | slice | int) -> "Samples":
        return Samples(self.points[rows], self.tangents[rows], self.orientations[rows])

    def reversed(self) -> "Samples":
        return Samples(self.points, -self.tangents, -self.orientations)

    @staticmethod
    def join(parts: "list[Samples]") -> "Samples":
        return Samples(
            np.vstack([part.points for part in parts]),
            np.vstack([part.tangents for part in parts]),
            np.hstack([part.orientations for part in parts]),
        )


@dataclass(frozen=True)
class Curve:
    """One connected curve of equilibria, and how it ends at its first and last sample."""

    face: Face
    samples: Samples
    ends: tuple[End, End]

    def passes_through(self, point: Floats) -> bool:
        return _passes_through(self.face, self.samples.points, point)


def follow(face: Face, point: Floats) -> Curve | None:
    """Follow the curve through an equilibrium in both directions. None if no single curve passes through it."""
    slopes = face.linearise(point)[1]
    if not np.isfinite(slopes).all():
        return None
    direction = np.linalg.svd(slopes / np.abs(slopes).max(axis=1, initial=1e-300, keepdims=True))[2][-1]
    seed = face.correct(point, direction if direction[-1] > 0 else -direction)
    if not np.abs(seed.points - point).max() < 1e-6:
        return None
    ahead, last = _march(face, seed)
    if last == "closed":
        # Begin the loop elsewhere, since symmetry may have put the seed exactly on a bifurcation.
        return Curve(face, Samples.join([*ahead[1:], *ahead[:2]]), (last, last))
    behind, first = _march(face, seed.reversed())
    if not ahead or not behind:
        return None
    return Curve(face, Samples.join([*(sample.reversed() for sample in behind[::-1]), seed, *ahead]), (first, last))


def subdivide(face: Face, samples: Samples, gaps: NDArray[np.intp], parts: int) -> tuple[Samples, NDArray[np.intp]]:
    """Split the gaps that follow the given samples. Returns the new samples, and the rows to insert them at."""
    gaps = gaps[samples.orientations[gaps] == samples.orientations[gaps + 1]]  # Newton is singular at a crossing
    rows = np.repeat(gaps, parts - 1)
    s = np.tile(np.arange(1, parts) / parts, len(gaps))[:, None]
    before, after = samples[rows], samples[rows + 1]
    chords = after.points - before.points
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    bulge = (1 - s) * (lengths * before.tangents - chords) - s * (lengths * after.tangents - chords)
    guesses = before.points + s * chords + s * (1 - s) * bulge  # cubic Hermite interpolation
    found = face.correct(guesses, before.tangents + after.tangents)
    good = np.linalg.norm(found.points - guesses, axis=1) < lengths[:, 0] / 10 + TOLERANCE
    good &= (found.orientations == before.orientations) & (np.sum(found.tangents * before.tangents, axis=1) > 0.8)
    return found[good], rows[good] + 1


def _march(face: Face, seed: Samples) -> tuple[list[Samples], End]:
    axis, here, step, still = face.axis, seed, 0.2, 0
    path: list[Samples] = []
    for _ in range(MAX_STEPS):
        position, speed = here.points[-1], here.tangents[-1]
        step = min(step, 4.0 if abs(speed) < 1e-2 else 1.0, axis.stride(position) / abs(speed))
        if step < TOLERANCE:
            # Far along a tail, rounding may stop Newton before the parameter has quite come to rest.
            return path, "tail" if abs(speed) < 1e-5 and np.abs(here.points - seed.points).max() > 5 else "lost"
        reach = ((axis.last if speed > 0 else axis.first) - position) / speed
        arrives = 0 <= reach <= step
        step = reach if arrives else step
        guess = here.points + step * here.tangents
        there = face.correct(guess, np.eye(len(guess))[-1] * np.sign(speed) if arrives else here.tangents)
        turn = np.arccos(min(float(there.tangents @ here.tangents), 1.0))
        crosses = there.orientations != here.orientations
        if (
            not np.linalg.norm(there.points - guess) < MAX_TURN * step + TOLERANCE
            or not (arrives or axis.first <= there.points[-1] <= axis.last)
            or turn > MAX_TURN
            or (crosses and step > CROSSING_STEP)
        ):
            step /= 2
            continue
        returns = len(path) > 3 and here.tangents @ seed.tangents > 0.8
        if returns and _passes_through(face, np.array([here.points, there.points]), seed.points):
            return [*path, seed], "closed"
        path.append(there)
        if arrives:
            return path, "range"
        # A fold also has a still parameter, but only for an instant.
        still = still + 1 if abs(there.tangents[-1]) < axis.resolution(there.points[-1]) and step > 0.1 else 0
        if still == 2:
            return path, "tail"
        if np.abs(there.points[:-1]).max(initial=0) > MAX_LOG:
            break
        here, step = there, step * min(2.0, 0.7 * MAX_TURN / max(turn, 1e-9))
    return path, "lost"


def _passes_through(face: Face, points: Floats, point: Floats) -> bool:
    """Whether the curve sampled by ``points`` holds ``point``, rather than just running close to it."""
    chords = np.diff(points, axis=0)
    squares = np.sum(chords**2, axis=1)
    shares = np.sum((point - points[:-1]) * chords, axis=1) / squares
    feet = points[:-1] + np.clip(shares, 0, 1)[:, None] * chords
    near = np.sum((feet - point) ** 2, axis=1) < squares / 100
    if not near.any():
        return False
    found = face.correct((points[:-1] + shares[:, None] * chords)[near], (chords / np.sqrt(squares)[:, None])[near])
    return bool((np.abs(found.points - point).max(axis=1) < 1e-7).any())
