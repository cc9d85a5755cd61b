"""The explorer's two pictures. Each keeps its figure, and redraws only the artists that moved."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from PIL import Image

from ...dynamics.bifurcations.diagram import Diagram
from ...dynamics.equilibria import Equilibrium
from ...dynamics.scales import round_up
from ...dynamics.trajectory import Trajectory
from ...model import Model
from ...model.system import Floats
from ..saving import add_shared_legend
from ..style import GREY, INK, ORANGE, Sheet, label, line_style, powers_of_ten
from ..trajectories import ORBIT, densities, mark_style, stability

SIZE, DPI = (7.2, 3.5), 140
FARTHEST = 3  # times the reach of the path
_PINNED: dict[str, Any] = {"alpha": 0.28, "linewidth": 3.0, "linestyle": "-", "zorder": 1.5}
# The white edge keeps a number legible where the path crosses it.
_NUMBER: dict[str, Any] = {"size": 7.5, "color": INK, "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
_KINDS = ("stable equilibrium", "unstable equilibrium", "non-hyperbolic equilibrium")


class _Picture:
    """A figure whose axes, ticks and labels are drawn once and then copied."""

    def __init__(self) -> None:
        self.figure = Sheet(figsize=SIZE, dpi=DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._backdrop: tuple[Hashable, Any] = (None, None)

    def _draw(self, key: Hashable, moving: Sequence[Artist]) -> Image.Image:
        """Draw ``moving`` over the rest, which is drawn afresh only if ``key`` has changed."""
        if key == self._backdrop[0]:
            self._canvas.restore_region(self._backdrop[1])
        else:
            for artist in moving:
                artist.set_visible(False)
            self._canvas.draw()
            self._backdrop = key, self._canvas.copy_from_bbox(self.figure.bbox)
        for artist in sorted(moving, key=Artist.get_zorder):
            artist.set_visible(True)
            artist.draw(self._canvas.get_renderer())
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


class TrajectoryPicture(_Picture):
    """A time series beside a phase portrait. For one state, the portrait shows its rate of change."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.series, self.phase = self.figure.subplots(1, 2, width_ratios=[3, 2])
        self.series.set(xlabel="time $t$", ylabel="density", label="time series")
        self.phase.set(label="phase portrait")
        self.lines = {
            name: self.series.plot([], [], label=label(model, name), **line_style(model, name))[0]
            for name in model.states
        }
        self.orbit = self.phase.plot([], [], color=ORBIT, linewidth=1, label="_trajectory")[0]
        self.pinned_lines = {
            name: self.series.plot([], [], label=f"_pinned {name}", **line_style(model, name) | _PINNED)[0]
            for name in model.states
        }
        self.pinned_orbit = self.phase.plot([], [], label="_pinned trajectory", color=ORBIT, **_PINNED)[0]
        self.marks = {kind: self.phase.plot([], [], **mark_style(kind))[0] for kind in ("start", *_KINDS)}
        self.marks[_KINDS[2]].set_label(f"_{_KINDS[2]}")  # too rare for the legend; the table names it
        self._numbers: list[Any] = []
        self._limits: dict[Hashable, tuple[float, float]] = {}
        add_shared_legend(self.figure)
        below = self.figure.legends[0].get_window_extent().y1 / self.figure.bbox.height
        self.figure.subplots_adjust(left=0.1, right=0.975, top=0.93, bottom=below + 0.13, wspace=0.3)
        for axis in (self.series.xaxis, self.phase.xaxis, self.phase.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))

    def forget_limits(self) -> None:
        """Fit the axes to the next trajectory alone."""
        self._limits.clear()

    def draw(
        self,
        run: Trajectory,
        points: Sequence[Equilibrium],
        names: tuple[str, ...],
        log: bool,
        pinned: Trajectory | None = None,
    ) -> Image.Image:
        """Show a run and the equilibria over any ``pinned`` run, the portrait having ``names`` on its axes."""
        for name in self.lines:
            self.lines[name].set_data(run.t, densities(run, name, log))
            self.pinned_lines[name].set_data((pinned.t, densities(pinned, name, log)) if pinned else ([], []))
        self.pinned_orbit.set_data([pinned[name] for name in names] if pinned and len(names) > 1 else ([], []))
        curves = [*self.lines.values(), *self.pinned_lines.values()]
        heights = np.concatenate([curve.get_ydata() for curve in curves])
        places = np.array([_place(point.state, names) for point in points]).reshape(-1, 2)
        self._show_portrait(run, points, places, names)
        # A remote unstable point would shrink the path to a speck, so it is only mentioned.
        orbits = self.orbit, self.pinned_orbit
        path = np.vstack([*(orbit.get_xydata() for orbit in orbits), places[[point.stable for point in points]]])
        reach = np.nanmax(np.abs(path), axis=0)
        x, y = np.vstack([path, places[((places <= FARTHEST * reach) | (reach == 0)).all(axis=1)]]).T
        limits = self._steady(("series", log), heights), self._steady(("x", names), x), self._steady(("y", names), y)
        key = limits, run.t[-1], names, log
        if key != self._backdrop[0]:
            self._set_frame(run, names, log, limits)
        self._number(places)
        return self._draw(key, [*curves, *orbits, *self.marks.values(), *self._numbers])

    def _show_portrait(
        self, run: Trajectory, points: Sequence[Equilibrium], places: Floats, names: tuple[str, ...]
    ) -> None:
        if len(names) == 1 and run.model.time is not None:
            self.orbit.set_data(run[names[0]], np.gradient(run[names[0]], run.t))
        elif len(names) == 1:
            grid = np.linspace(0, 1.1 * (places.max(initial=run[names[0]].max()) or 1.0), 300)
            with np.errstate(all="ignore"):
                self.orbit.set_data(grid, run.model.system.rates_at([grid], run.model.values)[0])
        else:
            self.orbit.set_data(run[names[0]], run[names[1]])
        self.marks["start"].set_data(*np.transpose([_place(run.start, names)]))
        for kind in _KINDS:
            self.marks[kind].set_data(*places[[stability(point) == kind for point in points]].T)

    def _steady(self, key: Hashable, values: Any) -> tuple[float, float]:
        """Round limits that hold the values. They stay put while the values fill a fair part of them."""
        finite = np.clip(np.asarray(values)[np.isfinite(values)], -1e300, 1e300)
        low, high = (float(finite.min(initial=0)), float(finite.max(initial=0)))
        old_low, old_high = self._limits.get(key, (np.nan, np.nan))
        if not (old_low <= low and high <= old_high and high - low > 0.45 * (old_high - old_low)):
            bottom, top = (round_up(size) if size > 1e-250 else 0.0 for size in (-low, high))
            self._limits[key] = (-bottom, top) if bottom or top else (0.0, 1.0)
        return self._limits[key]

    def _set_frame(self, run: Trajectory, names: tuple[str, ...], log: bool, limits: Any) -> None:
        series, x, y = [(low - 0.04 * (high - low), high + 0.04 * (high - low)) for low, high in limits]
        self.series.set(xlim=(run.t[0], run.t[-1]), ylim=series)
        if log:
            powers_of_ten(self.series.yaxis)
        else:
            self.series.yaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            self.series.yaxis.set(major_formatter=ScalarFormatter())
        upright = label(run.model, names[1]) if len(names) > 1 else "rate of change"
        self.phase.set(xlim=x, ylim=y, xlabel=label(run.model, names[0]), ylabel=upright)

    def _number(self, places: Floats) -> None:
        """Number the equilibria as the table does. Those that the projection brings together share a label."""
        pixels = self.phase.transData.transform(places)
        groups: dict[int, list[str]] = {}
        outside = []
        for k, pixel in enumerate(pixels):
            if self.phase.bbox.contains(*pixel):
                first = next((j for j in groups if (np.abs(pixels[j] - pixel) < (0.2 * DPI, 0.1 * DPI)).all()), k)
                groups.setdefault(first, []).append(str(k + 1))
            else:
                outside.append(str(k + 1))
        for text in self._numbers:
            text.remove()
        write = partial(self.phase.annotate, xytext=(4, 4), textcoords="offset points", **_NUMBER)
        self._numbers = [write(",".join(group), places[k]) for k, group in groups.items()]
        if outside:
            remark = f"beyond the frame: {', '.join(outside)}"
            self._numbers.append(write(remark, (1, 1), xycoords="axes fraction", ha="right", color=GREY))


def _place(state: Mapping[str, float], names: tuple[str, ...]) -> tuple[float, float]:
    return state[names[0]], state[names[1]] if len(names) > 1 else 0.0


class BifurcationPicture(_Picture):
    """A bifurcation diagram, and a line at the current value that moves without redrawing it."""

    def __init__(self, diagram: Diagram, state: str) -> None:
        super().__init__()
        self.figure.set_layout_engine("constrained")
        self.axes = diagram.plot(self.figure.add_subplot(), state=state)
        self.axes.set_autoscale_on(False)
        self.mark = self.axes.axvline(self.axes.get_xlim()[0], color=ORANGE, linewidth=1.6, label="current value")
        add_shared_legend(self.figure)
        engine: Any = self.figure.get_layout_engine()
        engine.set(rect=(0, 0, 1, 0.95))
        engine.execute(self.figure)
        self.figure.set_layout_engine(None)

    def draw(self, value: float) -> Image.Image:
        """Show the diagram with ``value`` marked."""
        self.mark.set_xdata([value, value])
        return self._draw("diagram", [self.mark])
