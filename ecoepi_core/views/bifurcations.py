"""Bifurcation diagrams."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import Bbox

from ..dynamics.bifurcations.continuation import Axis
from ..dynamics.bifurcations.diagram import Diagram, Marks
from ..model.names import resolve_name
from ..model.parsing import exact_number
from . import style

_POINTS = {"transcritical": ("T", "s", "transcritical"), "fold": ("F", "^", "fold"), "hopf": ("H", "o", "Hopf")}
_DASHED, _DOTTED = (0, (3, 2)), (0, (1, 1.5))


def plot_diagram(
    diagram: Diagram, ax: Axes | None, state: str | None, log: bool | None, mark: Marks | None, legend: bool
) -> Axes:
    """Draw one density against the parameter. See ``Diagram.plot``."""
    model = diagram.model
    state = resolve_name(state or (*model.infected, *model.states)[0], model.states, "state")
    log = Axis(diagram.low, diagram.high).spans_decades if log is None else log
    if log and diagram.low <= 0:
        raise ValueError(
            f"A logarithmic axis cannot start at {diagram.low:g}. Start the range above 0, or use log=False."
        )
    marks = _read_marks(mark)
    axes: Axes = style.axes_or_new(ax)
    if log:
        axes.set_xscale("log")
        if diagram.high > 10 * diagram.low:
            axes.xaxis.set_minor_formatter(NullFormatter())
    top = _height(diagram, state, log)
    axes.set(xlim=(diagram.low, diagram.high), ylim=(-0.05 * top, 1.22 * top))
    axes.set(xlabel=style.label(model, diagram.name), ylabel=style.label(model, state))
    _draw_curves(axes, diagram, state)
    for (text, values), colour in zip(marks.items(), cycle((style.ORANGE, style.SKY, style.INK))):
        for value in values:
            axes.axvline(value, 0, 0.92, color=colour, linewidth=1.0, zorder=1, label=style.literal(text))
    axes.add_artist(_Labels(_draw_points(axes, diagram, state), _name_windows(axes, diagram, log)))
    if legend:
        style.legend(axes)
    return axes


def _read_marks(mark: Any) -> dict[str, list[float]]:
    groups = {} if mark is None else mark if isinstance(mark, Mapping) else {"marked value": mark}
    return {
        str(text): [
            float(exact_number(value, "mark"))
            for value in (values if np.iterable(values) and not isinstance(values, str) else [values])
        ]
        for text, values in groups.items()
    }


def _height(diagram: Diagram, state: str, log: bool) -> float:
    """The largest density worth showing: a branch that runs off to infinity must not flatten the rest."""
    grid = (np.geomspace if log else np.linspace)(diagram.low, diagram.high, 202)[1:-1]
    curves = [(branch.values, branch[state]) for branch in diagram.branches]
    curves += [(branch.values, branch.maximum[state]) for branch in diagram.cycles or ()]
    heights = [np.interp(grid, np.sort(x), y[np.argsort(x)], left=0, right=0) for x, y in curves]
    envelope = np.max([0 * grid, *heights], axis=0)
    highest = max((y.max() for _, y in curves), default=0.0)
    usual = np.quantile(envelope[envelope > 0], 0.85) if envelope.any() else highest
    needed = [point.state[state] for point in diagram.points if point.changes_attractor]
    return float(highest if highest < 4 * usual else max([2 * usual, *needed])) or 1.0


def _draw_curves(ax: Axes, diagram: Diagram, state: str) -> None:
    colour = style.colour(diagram.model, state)
    for branch in sorted(diagram.branches, key=lambda branch: not branch.stable):
        if branch.stable:
            look: dict[str, Any] = {"color": colour, "lw": 2.0, "zorder": 3, "label": "stable equilibrium"}
        elif branch.hyperbolic:
            look = {"color": style.GREY, "lw": 0.9, "ls": _DASHED, "label": "unstable equilibrium"}
        else:
            look = {"color": style.INK, "lw": 1.1, "ls": _DOTTED, "label": "non-hyperbolic equilibrium"}
        if not branch.stable and state not in branch.present:
            look["color"] = "#c4c4c4"  # several of these lie on top of each other at zero
            look["label"] = f"_{look['label']}"
        ax.plot(branch.values, branch[state], **look)
    for cycles in diagram.cycles or ():
        low, high = cycles.minimum[state], cycles.maximum[state]
        label = "range of a stable cycle"
        ax.fill_between(cycles.values, low, high, color=colour, alpha=0.15, linewidth=0, label=label)
        for name, extreme in (("minimum", low), ("maximum", high)):
            ax.plot(cycles.values, extreme, ".-", color=colour, lw=0.7, ms=2.5, zorder=2.5, label=f"_cycle {name}")


def _draw_points(ax: Axes, diagram: Diagram, state: str) -> list[Annotation]:
    """Points that change an attractor are filled and show their value. Returns the labels, most important first."""
    labels = []
    for point in sorted(diagram.points, key=lambda point: not point.changes_attractor):
        letter, marker, word = _POINTS[point.kind]
        place, major = (point.value, point.state[state]), point.changes_attractor
        colour = style.INK if major else style.GREY
        ax.plot(
            *place,
            marker,
            ms=4.5 if major else 3.5,
            mfc=colour if major else "white",
            mec=colour,
            mew=0.7,
            zorder=5 if major else 4,
            label=f"{word} ({letter})" if major else f"{letter} on an unstable branch",
        )
        text = f"{letter} {point.value:.3g}" if major else letter
        labels.append(
            ax.annotate(
                text,
                place,
                (0, 6),
                textcoords="offset points",
                size=7,
                color=colour,
                ha="center",
                va="center",
                zorder=6,
            )
        )
        labels[-1].set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.2})
    return labels


def _name_windows(ax: Axes, diagram: Diagram, log: bool) -> list[tuple[Annotation, float, float]]:
    """Along the top, who is present at the stable equilibria between one change and the next."""
    names = []
    for window in diagram.windows():
        parts = [" ".join(style.label(diagram.model, x, short=True) for x in who) or "none" for who in window.stable]
        text = " or ".join(dict.fromkeys([*parts, *["cycle"] * bool(window.cycles)]))
        middle = np.sqrt(window.low * window.high) if log else (window.low + window.high) / 2
        name = ax.annotate(text, (middle, 0.99), xycoords=("data", "axes fraction"), size=7, ha="center", va="top")
        name.set_color(style.GREY)
        names.append((name, window.low, window.high))
        if window.low > diagram.low:
            ax.axvline(window.low, 0.93, 1, color=style.GREY, linewidth=0.5, label="_change of attractor")
    return names


class _Labels(Artist):
    """Moves labels apart just before they are drawn, when the size of the axes is final. Hides those without room."""

    def __init__(self, labels: list[Annotation], names: list[tuple[Annotation, float, float]]) -> None:
        super().__init__()
        self._labels, self._names = labels, names
        for artist in (self, *labels, *(name for name, _, _ in names)):
            artist.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        unit = renderer.points_to_pixels(1)
        taken = []
        for name, low, high in self._names:
            name.set_visible(True)
            box = name.get_window_extent(renderer)
            name.set_visible(box.width + 2 * unit < np.ptp(ax.transData.transform([(low, 0), (high, 0)])[:, 0]))
            taken += [box] if name.get_visible() else []
        anchors = [ax.transData.transform(label.xy) for label in self._labels]
        taken += [Bbox([anchor, anchor]).padded(2.5 * unit) for anchor in anchors]
        ink = _ink(ax, 2 * unit)
        for label, anchor in zip(self._labels, anchors, strict=True):
            label.set_visible(True)
            half = np.array(label.get_window_extent(renderer).size) / 2 + unit
            options = []
            for gap in (3, 9, 15) if " " in label.get_text() else (3,):
                for direction in ((0, 1), (1, 1), (-1, 1), (1, 0), (-1, 0), (0, -1), (1, -1), (-1, -1)):
                    offset = direction * (half + gap * unit / np.hypot(*direction) ** 3)
                    box = Bbox([anchor + offset - half, anchor + offset + half])
                    if ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) and not box.count_overlaps(taken):
                        options.append((box.count_contains(ink) + gap / 2, offset / unit, box))
            label.set_visible(bool(options))
            if options:
                _, offset, box = min(options, key=lambda option: option[0])
                label.set_position(tuple(offset))
                taken.append(box)


def _ink(ax: Axes, spacing: float) -> Any:
    """Evenly spaced points on the page along every line of the axes."""
    dots = [np.empty((0, 2))]
    for line in ax.lines:
        path = np.clip(line.get_transform().transform(line.get_xydata()), ax.bbox.min, ax.bbox.max)
        along = np.append(0, np.cumsum(np.nan_to_num(np.hypot(*np.diff(path, axis=0).T))))
        if len(path) > 1:
            dots.append(np.transpose([np.interp(np.arange(0, along[-1], spacing), along, column) for column in path.T]))
    return np.vstack(dots)
