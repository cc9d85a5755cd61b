"""Refine a map along the edges between its classes, by repeated bisection of the cells that hold an edge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.system import Floats, Indices

ENOUGH = 200  # values to a side, for edges that are smooth in print
UNKNOWN = -1


class Grid(NamedTuple):
    """The class at ``y[row]`` and ``x[column]`` is ``classes[row, column]``."""

    x: Floats
    y: Floats
    classes: Indices


# From the coordinates of new points, and a row of neighbouring cells of the original grid for each, to their classes.
Decide = Callable[[Floats, Floats, Indices, int], Indices | None]


def is_geometric(values: Floats) -> bool:
    if len(values) < 3 or values.min() <= 0:
        return False
    return bool(np.allclose(np.diff(np.log(values), 2), 0, atol=1e-9) and values.max() > 3 * values.min())


def refined(grid: Grid, decide: Decide, levels: int, wide: bool) -> Grid:
    """Halve the spacing up to ``levels`` times. Only new points between different classes are decided.

    ``decide`` also gets the level, from 1. Where it answers ``UNKNOWN``, the commonest neighbour's class is taken,
    and None ends the refinement.
    A ``wide`` search looks at the whole of each cell that has an edge, and so finds strips narrower than a cell.
    """
    x, y, classes = grid
    # For each point, a cell of the original grid that is near and in the same class.
    examples, original = np.arange(classes.size).reshape(classes.shape), classes.ravel()
    for level in range(1, levels + 1):
        if min(classes.shape) < 2 or max(classes.shape) >= ENOUGH:
            break
        rows, columns = (_neighbours(count, wide) for count in classes.shape)
        around = examples[rows[:, None, :, None], columns[None, :, None, :]].reshape(len(rows), len(columns), -1)
        finer_x, finer_y, finer = _halved(x), _halved(y), around[..., 0].copy()
        mixed = (original[around] != original[finer][..., None]).any(axis=-1)
        mixed[::2, ::2] = False
        row, column = np.nonzero(mixed)
        if not row.size or (found := decide(finer_x[column], finer_y[row], around[mixed], level)) is None:
            break
        finer[mixed] = _example(original, around[mixed], found)
        x, y, examples, classes = finer_x, finer_y, finer, original[finer]
    return Grid(x, y, classes)


def _neighbours(count: int, wide: bool) -> Indices:
    """For each index of the halved axis, the old indices around it, nearest first."""
    new = np.arange(2 * count - 1)[:, None]
    return np.asarray(np.clip((new + np.array([0, 1, -1, 2] if wide else [0, 1])) // 2, 0, count - 1))


def _halved(values: Floats) -> Floats:
    middles = np.sqrt(values[1:] * values[:-1]) if is_geometric(values) else (values[1:] + values[:-1]) / 2
    return np.insert(values, np.arange(1, len(values)), middles)


def _example(original: Indices, cells: Indices, found: Indices) -> Indices:
    """A cell of each class found: a neighbouring one if there is any."""
    neighbours = original[cells]
    votes = (neighbours[:, :, None] == neighbours[:, None, :]).sum(axis=2)
    matches = neighbours == found[:, None]
    chosen = cells[np.arange(len(cells)), np.where(found == UNKNOWN, votes.argmax(axis=1), matches.argmax(axis=1))]
    anywhere = np.unique(original, return_index=True)[1]
    return np.where((found == UNKNOWN) | matches.any(axis=1), chosen, anywhere[found])
