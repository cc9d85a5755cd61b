"""Labels for marked points, placed clear of each other and of every curve."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, IdentityTransform

from . import style

SIZE = 7
_GAPS = (3, 8, 14, 22, 32, 45)  # points between a mark and its label; from the second on, a thread joins them
_ANGLES = np.radians([90, 45, 135, 0, 180, 270, 315, 225, 67, 113, 22, 158, 293, 247, 338, 202])


class Heading(NamedTuple):
    """A text over a stretch of the horizontal axis, with its wordings from the best to the narrowest."""

    text: Annotation
    wordings: tuple[str, ...]
    low: float
    high: float


class Labels(Artist):
    """Places its texts just before they are drawn, when the size of the axes is final. Hides those without room."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax = ax
        self._labels: list[tuple[Annotation, bool]] = []
        self._headings: list[Heading] = []
        self.set_in_layout(False)
        self.set_zorder(2.9)  # before any text
        ax.add_artist(self)

    def name_point(self, text: str, place: tuple[float, float], important: bool, halo: bool = False) -> None:
        """Earlier labels choose first. One that is not ``important`` is shown only right beside its point."""
        look: dict[str, Any] = {"size": SIZE, "ha": "center", "va": "center", "zorder": 6, "in_layout": False}
        colour = style.INK if important else style.GREY
        label = self._ax.annotate(text, place, (0, 6), textcoords="offset points", color=colour, **look)
        if halo:
            label.set_path_effects([withStroke(linewidth=2, foreground="white")])
        self._labels.append((label, important))

    def name_stretch(self, wordings: tuple[str, ...], low: float, high: float) -> None:
        middle = np.sqrt(low * high) if self._ax.get_xscale() == "log" else (low + high) / 2
        look: dict[str, Any] = {"size": SIZE, "ha": "center", "va": "top", "color": style.GREY, "in_layout": False}
        text = self._ax.annotate(wordings[0], (middle, 0.99), xycoords=("data", "axes fraction"), **look)
        self._headings.append(Heading(text, wordings, low, high))

    def draw(self, renderer: Any) -> None:
        ax, unit = self._ax, renderer.points_to_pixels(1)
        taken = [box for heading in self._headings if (box := self._fit(heading, renderer))]
        anchors = [ax.transData.transform(label.xy) for label, _ in self._labels]
        taken += [Bbox([anchor, anchor]).padded(2.5 * unit) for anchor in anchors]
        ink = _ink(ax, unit)
        for (label, important), anchor in zip(self._labels, anchors, strict=True):
            label.set_visible(True)
            half = np.array(label.get_window_extent(renderer).size) / 2 + 1.2 * unit
            spot = self._free_spot(anchor, half, unit * np.array(_GAPS if important else _GAPS[:1]), taken, ink)
            label.set_visible(spot is not None)
            if spot is not None:
                box, gap = spot
                label.set_position(tuple((box.min + half - anchor) / unit))
                taken.append(box)
                if gap > _GAPS[0] * unit:
                    thread = np.linspace(anchor, np.clip(anchor, box.min, box.max), 30)
                    line = Line2D(*thread[[0, -1]].T, lw=0.4, color=style.GREY, transform=IdentityTransform())
                    line.set_figure(ax.figure)
                    line.draw(renderer)
                    ink = np.vstack([ink, thread])

    def _fit(self, heading: Heading, renderer: Any) -> Bbox | None:
        ends = self._ax.transData.transform([(heading.low, 1), (heading.high, 1)])[:, 0]
        heading.text.set_visible(True)
        for wording in heading.wordings:
            heading.text.set_text(wording)
            box = heading.text.get_window_extent(renderer)
            if box.width + renderer.points_to_pixels(3) < np.ptp(ends):
                return box
        heading.text.set_visible(False)
        return None

    def _free_spot(self, anchor: Any, half: Any, gaps: Any, taken: list[Bbox], ink: Any) -> tuple[Bbox, float] | None:
        """The nearest box of this half size that touches nothing, and its gap from the anchor."""
        frame = self._ax.bbox
        ink = ink[(np.abs(ink - anchor) < 2 * half + gaps[-1]).all(axis=1)]
        for gap in gaps if frame.padded(1).contains(*anchor) else ():
            for direction in np.transpose([np.cos(_ANGLES), np.sin(_ANGLES)]):
                nearest = anchor + gap * direction
                centre = nearest + half * np.clip(1.5 * direction, -1, 1)
                box = Bbox([centre - half, centre + half])
                inside = frame.contains(*box.min) and frame.contains(*box.max)
                if inside and not box.count_overlaps(taken) and not box.count_contains(ink):
                    thread = np.linspace(anchor, nearest, 12)
                    if not any(other.count_contains(thread) for other in taken if other.width > 2.5 * gaps[0]):
                        return box, gap
        return None


def _ink(ax: Axes, spacing: float) -> Any:
    """Evenly spaced points on the page along every line of the axes."""
    dots = [np.empty((0, 2))]
    for line in ax.lines:
        frame = ax.bbox.padded(20 * spacing)
        path = np.clip(line.get_transform().transform(line.get_xydata()), frame.min, frame.max)
        along = np.append(0, np.cumsum(np.nan_to_num(np.hypot(*np.diff(path, axis=0).T))))
        if len(path) > 1 and line.get_linestyle() != "None":
            dots.append(np.transpose([np.interp(np.arange(0, along[-1], spacing), along, column) for column in path.T]))
    return np.vstack(dots)
