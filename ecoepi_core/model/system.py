"""The equations of a model apart from its parameter values: the key to everything compiled from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from .rounding import magnitude, without_cancellation

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class System:
    """States, parameters and right-hand sides, in order. Equal systems hash alike, so they can key a cache."""

    states: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    rates: tuple[sympy.Expr, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.states, self.parameters, self.rates))

    def __getstate__(self) -> dict[str, Any]:
        # Another process hashes differently, so nothing cached travels.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def time(self) -> sympy.Symbol | None:
        """The one symbol in the rates that is neither a state nor a parameter, if they depend on time."""
        others = set().union(*(rate.free_symbols for rate in self.rates)) - {*self.states, *self.parameters}
        return others.pop() if others else None

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix([[derivative(rate, x) for x in self.states] for rate in self.rates])

    def evaluate(self, expressions: Sequence[sympy.Expr], states: ArrayLike, values: ArrayLike) -> Floats:
        """Evaluate expressions in the states and parameters, compiling them on first use.

        ``states`` and ``values`` have one row per state and parameter. Further axes broadcast.
        """
        if self.time is not None and any(expression.has(self.time) for expression in expressions):
            raise ValueError(f"The rates depend on the time {self.time}, so the densities alone do not fix them.")
        function = compiled(self.states, self.parameters, tuple(expressions))
        x, p = np.asarray(states, float), np.asarray(values, float)
        if x.ndim == p.ndim == 1:
            return np.array(function(x, p), float)
        result = np.empty((len(expressions), *np.broadcast_shapes(x.shape[1:], p.shape[1:])))
        for row, value in zip(result, function(x, p), strict=True):
            row[...] = value
        return result

    def rates_at(self, states: ArrayLike, values: ArrayLike) -> Floats:
        return self.evaluate(self.rates, states, values)

    def jacobian_at(self, states: ArrayLike, values: ArrayLike) -> Floats:
        """The Jacobian, with any broadcast axes after its two own."""
        flat = self.evaluate(self._jacobian_entries, states, values)
        return flat.reshape(len(self.states), len(self.states), *flat.shape[1:])

    def term_sizes_at(self, states: ArrayLike, values: ArrayLike) -> Floats:
        """The sizes of the terms in each rate and in each diagonal entry of the Jacobian, as two rows.

        They set the rounding errors.
        """
        flat = self.evaluate(self._term_sizes, states, values)
        return flat.reshape(2, len(self.states), *flat.shape[1:])

    @cached_property
    def _term_sizes(self) -> tuple[sympy.Expr, ...]:
        formulas = (*self.rates, *self.jacobian.diagonal())
        return tuple(magnitude(without_cancellation(formula, self.states)) for formula in formulas)

    @cached_property
    def _jacobian_entries(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.jacobian)


class _Power(sympy.Function):  # type: ignore[misc]
    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        return exponent * _Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


def derivative(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The derivative, in which x**n gives n*x**(n - 1). SymPy's own n*x**n/x has no value at x = 0."""
    guarded = expression.replace(lambda node: node.is_Pow and not node.exp.is_number, lambda node: _Power(*node.args))
    return guarded.diff(x).replace(_Power, sympy.Pow)


@lru_cache(maxsize=512)
def compiled(
    states: tuple[sympy.Symbol, ...], parameters: tuple[sympy.Symbol, ...], expressions: tuple[sympy.Expr, ...]
) -> Callable[[Any, Any], list[Any]]:
    """A NumPy function of (states, parameters) that returns the expressions as a list."""
    # Our own names replace the user's, so none of their text reaches the generated code.
    safe = {symbol: sympy.Symbol(f"_v{i}") for i, symbol in enumerate((*states, *parameters))}
    arguments = [[safe[symbol] for symbol in group] for group in (states, parameters)]
    body = [
        without_cancellation(sympy.sympify(expression, strict=True), states).xreplace(safe)
        for expression in expressions
    ]
    function: Callable[[Any, Any], list[Any]] = sympy.lambdify(arguments, body, "numpy", cse=True, docstring_limit=0)
    return function
