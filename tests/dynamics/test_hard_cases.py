"""Models and ways of calling that trip up numerical code, each against a value known independently."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import flint
import numpy as np
import pytest

from ecoepi_core import (
    Model,
    basins,
    bifurcations,
    ensemble,
    equilibria,
    models,
    outcome,
    outcomes,
    regime_map,
    reproduction_number,
    simulate,
)
from ecoepi_core.dynamics.integration import lsoda

needs_heyoka = pytest.mark.skipif(find_spec("heyoka") is None, reason="heyoka is not installed")

ROBERTSON = Model({"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"})
LOTKA_VOLTERRA = Model({"x": "a*x - x*y", "y": "x*y - c*y"}, {"a": 1, "c": 1}, start={"x": 3, "y": 1})
SIRS = Model(
    {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"},
    {"b": 3e-7, "g": 0.1, "w": 0.01},
    start={"S": 999_999, "I": 1, "R": 0},
)


@pytest.fixture
def without_lsoda(monkeypatch):
    monkeypatch.setattr(lsoda, "_solve", lambda *_, **__: pytest.fail("handed to LSODA, which is far slower"))


@pytest.mark.parametrize("first_leg", [None, 1e6])
def test_robertson_follows_its_asymptote(first_leg):
    start = {"a": 1, "b": 0, "c": 0}
    if first_leg:
        start = simulate(ROBERTSON, start, first_leg).final
    # At late times b = 4e-6*a, so a' = -4.8e-4*a².
    assert simulate(ROBERTSON, start, 4e10).final["a"] == pytest.approx(1 / (4.8e-4 * 4e10), rel=1e-4)


@needs_heyoka
def test_a_long_cycle_with_slow_phases_is_not_taken_for_stiff(rosenzweig, without_lsoda):
    run = simulate(rosenzweig.with_parameters(K=100), until=4e5, points=20_001)
    assert run["x"].max() == pytest.approx(100)


@needs_heyoka
def test_a_quota_collapse_is_timed_without_a_second_integration(without_lsoda):
    # N' = -(N - 1/2)² - 1/4 reaches zero from 1/2 at t = π/2.
    ends = ensemble(Model({"N": "N*(1 - N) - h"}, {"h": 0.5}), {"N": 0.5}, 50, {"h": [0.09, 0.5]})
    assert ends["N"][0] == pytest.approx(0.9) and "reaches zero at t = 1.5708" in ends.errors[(1,)]


@pytest.mark.parametrize("rate", [1e6, 1e8])
def test_a_stiff_system_settles_where_the_logarithms_are_zero(rate, engine):
    model = Model({"x": "k*(y - x)", "y": "1 - y"}, {"k": rate}, start={"x": 3, "y": 2})
    run = simulate(model, until=50, points=51, engine=engine)
    assert run["x"][1:] == pytest.approx(1 + rate / (rate - 1) * np.exp(-run.t[1:]), abs=1e-8)


def test_gompertz_growth_below_floating_point(engine):
    model = Model({"N": "r*N*log(K/N) - h*N"}, {"r": 0.1, "K": 1e9, "h": 100})
    assert simulate(model, {"N": 1}, 1000, engine=engine).log10("N")[-1] == pytest.approx(9 - 1000 / np.log(10))


@pytest.mark.parametrize("rate", [1e-6, 1e-9, 1e-12])
def test_a_slow_population_is_followed_to_its_equilibrium(rate):
    model = Model({"x": "1 - x", "y": "r*y*(1 - y)"}, {"r": rate})
    assert outcome(model, {"x": 2, "y": 0.5}).state == pytest.approx({"x": 1, "y": 1})


def test_a_complex_rate_is_a_failure_and_not_a_traceback():
    ends = ensemble(Model({"x": "sqrt(y - 2)", "y": "-y"}), {"x": 1, "y": 0})
    assert "not finite at t = 0" in ends.errors[()]


def test_a_map_keeps_a_conserved_total():
    b, g = np.linspace(0.55e-7, 4.55e-7, 5), np.array([0.1, 0.2, 0.3])
    regimes = regime_map(SIRS, b=b, g=g)
    expected = np.where(b * 1e6 > g[:, None], "S, I, R at rest", "S at rest")
    assert (np.array(regimes.labels)[regimes.grid] == expected).all()


def test_a_continuum_is_one_class():
    assert regime_map(SIRS.with_parameters(w=0), b=[2e-7, 3e-7, 4e-7], g=[0.05, 0.1]).labels == ["S, R at rest"]
    assert regime_map(LOTKA_VOLTERRA, a=[0.5, 0.8], c=[0.5, 0.8]).labels == ["x, y cycling"]


def test_neutral_orbits_are_not_stable_cycles():
    diagram = bifurcations(LOTKA_VOLTERRA, "a", 0.5, 2)
    assert diagram.cycles == () and not any("chaotic" in note for note in diagram.notes)


def test_a_map_finds_both_states_of_a_switch_from_a_zero_start():
    # With Hill exponent 2 the switch is bistable for a > 2.
    switch = Model({"u": "a/(1 + v^2) - d*u", "v": "a/(1 + u^2) - d*v"}, {"a": 3, "d": 1}, start={"u": 0, "v": 1})
    assert regime_map(switch, a=[1, 1.5, 3, 4], d=[1]).multistable.tolist() == [[False, False, True, True]]


def test_a_map_may_have_an_edge_where_the_model_is_undefined(rosenzweig):
    regimes = regime_map(rosenzweig, start=None, K=[0, 2], d=[0.5])
    assert [regimes.labels[k] for k in regimes.grid[0]] == ["undecided", "x, y at rest"]


def test_a_map_keeps_an_equilibrium_that_attracts_very_slowly(rosenzweig):
    # The predator invades at K = 1.
    regimes = regime_map(rosenzweig, K=1 + np.arange(-4.5, 5) * 1e-7, d=[0.5])
    assert [regimes.labels[k] for k in regimes.grid[0]] == ["x at rest"] * 5 + ["x, y at rest"] * 5


def test_a_hill_exponent_may_be_a_parameter():
    model = Model({"x": "x*(1 - x) - x*(y/c)^n/(1 + (y/c)^n)", "y": "y*(x - d - y)"}, {"c": 1, "n": 2.5, "d": 1.5})
    (point,) = equilibria(model).stable
    assert point.eigenvalues == pytest.approx([-0.5, -1])
    assert [(p.kind, p.value) for p in bifurcations(model, "d", 0.1, 2, cycles=False).points] == [("transcritical", 1)]
    assert bifurcations(model, "n", 1.5, 4, cycles=False).windows()[0].stable == (("x",),)


def test_reproduction_number_with_an_exponent_in_the_incidence():
    model = Model({"S": "1 - S - b*S*I/(1 + I^n)", "I": "b*S*I/(1 + I^n) - 2*I"}, {"b": 3, "n": 2}, ["I"])
    r0 = reproduction_number(model)
    assert str(r0.formula) == "b/2" and dict(r0.elasticities()) == pytest.approx({"b": 1, "n": 0})


def test_a_fold_with_a_double_zero_eigenvalue_is_a_fold():
    # 2I² - I + 2/b = 0 has a double root at b = 16, where the trace vanishes too.
    model = Model({"S": "1 - S - b*S*I^2", "I": "b*S*I^2 - 2*I"}, {"b": 3})
    (point,) = bifurcations(model, "b", 1, 40, cycles=False).points
    assert point.kind == "fold" and point.value == pytest.approx(16, rel=1e-8)


def test_equilibria_survive_pickling():
    points = pickle.loads(pickle.dumps(equilibria(Model({"x": "2 - x^2"}))))
    assert str(points[0].precise(30)["x"]) == "1.41421356237309504880168872421"


def test_threads_do_not_disturb_each_others_precision():
    def solve(model):
        return [point.precise(60) for point in equilibria(model)]

    work = [models.species_barrier, Model({"x": "x*(1 - x) - x*(1 - exp(-x))"})] * 4
    interval, precision = sys.getswitchinterval(), flint.ctx.prec
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(solve, work))
    finally:
        sys.setswitchinterval(interval)
    assert flint.ctx.prec == precision and found == [*map(solve, work[:2])] * 4


def test_another_engine_serves_when_heyoka_is_found_but_does_not_load(tmp_path, monkeypatch):
    (tmp_path / "heyoka.py").write_text("raise ImportError('a library is missing')")
    monkeypatch.delitem(sys.modules, "heyoka", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    decay = Model({"x": "-7*x"}, start={"x": 1})
    assert simulate(decay, until=1).final["x"] == pytest.approx(np.exp(-7))
    with pytest.raises(ValueError, match="cannot be loaded"):
        simulate(decay, engine="heyoka")


@pytest.mark.parametrize("analysis", [simulate, ensemble, outcome, outcomes, regime_map, basins])
def test_a_name_is_not_a_model(analysis):
    with pytest.raises(ValueError, match="Expected a Model"):
        analysis("prey_refuge")
