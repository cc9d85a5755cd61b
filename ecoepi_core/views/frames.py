"""What some axes show, so that marks and nullclines find their place on them."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes

from ..model import Model


@dataclass
class Frame:
    """The states on some axes. With ``log`` the axes hold their exponents."""

    names: tuple[str, ...]
    log: bool = False


@dataclass(kw_only=True)
class SeriesFrame(Frame):
    """Axes that show states against time.

    ``ends`` holds the height at which each state's latest curve ends. ``margin`` holds the marks beside
    the right edge: the height of each, and the points from the edge at which it begins and ends.
    """

    model: Model
    span: tuple[float, float]
    ends: dict[str, float]
    margin: list[tuple[float, float, float]] = field(default_factory=list)

    @property
    def margin_width(self) -> float:
        return max((end for _, _, end in self.margin), default=0)


frames: WeakKeyDictionary[Axes, Frame] = WeakKeyDictionary()
