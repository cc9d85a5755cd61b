"""A system rewritten for the logarithms of its states, in which no density can turn negative or underflow."""

from dataclasses import dataclass
from functools import lru_cache

import sympy

from ...model.rounding import without_cancellation
from ...model.system import System

# Added to x in a term such as tanh(x)/x, so that it keeps its limit once x has underflowed.
_FLOOR = sympy.Rational(1, 10**100)


@dataclass(frozen=True, eq=False)
class LogSystem(System):
    """The equations for z = log x.

    ``exponents`` are the logarithms that enter the rates: each z, and the ratio of each inflow to the state it feeds.
    """

    exponents: tuple[sympy.Expr, ...]


@lru_cache(maxsize=256)
def in_logarithms(system: System, present: tuple[int, ...], zero_parameters: tuple[int, ...] = ()) -> LogSystem:
    """The equations of the ``present`` states, with all other states and the ``zero_parameters`` at zero."""
    logs = {system.states[i]: sympy.Symbol(f"z{i}", real=True) for i in present}
    parameters = {symbol: sympy.Symbol(f"p{j}", real=True) for j, symbol in enumerate(system.parameters)}
    zeros = [x for x in system.states if x not in logs] + [system.parameters[j] for j in zero_parameters]
    # Dummies, since a user's own symbol may be called z0 or p1.
    ours = {symbol: sympy.Dummy(real=True) for symbol in (*logs.values(), *parameters.values())}
    logs = {x: ours[z] for x, z in logs.items()}
    parameters = {p: ours[renamed] for p, renamed in parameters.items()}
    rates, exponents = [], list(logs.values())
    for i in present:
        x = system.states[i]
        per_capita, inflows = _split(_with_zeros(system.rates[i], zeros), x, system.states)
        for inflow in inflows:
            exponent, rest = _monomial(inflow / x, logs)
            per_capita += sympy.exp(exponent) * rest
            if len(exponent.free_symbols) > 1:
                exponents.append(exponent)
        rates.append(per_capita)
    forward = {x: sympy.exp(z) for x, z in logs.items()} | parameters
    back = {dummy: symbol for symbol, dummy in ours.items()}

    def renamed(expressions: list[sympy.Expr]) -> tuple[sympy.Expr, ...]:
        return tuple(
            sympy.sympify(e).xreplace(forward).replace(sympy.log, _log_of_product).xreplace(back) for e in expressions
        )

    return LogSystem(
        renamed(list(logs.values())),
        renamed(list(parameters.values())),
        renamed(rates),
        renamed(list(dict.fromkeys(exponents))),
    )


@lru_cache(maxsize=256)
def inflow_terms(system: System) -> tuple[sympy.Expr, ...]:
    """The terms that are not proportional to the state whose rate they are in."""
    pairs = zip(system.states, system.rates, strict=True)
    return tuple(term for x, rate in pairs for term in _split(rate, x, system.states)[1])


def can_reach_zero(system: System) -> bool:
    """Whether some loss, such as a quota or a square root, does not fade in proportion to its population."""
    return any(term.could_extract_minus_sign() for term in inflow_terms(system))


def _with_zeros(rate: sympy.Expr, zeros: list[sympy.Symbol]) -> sympy.Expr:
    # One at a time, so that S*I/(S + I) becomes 0 and not 0/0.
    for symbol in zeros:
        rate = rate.xreplace({symbol: sympy.S.Zero})
    return rate


def _split(rate: sympy.Expr, x: sympy.Symbol, states: tuple[sympy.Symbol, ...]) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """Write a rate as x times a per-capita rate that is finite at x = 0, plus other terms."""
    rate = without_cancellation(rate, states)
    per_capita, others = sympy.S.Zero, []
    for term in _terms(rate, x, states):
        if _has_factor(term, x):
            per_capita += term / x
        elif term.xreplace({x: sympy.S.Zero}) == 0 and not any(p.base == x for p in term.atoms(sympy.Pow)):
            per_capita += (term / x).xreplace({x: x + _FLOOR})
        else:
            others.append(term)
    return per_capita, others


def _log_of_product(product: sympy.Expr) -> sympy.Expr:
    """Write log(K*exp(-z)) as log(K) - z, which cannot overflow."""
    powers = [factor for factor in sympy.Mul.make_args(product) if isinstance(factor, sympy.exp)]
    return sympy.log(product / sympy.Mul(*powers)) + sum(power.args[0] for power in powers)


def _has_factor(term: sympy.Expr, x: sympy.Symbol) -> bool:
    power = term.as_powers_dict().get(x, sympy.S.Zero)
    return bool(sympy.sympify(power - 1).is_nonnegative)


def _terms(rate: sympy.Expr, x: sympy.Symbol, states: tuple[sympy.Symbol, ...]) -> list[sympy.Expr]:
    """The terms of a rate, with a lone bracket multiplied out unless x already stands before it."""
    if rate.is_Add:
        return [term for part in rate.args for term in _terms(part, x, states)]
    brackets = [factor for factor in sympy.Mul.make_args(rate) if factor.is_Add and factor.has(*states)]
    if _has_factor(rate, x) or len(brackets) != 1:
        return [rate]
    outside = sympy.Mul(*(factor for factor in rate.args if factor != brackets[0]))
    return [term for part in brackets[0].args for term in _terms(outside * part, x, states)]


def _monomial(term: sympy.Expr, logs: dict[sympy.Symbol, sympy.Expr]) -> tuple[sympy.Expr, sympy.Expr]:
    """The logarithm of the powers of states in a product, and the remaining factor."""
    exponent, rest = sympy.S.Zero, sympy.S.One
    for factor in sympy.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if base in logs:
            exponent += power * logs[base]
        else:
            rest *= factor
    return exponent, rest
