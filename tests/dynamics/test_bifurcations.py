"""Bifurcation points against closed forms, and degenerate cases."""

import math

import numpy as np
import pytest

from ecoepi_core import Model, bifurcations, models

ROSENZWEIG_MACARTHUR = Model(
    {"N": "r*N*(1 - N/K) - a*N*P/(b + N)", "P": "c*N*P/(b + N) - d*P"},
    {"r": 1, "K": 2, "a": 1, "b": 1, "c": 1, "d": "1/3"},
)


def diagram(equations, low, high, **parameters):
    return bifurcations(Model(equations, {"p": low} | parameters), "p", low, high, cycles=False)


def assert_points(found, *expected, rel=1e-9):
    assert [point.kind for point in found.points] == [kind for kind, _ in expected]
    assert [point.value for point in found.points] == pytest.approx([value for _, value in expected], rel=rel, abs=0)


def rotation(growth, cubic, omega=1):
    """The Hopf normal form, moved to (2, 3)."""
    factor = f"({growth} + {cubic}*((x - 2)^2 + (y - 3)^2))"
    return {"x": f"{factor}*(x - 2) - {omega}*(y - 3)", "y": f"{factor}*(y - 3) + {omega}*(x - 2)"}


@pytest.mark.parametrize(("low", "high"), [(0.1, 5), (1e-6, 1e6), (1e-3, 2.0001), (0.49999, 3)])
def test_rosenzweig_macarthur(low, high):
    found = bifurcations(ROSENZWEIG_MACARTHUR, "K", low, high, cycles=False)
    assert_points(found, ("transcritical", 0.5), ("hopf", 2))
    invasion, hopf = found.points
    assert (invasion.present, invasion.invaders, invasion.side) == (("N",), ("P",), "above")
    assert invasion.changes_attractor and hopf.changes_attractor and found.complete
    assert hopf.state == pytest.approx({"N": 0.5, "P": 1.125})
    assert hopf.frequency == pytest.approx(math.sqrt(1 / 6), rel=1e-9)
    assert hopf.lyapunov < 0
    assert [window.stable for window in found.windows()] == [(("N",),), (("N", "P"),), ()]


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_backward_bifurcation_in_any_units(size):
    # With a saturating treatment, the endemic states satisfy p = (1 + 2/(1 + 8i)) / (1 - i) for the share i.
    found = diagram({"I": "p*I*(1 - I/N) - I - 2*I/(1 + 8*I/N)"}, 0, 10, N=size)
    share = (math.sqrt(22) - 3) / 8
    assert_points(found, ("fold", (1 + 2 / (1 + 8 * share)) / (1 - share)), ("transcritical", 3))
    assert found.points[0].state["I"] == pytest.approx(share * size, rel=1e-8)
    assert [window.stable for window in found.windows()] == [((),), ((), ("I",)), (("I",),)]


def test_a_threshold_many_decades_below_the_end_of_a_range_from_zero():
    found = diagram({"S": "1e6 - p*S*I - 0.01*S", "I": "p*S*I - 0.31*I"}, 0, 1)
    assert_points(found, ("transcritical", 3.1e-9))


@pytest.mark.parametrize("centre", [-3, 0, 0.25])
@pytest.mark.parametrize(
    ("rate", "kind", "degenerate"),
    [
        ("(p - c) - (x - 2)^2", "fold", False),
        ("(p - c)*(x - 2) - (x - 2)^2", "transcritical", False),
        ("(p - c + 4)*x - 2*(p - c) - 4 - x^2", "transcritical", False),  # the same, with rounding at the crossing
        ("(p - c)*(x - 2) - (x - 2)^3", "transcritical", True),
        ("(p - c - 12)*x - 2*(p - c) + 8 + 6*x^2 - x^3", "transcritical", True),
        ("(p - c)*x - x^2", "transcritical", False),
        ("(p - c)*x - x^3", "transcritical", True),
    ],
)
def test_scalar_normal_forms(rate, kind, degenerate, centre):
    found = diagram({"x": rate}, centre - 1, centre + 1, c=centre)
    assert_points(found, (kind, centre))
    assert found.points[0].degenerate == degenerate
    assert found.points[0].changes_attractor and found.complete
    assert len(found.windows()) == 2


@pytest.mark.parametrize(
    "rate",
    [
        "(p - c - 12)*x - 2*(p - c) + 8 + 6*x^2 - x^3",
        "(p - c + 12)*x - 2*(p - c) - 8 - 6*x^2 + x^3",
        "(p - c - 75)*x - 5*(p - c) + 125 + 15*x^2 - x^3",
    ],
)
def test_a_pitchfork_whose_terms_cancel_is_one_point_whatever_the_range(rate):
    ranges = np.random.default_rng(1).uniform([-3, 0.3, 0.3], [3, 2, 2], (20, 3)).round(2).tolist()
    right = 0
    for centre, below, above in ranges:
        found = diagram({"x": rate}, centre - below, centre + above, c=centre)
        points = [(point.kind, point.value) for point in found.points]
        right += points == [("transcritical", pytest.approx(centre, abs=1e-9))] and len(found.windows()) == 2
    # Where the samples fall depends on the processor's rounding, and a rare one falls within the blur.
    assert right >= len(ranges) - 1


