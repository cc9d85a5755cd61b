"""The reproduction number by the next-generation matrix."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ...model import Model, Number
from ...model.system import Floats
from ...tables import Math, Table, Tabular, format_number
from ..equilibria import Equilibrium
from ..terms import terms
from .disease_free import describe, disease_free_state, settles
from .formula import short_formula
from .split import check_split, default_split, derivatives, given_split, linearised

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Elasticities(Tabular, Mapping[str, float]):
    """For each parameter, the per cent change of R0 for one per cent of its own, largest in size first."""

    def __init__(self, model: Model, values: Mapping[str, float]) -> None:
        self.model = model
        self._values = dict(sorted(values.items(), key=lambda item: -round(abs(item[1]), 9)))

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def table(self) -> Table:
        """The parameters that move R0."""
        rows = [(self.model.math(key), self.model.quantities[key].meaning, e) for key, e in self.items() if e]
        return Table(["parameter", "meaning", "elasticity of R0"], rows, digits=4)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A bar for each parameter that moves R0."""
        from ...views.elasticities import plot_elasticities

        return plot_elasticities(self, ax)


class ReproductionNumber(Tabular, float):
    """R0 as a float that also knows how it was made.

    Attributes
    ----------
    state
        The disease-free equilibrium.
    new_infections, transitions
        For each infected state, the two parts of its rate: the rate is the first minus the second.
    F, V
        Their derivatives by the infected states at the equilibrium, as arrays in the order of ``model.infected``.
    """

    model: Model
    state: dict[str, float]
    new_infections: dict[str, sympy.Expr]
    F: Floats
    V: Floats

    def __new__(cls, model: Model, state: Floats, new_infections: dict[str, sympy.Expr]) -> "ReproductionNumber":
        F, V = (linearised(model, matrix, state) for matrix in _matrices(model, new_infections))
        check_split(model, F, V)
        self = super().__new__(cls, np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())
        self.model, self.new_infections, self.F, self.V = model, new_infections, F, V
        self.state = dict(zip(model.states, state.tolist(), strict=True))
        return self

    @property
    def value(self) -> float:
        return float(self)

    @property
    def transitions(self) -> dict[str, sympy.Expr]:
        return _transitions(self.model, self.new_infections)

    @property
    def _point(self) -> Floats:
        return np.array(list(self.state.values()))

    @cached_property
    def formula(self) -> sympy.Expr | None:
        """A SymPy formula, or None if it would be long. A state in it stands for its density at the equilibrium."""
        absent = {self.model.symbols[name]: sympy.S.Zero for name, x in self.state.items() if not x}
        F, V = (matrix.xreplace(absent) for matrix in _matrices(self.model, self.new_infections))
        return short_formula(self.model, self._point, F, V)

    def elasticities(self) -> Elasticities:
        """d log R0 / d log p for each parameter p, with the shift that p causes in the disease-free state."""
        model, system, point = self.model, self.model.system, self._point
        generation = self.F @ np.linalg.inv(self.V)
        left, gaps, right = np.linalg.svd(generation - self.value * np.eye(len(generation)))
        w, v = left[:, -1], right[-1]
        if not self.value or (gaps < 1e-12 * self.value).sum() > 1 or abs(w @ v) < 1e-12:
            raise ValueError(
                "R0 has no elasticities here: it is 0, or two routes of infection tie for the largest. "
                "Change a parameter slightly."
            )
        # With u = V⁻¹ v, first-order perturbation gives dR0 = w (dF - R0 dV) u / (w v).
        weights = np.outer(w, np.linalg.solve(self.V, v)).ravel() / (w @ v)
        present = [k for k, x in enumerate(point) if x]
        variables = (*(system.states[k] for k in present), *system.parameters)
        F, V = (
            linearised(model, derivatives(tuple(m), variables), point) for m in _matrices(model, self.new_infections)
        )
        direct = weights @ (F - self.value * V)
        rates = _without_vanishing_powers(model, sympy.ImmutableMatrix([system.rates[k] for k in present]))
        rest = linearised(model, derivatives(tuple(rates), variables), point)
        by_state, by_parameter = np.split(rest, [len(present)], axis=1)
        shift = np.zeros_like(by_parameter)
        if np.abs(by_parameter).any():
            if np.linalg.cond(by_state) > 1e14:
                raise ValueError(
                    "R0 has no elasticities here: the disease-free equilibrium is not isolated or is at a fold, so "
                    "its shift is undefined. If the total population is fixed, make it a parameter."
                )
            shift -= np.linalg.solve(by_state, by_parameter)
        total = (direct[len(present) :] + direct[: len(present)] @ shift) * model.values / self.value
        return Elasticities(
            model, {k: float(e) * (abs(e) > 1e-12) + 0.0 for k, e in zip(model.parameters, total.tolist(), strict=True)}
        )

    def table(self) -> Table:
        """The value, the formula and the split."""

        def cell(expression: sympy.Expr) -> Math:
            return Math(self.model.latex(expression), str(expression))

        note = "" if settles(self.model, self._point) else " (which the sound populations need not settle at)"
        rows: list[tuple[object, ...]] = [("R0", self.value)]
        if self.formula is not None:
            rows.append(("formula", cell(self.formula)))
        rows.append(("at", describe(self.model, self._point) + note))
        for name, transitions in self.transitions.items():
            rows.append((f"new infections in {name}", cell(self.new_infections[name])))
            rows.append((f"transitions out of {name}", cell(transitions)))
        return Table(["reproduction number", ""], rows)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Its elasticities as bars."""
        return self.elasticities().plot(ax)

    def __getnewargs__(self) -> tuple[Model, Floats, dict[str, sympy.Expr]]:  # type: ignore[override]
        return self.model, self._point, self.new_infections

    def __str__(self) -> str:
        return format_number(self.value)


def _transitions(model: Model, new_infections: dict[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    states = frozenset(model.system.states)
    return {name: _difference(new, model.equations[name], states) for name, new in new_infections.items()}


@lru_cache(maxsize=256)
def _difference(new: sympy.Expr, rate: sympy.Expr, states: frozenset[sympy.Symbol]) -> sympy.Expr:
    return sympy.Add(*terms(new, states), *(-term for term in terms(rate, states)))


def _matrices(model: Model, new_infections: dict[str, sympy.Expr]) -> list[sympy.ImmutableMatrix]:
    infected = tuple(model.symbols[name] for name in model.infected)
    return [
        _without_vanishing_powers(model, derivatives(tuple(part.values()), infected))
        for part in (new_infections, _transitions(model, new_infections))
    ]


def _without_vanishing_powers(model: Model, matrix: sympy.ImmutableMatrix) -> sympy.ImmutableMatrix:
    """Set I**n to zero where n is a positive parameter. SymPy would keep 0**n, which has no derivative by n."""
    at_rest = model.exact_values | {model.symbols[name]: sympy.S.Zero for name in model.infected}
    powers = (
        power for power in matrix.atoms(sympy.Pow) if not power.exp.is_number and power.base.has(*model.system.states)
    )
    return matrix.xreplace({power: sympy.S.Zero for power in powers if power.xreplace(at_rest) == 0})


def reproduction_number(
    model: Model,
    at: Equilibrium | Mapping[str, Number] | None = None,
    *,
    new_infections: Mapping[str, str | sympy.Expr] | None = None,
) -> ReproductionNumber:
    """The number of new infections that one infection causes in a disease-free population.

    It is the spectral radius of the next-generation matrix F V⁻¹, and the disease can invade if it exceeds 1.

    Parameters
    ----------
    model
        A model that names its infected states.
    at
        A disease-free equilibrium, or the densities of its sound populations. By default, the only one that is
        stable as long as the disease is kept out.
    new_infections
        For each infected state, the part of its rate that counts as new infections. The rest are transitions.
        By default every gain counts, births of infected young included, except progression from one infected
        class to another. The split changes the value, but not the side of 1 that it lies on.

    Examples
    --------
    >>> sis = Model({"S": "1 - S - beta*S*I", "I": "beta*S*I - 2*I"}, {"beta": 3}, infected=["I"])
    >>> r0 = reproduction_number(sis)
    >>> r0.value, r0.formula
    (1.5, beta/2)
    """
    state = disease_free_state(model, at)
    split = default_split(model, state) if new_infections is None else given_split(model, new_infections)
    return ReproductionNumber(model, state, split)
