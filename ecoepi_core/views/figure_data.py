"""The numbers in a figure as tidy CSV, read from what was drawn so that the two cannot disagree."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.quiver import Quiver
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Path3DCollection

from ..tables import Table
from .style import holds_exponents
from .thinning import essential_points

COLUMNS = ("panel", "series", "kind", "x_label", "y_label", "z_label", "x", "y", "z")


class _Series(NamedTuple):
    name: str
    kind: str
    coordinates: Any
    z_label: str = ""


def figure_csv(figure: Figure) -> str:
    """One row for each plotted point, less those of a line that make no visible difference to it.

    ``z`` is the third axis, or the value that a colour stands for.
    """
    lines = [",".join(COLUMNS)]
    for number, ax in enumerate(_panels(figure), 1):
        panel = ax.get_label() or str(number)
        labels = [_axis_label(ax, letter) for letter in "xyz"]
        unnamed = 0
        for series in _read_axes(ax):
            name = _plain(series.name)
            if not name or re.fullmatch(r"(child|container|nolegend_)\d*", name):
                unnamed += 1
                name = f"{series.kind} {unnamed}"
            head = Table([panel, name, series.kind, *labels[:2], series.z_label or labels[2]], []).to_csv()[:-1]
            columns = [_texts(values) for values in series.coordinates]
            columns += [[""] * len(columns[0])] * (3 - len(columns))
            lines += [f"{head},{x},{y},{z}" for x, y, z in zip(*columns, strict=True)]
    return "\n".join(lines) + "\n"


def _panels(figure: Figure) -> list[Any]:
    every = [ax for parent in figure.axes for ax in (parent, *parent.child_axes)]
    # Only a colour bar has a spine of this name.
    return [ax for ax in every if "outline" not in ax.spines]


def _texts(values: Any) -> list[str]:
    numbers = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel() + 0.0
    return ["" if value != value else f"{value:.10g}" for value in numbers.tolist()]


def _plain(text: object) -> str:
    """A label without its typesetting: ``$\\gamma_{1}$`` becomes ``gamma_1``."""

    def untypeset(formula: re.Match[str]) -> str:
        return re.sub(r"\\(?:mathrm|mathdefault|text|[,;!])|[\\{}]", "", formula[1])

    words = re.sub(r"(?<!\\)\$(.*?)\$", untypeset, str(text or "")).replace(r"\$", "$")
    return " ".join(words.lstrip("_").split())


def _axis_label(ax: Any, letter: str) -> str:
    axis = getattr(ax, f"{letter}axis", None)
    if axis is None:
        return ""
    text = _plain(axis.get_label_text())
    return f"log10({text})" if holds_exponents(axis) else text


def _read_axes(ax: Any) -> Iterator[_Series]:
    for artist in ax.get_children():
        if not artist.get_visible():
            continue
        if isinstance(artist, Line2D):
            yield _read_line(ax, artist)
        elif isinstance(artist, QuadMesh | AxesImage):
            yield from _read_cells(ax, artist)
        elif isinstance(artist, Collection):
            yield from _read_collection(ax, artist)
    in_bars = set()
    for bars in ax.containers:
        if getattr(bars, "datavalues", None) is not None:
            in_bars |= set(bars)
            yield from _read_bars(ax, bars)
    for patch in ax.patches:
        if patch not in in_bars and hasattr(patch, "get_bbox"):
            yield _Series(
                str(patch.get_label()), "span", _in_data(ax, patch.get_data_transform(), patch.get_bbox().get_points())
            )
        elif isinstance(patch, Polygon) and len(patch.get_xy()):
            yield _Series(str(patch.get_label()), "outline", _in_data(ax, patch.get_data_transform(), patch.get_xy()))


def _in_data(ax: Any, transform: Any, points: Any) -> list[Any]:
    """Blank a coordinate that is a share of the frame, such as the height of ``axvline``."""
    columns: Any = np.ma.asarray(points, float).reshape(-1, 2).T
    # Matplotlib 3.10 knows only the misspelt name.
    contains = getattr(transform, "contains_branch_separately", None) or transform.contains_branch_seperately
    on_data = contains(ax.transData)
    return [column if real else np.full(len(column), np.nan) for column, real in zip(columns, on_data, strict=True)]


def _read_line(ax: Any, line: Any) -> _Series:
    in_space = hasattr(line, "get_data_3d")
    coordinates = line.get_data_3d() if in_space else _in_data(ax, line.get_transform(), line.get_xydata())
    if line.get_linestyle() == "None":
        return _Series(line.get_label(), "points", coordinates)
    shows_each_point = line.get_marker() not in ("None", "none", "", " ") or line.get_drawstyle() != "default"
    if shows_each_point or line.get_transform() != ax.transData:
        return _Series(line.get_label(), "line", coordinates)
    return _Series(line.get_label(), "line", _thinned(ax, coordinates))


def _thinned(ax: Any, coordinates: Any) -> Any:
    """A curve that looks the same on its axes, which may be logarithmic, and alone on linear ones."""
    rows = np.array([np.ma.filled(np.ma.asarray(values, float), np.nan) for values in coordinates])
    drawn, linear = [], []
    with np.errstate(all="ignore"):
        for letter, values in zip("xyz", rows, strict=False):
            axis = getattr(ax, f"{letter}axis")
            to_page = axis.get_transform().transform
            limits = to_page(np.array(getattr(ax, f"get_{letter}lim")(), float))
            drawn.append(to_page(values) / np.ptp(limits))
            plain = 10**values if holds_exponents(axis) else values
            linear.append(plain / _size(plain))
    return rows[:, essential_points([np.array(drawn), np.array(linear)])]


def _size(values: Any) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


def _read_collection(ax: Any, collection: Any) -> Iterator[_Series]:
    name = collection.get_label()
    # Matplotlib has no public way to read these two. If it renames them, they fail here and are not left out.
    if isinstance(collection, Path3DCollection):
        yield _Series(name, "points", collection._offsets3d)
    elif isinstance(collection, Line3DCollection):
        for segment in collection._segments3d:
            yield _Series(name, "line", _thinned(ax, np.transpose(segment)))
    elif ax.name == "3d":
        return  # A surface keeps only its projection on the page, which is not data.
    elif isinstance(collection, Quiver):
        heading = np.degrees(np.arctan2(collection.V, collection.U))
        yield _Series(name, "arrow", [collection.X, collection.Y, heading], "degrees from the x axis")
    elif isinstance(collection, PathCollection):
        place = _in_data(ax, collection.get_offset_transform(), collection.get_offsets())
        shades = collection.get_array()
        yield _Series(name, "points", place if shades is None else [*place, shades], _colour_label(collection))
    elif isinstance(collection, ContourSet):
        for level, path in zip(collection.levels, collection.get_paths(), strict=False):
            vertices = np.asarray(path.vertices)
            yield _Series(name, "contour", [*vertices.T, np.full(len(vertices), level)], "level")
    else:
        kind = "line" if hasattr(collection, "get_segments") else "outline"
        pieces = [row for path in collection.get_paths() for row in ([[np.nan, np.nan]], path.vertices)][1:]
        if pieces:
            yield _Series(name, kind, _in_data(ax, collection.get_transform(), np.vstack(pieces)))


def _read_bars(ax: Any, bars: Any) -> Iterator[_Series]:
    along = int(bars.orientation == "horizontal")
    axis = (ax.xaxis, ax.yaxis)[along]
    ticks = {round(at, 6): text.get_text() for at, text in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)}
    group = "" if bars.get_label().startswith("_") else bars.get_label()
    for bar, value in zip(bars, bars.datavalues, strict=True):
        centre = bar.get_center()[along]
        category = ticks[min(ticks, key=lambda at: abs(at - centre))] if ticks else ""
        name = ", ".join(filter(None, [group, category]))
        yield _Series(name, "bar", [[value], [centre]] if along else [[centre], [value]])


def _read_cells(ax: Any, cells: Any) -> Iterator[_Series]:
    """The centre of each cell. A map of classes names them in an attribute ``class_names``."""
    values = cells.get_array()
    if isinstance(cells, QuadMesh):
        x, y = np.moveaxis(np.asarray(cells.get_coordinates()), -1, 0)
        if x.shape != values.shape[:2]:
            x, y = _centres(x, ax.get_xscale()), _centres(y, ax.get_yscale())
    else:
        left, right, bottom, top = cells.get_extent()
        ends = (left, right), (top, bottom) if cells.origin == "upper" else (bottom, top)
        x, y = np.meshgrid(*(np.linspace(*e, 2 * n + 1)[1::2] for e, n in zip(ends, values.shape[1::-1], strict=True)))
    names = getattr(cells, "class_names", None)
    if values.ndim == 3:
        shades, codes = np.unique(cells.to_rgba(values).reshape(-1, 4), axis=0, return_inverse=True)
        names, values = [to_hex(shade) for shade in shades], codes.reshape(x.shape)
    if names is None:
        yield _Series(cells.get_label(), "cell", [x, y, values], _colour_label(cells))
        return
    for code in np.unique(np.ma.compressed(values)):
        chosen = np.ma.filled(values == code, False)
        yield _Series(names[int(code)], "cell", [x[chosen], y[chosen], values[chosen]], "class")


def _centres(corners: Any, scale: str) -> Any:
    first, last = corners[:-1, :-1], corners[1:, 1:]
    return np.sqrt(first * last) if scale == "log" else (first + last) / 2


def _colour_label(artist: Any) -> str:
    bar = artist.colorbar
    return _plain(bar.ax.get_ylabel() or bar.ax.get_xlabel()) if bar else ""
