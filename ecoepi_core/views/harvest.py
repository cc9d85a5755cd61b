"""Yield against effort."""

from typing import Any

from matplotlib.axes import Axes

from ..dynamics.harvest import Harvest
from . import style


def plot_yield(harvest: Harvest, ax: Axes | None = None) -> Axes:
    """Draw the catch at each stable equilibrium, with or without the disease, and return the axes."""
    axes: Axes = style.axes_or_new(ax)
    model, diagram = harvest.model, harvest.diagram
    for present, efforts, catches in harvest.curves():
        endemic = not set(model.infected).isdisjoint(present)
        words = ("at rest, with the disease" if endemic else "at rest, disease-free") if model.infected else "at rest"
        axes.plot(efforts, catches, color=style.VERMILION if endemic else style.GREEN, linewidth=2, label=words)
    if best := harvest.largest_yield():
        shape, place = ("s", "an edge") if best.limit else ("o", "a peak")
        # Hollow, so that a branch's end, or all of a short branch, shows through.
        ring: dict[str, Any] = {"color": style.INK, "markerfacecolor": "none", "markersize": 9, "markeredgewidth": 0.9}
        axes.plot([best.effort], [best.value], shape, label=f"largest at rest, on {place}", **ring)
    axes.update_datalim([(diagram.low, 0)])
    axes.set(xlabel=style.label(model, diagram.name), ylabel="yield", xlim=(diagram.low, diagram.high))
    style.legend(axes)
    return axes
