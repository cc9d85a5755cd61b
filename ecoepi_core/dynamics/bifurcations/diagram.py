"""The bifurcation diagram of a model in one parameter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

from ...model import Model, Number
from ...model.names import resolve_name
from ...model.parsing import exact_number
from ...tables import Math, Table, Tabular
from ..arguments import check_model
from ..forcing import clock_of
from ..totals import fixed_totals
from .branch_search import BranchSearch
from .branches import Bifurcation, Branch
from .continuation import Axis
from .cycle_branches import CycleBranch, stable_cycles, unexplained

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Marks: TypeAlias = float | Iterable[float] | Mapping[str, float | Iterable[float]]


@dataclass(frozen=True)
class Window:
    """An interval of the parameter with the same stable equilibria throughout.

    ``stable`` names the populations present at each of them, and ``cycles`` those of each stable cycle that was
    seen somewhere inside.
    """

    low: float
    high: float
    stable: tuple[tuple[str, ...], ...]
    cycles: tuple[tuple[str, ...], ...]


class Windows(tuple[Window, ...]):
    """Consecutive windows, which show themselves as a ``table``."""

    table: Table

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Tabular):
    """The equilibria and stable cycles of ``model`` as the parameter ``name`` runs from ``low`` to ``high``.

    Attributes
    ----------
    points
        The bifurcations strictly inside the range, in order of value.
    branches
        The pieces of the curves of equilibria between them.
    cycles
        The stable cycles that simulation found, or None if they were not sought.
    complete
        Whether algebra gave a point on every branch, and each was followed to its ends.
    notes
        Sentences on what is degenerate or may be missing.
    """

    model: Model
    name: str
    low: float
    high: float
    points: tuple[Bifurcation, ...]
    branches: tuple[Branch, ...]
    cycles: tuple[CycleBranch, ...] | None
    complete: bool
    notes: tuple[str, ...]

    def windows(self) -> Windows:
        """Cut the range wherever the stable equilibria change."""
        stable = [branch for branch in self.branches if branch.stable]
        ends = [branch.values[k] for branch in stable for k in (0, -1)]
        found, rows = [], []
        for low, high in pairwise(
            Axis(self.low, self.high).cuts([*(p.value for p in self.points if p.changes_attractor), *ends])
        ):
            equilibria = tuple(branch.present for branch in stable if branch.covers((low + high) / 2))
            seen = [(c.present, c.values[(low < c.values) & (c.values < high)]) for c in self.cycles or ()]
            seen = [(present, values) for present, values in seen if len(values)]
            found.append(Window(low, high, equilibria, tuple(present for present, _ in seen)))
            cycles = "; ".join(f"{_who(present)} ({values[0]:.3g} to {values[-1]:.3g})" for present, values in seen)
            rows.append([low, high, "; ".join(map(_who, equilibria)) or "(none)", cycles])
        columns = ["from", "to", "stable equilibria", "stable cycles seen"][: 3 if self.cycles is None else 4]
        windows = Windows(found)
        windows.table = Table(columns, [row[: len(columns)] for row in rows], f"What is stable as {self.name} varies.")
        return windows

    def table(self) -> Table:
        """One row for each bifurcation."""
        columns: list[str | Math] = [self.model.math(self.name), "kind", *map(self.model.math, self.model.states)]
        rows = [(p.value, p.kind, *p.state.values(), p.changes_attractor, p.description) for p in self.points]
        count = f"{len(rows) or 'No'} bifurcation{'' if len(rows) == 1 else 's'}"
        caption = " ".join([f"{count} of equilibria for {self.name} from {self.low:g} to {self.high:g}.", *self.notes])
        return Table([*columns, "changes an attractor", "what happens"], rows, caption)

    def plot(
        self,
        ax: "Axes | None" = None,
        state: str | None = None,
        log: bool | None = None,
        mark: Marks | None = None,
        *,
        legend: bool = True,
    ) -> "Axes":
        """Draw the diagram.

        Parameters
        ----------
        state
            The density on the vertical axis. By default the first infected state, or else the first state.
        log
            Whether the parameter's axis is logarithmic. By default it is if the range spans a factor of 50.
        mark
            Values to mark by vertical lines: one, several, or a mapping from legend labels to either.
        legend
            False leaves it out, as for small multiples. ``views.saving.add_shared_legend`` adds one for all.
        """
        from ...views.bifurcations import plot_diagram

        return plot_diagram(self, ax, state, log, mark, legend)


def bifurcations(model: Model, name: str, low: Number, high: Number, *, cycles: bool = True) -> Diagram:
    """Follow every non-negative branch of equilibria, and locate its transcritical, fold and Hopf points.

    Parameters
    ----------
    name, low, high
        The parameter to vary, and its range.
    cycles
        Whether to look for stable cycles too, by simulation.

    Examples
    --------
    >>> harvested = Model({"N": "N*(1 - N) - h"}, {"h": 0.1})
    >>> [(point.kind, round(point.value, 9)) for point in bifurcations(harvested, "h", 0, 1).points]
    [('fold', 0.25)]
    """
    check_model(model)
    name = resolve_name(name, model.parameters, "parameter")
    if totals := fixed_totals(model, varied=[name]):
        held = bifurcations(totals.rescaled, name, low, high, cycles=cycles)
        return replace(held, model=model, notes=(totals.sentence, *held.notes))
    axis = Axis(*_checked_range(model, name, low, high))
    if clock := clock_of(model):
        note = f"{clock} counts time and never rests, so there are no equilibria. Use simulate or outcome."
        return Diagram(model, name, axis.low, axis.high, (), (), () if cycles else None, True, (note,))
    search = BranchSearch(model, name, axis)
    points = sorted(search.points, key=lambda p: (axis.rounded(p.value), len(p.present), p.present, p.invaders))
    branches = sorted(search.branches, key=lambda b: (len(b.present), b.present, b.values.min()))
    found, notes = stable_cycles(model, name, axis, points, branches) if cycles else None, search.notes
    if found is not None and not search.has_continuum and len(blank := unexplained(axis, branches, found)) > 2:
        notes.append(
            f"No stable equilibrium or cycle was found at some values from {blank[0]:.2g} to {blank[-1]:.2g}: "
            "solutions there may be chaotic, unbounded or very slow, or reach zero."
        )
    return Diagram(
        model, name, axis.low, axis.high, tuple(points), tuple(branches), found, search.complete, tuple(notes)
    )


def _checked_range(model: Model, name: str, *ends: Number) -> tuple[float, float]:
    """The ends as floats. One may be the open end of the admissible range, since neither is ever evaluated."""
    admissible = model.quantities[name].admissible
    low, high = (
        value
        if (value := float(exact_number(end, name))) in (admissible.low, admissible.high)
        else float(model.admissible_value(name, end))
        for end in ends
    )
    if not high - low > 1e-7 * max(abs(low), abs(high)):
        raise ValueError(
            f"Cannot vary {name} from {low!r} to {high!r}. Give the lower end first, and ends that differ by more "
            "than one part in ten million."
        )
    return low, high


def _who(present: Sequence[str]) -> str:
    return ", ".join(present) or "extinction"