@pytest.mark.parametrize(("cubic", "omega"), [(-1, 1), (0.25, 3), (0, 2)])
def test_hopf_normal_form(cubic, omega):
    found = diagram(rotation("p - 0.3", cubic, omega), -1, 1)
    (hopf,) = [point for point in found.points if point.kind == "hopf"]
    assert (hopf.value, hopf.frequency) == pytest.approx((0.3, omega), rel=1e-9)
    assert hopf.lyapunov == pytest.approx(2 * cubic / omega, rel=1e-8, abs=0)
    assert hopf.degenerate == (cubic == 0)


@pytest.mark.parametrize("a", [0.5, 1, 3])
def test_brusselator(a):
    found = diagram({"x": "a - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}, 0, 20, a=a)
    assert_points(found, ("hopf", 1 + a**2))
    assert found.points[0].frequency == pytest.approx(a)
    assert found.points[0].lyapunov == pytest.approx(-(2 + a**2) / (2 * a * (1 + 2 * a**2)), rel=1e-8)


def test_lorenz_hopf_is_subcritical():
    found = diagram({"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"}, 0, 40)
    assert_points(found, ("transcritical", 1), ("hopf", 470 / 19))
    assert found.points[0].degenerate and found.points[1].lyapunov > 0


def test_a_neutral_saddle_is_not_a_hopf_point():
    assert_points(diagram({"x": "p*(x - 2) + 3*(y - 3)", "y": "x - 2"}, -1, 1))


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("centre", [0.7, 0.111])
def test_two_close_hopf_points(gap, centre):
    found = diagram(rotation(f"{gap}^2 - (p - {centre})^2", 0), 0.1, 50)
    assert_points(found, ("hopf", centre - gap), ("hopf", centre + gap))


@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-3, 1e-4])
def test_two_close_folds(width):
    found = diagram({"x": "p - 1 + 3*w^2*(x - 2) - (x - 2)^3"}, 0, 3, w=width)
    assert_points(found, ("fold", 1 - 2 * width**3), ("fold", 1 + 2 * width**3))
    assert sorted(point.state["x"] for point in found.points) == pytest.approx([2 - width, 2 + width], abs=1e-8)


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 0])
def test_two_invasions_close_together(gap):
    found = diagram({"x": "x*(p - 1 - x)", "y": "y*(p - 1 - g - y)"}, 0, 3, g=gap)
    at_origin = {point.invaders: point.value for point in found.points if not point.present}
    assert at_origin == pytest.approx({("x",): 1, ("y",): 1 + gap}, rel=1e-10)


def test_one_invader_gives_way_to_another_at_the_same_value():
    found = diagram({"x": "x*(p - 1 - x)", "y": "y*(1 - p - y)"}, 0, 3)
    assert [(point.invaders, point.side) for point in found.points] == [(("x",), "above"), (("y",), "below")]


@pytest.mark.parametrize("radius", [1, 1e-2, 1e-5])
def test_an_isola(radius):
    found = diagram({"x": "r^2 - (x - 2)^2 - (p - 7)^2"}, 0, 100, r=radius)
    assert_points(found, ("fold", 7 - radius), ("fold", 7 + radius), rel=1e-11)
    assert [window.stable for window in found.windows()] == [(), (("x",),), ()]
    assert found.complete


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_branches_that_nearly_cross_do_not(gap):
    assert_points(diagram({"x": "x*(p - 1 - x) + g"}, 0, 2, g=gap**2))
    assert_points(diagram({"x": "(p - 1)^2 - (x - 2)^2 + g^2"}, 0, 2, g=10 * math.sqrt(gap) * 1e-2))
    assert_points(
        diagram({"x": "(p - 1)^2 - (x - 2)^2 - g^2"}, 0, 2, g=100 * gap),
        ("fold", 1 - 100 * gap),
        ("fold", 1 + 100 * gap),
    )


def test_a_branch_that_runs_off_to_infinity():
    found = diagram({"x": "1 + (p - 2)*x"}, 0, 5)
    assert_points(found)
    (branch,) = found.branches
    assert branch["x"].max() > 1e8 and found.complete
    assert [(window.high, window.stable) for window in found.windows()] == [(pytest.approx(2), (("x",),)), (5, ())]


def test_a_branch_that_leaves_through_an_open_boundary():
    found = diagram({"x": "p - 1 - x", "y": "1 + x - y"}, 0, 5)
    assert_points(found)
    assert [(window.low, window.stable) for window in found.windows()] == [(0, ()), (pytest.approx(1), (("x", "y"),))]


