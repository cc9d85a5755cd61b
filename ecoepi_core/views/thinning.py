"""The points that a curve can lose without looking any different.

The method is Ramer, Douglas and Peucker's: keep the point that strays farthest from the chord between two kept ones,
until none strays too far. Here one choice serves several views of the curve, and the error of a function's graph is
measured upright, so that interpolating the kept points gives the others back.
"""

from collections.abc import Sequence

import numpy as np

from ..model.system import Floats, Indices

TOLERANCE = 1e-3  # of the size of a view: half a pixel in a panel 500 pixels high, where a line is four pixels wide
SHORTEST_THINNED = 120  # points
FEWEST_POINTS = 25


def essential_points(views: Sequence[Floats]) -> Indices:
    """The positions of the points to keep, which include the ends, the extremes and each side of a gap.

    Each view has one row per coordinate, in units of the view's size.
    """
    count = views[0].shape[1]
    if count < SHORTEST_THINNED:
        return np.arange(count)
    kept = np.zeros(count, bool)
    kept[:: count // FEWEST_POINTS] = kept[-1] = True
    for view in views:
        finite = np.isfinite(view).all(axis=0)
        before_change = np.flatnonzero(np.diff(finite))
        kept[before_change] = kept[before_change + 1] = True
        kept[np.where(finite, view, np.inf).argmin(axis=1)] = True
        kept[np.where(finite, view, -np.inf).argmax(axis=1)] = True
    measures = [_upright_error if _is_graph(view) else _distance for view in views]
    undecided = np.flatnonzero(~kept)
    while len(undecided):
        anchors = np.flatnonzero(kept)
        chord = np.searchsorted(anchors, undecided)
        errors = np.zeros(len(undecided))
        with np.errstate(all="ignore"):
            for view, measure in zip(views, measures, strict=True):
                first, last = view[:, anchors[chord - 1]], view[:, anchors[chord]]
                # Within a gap the error is NaN, which fmax passes over.
                errors = np.fmax(errors, measure(view[:, undecided] - first, last - first))
        worst = np.zeros(len(anchors))
        np.maximum.at(worst, chord, errors)
        too_far = worst[chord] > TOLERANCE
        kept[undecided[too_far & (errors == worst[chord])]] = True
        undecided = undecided[too_far & ~kept[undecided]]
    return np.flatnonzero(kept)


def _is_graph(view: Floats) -> bool:
    steps = np.diff(view[0][np.isfinite(view[0])])
    return len(view) == 2 and bool((steps > 0).all() or (steps < 0).all())


def _upright_error(offsets: Floats, chords: Floats) -> Floats:
    error: Floats = np.abs(offsets[1] - chords[1] * offsets[0] / chords[0])
    return error


def _distance(offsets: Floats, chords: Floats) -> Floats:
    """To the chord itself and not to its line, so that a curve that doubles back keeps its turning point."""
    share = np.nan_to_num((offsets * chords).sum(axis=0) / (chords * chords).sum(axis=0))
    distance: Floats = np.linalg.norm(offsets - share.clip(0, 1) * chords, axis=0)
    return distance
