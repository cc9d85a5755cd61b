"""The papers' diagrams against exact equilibria, for every parameter."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from ecoepi_core import bifurcations, equilibria, models

SETTINGS = models.PAPERS | {
    # At its defaults everything dies out.
    "crowley_martin": models.crowley_martin.with_parameters(E1=0.2, E2=0.1, E3=0.05, theta=0.1, m=0.2),
}


def exact_at(diagram, value):
    return equilibria(diagram.model.with_parameters(**{diagram.name: value}))


def signature(points):
    return Counter((point.present, int((point.eigenvalues.real > 0).sum())) for point in points)


def check(diagram, grid):
    """Branches agree with algebra, and its counts and unstable dimensions change at the points and only there."""
    assert diagram.complete and not diagram.notes
    values = [point.value for point in diagram.points]
    beside = [value + side * 1e-8 * abs(value) for value in values for side in (-1, 1)]
    exact = {value: exact_at(diagram, value) for value in sorted({*grid, *beside})}
    for value, points in exact.items():
        drawn = [branch for branch in diagram.branches if branch.covers(value)]
        assert Counter((b.present, b.stable) for b in drawn) == Counter((p.present, p.stable) for p in points), value
    for value in grid:
        drawn = [list(branch.at(value).values()) for branch in diagram.branches if branch.covers(value)]
        for point in exact[value]:
            state = np.array(list(point.state.values()))
            assert np.abs(drawn - state).max(axis=1).min() <= 0.02 * state.max()
    poles = [b.values[k] for b in diagram.branches for k in (0, -1) if max(x[k] for x in b.states.values()) > 1e7]
    for a, b in pairwise(exact):
        if not any(a < pole < b for pole in poles):
            assert (signature(exact[a]) != signature(exact[b])) == any(a < value < b for value in values), (a, b)


def test_a_range_that_ends_a_rounding_error_past_a_bifurcation():
    # At beta = 1.4 the infected prey's growth rate at the origin is zero, and 0.2 * 7 is the next float up.
    check(bifurcations(models.sis_harvest, "beta", 0, 0.2 * 7, cycles=False), [0.01, 0.7, 1.39])


@pytest.mark.parametrize(("key", "name"), [(key, name) for key, model in SETTINGS.items() for name in model.parameters])
def test_every_parameter_against_exact_equilibria(key, name):
    model = SETTINGS[key]
    low, high = model.parameters[name] / 30, min(model.parameters[name] * 30, model.quantities[name].admissible.high)
    check(bifurcations(model, name, low, high, cycles=False), np.geomspace(low * 1.01, high / 1.01, 3))
