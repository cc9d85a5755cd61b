"""Rates that depend on time, against closed forms and plain SciPy."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecoepi_core import (
    Model,
    basins,
    bifurcations,
    borders,
    ensemble,
    equilibria,
    invasion_rate,
    outcome,
    outcomes,
    regime_map,
    reproduction_number,
    simulate,
)
from ecoepi_core.dynamics.forcing import forcing_period

RATES = {"S": "0.0125*(1 - S) - beta*S*I", "I": "beta*S*I - 50.0125*I"}
VALUES = {"b": 792, "a": 0.08, "beta": "b*(1 + a*sin(6.28319*t))"}
MEASLES = Model(RATES, VALUES, ["I"], start={"S": 0.02, "I": 0.001})
CLOCKED = Model(RATES | {"t": "1"}, VALUES, ["I"], start={"S": 0.02, "I": 0.001, "t": 0})


@pytest.mark.parametrize("engine", ["auto", "scipy"])
def test_a_run_follows_the_closed_form(engine):
    model = Model({"x": "x*(a*cos(3*t) - t/10)"}, {"a": 2}, start={"x": 1})
    run = simulate(model, until=20, engine=engine)
    np.testing.assert_allclose(np.log(run["x"]), 2 * np.sin(3 * run.t) / 3 - run.t**2 / 20, atol=1e-6)
    ends = ensemble(model, until=20, parameters={"a": [0, 2]}, engine=engine)
    np.testing.assert_allclose(np.log(ends["x"]), [-20, 2 * np.sin(60) / 3 - 20], atol=1e-6)


@pytest.mark.parametrize("model", [MEASLES, CLOCKED], ids=["time", "clock"])
def test_the_seasonal_epidemic_locks_to_two_years(model):
    end = outcome(model)
    assert (end.kind, end.multiple, end.present) == ("cycle", 2, ("S", "I"))

    def rates(t, z):
        S, I = np.exp(z)  # noqa: E741
        beta = 792 * (1 + 0.08 * np.sin(6.28319 * t))
        return 0.0125 * (1 / S - 1) - beta * I, beta * S - 50.0125

    point = np.log(list(end.state.values()))
    one, two = solve_ivp(rates, (0, end.period), point, "DOP853", [1, end.period], rtol=1e-11, atol=1e-12).y.T
    assert np.abs(two - point).max() < 1e-6 < 0.1 < np.abs(one - point).max()
    r0 = reproduction_number(model)
    assert r0 == pytest.approx(792 / 50.0125, rel=1e-9) and pickle.loads(pickle.dumps(r0)) == r0
    assert invasion_rate(model) == pytest.approx(792 - 50.0125, rel=1e-7)


def test_without_amplitude_or_disease_the_populations_rest():
    ends = outcomes(MEASLES, parameters={"a": [0, 0.08], "b": [792, 40]})
    assert list(ends.kind) == ["equilibrium", "equilibrium"]
    np.testing.assert_allclose(ends.state["S"], [50.0125 / 792, 1], rtol=1e-6)
    assert ends[1].growth_rates == pytest.approx({"I": 40 - 50.0125}, rel=1e-3)


def test_with_a_latent_class_the_threshold_is_not_that_of_the_mean_rates():
    rates = {"S": "1 + sin(t)/2 - S - beta*S*I", "E": "beta*S*I - E", "I": "E - 2*I"}
    model = Model(rates, {"b": 3, "beta": "b*(1 + 0.9*cos(t))"}, ["E", "I"], start={"S": 1, "E": 0, "I": 0.1})
    r0 = reproduction_number(model)

    def linearised(t, x):
        susceptible = 1 + (np.sin(t) - np.cos(t)) / 4
        return (np.array([[-1, 3 / r0 * (1 + 0.9 * np.cos(t)) * susceptible], [1, -2]]) @ x.reshape(2, 2)).ravel()

    monodromy = solve_ivp(linearised, (0, 2 * np.pi), np.eye(2).ravel(), rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, 2)
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, abs=1e-7)
    assert abs(r0.averaged / r0 - 1) > 0.01 and r0.formula is None
    assert r0.elasticities()["b"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("sin(2*t) + cos(3*t + 1)", 2 * np.pi),
        ("sin(t)^2", np.pi),
        ("exp(cos(2*pi*t/365))", 365),
        ("sin(6.28319*t) + sin(12.5664*t)", 1),
    ],
)
def test_the_period_is_the_shortest(forcing, period):
    assert forcing_period(Model({"x": f"3 + {forcing} - x"})) == pytest.approx(period, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: equilibria(MEASLES), "change with the time t"),
        (lambda: bifurcations(MEASLES, "a", 0, 1), "change with the time t"),
        (lambda: regime_map(CLOCKED, a=[0, 1], b=[1, 2]), "t counts time"),
        (lambda: borders(CLOCKED, a=(0, 1), b=(1, 2)), "t counts time"),
        (lambda: outcome(Model({"x": "exp(-t) - x"}), {"x": 1}), "do not repeat"),
        (lambda: outcome(Model({"x": "3 + sin(t) + sin(sqrt(2)*t) - x"}), {"x": 1}), "no short multiple"),
    ],
)
def test_what_does_not_apply_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_clock_stays_a_state_of_its_model():
    assert simulate(CLOCKED, until=2).final["t"] == pytest.approx(2)
    assert "counts time" in bifurcations(CLOCKED, "a", 0, 1).notes[0]
    assert "counts time" in equilibria(CLOCKED).method


def test_sweeps_take_a_clock_for_time():
    amplitudes, starts = {"a": [0.01, 0.08]}, {"S": [0.02, 0.05], "I": [1e-4, 1e-3]}
    np.testing.assert_allclose(outcomes(CLOCKED, parameters=amplitudes).period, [1, 2], rtol=1e-5)
    assert basins(CLOCKED, **starts).labels == basins(MEASLES, **starts).labels != ["undecided"]
