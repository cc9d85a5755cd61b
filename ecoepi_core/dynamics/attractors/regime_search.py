"""The search for every attractor in each cell of a plane of two parameters."""

from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from ...model import Model
from ...model.system import Floats
from ..equilibria import equilibria
from ..integration.flow import stay_zero
from ..integration.sweep import logarithm
from .settled import CYCLE, EQUILIBRIUM, UNDECIDED, Indices, Settled, class_codes, same_attractor
from .settling import Settler

MOST_ATTRACTORS = 6
MAP_SLACK = 1e-2
# Exact stable equilibria seed the search on a coarse grid with this many cells to a side.
_SEEDED_SIDE = 5
_MOST_SOLVED = 300
# How far below the start, in natural logarithms, an absent population is put. Within one loop it may rise by 1e45.
_TRACE, _TRACE_ON_CYCLE = 14.0, 500.0


class RegimeSearch:
    """The attractors known so far in each cell of a regime map."""

    def __init__(
        self,
        model: Model,
        names: tuple[str, str],
        x: Floats,
        y: Floats,
        centre: Floats,
        engine: str,
        executor: Executor | None,
        progress: bool,
    ) -> None:
        self.model, self.names, self.x, self.y, self.centre = model, names, x, y, centre
        self.engine, self.executor, self.progress = engine, executor, progress
        self.codes = np.zeros((len(x) * len(y), MOST_ATTRACTORS), np.int64)
        self.known = Settled.undecided(len(centre), self.codes.size)
        self.unsure = np.zeros(len(self.codes), bool)  # some start stayed undecided there
        corners = np.array([0, len(x) - 1, len(self.codes) - len(x), len(self.codes) - 1])
        self.left_out = stay_zero(model.system, np.tile(centre, 4), self.values(corners)).all(axis=1, keepdims=True)

    def run(self) -> None:
        rows, columns = (np.unique(np.linspace(0, len(a) - 1, _SEEDED_SIDE).astype(int)) for a in (self.y, self.x))
        seeded, resting = self.stable_equilibria((rows[:, None] * len(self.x) + columns).ravel())
        seeds = [self.scattered_starts(), (seeded, self.beside(resting))]
        cells, logs = (np.concatenate(parts, axis=-1) for parts in zip(*seeds, strict=True))
        new = self.attempt(cells, logs, rounds=3)
        while new[0].size:
            # These starts lie beside an attractor, and need less time.
            new = self.attempt(*self.spread(*new), rounds=2)
        # Beside a bifurcation, a stable equilibrium can attract too slowly for any start to reach it.
        unsure = np.flatnonzero(self.unsure)
        emptiest_first = unsure[np.argsort(np.count_nonzero(self.codes[unsure], axis=1), kind="stable")]
        cells, logs = self.stable_equilibria(emptiest_first[:_MOST_SOLVED])
        exact = Settled.undecided(*logs.shape)._replace(kind=np.full(len(cells), EQUILIBRIUM, np.int8), logs=logs)
        possible = np.flatnonzero(~(np.isfinite(logs) & self.left_out).any(axis=0))
        self.record(cells[possible], exact.select(possible))

    def values(self, cells: Indices) -> Floats:
        values = np.tile(self.model.values[:, None], len(cells))
        rows, columns = np.divmod(cells, len(self.x))
        values[[list(self.model.parameters).index(name) for name in self.names]] = self.x[columns], self.y[rows]
        return values

    def scattered_starts(self) -> tuple[Indices, Floats]:
        """One start per cell, or several on a small grid: the given one, or 1/1000 to 10 times each density."""
        if self.conserves_a_total():
            return np.arange(len(self.codes)), np.tile(self.centre, len(self.codes))
        cells = np.tile(np.arange(len(self.codes)), int(np.clip(4000 // len(self.codes), 1, 16)))
        shifts = np.random.default_rng(0).triangular(np.log(1e-3), 0, np.log(10), (len(self.centre), len(cells)))
        rows, columns = np.divmod(cells, len(self.x))
        given = (np.arange(len(cells)) < len(self.codes)) & (
            ((rows + columns) % 2 == 0) | (len(cells) > len(self.codes))
        )
        return cells, self.centre + np.where(given, 0, shifts)

    def conserves_a_total(self) -> bool:
        """Whether a weighted sum of the states never changes, so that another start would be another population."""
        random = np.random.default_rng(0)
        typical = np.exp(np.nan_to_num(self.centre, neginf=0))
        densities = typical * random.lognormal(size=(len(typical), 100))
        with np.errstate(all="ignore"):
            rates = self.model.system.rates_at(densities, self.values(random.integers(len(self.codes), size=100)))
        rates = np.nan_to_num(rates, posinf=0, neginf=0)
        scaled = rates / np.abs(rates).max(axis=1, keepdims=True, initial=1e-300)
        return bool(np.linalg.matrix_rank(scaled, tol=1e-12) < len(rates))

    def stable_equilibria(self, cells: Indices) -> tuple[Indices, Floats]:
        """The cell and the logarithms of each stable equilibrium in these cells."""
        owners, states, searches = [], [], 0
        for cell in cells:
            row, column = divmod(cell, len(self.x))
            model = self.model.with_parameters(**{self.names[0]: self.x[column], self.names[1]: self.y[row]})
            # The equations may be undefined on an edge of the map, as 1/K is at K = 0.
            with suppress(ValueError):
                points = equilibria(model)
                owners += [cell] * len(points.stable)
                states += [list(point.state.values()) for point in points.stable]
                searches += not points.complete
            # A numerical search takes ten times as long as algebra.
            if searches == _SEEDED_SIDE**2:
                break
        return np.array(owners, np.intp), logarithm(np.reshape(states, (-1, len(self.centre))).T)

    def beside(self, logs: Floats, depth: Floats | float = _TRACE) -> Floats:
        """A start next to an attractor, with a trace of each absent population so that it can invade."""
        return np.where(np.isinf(logs) | self.left_out, self.centre - depth, logs)

    def attempt(self, cells: Indices, logs: Floats, rounds: int) -> tuple[Indices, Indices]:
        """Follow each start in its cell, and record where it ends."""
        settler = Settler(self.model.system, self.engine, rounds=rounds, slack=MAP_SLACK, shortcuts=True)
        ends = settler.settle(lambda k: (logs[:, k], self.values(cells[k])), len(cells), self.executor, self.progress)
        self.unsure[cells[ends.kind == UNDECIDED]] = True
        return self.record(cells, ends)

    def record(self, cells: Indices, ends: Settled) -> tuple[Indices, Indices]:
        """Add attractors to their cells, and return the cell and the slot of each that is new."""
        codes, before = class_codes(ends), np.count_nonzero(self.codes, axis=1)
        waiting = np.flatnonzero(codes)
        for slot in range(MOST_ATTRACTORS):
            free = waiting[self.codes[cells[waiting], slot] == 0]
            first = free[np.unique(cells[free], return_index=True)[1]]
            self.codes[cells[first], slot] = codes[first]
            self.known.store(cells[first] * MOST_ATTRACTORS + slot, ends.select(first))
            holder = self.known.select(cells[waiting] * MOST_ATTRACTORS + slot)
            waiting = waiting[
                (self.codes[cells[waiting], slot] != codes[waiting]) | ~same_attractor(ends.select(waiting), holder)
            ]
        new_cells, new_slots = np.nonzero((self.codes > 0) & (np.arange(MOST_ATTRACTORS) >= before[:, None]))
        return new_cells, new_slots

    def spread(self, cells: Indices, slots: Indices) -> tuple[Indices, Floats]:
        """Starts that carry new attractors into each neighbouring cell that has fewer of their class."""
        rows, columns = np.divmod(cells, len(self.x))
        targets, sources = [], []
        for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            inside = (
                (rows + down >= 0)
                & (rows + down < len(self.y))
                & (columns + right >= 0)
                & (columns + right < len(self.x))
            )
            here, code = cells[inside], self.codes[cells, slots][inside, None]
            there = here + down * len(self.x) + right
            fewer = (self.codes[there] == code).sum(axis=1) < (self.codes[here] == code).sum(axis=1)
            # With two of a class, either may be the one that is missing there.
            which, slot = np.nonzero(fewer[:, None] & (self.codes[here] == code))
            targets.append(there[which])
            sources.append(here[which] * MOST_ATTRACTORS + slot)
        target, source = np.concatenate(targets), np.concatenate(sources)
        trial = np.stack([target, self.codes.ravel()[source], source % MOST_ATTRACTORS])
        once = np.unique(trial, axis=1, return_index=True)[1]
        known = self.known.select(source[once])
        return target[once], self.beside(known.logs, np.where(known.kind == CYCLE, _TRACE_ON_CYCLE, _TRACE))
