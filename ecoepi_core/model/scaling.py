"""A change of units that takes a dimensional model to its scaled form."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from .definition import Model, Number


@dataclass(frozen=True)
class Scaling:
    """The scaled states, time and parameters, each as a formula in the dimensional model's symbols.

    Parameters
    ----------
    dimensional
        The model in its original units.
    states
        For each scaled state, a constant multiple of the dimensional state in the same position.
    time
        The factor that turns dimensional time into scaled time.
    parameters
        The formula for each scaled parameter.
    """

    dimensional: Model
    states: Mapping[str, str]
    time: str
    parameters: Mapping[str, str]

    def values(self, model: Model | None = None) -> dict[str, sympy.Expr]:
        """The exact scaled parameters for ``model``, by default the dimensional model at its own values."""
        model = model or self.dimensional
        return {name: model.parse(text).xreplace(model.exact_values) for name, text in self.parameters.items()}

    def state(self, state: Mapping[str, Number], model: Model | None = None) -> dict[str, float]:
        """Dimensional densities in scaled units."""
        model = model or self.dimensional
        known = model.exact_values | dict(zip(model.system.states, model.state_vector(state), strict=True))
        return {name: float(model.parse(text).subs(known)) for name, text in self.states.items()}

    def residuals(self, scaled: Model) -> dict[str, sympy.Expr]:
        """For each scaled state, its true rate minus the rate in ``scaled``: all zero if the scaling is right."""
        original = self.dimensional
        meaning = {
            scaled.symbols[name]: original.parse(text) for name, text in {**self.states, **self.parameters}.items()
        }
        residuals = {}
        for name, rate in scaled.equations.items():
            state = meaning[scaled.symbols[name]]
            true_rate = sum(
                state.diff(x) * f for x, f in zip(original.system.states, original.system.rates, strict=True)
            )
            residuals[name] = sympy.factor(true_rate / original.parse(self.time) - rate.xreplace(meaning))
        return residuals
