"""Time series and phase portraits, and the marks that go on them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from ..model import Model
from ..model.names import resolve_name
from .style import GREY, INK, ORANGE, axes_or_new, label, legend, line_style, powers_of_ten

if TYPE_CHECKING:
    from ..dynamics.trajectory import Trajectory

MARKS: dict[str, dict[str, Any]] = {
    "stable equilibrium": {"marker": "o", "markersize": 4.5, "color": INK, "zorder": 6},
    "unstable equilibrium": {"marker": "o", "markersize": 5, "color": INK, "markerfacecolor": "white", "zorder": 5},
    "non-hyperbolic equilibrium": {"marker": "D", "markersize": 5, "color": INK, "markerfacecolor": GREY, "zorder": 5},
    "printed in the paper": {"marker": "*", "markersize": 14, "color": INK, "markerfacecolor": ORANGE, "zorder": 4},
    "start": {"marker": "s", "markersize": 5, "color": INK, "markerfacecolor": "#bbbbbb", "zorder": 4},
}
ORBIT = "#3b4a6b"


class _Frame(NamedTuple):
    """What some axes show, so that marks find their place. ``span`` is None in a phase portrait."""

    names: tuple[str, ...]
    log: bool = False
    span: tuple[float, float] | None = None


_frames: WeakKeyDictionary[Axes, _Frame] = WeakKeyDictionary()


def densities(run: "Trajectory", name: str, log: bool) -> Any:
    """The values to draw. An absent population has no logarithm, and leaves a gap."""
    if not log:
        return run[name]
    exponents = run.log10(name)
    return np.where(np.isfinite(exponents), exponents, np.nan)


def plot_series(
    run: "Trajectory", ax: Axes | None = None, log: bool = False, names: Iterable[str] | None = None, **line: Any
) -> Any:
    """Draw densities against time, and return the axes.

    With ``log`` the axis holds log10 of the density, so 1e-2000 has a place: set its limits in exponents.
    Further keywords go to ``ax.plot``. A ``label`` is added to each population's own.
    """
    shown = _states(run.model, [names] if isinstance(names, str) else names or run.model.states)
    ax, line = axes_or_new(ax), normalize_kwargs(line, Line2D)
    extra = line.pop("label", None)
    for name in shown:
        text = label(run.model, name)
        if extra is not None:
            text = extra if len(shown) == 1 or extra.startswith("_") else f"{text}, {extra}"
        ax.plot(run.t, densities(run, name, log), **line_style(run.model, name) | {"label": text} | line)
    quantity = label(run.model, shown[0]) if len(shown) == 1 else "density"
    ax.set(xlabel="time $t$", ylabel=quantity, xmargin=0)
    if log:
        powers_of_ten(ax.yaxis)
    earlier = _frames[ax].names if ax in _frames else ()
    _frames[ax] = _Frame(tuple(dict.fromkeys(earlier + shown)), log, (run.t[0], run.t[-1]))
    legend(ax)
    return ax


def plot_phase(run: "Trajectory", *names: str, ax: Axes | None = None, log: bool = False, **line: Any) -> Any:
    """Draw the path through two or three states, by default the first, and return the axes."""
    room = 3 if ax is None or ax.name == "3d" else 2
    shown = _states(run.model, names or run.model.states[:room])
    if len(shown) not in (2, 3) or ax is not None and len(shown) != room:
        raise ValueError(
            f"A phase portrait needs two states on flat axes or three on 3-D axes, but got {', '.join(shown)}."
        )
    ax = axes_or_new(ax, three_d=len(shown) == 3)
    style = {"color": ORBIT, "linewidth": 1.0} | normalize_kwargs(line, Line2D)
    ax.plot(*(densities(run, name, log) for name in shown), **style)
    for letter, name in zip("xyz", shown, strict=False):
        axis = getattr(ax, f"{letter}axis")
        axis.set_label_text(label(run.model, name))
        if log:
            powers_of_ten(axis)
    _frames[ax] = _Frame(shown, log)
    legend(ax)
    return ax


def plot_equilibria(points: Any, ax: Axes | None = None) -> Any:
    """Draw equilibria in the space of two or three states, or along the only one, and return the axes."""
    model = points.model
    if ax in _frames:
        return mark_equilibria(ax, points)
    shown = model.states[: 3 if ax is None or ax.name == "3d" else 2]
    ax = axes_or_new(ax, three_d=len(shown) == 3)
    ax.set(**{f"{letter}label": label(model, name) for letter, name in zip("xyz", shown, strict=False)})
    if len(shown) == 1:
        ax.set_yticks([])
    return mark_equilibria(ax, points, *shown)


def stability(point: Any) -> str:
    """The key in ``MARKS`` for an equilibrium."""
    if point.stable:
        return "stable equilibrium"
    return "unstable equilibrium" if max(np.real(point.eigenvalues)) > 0 else "non-hyperbolic equilibrium"


def mark_equilibria(ax: Any, points: Any, *names: str, **line: Any) -> Any:
    """Mark one equilibrium or several: filled if stable, open if not.

    ``names`` are the states on the axes, and are needed only if no function of this module drew them.
    On a time series, marks stand at the right edge.
    """
    points = [points] if hasattr(points, "eigenvalues") else list(points)
    for kind in MARKS:
        if states := [point.state for point in points if stability(point) == kind]:
            _mark(ax, states, names, kind, line)
    return ax


def mark_printed(ax: Any, state: Mapping[str, float], *names: str, **line: Any) -> Any:
    """Mark a point that the paper prints with a star. See ``mark_equilibria``."""
    return _mark(ax, [state], names, "printed in the paper", line)


def mark_start(ax: Any, state: Mapping[str, float], *names: str, **line: Any) -> Any:
    """Mark the starting densities with a square. See ``mark_equilibria``."""
    return _mark(ax, [state], names, "start", line)


def _mark(ax: Any, states: Sequence[Mapping[str, float]], names: Sequence[str], kind: str, line: Any) -> Any:
    frame = _frames.get(ax, _Frame(()))
    names = names or frame.names
    if frame.span:
        names = [name for name in names if name in states[0]]
    if not names or any(name not in state for state in states for name in names):
        raise ValueError(
            f"Cannot place a point with {', '.join(states[0])} on axes that show {', '.join(names) or 'other things'}. "
            "Name the states on the axes, as in mark_start(ax, start, 'S', 'I')."
        )
    values = np.array([[float(state[name]) for state in states] for name in names])
    if frame.log:
        values = np.log10(np.where(values > 0, values, np.nan))
    if frame.span:
        values = np.array([np.full(values.size, frame.span[0 if kind == "start" else 1]), values.ravel()])
    elif len(names) == 1:
        values = np.array([values[0], np.zeros(len(states))])
    style = mark_style(kind) | normalize_kwargs(line, Line2D)
    # A mark on the frame should show whole, but one outside limits that the caller has fixed should not show.
    ax.plot(*values, **{"clip_on": not ax.get_autoscale_on()} | style)[0].set_in_layout(False)
    legend(ax)
    return ax


def mark_style(kind: str) -> dict[str, Any]:
    """Keywords for ``ax.plot`` that draw one of ``MARKS``."""
    return {"linestyle": "none", "markeredgewidth": 0.8, "label": kind} | MARKS[kind]


def _states(model: Model, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(resolve_name(name, model.states, "state") for name in names)
