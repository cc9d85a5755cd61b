"""A model: SymPy equations, parameter values, and what each symbol means."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from types import MappingProxyType
from typing import TypeAlias, TypeVar

import numpy as np
import sympy

from ..tables import Math, Table
from .names import check_name, name_latex, resolve_name, spelled_out
from .parsing import exact_number, parse
from .quantity import NON_NEGATIVE, Quantity
from .system import Floats, System

MAX_STATES = 30
MAX_PARAMETERS = 300

Number: TypeAlias = float | str | sympy.Expr
Value = TypeVar("Value")


class Model:
    """An immutable system of ordinary differential equations for non-negative densities.

    Parameters
    ----------
    equations
        For each state, the text of its rate of change.
    parameters
        For each parameter, a number or text such as ``"1/5"``. Values are kept exactly.
    infected
        The states that carry the disease.
    name
        A title for reports.
    start
        Default starting densities.
    quantities
        The meaning, admissible range and LaTeX of any state or parameter.

    Examples
    --------
    >>> logistic = Model({"N": "r*N*(1 - N/K)"}, {"r": "1/2", "K": 10})
    >>> logistic.with_parameters(K=20).parameters["K"]
    20.0
    """

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, Number] | None = None,
        infected: Iterable[str] | None = None,
        *,
        name: str = "model",
        start: Mapping[str, Number] | None = None,
        quantities: Mapping[str, Quantity] | None = None,
    ) -> None:
        parameters = {} if parameters is None else parameters
        _check_declarations(equations, parameters)
        self._name = str(name)
        self._symbols = {key: sympy.Symbol(key) for key in (*equations, *parameters)}
        self._system = System(
            tuple(self._symbols[key] for key in equations),
            tuple(self._symbols[key] for key in parameters),
            tuple(parse(text, self._symbols, f"the equation for {key}") for key, text in equations.items()),
        )
        described = {resolve_name(key, self._symbols, "symbol"): value for key, value in (quantities or {}).items()}
        self._quantities = {}
        for key in self._symbols:
            quantity = described.get(key, Quantity())
            admissible = NON_NEGATIVE if key in equations else quantity.admissible
            self._quantities[key] = replace(quantity, admissible=admissible, latex=quantity.latex or name_latex(key))
        self._exact = {key: self.admissible_value(key, value) for key, value in parameters.items()}
        self._floats = {key: float(value) for key, value in self._exact.items()}
        carriers = [infected] if isinstance(infected, str) else infected or ()
        self._infected = tuple(dict.fromkeys(resolve_name(key, self.states, "infected state") for key in carriers))
        self._start = dict(zip(self.states, self.state_vector(start).tolist(), strict=True)) if start else {}

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> "Model":
        """Read a model file, with the tables ``[equations]``, ``[parameters]`` and ``[start]``."""
        from .files.toml import read_model

        return read_model(path)

    def to_sbml(self) -> str:
        """The model as SBML Level 3 text. Needs the ``sbml`` extra."""
        from .files.sbml import write_sbml

        return write_sbml(self)

    @property
    def name(self) -> str:
        return self._name

    @property
    def system(self) -> System:
        """The equations without the values, shared by every ``with_parameters`` copy."""
        return self._system

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(symbol.name for symbol in self._system.states)

    @property
    def infected(self) -> tuple[str, ...]:
        return self._infected

    @property
    def start(self) -> Mapping[str, float]:
        """The default starting densities; empty if the model has none."""
        return MappingProxyType(self._start)

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._floats)

    @property
    def values(self) -> Floats:
        """The parameter values as an array, in order."""
        return np.array(list(self._floats.values()), float)

    @property
    def exact_values(self) -> dict[sympy.Symbol, sympy.Rational]:
        """Each parameter's symbol with its exact value, ready for ``subs``."""
        return {self._symbols[key]: value for key, value in self._exact.items()}

    @property
    def symbols(self) -> Mapping[str, sympy.Symbol]:
        """The SymPy symbol of each state and parameter. They carry no assumptions."""
        return MappingProxyType(self._symbols)

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        return MappingProxyType(self._quantities)

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        return dict(zip(self.states, self._system.rates, strict=True))

    @property
    def jacobian(self) -> sympy.ImmutableMatrix:
        return self._system.jacobian

    def with_parameters(self, /, **values: Number) -> "Model":
        """A copy with some parameters changed. Greek letters may stand for their names."""
        changed = copy.copy(self)
        changed._exact, changed._floats = dict(self._exact), dict(self._floats)
        for key, value in self.by_name(values, "parameter").items():
            changed._exact[key] = self.admissible_value(key, value)
            changed._floats[key] = float(changed._exact[key])
        return changed

    def by_name(self, given: Mapping[str, Value], kind: str) -> dict[str, Value]:
        """Key ``given`` by the declared names of the model's states (``kind="state"``) or parameters."""
        if not isinstance(given, Mapping):
            raise ValueError(f"Expected a mapping from {kind} names to values, but got {given!r}.")
        known = self.states if kind == "state" else self._floats
        named = {}
        for key, value in given.items():
            declared = resolve_name(key, known, kind)
            if declared in named:
                raise ValueError(f"The {kind} {declared} is given twice, once as {key!r}. Keep one.")
            named[declared] = value
        return named

    def admissible_value(self, name: str, value: object) -> sympy.Rational:
        """Read a value for the state or parameter ``name``, and refuse one outside its range."""
        number = exact_number(value, name)
        quantity = self._quantities[name]
        if float(number) not in quantity.admissible:
            meaning = f" ({quantity.meaning})" if quantity.meaning else ""
            raise ValueError(
                f"{name} = {float(number):g} is not admissible: {name}{meaning} must lie in {quantity.admissible}."
            )
        return number

    def complete_state(self, state: Mapping[str, Value]) -> dict[str, Value]:
        """Put one value for each state in the model's order, and refuse a missing or unknown state."""
        named = self.by_name(state, "state")
        missing = [key for key in self.states if key not in named]
        if missing:
            raise ValueError(
                f"No density is given for {', '.join(missing)}. Give one for each of {', '.join(self.states)}."
            )
        return {key: named[key] for key in self.states}

    def state_vector(self, state: Mapping[str, Number]) -> Floats:
        """Checked densities as an array, in the order of ``states``."""
        return np.array([float(self.admissible_value(*item)) for item in self.complete_state(state).items()])

    def parse(self, text: str, /, **definitions: str | sympy.Expr) -> sympy.Expr:
        """Read a formula in this model's symbols. Each definition may use those before it."""
        names: dict[str, sympy.Expr] = dict(self._symbols)
        for key, value in definitions.items():
            names[key] = parse(value, names, f"the definition of {key}") if isinstance(value, str) else value
        return parse(text, names)

    def latex(self, expression: sympy.Basic) -> str:
        """Typeset an expression with this model's notation."""
        notation = {symbol: name_latex(symbol.name) for symbol in expression.atoms(sympy.Symbol)}
        notation |= {self._symbols[key]: quantity.latex for key, quantity in self._quantities.items()}
        return str(sympy.latex(expression, symbol_names=notation))

    def math(self, name: str) -> Math:
        """A state or parameter as a table cell."""
        return Math(self._quantities[name].latex, name)

    def table(self) -> Table:
        """Every symbol with its meaning, value and admissible range."""
        return Table(
            ["symbol", "in code", "meaning", "value", "admissible"],
            [
                (self.math(key), key, q.meaning, self._floats.get(key), q.admissible)
                for key, q in self._quantities.items()
            ],
        )

    def _identity(self) -> tuple[object, ...]:
        return self._system, tuple(self._exact.values()), self._infected, self._name, tuple(self._start.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        lines = [f"d{key}/dt = {rate}" for key, rate in self.equations.items()]
        values = ", ".join(f"{key} = {value:g}" for key, value in self._floats.items())
        return "\n".join([*lines, values]).strip()

    def _repr_latex_(self) -> str:
        rows = [
            rf"\frac{{d{self._quantities[key].latex}}}{{dt}} &= {self.latex(rate)}"
            for key, rate in self.equations.items()
        ]
        return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"


def _check_declarations(equations: Mapping[str, str], parameters: Mapping[str, Number]) -> None:
    if not isinstance(equations, Mapping) or not equations:
        raise ValueError('A model needs at least one equation, as in equations={"N": "r*N"}.')
    if not isinstance(parameters, Mapping):
        raise ValueError('Give each parameter with its value, as in parameters={"r": 0.5}.')
    for kind, declared, limit in (("state", equations, MAX_STATES), ("parameter", parameters, MAX_PARAMETERS)):
        if len(declared) > limit:
            raise ValueError(f"The model has {len(declared)} {kind}s, and the limit is {limit}.")
        for key in declared:
            check_name(key, kind)
    if both := [key for key in equations if key in parameters]:
        raise ValueError(f"{both[0]!r} is both a state and a parameter. Rename one of them.")
    spellings: dict[str, str] = {}
    for key in (*equations, *parameters):
        if (other := spellings.setdefault(spelled_out(key), key)) != key:
            raise ValueError(f"{other!r} and {key!r} spell the same name. Keep one, or rename it.")