def test_a_vanishing_denominator_is_not_a_bifurcation():
    found = diagram({"x": "x*(1 - x)/(p - 1)"}, 0, 3)
    assert_points(found)
    assert [window.stable for window in found.windows()] == [((),), (("x",),)]


@pytest.mark.parametrize("high", [0.9, 7, 297, 18000])
def test_a_pole_at_the_end_of_the_range(high):
    assert_points(diagram({"x": "x*(1.16 - x/p)", "y": "y*(4 - x/p - y)"}, 0, high))


def test_a_flat_invasion_makes_no_folds_out_of_rounding():
    assert_points(diagram({"x": "(p - 1)^3*x - x^2"}, 0, 2), ("transcritical", 1), rel=1e-8)


def test_both_arms_of_a_pitchfork_count():
    found = diagram({"x": "p/(1 + y^2) - x", "y": "p/(1 + x^2) - y"}, 0, 5)
    assert_points(found, ("transcritical", 2))
    assert [len(window.stable) for window in found.windows()] == [1, 2]


def test_exponential_terms():
    found = diagram({"x": "p*x^2*exp(-x) - x"}, 0.1, 100)
    assert_points(found, ("fold", math.e))
    assert not found.complete and "may be missing" in repr(found)
    ivlev = diagram({"N": "N*(1 - N/p) - P*(1 - exp(-N))", "P": "P*(1 - exp(-N)) - P/2"}, 0.1, 10)
    n = math.log(2)
    assert_points(ivlev, ("transcritical", n), ("hopf", n * (2 - n) / (1 - n)))


def test_a_parameter_with_no_effect():
    found = diagram({"x": "x*(1 - x)"}, 1, 2)
    assert_points(found)
    assert [(branch.stable, *branch["x"][[0, -1]]) for branch in found.branches] == [(False, 0, 0), (True, 1, 1)]


def test_a_centre_is_neither_stable_nor_a_hopf_point():
    found = diagram({"N": "N*(p - P)", "P": "P*(N/3 - 0.7)"}, 0.1, 10)
    assert_points(found)
    assert [(branch.stable, branch.hyperbolic) for branch in found.branches] == [(False, True), (False, False)]
    assert "stability" in found.notes[0]


def test_a_conserved_total_is_reported():
    found = diagram({"S": "I - p*S*I", "I": "p*S*I - I"}, 0.1, 10)
    assert not found.complete and "continuum" in repr(found)


def test_competitive_exclusion_passes_through_a_line_of_equilibria():
    found = diagram({"R": "1 - R - R*x - R*y", "x": "x*(R - 0.5)", "y": "y*(R - p)"}, 0.1, 0.9)
    assert_points(found, ("transcritical", 0.5), ("transcritical", 0.5))
    assert all(point.degenerate for point in found.points)
    assert found.notes == ("At p = 0.5 there is a line of equilibria with R, x, y.",)


def test_cycles_of_the_normal_form_have_the_exact_radius():
    found = bifurcations(Model(rotation("p", -1, 2), {"p": 0}), "p", -1, 1)
    (cycle,) = found.cycles
    assert cycle.values[0] == 0 and cycle.values[-1] > 0.99
    assert cycle.maximum["x"] == pytest.approx(2 + np.sqrt(cycle.values), abs=2e-3)
    assert cycle.minimum["y"] == pytest.approx(3 - np.sqrt(cycle.values), abs=2e-3)
    assert cycle.period == pytest.approx(math.pi, rel=1e-3)


def test_a_cycle_beside_a_stable_equilibrium():
    # The radius grows at p + 2 r² - r⁴, so a stable cycle surrounds the stable focus for -1 < p < 0.
    model = Model(rotation("p", "(2 - (x - 2)^2 - (y - 3)^2)", 5), {"p": 0})
    found = bifurcations(model, "p", -2, 0.5)
    (cycle,) = found.cycles
    assert cycle.values[0] == pytest.approx(-1, abs=1e-7)
    assert cycle.maximum["x"] == pytest.approx(2 + np.sqrt(1 + np.sqrt(np.abs(1 + cycle.values))), abs=2e-3)
    assert [(len(window.stable), len(window.cycles)) for window in found.windows()] == [(1, 0), (1, 1), (0, 1)]


def test_values_without_a_known_attractor_are_reported():
    found = bifurcations(Model({"x": "1 + (p - 2)*x"}, {"p": 0}), "p", 0, 5)
    assert found.cycles == () and "from 2 to 5" in found.notes[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("w11", 0.1, 1), "Did you mean 'w1'"),
        (("s", 0.1, 1), "Unknown parameter"),
        (("w1", 1, 0.1), "lower end first"),
        (("w1", 1, 1), "lower end first"),
        (("w1", -1, 1), "not admissible"),
        (("w1", 0.1, math.inf), "finite number"),
        (("w1", "much", 1), "finite number"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        bifurcations(models.prey_refuge, *arguments)
