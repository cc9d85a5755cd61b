"""How fast a rare disease grows among sound populations that rest or cycle: its largest Floquet exponent."""

from collections.abc import Mapping

import numpy as np
import sympy

from ...model import Model, Number
from ...model.system import Floats
from ..attractors.outcome import Outcome, outcome
from ..forcing import forcing_period, with_clock, with_seasons
from .disease_free import check_disease, healthy_start
from .floquet import converged, floquet_exponent
from .split import derivatives, linearised

# Rates are taken at this density when the true one is smaller, where a ratio of two could be 0/0.
_FLOOR = 1e-100


def invasion_rate(model: Model, start: Mapping[str, Number] | None = None) -> float:
    """The long-run growth rate per head of a rare disease, which invades if this is positive.

    The sound populations are followed from ``start`` to their attractor. On a cycle, or over the seasons of a forced
    model, the result is the largest Floquet exponent of the infected states. At rest it is their largest eigenvalue.

    Parameters
    ----------
    model
        A model that names its infected states.
    start
        Starting densities, by default the model's. The infected are left out, or rejoin a fixed total as sound.
    """
    check_disease(model)
    model = with_seasons(with_sound_start(model, start))
    end = sound_attractor(model)
    infected = tuple(model.symbols[name] for name in model.infected)
    block = derivatives(tuple(model.equations[name] for name in model.infected), infected)
    if end.kind == "equilibrium" and model.time is None:
        return float(np.linalg.eigvals(linearised(model, block, model.state_vector(end.state))).real.max())
    period = period_of(end)
    return converged(lambda samples: floquet_exponent(along(end, block, samples), period), scale=1 / period)


def with_sound_start(model: Model, start: Mapping[str, Number] | None) -> Model:
    """The model at ``start``, which need not mention the infected."""
    if start is None and model.start:
        return model
    given = dict.fromkeys(model.infected, 0) | model.by_name(start or {}, "state")
    return model.with_start(model.complete_state(given))


def sound_attractor(model: Model) -> Outcome:
    """Where the model's start leads without the disease."""
    end = outcome(model, healthy_start(model))
    if set(end.present) & set(model.infected):
        raise ValueError("The disease appears even from a start without it, so there is nothing for it to invade.")
    if end.kind == "undecided":
        raise ValueError(
            "Without the disease the populations reach neither an equilibrium nor a cycle from this start. "
            "Try another start."
        )
    return end


def period_of(end: Outcome) -> float:
    """The time after which the rates repeat on a cycle, or at rest in a forced model."""
    return end.period if end.kind == "cycle" else forcing_period(end.model)


def along(end: Outcome, matrix: sympy.ImmutableMatrix, samples: int) -> Floats:
    """A matrix of formulas at even times over one period of an attractor, as (time, row, column)."""
    model = end.model
    if end.kind == "cycle":
        logs = end.orbit(samples).logs
        states = np.where(np.isinf(logs), 0, np.maximum(np.exp(logs), _FLOOR))
    else:
        states = np.tile(model.state_vector(end.state)[:, None], samples)
    system = model.system
    if system.time is not None:
        system, states = with_clock(system), np.vstack([states, np.linspace(0, period_of(end), samples)])
    with np.errstate(all="ignore"):
        return system.evaluate(tuple(matrix), states, model.values).T.reshape(samples, *matrix.shape)
