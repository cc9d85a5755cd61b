"""A seeded search for equilibria: Newton's method in logarithms, from many starts on each face.

The steps are damped least squares (Levenberg-Marquardt with a tiny fixed damping), so that a continuum or a multiple
root does not stop them.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import flint
import numpy as np

from ...model.system import Flags, Floats
from .balance import Balance

SEED = 0
DIGITS = 25
MAX_FACES = 256
_SOLVED = 1e-10  # a rate, as a share of its gains and losses
_FLAT = 1e-5  # a smaller singular value of the scaled Jacobian marks a degenerate zero
_MOST_STATES_FOR_ALL_FACES = 5
# Work, in densities: over all faces of a large model, over all starts, and over the examinations in high precision.
_FACE_WORK, _START_WORK, _EXAMINATION_WORK = 2048, 12_000, 300
_FEWEST_STARTS, _MOST_STARTS = 6, 90  # on each face
_FEWEST_EXAMINATIONS, _EXAMINATIONS_PER_FACE = 10, 4
_DAMPING, _STEEPEST, _STILL = 1e-14, 1e6, 1e-11
_SAME_ZERO, _SAME_DEGENERATE_ZERO = 1e-6, 1e-2  # distances in logarithms
_FLOAT_DIGITS = 12


class Found(NamedTuple):
    """A zero, with the digits that can be trusted in it, and the dimension of the set of zeros around it."""

    point: list[flint.arb]
    digits: int
    dimension: int


def search(balance: Balance) -> list[Found]:
    """The zeros that a fixed amount of work turns up."""
    with np.errstate(all="ignore"):
        random = np.random.default_rng(SEED)
        points = _starts(balance, _faces(balance, random), random)
        acting = balance.acting(points > 0)
        # Equating the logarithms of gains and losses converges from far away; the plain rates find what that misses.
        far = np.arange(len(points)) % 3 > 0
        points[far] = _newton(balance, points[far], acting[far], logarithmic=True)
        points = _newton(balance, points, acting, logarithmic=False)
        rates, slopes = _linearised(balance, points, acting, logarithmic=False)
        solved = np.abs(rates).max(axis=1) < _SOLVED
        return list(_distinct(balance, points[solved], slopes[solved]))


def _faces(balance: Balance, random: np.random.Generator) -> Flags:
    """All faces of a small model. For a large one, a sample in which every state that is fed is present."""
    states = balance.model.states
    size = len(states)
    if size <= _MOST_STATES_FOR_ALL_FACES:
        return np.array(list(product([False, True], repeat=size)))
    single, sound = np.eye(size, dtype=bool), np.array([name not in balance.model.infected for name in states])
    sample = random.random((8 * MAX_FACES, size)) < random.random((8 * MAX_FACES, 1))
    faces = np.vstack([np.zeros(size, bool), np.ones(size, bool), sound, single, ~single, sample])
    while ((grown := faces | balance.fed(faces)) != faces).any():
        faces = grown
    first_of_each = np.sort(np.unique(faces, axis=0, return_index=True)[1])
    return faces[first_of_each[: min(MAX_FACES, _FACE_WORK // size)]]


def _starts(balance: Balance, faces: Flags, random: np.random.Generator) -> Floats:
    """Densities spread around 1, and around the sizes of the parameters and their reciprocals."""
    size = faces.shape[1]
    each = int(np.clip(_START_WORK / (size * len(faces)), _FEWEST_STARTS, _MOST_STARTS))
    present = np.repeat(faces, np.where(faces.any(axis=1), each, 1), axis=0)
    sizes = np.log([1, *np.abs(balance.model.values[balance.model.values != 0])])
    centres = random.choice([*sizes, *-sizes], (len(present), 1)) * random.integers(2, size=(len(present), 1))
    spreads = random.choice([1, 2, 5], (len(present), 1))
    return np.where(present, np.exp(centres + spreads * random.normal(size=present.shape)), 0)


def _linearised(balance: Balance, points: Floats, acting: Flags, *, logarithmic: bool) -> tuple[Floats, Floats]:
    """Residuals free of units, and their derivatives by the logarithms of the states."""
    (gains, losses), (more, less) = balance.flows(points, acting)
    if logarithmic:
        usable = (gains > 0) & (losses > 0)
        slopes = more / gains[..., None] - less / losses[..., None]
        return np.where(usable, np.log(gains / losses), 0), np.where(usable[..., None], slopes, 0)
    scales = gains + losses + np.abs(more - less).sum(axis=2)
    scales[scales == 0] = 1
    # Rates per head, so that the steps are not drawn to the zero that a factor x puts at x = 0.
    per_head = ((gains - losses) * (points > 0))[..., None] * np.eye(points.shape[1])
    return (gains - losses) / scales, (more - less - per_head) / scales[..., None]


def _newton(balance: Balance, points: Floats, acting: Flags, *, logarithmic: bool) -> Floats:
    points, moving = points.copy(), np.arange(len(points))
    iterations, longest = (20, 5) if logarithmic else (40, 1.5)
    for _ in range(iterations):
        rates, slopes = _linearised(balance, points[moving], acting[moving], logarithmic=logarithmic)
        transposed = np.nan_to_num(slopes, posinf=0, neginf=0).clip(-_STEEPEST, _STEEPEST).transpose(0, 2, 1)
        normal = transposed @ transposed.transpose(0, 2, 1)
        normal += _DAMPING * (1 + normal.max(axis=(1, 2), keepdims=True)) * np.eye(points.shape[1])
        steps = np.linalg.solve(normal, transposed @ rates[..., None])[..., 0]
        lengths = np.abs(steps).max(axis=1)
        points[moving] *= np.exp(-steps / np.maximum(1, lengths / longest)[:, None])
        moving = moving[lengths > _STILL]
        if not len(moving):
            break
    return points


def _distinct(balance: Balance, points: Floats, slopes: Floats) -> Iterator[Found]:
    """One of each. High precision examines the degenerate ones: a multiple root, a continuum, or only an asymptote."""
    logs = np.log(np.where(points > 0, points, 1))
    waiting, examinations = np.ones(len(points), bool), max(_FEWEST_EXAMINATIONS, _EXAMINATION_WORK // points.shape[1])
    tried: list[bytes] = []
    with_continuum: set[bytes] = set()
    for k in np.argsort(np.abs(logs).max(axis=1), kind="stable"):
        if not waiting[k] or not np.isfinite(slopes[k]).all():
            continue
        present = points[k] > 0
        face = present.tobytes()
        same_face = ((points > 0) == present).all(axis=1)
        distances = np.abs(logs - logs[k]).max(axis=1)
        _, singular, directions = np.linalg.svd(slopes[k][:, present])
        flat = int((singular < _FLAT).sum())
        waiting &= ~(same_face & (distances < (_SAME_DEGENERATE_ZERO if flat else _SAME_ZERO)))
        if not flat:
            yield Found([flint.arb(x) for x in points[k]], _FLOAT_DIGITS, 0)
        elif len(tried) < examinations and tried.count(face) < _EXAMINATIONS_PER_FACE and face not in with_continuum:
            tried.append(face)
            if point := balance.refined(points[k].tolist(), DIGITS):
                is_continuum = _has_neighbour(balance, point, points[k], directions[-1])
                if is_continuum:
                    with_continuum.add(face)
                yield Found(point, DIGITS - 5, flat if is_continuum else 0)


def _has_neighbour(balance: Balance, zero: list[flint.arb], rough: Floats, flat_direction: Floats) -> bool:
    """Whether Newton's method, begun 1% away along the flat direction, finds another zero instead of coming back."""
    moved = rough.copy()
    moved[rough > 0] *= np.exp(0.01 * flat_direction)
    other = balance.refined(moved.tolist(), DIGITS) or zero
    return any(abs(x - y) > 1e-3 * x for x, y in zip(zero, other, strict=True))
