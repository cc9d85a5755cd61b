"""The one door from a result to its picture."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(view: str, /, *arguments: Any, **options: Any) -> "Axes":
    """Call a function of ``views``, such as ``"maps.plot_map"``. Matplotlib loads only now, when it is needed."""
    module, function = view.split(".")
    axes: Axes = getattr(import_module(f"...views.{module}", __name__), function)(*arguments, **options)
    return axes
