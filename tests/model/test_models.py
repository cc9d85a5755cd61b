from dataclasses import replace

import pytest

from ecoepi_core import models, simulate

SCALINGS = pytest.mark.parametrize(
    ("scaling", "scaled"),
    [(models.species_barrier_scaling, models.species_barrier_scaled), (models.prey_refuge_scaling, models.prey_refuge)],
    ids=["species_barrier", "prey_refuge"],
)


@pytest.mark.parametrize("model", models.PAPERS.values(), ids=models.PAPERS)
def test_every_symbol_is_used_and_described(model):
    assert set().union(*(rate.free_symbols for rate in model.equations.values())) == set(model.symbols.values())
    assert all(quantity.meaning and quantity.group for quantity in model.quantities.values())
    assert model.infected and tuple(model.start) == model.states


@pytest.mark.parametrize("model", models.PAPERS.values(), ids=models.PAPERS)
def test_no_population_is_pushed_below_zero(model):
    positive = dict.fromkeys(model.symbols.values(), 0.5)
    for name, rate in model.equations.items():
        assert rate.subs(positive | {model.symbols[name]: 0}) >= 0


@SCALINGS
def test_a_scaling_is_an_identity_and_gives_the_scaled_values(scaling, scaled):
    assert set(scaling.residuals(scaled).values()) == {0}
    assert scaling.values() == {symbol.name: value for symbol, value in scaled.exact_values.items()}


@SCALINGS
def test_a_wrong_scaling_leaves_a_residual(scaling, scaled):
    name, formula = next(iter(scaling.parameters.items()))
    assert any(replace(scaling, parameters={**scaling.parameters, name: f"2*{formula}"}).residuals(scaled).values())


@SCALINGS
def test_both_forms_give_the_same_trajectory(scaling, scaled):
    original = scaling.dimensional
    factor = original.parse(scaling.time).subs(original.exact_values)
    expected = scaling.state(simulate(original, until=5).final)
    assert simulate(scaled, until=5 * factor).final == pytest.approx(expected, rel=1e-8)
