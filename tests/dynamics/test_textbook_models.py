"""Textbook models of one to eight states, typed as a reader would, against results derived by hand."""

import math

import numpy as np
from pytest import approx

from ecoepi_core import Model, bifurcations, equilibria, outcome, reproduction_number, simulate


def model(equations, infected=(), start=(), **parameters):
    rates = dict(line.strip().split(" = ") for line in equations.split(";"))
    return Model(rates, parameters, infected, start=dict(zip(rates, start, strict=False)))


logistic = model("N = r*N*(1 - N/K) - h", start=[8], r=1, K=10, h=1.6)
gompertz = model("N = r·N·ln(K/N)", start=[1], r=0.5, K=10)
budworm = model("u = r*u*(1 - u/q) - u²/(1 + u²)", start=[1], r=0.5, q=10)
lotka_volterra = model("x = α*x − β*x*y; y = δ*x*y − γ*y", start=[2, 1], α=1, β=0.5, δ=0.25, γ=0.75)
competition = model("x = x*(1 - x - a*y); y = r*y*(1 - y - b*x)", start=[0.6, 0.1], a=2, b=3, r=1)
brusselator = model("x = a - (b + 1)*x + x^2*y; y = b*x - x^2*y", start=[1, 1], a=1, b=3)
chemostat = model("S = D*(S0 - S) - m*S*X/(K + S)/Y; X = m*S*X/(K + S) - D*X", start=[1, 1], D=1, S0=4, m=3, K=2, Y=0.5)
ross = model("x = m*a*b*y*(1 - x) - r*x; y = a*x*(1 - y) - g*y", ["x", "y"], [0.1, 0], m=2, a=0.5, b=0.4, r=0.1, g=0.5)
sir = model("S = -beta*S*I; I = beta*S*I - gamma*I; R = gamma*I", ["I"], [0.99, 0.01, 0], beta=0.5, gamma=0.25)
virus = model(
    "T = lambda - d*T - k*T*V; I = k*T*V - delta*I; V = pi*I - c*V",
    ["I", "V"],
    [1e6, 0, 1],
    **{"lambda": 1e4, "d": 0.01, "k": 2.4e-8, "delta": 1, "pi": 3000, "c": 23},
)
hastings_powell = model(
    "x = x*(1 - x) - 5*x*y/(1 + b*x); y = 5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y; z = 0.1*y*z/(1 + 2*y) - 0.01*z",
    start=[0.8, 0.2, 8],
    b=3,
)
seir = model(
    "S = mu*N - beta*S*I/N - mu*S; E = beta*S*I/N - (sigma + mu)*E; I = sigma*E - (gamma + mu)*I; R = gamma*I - mu*R",
    ["E", "I"],
    [999, 0, 1, 0],
    **{"beta": 1, "sigma": "1/5", "gamma": "1/7", "mu": 0.01, "N": 1000},
)
repressilator = model(
    "; ".join(f"m{k} = a/(1 + p{(k + 1) % 3}^2) - m{k}; p{k} = m{k} - p{k}" for k in range(3)), start=range(1, 7), a=10
)
host_vector = model(
    "S = mu - b*S*W - mu*S; E = b*S*W - (s + mu)*E; I = s*E - (g + mu)*I; R = g*I - mu*R;"
    "L = A - (f + d)*L; U = f*L - c*U*I - n*U; V = c*U*I - (k + n)*V; W = k*V - n*W",
    ["E", "I", "V", "W"],
    [1, 0, 0.01, 0, 1, 1, 0, 0],
    **{"b": 0.5, "c": 0.4, "mu": 0.01, "s": 0.2, "g": 0.1, "A": 0.4, "f": 0.1, "d": 0.1, "n": 0.1, "k": 0.1},
)


def changes(model, name, low, high):
    points = bifurcations(model, name, low, high, cycles=False).points
    return [(point.kind, point.value) for point in points if point.changes_attractor]


def test_a_harvested_stock_collapses_at_a_quarter_of_rK():
    assert [(point.state["N"], point.stable) for point in equilibria(logistic)] == [(2, False), (8, True)]
    assert changes(logistic, "h", 0.1, 5) == [("fold", approx(2.5))]


def test_gompertz_growth_follows_its_closed_form_and_its_equilibria_are_searched():
    run, points = simulate(gompertz, until=10), equilibria(gompertz)
    assert run["N"] == approx(10 * 0.1 ** np.exp(-run.t / 2), rel=1e-9)
    assert [point.state["N"] for point in points.stable] == [approx(10)]
    assert "may be incomplete" in points.method


