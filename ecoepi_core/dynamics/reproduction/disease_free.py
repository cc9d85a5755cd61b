"""The disease-free equilibrium at which a reproduction number is taken."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Number
from ...model.system import Floats
from ...tables import format_number
from ..arguments import check_model
from ..equilibria import Equilibrium, equilibria
from ..terms import terms


def infected_mask(model: Model) -> NDArray[np.bool_]:
    check_model(model)
    if not model.infected:
        raise ValueError('The model does not say which states carry the disease. Give them, as in infected=["I"].')
    return np.isin(model.states, model.infected)


def describe(model: Model, state: Floats) -> str:
    return ", ".join(f"{name} = {format_number(x)}" for name, x in zip(model.states, state, strict=True))


def settles(model: Model, state: Floats) -> bool:
    """Whether the equilibrium is stable as long as the disease is kept out."""
    sound = ~infected_mask(model)
    with np.errstate(all="ignore"):
        block = model.system.jacobian_at(state, model.values)[np.ix_(sound, sound)]
    return bool(
        np.isfinite(block).all() and (np.linalg.eigvals(block).real < -1e-13 * np.abs(block).max(initial=0)).all()
    )


def disease_free_state(model: Model, at: Equilibrium | Mapping[str, Number] | None) -> Floats:
    """The equilibrium that ``at`` names, or the only one that the sound populations can settle at."""
    infected = infected_mask(model)
    if at is None:
        return _default(model)
    given = model.by_name(at.state if isinstance(at, Equilibrium) else at, "state")
    state = model.state_vector(dict.fromkeys(model.infected, 0) | given)
    if state[infected].any():
        raise ValueError(f"{describe(model, state)} is not free of disease: {', '.join(model.infected)} must be 0.")
    if _at_rest(model, state):
        return state
    points, _ = _candidates(model)
    # Values copied from a table have only a few digits.
    if near := [point for point in points if np.allclose(state, point, rtol=1e-3, atol=0)]:
        return min(near, key=lambda point: float(np.abs(point - state).sum()))
    raise ValueError(
        f"{describe(model, state)} is not an equilibrium at these parameter values. "
        f"The isolated disease-free ones are: {_listed(model, points)}."
    )


def _at_rest(model: Model, state: Floats) -> bool:
    for rate in model.system.rates:
        with np.errstate(all="ignore"):
            parts = model.system.evaluate(terms(rate, frozenset(model.system.states)), state, model.values)
        if not abs(parts.sum()) <= 1e-13 * np.abs(parts).sum():
            return False
    return True


def _candidates(model: Model) -> tuple[list[Floats], bool]:
    """The isolated disease-free equilibria, and whether there is also a continuum of them."""
    found, infected = equilibria(model), set(model.infected)
    points = [np.array(list(point.state.values())) for point in found if infected.isdisjoint(point.present)]
    return points, any(infected.isdisjoint(continuum.present) for continuum in found.continua)


def _default(model: Model) -> Floats:
    points, continuum = _candidates(model)
    stable = [point for point in points if settles(model, point)]
    if len(stable) == 1:
        return stable[0]
    if stable:
        problem = f"Several disease-free equilibria are stable without the disease: {_listed(model, stable)}."
    elif continuum:
        problem = "The disease-free equilibria form a continuum, as they do when the population has a fixed total."
    elif points:
        problem = (
            f"No disease-free equilibrium is stable without the disease (there are: {_listed(model, points)}). "
            "If the sound populations cycle, use invasion_rate."
        )
    else:
        raise ValueError(
            "No disease-free equilibrium was found, so there is no reproduction number. "
            "Check the infected states, and whether infection flows in from outside."
        )
    raise ValueError(f"{problem} To choose an equilibrium, pass it or its densities as at=.")


def _listed(model: Model, points: Iterable[Floats]) -> str:
    return "; ".join(f"({describe(model, point)})" for point in points) or "none"
