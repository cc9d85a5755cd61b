"""The reproduction number of a model, with or without seasons."""

from collections.abc import Mapping

from ...model import Model, Number
from ..equilibria import Equilibrium
from ..forcing import with_seasons
from .disease_free import check_disease, disease_free_state
from .invasion import with_sound_start
from .number import NewInfections, ReproductionNumber
from .seasonal import SeasonalReproductionNumber
from .split import default_split, given_split


def reproduction_number(
    model: Model,
    at: Equilibrium | Mapping[str, Number] | None = None,
    *,
    new_infections: NewInfections | None = None,
) -> ReproductionNumber:
    """The number of new infections that one infection causes in a disease-free population.

    It is the spectral radius of the next-generation matrix F V⁻¹, and the disease can invade if it exceeds 1.
    With periodic forcing it is the corresponding threshold over one period.

    Parameters
    ----------
    model
        A model that names its infected states.
    at
        A disease-free equilibrium, or the densities of its sound populations. By default, the only one that is
        stable as long as the disease is kept out. A fixed total has the size that the model's start gives it.
        With periodic forcing, the sound populations are followed from here to their seasonal cycle.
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
    check_disease(model)
    if with_seasons(model).time is not None:
        given = at.state if isinstance(at, Equilibrium) else at
        started = model if given is None else with_sound_start(model, given)
        return SeasonalReproductionNumber(with_seasons(started), new_infections)
    state = disease_free_state(model, at)
    split = default_split(model, state) if new_infections is None else given_split(model, new_infections)
    return ReproductionNumber(model, state, split, chosen_by_start=at is None)
