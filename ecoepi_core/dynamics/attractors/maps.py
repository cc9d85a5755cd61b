"""Which attractors exist over a plane of two parameters, and which is reached over a plane of two starts."""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import Model, Number
from ...model.system import Floats
from ...tables import Table, Tabular
from ..arguments import check_model
from ..integration.flow import choose_engine
from ..integration.sweep import Members, checked_array, logarithm, start_of
from .regime_search import MAP_SLACK, MOST_ATTRACTORS, RegimeSearch
from .settled import CYCLE, KINDS, UNDECIDED, Indices, class_codes, read_code, same_attractor
from .settling import Settler

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CELLS = 1_000_000


class Attractor(NamedTuple):
    """A kind of attractor with its survivors. ``number`` tells apart several that are otherwise alike."""

    kind: str
    present: tuple[str, ...]
    number: int = 0

    def __str__(self) -> str:
        if not self.present:
            return "undecided" if self.kind == "undecided" else "all die out"
        words = f"{', '.join(self.present)} {'cycling' if self.kind == 'cycle' else 'at rest'}"
        return f"{words} ({self.number})" if self.number else words


@dataclass(frozen=True, eq=False, repr=False)
class AttractorMap(Tabular):
    """A grid whose cell at ``y[row]`` and ``x[column]`` holds ``classes[grid[row, column]]``.

    Each class is a tuple of attractors: the one reached, for basins, or all that were found, for a regime map.
    """

    model: Model
    names: tuple[str, str]
    x: Floats
    y: Floats
    grid: Indices
    classes: tuple[tuple[Attractor, ...], ...]

    @property
    def labels(self) -> list[str]:
        return [" or ".join(map(str, attractors)) for attractors in self.classes]

    @property
    def multistable(self) -> NDArray[np.bool_]:
        return np.array([len(attractors) > 1 for attractors in self.classes])[self.grid]

    def at(self, /, **place: float) -> tuple[Attractor, ...]:
        """The class of the cell nearest to a point, given by its two names."""
        if set(place) != set(self.names):
            raise ValueError(f"Give a value for each of {self.names[0]} and {self.names[1]}.")
        column, row = (
            np.abs(axis - place[name]).argmin() for axis, name in zip((self.x, self.y), self.names, strict=True)
        )
        return self.classes[int(self.grid[row, column])]

    def shares(self) -> Table:
        """The share of the cells in each class, to the nearest percent."""
        shares = dict(zip(self.labels, np.bincount(self.grid.ravel()) / self.grid.size, strict=True))
        caption = f"{len(self.x)} × {len(self.y)} values of {self.names[0]} and {self.names[1]}."
        # Whether the odd cell on a boundary is decided depends on rounding, so it does not change the table.
        if shares.get("undecided", 0) < 0.005:
            shares.pop("undecided", None)
            caption += " Under 0.5% are undecided."
        rows = sorted(shares.items(), key=lambda row: -round(row[1], 2))
        shown = [(label, f"{share:.0%}" if share > 0.005 else "under 1%") for label, share in rows]
        return Table(["outcome", "share of the map"], shown, caption)

    def plot(self, ax: "Axes | None" = None, mark: Mapping[str, float] | None = None, log: Any = None) -> "Axes":
        """Draw the map. ``mark`` is a point to show; ``log`` is a pair of flags, by default read from the spacing."""
        from ...views.maps import plot_map

        return plot_map(self, ax, mark, log)

    def table(self) -> Table:
        return self.shares()


