"""How fast a rare disease grows among sound populations that rest or cycle."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Number
from ...model.system import Floats
from ..attractors.outcome import outcome
from .disease_free import infected_mask
from .split import derivatives, linearised

# Rates per head are taken at this density when the true one is smaller, where it could underflow.
_FLOOR = np.log(1e-100)


def invasion_rate(model: Model, start: Mapping[str, Number] | None = None) -> float:
    """The long-run growth rate per head of a rare disease, which invades if this is positive.

    The sound populations are followed from ``start`` to their attractor. On a cycle the result is the largest
    Floquet exponent of the infected states, and at an equilibrium it is their largest eigenvalue.

    Parameters
    ----------
    model
        A model that names its infected states.
    start
        Starting densities, by default the model's. Those of the infected are taken as 0.
    """
    infected = infected_mask(model)
    sound_start = model.by_name(model.start if start is None else start, "state") | dict.fromkeys(model.infected, 0)
    end = outcome(model, sound_start)
    if set(end.present) & set(model.infected):
        raise ValueError("The disease appears even from a start without it, so there is nothing for it to invade.")
    if end.kind == "equilibrium":
        names = tuple(model.symbols[name] for name in model.infected)
        block = derivatives(tuple(model.equations[name] for name in model.infected), names)
        return float(np.linalg.eigvals(linearised(model, block, model.state_vector(end.state))).real.max())
    if end.kind != "cycle":
        raise ValueError(
            "Without the disease the populations reach neither an equilibrium nor a cycle from this start. "
            "Try another start."
        )
    orbit = end.orbit()
    logs = np.log(10) * np.array([orbit.log10(name)[0] for name in end.present])
    return _floquet_exponent(model, np.isin(model.states, end.present), infected, logs, end.period)


def _floquet_exponent(
    model: Model, present: NDArray[np.bool_], infected: NDArray[np.bool_], logs: Floats, period: float
) -> float:
    """Follow the cycle in logarithms, with the infected states' fundamental matrix split into size and shape."""
    from scipy.integrate import solve_ivp

    size, values, block = int(infected.sum()), model.values, np.ix_(infected, infected)

    def rates(_: float, z: Floats) -> Floats:
        state = np.zeros(len(present))
        state[present] = np.exp(np.maximum(z[: len(logs)], _FLOOR))
        shape = z[len(logs) : -1]
        change = (model.system.jacobian_at(state, values)[block] @ shape.reshape(size, size)).ravel()
        growth = shape @ change / (shape @ shape)
        per_head = model.system.rates_at(state, values)[present] / state[present]
        return np.concatenate([per_head, change - growth * shape, [growth]])

    first = np.concatenate([logs, np.eye(size).ravel(), [0]])
    with np.errstate(all="ignore"):
        run = solve_ivp(rates, (0, period), first, "LSODA", rtol=1e-11, atol=1e-12, max_step=period / 200)
    last = run.y[:, -1]
    if not run.success or not np.isfinite(last).all():
        raise ValueError(
            "The infected rates could not be followed along the cycle. Check that they are differentiable."
        )
    multiplier = np.abs(np.linalg.eigvals(last[len(logs) : -1].reshape(size, size))).max()
    return float((last[-1] + np.log(multiplier)) / period)
