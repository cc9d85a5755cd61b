"""The main findings on the prey_refuge paper, against algebra done by hand and against SciPy alone."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from ecoepi_core import bifurcations, equilibria, models, outcome
from ecoepi_core.audit.stored import stored_ledger

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "prey_refuge.ipynb"
PAPER = {"w1": 0.4, "w2": 0.5, "w3": 1, "w4": 0.1, "w5": 0.4, "w6": 0.7, "w7": 0.2, "w8": 1, "w9": 0.1}
PAPER |= {"m": 0.4, "theta": 1}


def growth(s, i, y, w1, w2, w3, w4, w5, w6, w7, w8, w9, m, theta):
    """The rates per head of system (3), written out apart from the library."""
    hunted = (1 - m) / (w1 + (1 - m) * (s + theta * i))
    return [
        1 - s - i - hunted * y - w2 * i,
        w2 * s - w3 * hunted * y - w4,
        hunted * (w5 * s + w6 * i) - w7 / (w8 + y) - w9,
    ]


def late_densities(start, until, **changes):
    def rates(_, logs):
        return growth(*np.exp(logs), **PAPER | changes)

    times = np.linspace(0.9 * until, until, 4001)
    return np.exp(solve_ivp(rates, (0, until), np.log(start), "DOP853", times, rtol=1e-9, atol=1e-9).y)


def test_the_model_is_system_3_at_the_values_74():
    model = models.prey_refuge
    assert dict(model.parameters) == PAPER
    for name, rate in zip(model.states, growth(**model.symbols), strict=True):
        assert sympy.cancel(model.equations[name] - model.symbols[name] * rate) == 0


def counterexample():
    texts = ["0.6", "1", "0.25", "0.05", "2", "6", "0.2", "3.8", "0.46", "0.5", "6"]
    return dict(zip(PAPER, map(sympy.Rational, texts), strict=True))


def test_the_counterexample_to_theorem_2_is_an_unstable_equilibrium():
    values, states = counterexample(), sympy.symbols("s i y")
    point = dict(zip(states, map(sympy.Rational, ["0.2", "0.1", "1.2"]), strict=True))
    field = sympy.diag(*states) * sympy.Matrix(growth(*states, **values))
    _, a1, a2, a3 = field.jacobian(states).subs(point).charpoly().all_coeffs()
    assert field.subs(point).is_zero_matrix
    assert a1 > 0 and a3 > 0 and a1 * a2 < a3
    (found,) = equilibria(models.prey_refuge.with_parameters(**values)).having("s", "i", "y")
    assert list(found.state.values()) == pytest.approx([0.2, 0.1, 1.2]) and not found.stable


def cubic_for_coexistence(values):
    """N1 N2 f3 as a polynomial in s, along the curve on which both kinds of prey are at rest."""
    w1, w2, w3, w4, w5, w6, w7, w8, w9, m, theta = (values[name] for name in PAPER)
    s = np.polynomial.Polynomial([0, 1])
    i = (w3 + w4 - (w2 + w3) * s) / (w3 * (1 + w2))
    n1 = w1 + (1 - m) * (s + theta * i)
    y = (w2 * s - w4) * n1 / (w3 * (1 - m))
    return ((1 - m) * (w5 * s + w6 * i) - w9 * n1) * (w8 + y) - w7 * n1


def test_an_equilibrium_that_meets_39_has_a_second_positive_root_which_14_forbids():
    random, met = np.random.default_rng(0), 0
    for factors in np.exp(random.normal(0, 0.25, (300, len(PAPER)))):
        values = {name: float(x) * k for (name, x), k in zip(counterexample().items(), factors, strict=True)}
        w1, w2, w3, w4, w5, w6, _, _, _, m, theta = values.values()
        roots = [root.real for root in cubic_for_coexistence(values).roots() if not root.imag and root.real > 0]
        for s in (root for root in roots if m < 1 and w4 / w2 < root < (w3 + w4) / (w2 + w3)):
            i = (w3 + w4 - (w2 + w3) * s) / (w3 * (1 + w2))
            point = np.array([s, i, (w2 * s - w4) * (w1 / (1 - m) + s + theta * i) / w3])
            assert growth(*point, **values) == pytest.approx([0, 0, 0], abs=1e-9)
            slopes = np.imag([growth(*point + 1e-20j * step, **values) for step in np.eye(3)])
            # These two consequences of (39a) to (39d) are all that the proof uses. A3 is minus the determinant.
            if (1 + w2) * w5 < w6 < theta * w5 and np.linalg.det(1e20 * slopes) < 0:
                met += 1
                assert max(roots) > s
    assert met > 60


def test_the_printed_cubic_for_coexistence_misses_the_equilibrium():
    printed = np.roots([-0.23814, 0.031428, 0.03024])  # D2 to D4 from (12) and (13) at (74), where D1 is 0
    assert max(printed) == pytest.approx(0.428, abs=5e-4)
    assert max(cubic_for_coexistence(PAPER).trim(1e-12).roots()) == pytest.approx(0.450, abs=5e-4)


def test_the_predator_is_lost_at_w8_between_the_printed_and_the_exact_threshold():
    assert late_densities((0.7, 0.5, 0.4), 2500, w8=0.85)[:, -1] == pytest.approx([0.2, 8 / 15, 0], abs=1e-6)


# The predator enters where its growth rate at (s, i) = (1/5, 8/15) is zero, which is linear in each of these.
@pytest.mark.parametrize(
    ("name", "exact"),
    [("w1", "7/15"), ("w5", "7/30"), ("w6", "51/80"), ("w7", "47/210"), ("w8", "42/47"), ("m", "17/35")],
)
def test_the_predator_enters_at_the_value_found_by_hand(name, exact):
    values = {key: Fraction(str(value)) for key, value in PAPER.items()} | {name: Fraction(exact)}
    assert growth(Fraction(1, 5), Fraction(8, 15), 0, **values) == [0, 0, 0]
    points = bifurcations(models.prey_refuge, name, 0.1, 0.95, cycles=False).points
    (entry,) = (p for p in points if p.changes_attractor and p.present == ("s", "i"))
    assert entry.value == pytest.approx(float(values[name]), rel=1e-8)


@pytest.mark.parametrize(("start", "present"), [((0.7, 0.5, 0.4), ("s", "y")), ((0.7, 0.1, 0.05), ("s", "i", "y"))])
def test_figure_4d_has_six_equilibria_and_two_outcomes(start, present):
    model = models.prey_refuge.with_parameters(w2=0.15, w5=0.48)
    end = outcome(model, dict(zip("siy", start, strict=True)))
    assert len(equilibria(model)) == 6 and end.present == present
    assert list(end.state.values()) == pytest.approx(late_densities(start, 12_000, w2=0.15, w5=0.48)[:, -1], abs=1e-4)


def test_theorem_5_fails_if_its_condition_on_the_state_is_asked_of_the_start_alone():
    w1, w5, w7, w8, exposed, s, y = 0.75, 0.8, 0.15, 0.5, 0.5, 0.5, 1
    changes = {"w1": w1, "w2": 0.1, "w4": 0.5, "w5": w5, "w7": w7, "w8": w8, "m": 1 - exposed}
    start, n1 = (1.5, 0.1, 0.1), w1 + exposed * s
    left = w7 * n1 / (w1 * w5 * w8 * (w8 + y)) * (start[2] - y) ** 2
    assert left < (1 - exposed**2 * y / (w1 * n1)) * (start[0] - s) ** 2
    assert late_densities((0.55, 0.01, 0.95), 300, **changes)[:, -1] == pytest.approx([s, 0, y], abs=1e-6)
    assert late_densities(start, 300, **changes)[:, -1] == pytest.approx([1, 0, 0], abs=1e-6)


def test_all_three_populations_cycle_at_w6_4():
    start = (0.7, 0.02, 0.45)
    end = outcome(models.prey_refuge.with_parameters(w6=4), dict(zip("siy", start, strict=True)))
    reference = late_densities(start, 5000, w6=4)
    assert (end.kind, end.present) == ("cycle", ("s", "i", "y"))
    assert list(end.minimum.values()) == pytest.approx(reference.min(axis=1), rel=0.01)
    assert list(end.maximum.values()) == pytest.approx(reference.max(axis=1), rel=0.01)


def test_the_notebook_reaches_the_verdicts_that_it_announces():
    ledger = stored_ledger(NOTEBOOK)
    verdicts = {claim["id"]: claim["verdict"] for claim in ledger["claims"]}
    announced = {
        # The last three are reports of simulations, and hold over the values that the paper tried.
        "confirmed": ["theorem-1", "theorem-4", "theorem-6", "conclusion-2", "range-w1", "range-w5"],
        "approximate": ["threshold-w5-e3-e4", "threshold-theta-e4-e3"],
        "misprint": ["eq-2", "eq-7a", "eq-13"],
        "refuted": ["theorem-2", "five-equilibria", "threshold-w8-e3-e4", "otherwise-stable"],
        "unproven": ["theorem-2-existence", "theorem-3", "theorem-5", "theorem-7", "eq-8"],
        "uncheckable": ["eq-38-m4", "fig-4d"],
    }
    for verdict, keys in announced.items():
        assert {key: verdicts[key] for key in keys} == dict.fromkeys(keys, verdict)
    thresholds = [verdict for key, verdict in verdicts.items() if key.startswith("threshold-")]
    assert (len(thresholds), thresholds.count("refuted")) == (20, 1)
    leading = [finding["claims"][0] for finding in ledger["findings"] if finding["kind"] == "conclusion"]
    assert leading == ["theorem-2", "theorem-5", "five-equilibria"]


@pytest.mark.parametrize("key", ["eq-25", "eq-39a-d", "eq-50", "eq-58", "eq-63", "eq-70", "theorem-4", "theorem-6"])
def test_the_inequalities_are_proved_and_not_only_searched(key):
    (claim,) = (claim for claim in stored_ledger(NOTEBOOK)["claims"] if claim["id"] == key)
    assert claim["verdict"] == "confirmed" and "search" not in claim["method"]
