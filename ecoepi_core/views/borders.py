"""Curves of bifurcation in two parameters, alone or over a regime map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..dynamics.bifurcations.borders import Borders
from ..dynamics.scales import spans_decades
from . import style
from .labels import Labels

_CURVES = {"transcritical": ("transcritical", "-"), "fold": ("fold", (0, (5, 1.5))), "hopf": ("Hopf", (0, (1, 1.2)))}
_POINTS = {
    "cusp": ("cusp", "^", "cusp"),
    "bogdanov-takens": ("BT", "s", "Bogdanov-Takens (BT)"),
    "generalised hopf": ("GH", "o", "generalised Hopf (GH)"),
}


def plot_borders(found: Borders, ax: Axes | None, unstable: bool) -> Axes:
    """See ``Borders.plot``. A map keeps its limits, and may have the parameters either way round."""
    axes: Axes = style.axes_or_new(ax)
    x, y = found.ranges
    titles = {name: style.label(found.model, name) for name in (x, y)}
    if (axes.get_xlabel(), axes.get_ylabel()) == (titles[y], titles[x]):
        x, y = y, x
    if not axes.has_data():
        scales = ["log" if spans_decades(*found.ranges[name]) else "linear" for name in (x, y)]
        axes.set(xscale=scales[0], yscale=scales[1], xlim=found.ranges[x], ylim=found.ranges[y])
        axes.set(xlabel=titles[x], ylabel=titles[y])
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    halo = [withStroke(linewidth=2.2, foreground="white", alpha=0.7)]  # against the dark shades of a map
    for curve in found.curves:
        word, dashes = _CURVES[curve.kind]
        if unstable and not curve.changes_attractor.all():
            look: dict[str, Any] = {"color": style.GREY, "lw": 0.6, "ls": dashes, "zorder": 2}
            axes.plot(curve[x], curve[y], label=f"{word}, on an unstable equilibrium", **look)
        if curve.changes_attractor.any():
            shown = (np.where(curve.changes_attractor, curve[name], np.nan) for name in (x, y))
            axes.plot(*shown, color=style.INK, lw=1.1, ls=dashes, zorder=2.1, path_effects=halo, label=word)
    labels = Labels(axes)
    for point in (point for point in found.points if unstable or point.changes_attractor):
        letters, marker, words = _POINTS[point.kind]
        place = point.values[x], point.values[y]
        axes.plot(*place, marker, ms=4.5, mfc="white", mec=style.INK, mew=0.9, zorder=5, label=words)
        labels.name_point(letters, place, important=True, halo=True)
    axes.set(**limits)
    style.legend(axes)
    return axes
