"""Cycles and their bifurcations against closed forms, and against shooting with SciPy's integrator."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from ecoepi_core import Model, bifurcations, models
from ecoepi_core.dynamics.bifurcations import cycle_search

FOOD_CHAIN = Model(
    {
        "a": "a*(1 - a) - 5*a*b/(1 + s*a)",
        "b": "5*a*b/(1 + s*a) - 0.1*b*c/(1 + 2*b) - 0.4*b",
        "c": "0.1*b*c/(1 + 2*b) - 0.01*c",
    },
    {"s": 3},
)


def circling(others, radial="1 - X^2 - Y^2", turning="1"):
    """By default X and Y run round the unit circle as cos t and sin t, and drive the other equations."""
    rates = {"x": f"X*({radial}) - Y*({turning})", "y": f"Y*({radial}) + X*({turning})"}
    return Model(rates | others, {"p": 0}, definitions={"X": "x - 3", "Y": "y - 3"})


def points(diagram):
    return [(point.kind, point.value) for point in diagram.cycle_points]


def shoot(model, start, period):
    """Single shooting: the cycle's start and period, and its multipliers but the trivial one."""
    size, system, values = len(start), model.system, model.values

    def variational(_, y):
        slopes = system.jacobian_at(y[:size], values) @ y[size:].reshape(size, size)
        return np.append(system.rates_at(y[:size], values), slopes)

    for _ in range(8):
        first = np.append(start, np.eye(size))
        last = solve_ivp(variational, (0, period), first, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
        monodromy, flow = last[size:].reshape(size, size), system.rates_at(last[:size], values)
        matrix = np.block([[monodromy - np.eye(size), flow[:, None]], [flow, 0]])
        step = np.linalg.solve(matrix, np.append(start - last[:size], 0))
        start, period = start + step[:-1], period + step[-1]
        if np.abs(step).max() < 1e-6:
            multipliers = np.linalg.eigvals(monodromy)
            return start, period, np.delete(multipliers, np.abs(multipliers - 1).argmin())
    raise AssertionError("Shooting did not converge.")


def test_an_unstable_cycle_turns_at_a_fold(bautin):
    found = bifurcations(bautin, "mu", -2, 0.5)
    assert points(found) == [("fold", pytest.approx(-1, abs=1e-7))]
    assert found.cycle_points[0].period == pytest.approx(math.pi, rel=1e-8)
    for (branch,), sign in ((found.cycles, 1), (found.unstable_cycles, -1)):
        inner = slice(1, -1)
        square = 1 + sign * np.sqrt(1 + branch.values[inner])
        assert branch.maximum["x"][inner] == pytest.approx(3 + np.sqrt(square), abs=2e-4)
        assert branch.multipliers[inner, 0] == pytest.approx(np.exp(4 * math.pi * square * (1 - square)), rel=1e-4)
    assert found.unstable_cycles[0].values[[0, -1]] == pytest.approx([-1, 0], abs=1e-7)
    assert len(found.windows()) == 3 and len(found.windows(cycles=False)) == 2


def test_an_isola_of_cycles_is_found_by_simulation_and_closed():
    found = bifurcations(circling({}, "0.5 - p^2 - (X^2 + Y^2 - 1)^2", "4"), "p", -1, 1)
    assert points(found) == [("fold", pytest.approx(sign * math.sqrt(0.5), abs=1e-7)) for sign in (-1, 1)]
    assert [(len(w.stable), len(w.cycles)) for w in found.windows()] == [(1, 0), (1, 1), (1, 0)]


def test_an_invasion_depends_on_the_mean_over_the_cycle():
    found = bifurcations(circling({"z": "z*(p - X^2 - z)"}), "p", 0.1, 1)
    (point,) = found.cycle_points
    assert (point.kind, point.invaders, point.side, point.present) == ("transcritical", ("z",), "above", ("x", "y"))
    assert point.value == pytest.approx(0.5, abs=1e-7) and point.changes_attractor
    assert [window.cycles for window in found.windows()] == [(("x", "y"),), (("x", "y", "z"),)]


def test_an_invasion_by_two_stages_against_their_monodromy_matrix():
    def growth(p):
        def rates(t, y):
            return (np.array([[-1, p * (1 + 0.8 * math.cos(t))], [1, -0.5]]) @ y.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, 2 * math.pi), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
        return np.abs(np.linalg.eigvals(end.reshape(2, 2))).max() - 1

    found = bifurcations(circling({"e": "p*(1 + 0.8*X)*i - e", "i": "e - i/2 - i^2"}), "p", 0.1, 1)
    assert points(found) == [("transcritical", pytest.approx(brentq(growth, 0.1, 1), abs=1e-7))]
    assert [window.cycles for window in found.windows()] == [(("x", "y"),), (("x", "y", "e", "i"),)]


def test_a_torus_point():
    others = {"u": "(p - X^2)*(u - 2) - 0.3*(v - 2)", "v": "(p - X^2)*(v - 2) + 0.3*(u - 2)"}
    found = bifurcations(circling(others), "p", 0.2, 0.7)
    assert points(found) == [("torus", pytest.approx(0.5, abs=1e-7))]
    assert [(gap.low, gap.high) for gap in found.without_attractor()] == [(pytest.approx(0.5), 0.7)]


def test_a_cycle_ends_on_a_saddle_node():
    found = bifurcations(circling({}, turning="p - X"), "p", 0.5, 2)
    assert points(found) == [("homoclinic", pytest.approx(1, abs=1e-9))]
    (branch,) = found.cycles
    assert branch.period[0] == math.inf
    assert branch.period[-10:] == pytest.approx(2 * math.pi / np.sqrt(branch.values[-10:] ** 2 - 1), rel=1e-6)


def test_a_cycle_ends_in_a_homoclinic_loop():
    # The cycle is the level H = p of a Hamiltonian, whose saddle has H = 0.
    definitions = {"X": "x - 3", "Y": "y - 3", "H": "Y^2/2 - X^2/2 + X^3/3"}
    model = Model({"x": "Y", "y": "X - X^2 - Y*(H - p)"}, {"p": 0}, definitions=definitions)
    found = bifurcations(model, "p", -0.3, 0.1)
    assert points(found) == [("homoclinic", pytest.approx(0, abs=1e-6))]
    assert found.cycles[0].values[0] == pytest.approx(-1 / 6)


def test_a_heteroclinic_end_is_where_the_saddles_connect():
    def miss(d):
        def rates(_, z):
            return [z[0] * ((z[0] - 0.2) * (1 - z[0]) - z[1]), z[1] * (z[0] - d)]

        def height(start, sense):
            run = solve_ivp(
                rates, (0, 400 * sense), start, "DOP853", events=lambda _, z: z[0] - d, rtol=1e-10, atol=1e-14
            )
            return run.y_events[0][0, 1]

        return height([1, 1e-9], 1) - height([0.2, 1e-9], -1)

    found = bifurcations(Model({"x": "x*((x - 0.2)*(1 - x) - y)", "y": "y*(x - d)"}, {"d": 0.5}), "d", 0.3, 1.2)
    assert points(found) == [("homoclinic", pytest.approx(fsolve(lambda d: miss(d[0]), 0.54)[0], abs=1e-6))]


def test_a_food_chain_doubles_its_period_where_shooting_says_and_then_has_nothing_stable():
    found = bifurcations(FOOD_CHAIN, "s", 2, 3.2)
    first = found.cycle_points[0]
    assert first.kind == "period doubling" and found.cycles[1].period[0] == pytest.approx(2 * first.period, rel=1e-3)
    model = FOOD_CHAIN.with_parameters(s=first.value - 0.005)
    start = solve_ivp(lambda _, x: model.system.rates_at(x, model.values), (0, 3000), [0.8, 0.15, 12], rtol=1e-6).y[
        :, -1
    ]
    sides = []
    for shift in (-1e-6, 1e-6):
        start, period, multipliers = shoot(FOOD_CHAIN.with_parameters(s=first.value + shift), start, first.period)
        sides.append(multipliers.real.min())
    assert sides[0] > -1 > sides[1] and period == pytest.approx(first.period, rel=1e-5)
    assert any(gap.low < 3 < gap.high for gap in found.without_attractor()) and "chaotic" in found.notes[-1]


def test_a_cycle_with_troughs_below_the_smallest_float(rosenzweig):
    found = bifurcations(rosenzweig.with_parameters(d=0.1), "K", 1, 150)
    (branch,) = found.cycles
    assert branch.values[-1] == pytest.approx(150) and branch.minimum["x"][-1] == 0 and not found.notes


def test_the_narrow_window_of_prey_refuge():
    found = bifurcations(models.prey_refuge.with_parameters(w2=0.15), "w5", 0.41, 0.51)
    (window,) = (window for window in found.windows() if window.cycles)
    assert (round(window.low, 3), round(window.high, 3)) == (0.481, 0.482)
    assert points(found) == [("homoclinic", window.high)]


def test_a_family_that_fades_into_one_with_fewer_populations():
    found = bifurcations(models.species_barrier.with_parameters(gamma=0.01), "r1", 8, 32)
    assert [(point.kind, point.invaders) for point in found.cycle_points] == [("transcritical", ("Q",))]
    assert [window.cycles for window in found.windows()] == [(), (("P", "U", "Q", "V"),), (("P", "U", "V"),)]
    assert not found.notes


def test_what_was_found_is_kept_when_the_work_runs_out(rosenzweig, monkeypatch):
    monkeypatch.setattr(cycle_search, "MAX_WORK", 2000)
    found = bifurcations(rosenzweig, "K", 0.5, 50)
    assert 3 < found.cycles[0].values[-1] < 50 and "work limit" in found.notes[0]


def test_a_canard_explosion_is_no_homoclinic_end():
    van_der_pol = Model({"x": "100*(y - 3 - (x - 3)^3/3 + x - 3)", "y": "a - (x - 3)"}, {"a": 1})
    found = bifurcations(van_der_pol, "a", 0.9, 1.1)
    assert not found.cycle_points and not found.notes
    assert [(window.high, len(window.cycles)) for window in found.windows()] == [(pytest.approx(1), 1), (1.1, 0)]