def basins(
    model: Model,
    start: Mapping[str, Number] | None = None,
    /,
    *,
    executor: Executor | None = None,
    engine: str = "auto",
    progress: bool = True,
    **axes: Any,
) -> AttractorMap:
    """The attractor reached from each of a grid of starts, as in ``basins(model, s=xs, i=ys)``.

    The other states begin at their values in ``start``, by default ``model.start``.
    """
    start = axes.pop("start", start) if isinstance(axes.get("start"), Mapping | None) else start
    names, x, y = _plane(model, axes, "state")
    others = model.by_name(model.start if start is None else start, "state")
    starts: dict[str, Any] = others | {names[0]: x, names[1]: y[:, None]}
    members = Members(model, starts, None)
    settler = Settler(model.system, choose_engine(engine), rounds=3, slack=MAP_SLACK)
    ends = settler.settle(members.log_columns, members.size, executor, progress)
    codes, grid = class_codes(ends), np.full(len(ends.kind), -1)
    examples: list[int] = []
    while (unsorted := np.flatnonzero(grid < 0)).size:
        first = unsorted[:1]
        alike = codes[unsorted] == codes[first]
        # So many different ends mean a continuum of them, which is shown as one class.
        if np.count_nonzero(codes[examples] == codes[first]) == _most_alike(int(codes[first[0]])):
            merged = codes == codes[first]
            grid[merged] = grid[merged].max()
            continue
        if ends.kind[first] != UNDECIDED:
            alike &= same_attractor(ends.select(unsorted), ends.select(first))
        grid[unsorted[alike]] = len(examples)
        examples.append(int(first[0]))
    used, grid = np.unique(grid, return_inverse=True)
    classes = tuple((attractor,) for attractor in _numbered(model, codes[examples][used].tolist()))
    return AttractorMap(model, names, x, y, grid.reshape(len(y), len(x)), classes)


def regime_map(
    model: Model,
    start: Mapping[str, Number] | None = None,
    /,
    *,
    executor: Executor | None = None,
    engine: str = "auto",
    progress: bool = True,
    **axes: Any,
) -> AttractorMap:
    """The attractors found at each of a grid of parameter values, as in ``regime_map(model, w1=xs, w2=ys)``.

    Cells start from ``start`` (by default ``model.start``, or else ones) or from points scattered around it, and some
    from their exact stable equilibria. Each attractor found is then followed into the neighbouring cells for as long as
    it exists. A cell where no attractor is found is undecided.
    """
    start = axes.pop("start", start) if isinstance(axes.get("start"), Mapping | None) else start
    names, x, y = _plane(model, axes, "parameter")
    centre = (
        np.ones(len(model.states)) if start is None and not model.start else model.state_vector(start_of(model, start))
    )
    search = RegimeSearch(model, names, x, y, logarithm(centre)[:, None], choose_engine(engine), executor, progress)
    search.run()
    sets, grid = np.unique(np.sort(search.codes, axis=1), axis=0, return_inverse=True)
    found = [_numbered(model, _distinct(codes) or [UNDECIDED]) for codes in sets.tolist()]
    classes = tuple(dict.fromkeys(found))
    grid = np.array([classes.index(attractors) for attractors in found])[grid]
    return AttractorMap(model, names, x, y, grid.reshape(len(y), len(x)), classes)


def _plane(model: Model, axes: Mapping[str, ArrayLike], kind: str) -> tuple[tuple[str, str], Floats, Floats]:
    check_model(model, forced=kind == "state")
    named = model.by_name(axes, kind)
    if len(named) != 2:
        raise ValueError(f"Give exactly two {kind}s, each with its values, but got {', '.join(named) or 'none'}.")
    (first, x), (second, y) = named.items()
    if np.size(x) * np.size(y) > MAX_CELLS:
        raise ValueError(
            f"A grid of {np.size(x):,} × {np.size(y):,} is past the limit of {MAX_CELLS:,} cells. Use fewer values."
        )
    arrays = checked_array(model, first, x), checked_array(model, second, y)
    for name, array in zip(named, arrays, strict=True):
        if array.ndim != 1 or not array.size or not ((np.diff(array) > 0).all() or (np.diff(array) < 0).all()):
            raise ValueError(f"The values of {name} must be a list in order, without repeats, as numpy.linspace gives.")
    return (first, second), *arrays


def _numbered(model: Model, codes: list[int]) -> tuple[Attractor, ...]:
    totals = Counter(codes)
    numbers = [codes[: k + 1].count(code) if totals[code] > 1 else 0 for k, code in enumerate(codes)]
    return tuple(Attractor(*read_code(model, code), number) for code, number in zip(codes, numbers, strict=True))


def _distinct(codes: list[int]) -> list[int]:
    """The attractors of one cell, equilibria first, with a continuum of them given once."""
    totals = Counter(filter(None, codes))
    return sorted((code for code, n in totals.items() for _ in range(n if n <= _most_alike(code) else 1)), key=_cycles)


def _most_alike(code: int) -> int:
    """More attractors of one class than this are taken for a continuum, like the cycles of Lotka-Volterra."""
    return 3 if _cycles(code) else MOST_ATTRACTORS


def _cycles(code: int) -> bool:
    return code % len(KINDS) == CYCLE