def test_the_budworm_has_a_refuge_and_an_outbreak_between_two_folds():
    assert [point.stable for point in equilibria(budworm)] == [False, True, False, True]
    # At a fold q = 2u³/(u² - 1) and r = 2u³/(1 + u²)².
    folds = sorted(2 * u**3 / (1 + u**2) ** 2 for u in np.roots([2, -10, 0, 10]) if u > 1)
    assert changes(budworm, "r", 0.1, 1) == [("fold", approx(r)) for r in folds]


def test_lotka_volterra_has_a_centre_and_keeps_its_invariant():
    [centre] = equilibria(lotka_volterra).having("x", "y")
    assert centre.state == {"x": 3, "y": 2} and not centre.hyperbolic
    run = simulate(lotka_volterra)
    assert np.ptp(0.25 * run["x"] - 0.75 * np.log(run["x"]) + 0.5 * run["y"] - np.log(run["y"])) < 1e-8


def test_strong_competition_is_won_by_the_founder():
    assert [point.present for point in equilibria(competition).stable] == [("x",), ("y",)]
    assert outcome(competition).growth_rates == {"y": approx(-2)}
    assert outcome(competition, {"x": 0.1, "y": 0.6}).growth_rates == {"x": approx(-1)}


def test_the_brusselator_cycles_beyond_one_plus_a_squared():
    assert changes(brusselator, "b", 0.3, 30) == [("hopf", approx(2))]
    assert outcome(brusselator).kind == "cycle"


def test_the_chemostat_washes_out_when_dilution_outruns_growth():
    assert outcome(chemostat).state == approx({"S": 1, "X": 1.5})
    assert changes(chemostat, "D", 0.1, 10) == [("transcritical", approx(2))]


def test_ross_macdonald_counts_two_generations():
    assert reproduction_number(ross) ** 2 == approx(2 * 0.5**2 * 0.4 / (0.1 * 0.5))
    assert changes(ross, "m", 0.2, 20) == [("transcritical", approx(0.5))]


def test_a_closed_epidemic_obeys_the_final_size_relation():
    end = simulate(sir, until=400).final
    assert math.log(0.99 / end["S"]) == approx(2 * end["R"])
    assert reproduction_number(sir, at={"S": 1, "R": 0}) == approx(2)
    assert ("S", "R") in [continuum.present for continuum in equilibria(sir).continua]


def test_a_virus_settles_where_target_cells_are_down_by_R0():
    r0 = 1e6 * 2.4e-8 * 3000 / 23
    assert outcome(virus).state["T"] == approx(1e6 / r0)
    assert changes(virus, "c", 2, 200) == [("transcritical", approx(23 * r0))]


def test_the_chaotic_food_chain_has_no_stable_equilibrium():
    points = equilibria(hastings_powell)
    assert points.complete and not points.stable
    assert [point.state["y"] for point in points.having("x", "y", "z")] == [0.125]


def test_seir_has_the_textbook_reproduction_number():
    r0 = 0.2 / (0.21 * (1 / 7 + 0.01))
    assert reproduction_number(seir) == approx(r0)
    assert [point.state["S"] for point in equilibria(seir).stable] == [approx(1000 / r0)]


def test_the_repressilator_starts_to_oscillate_where_the_loop_gain_is_four_thirds():
    # With gain 2p²/(1 + p²) = 4/3 the level is p = √2, and a = p(1 + p²).
    assert changes(repressilator, "a", 1, 100) == [("hopf", approx(3 * math.sqrt(2)))]


def test_a_vector_borne_disease_with_eight_states():
    squared = (0.5 * 0.2 / (0.21 * 0.11)) * (0.4 * 2 * 0.1 / (0.2 * 0.1))
    assert reproduction_number(host_vector) ** 2 == approx(squared)
    assert [len(point.present) for point in equilibria(host_vector)] == [3, 8]
    assert outcome(host_vector).present == host_vector.states


def test_a_short_equation_with_enormous_algebra_goes_to_the_search():
    points = equilibria(model("x = (1 + x + y + z)^100 - 2^100*x; y = 1 - y*(x + z)^7; z = (x + y)^5 - z^9"))
    assert not points.complete and "would take too long" in points.method
