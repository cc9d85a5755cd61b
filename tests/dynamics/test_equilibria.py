"""Equilibria against closed forms, planted solutions and an independent solver."""

from fractions import Fraction
from itertools import combinations, product

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from ecoepi_core import Model, equilibria, models
from ecoepi_core.dynamics.equilibria.solve import _by_search

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
SIR = Model(
    {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"},
    {"Lambda": 1, "beta": 0.05, "gamma": 0.3, "mu": 0.1},
)
# The coexistence point is x = 1/2, with a Hopf bifurcation at K = 2.
ROSENZWEIG = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/3)"}, {"K": 1})


def states(points):
    return sorted(tuple(point.state.values()) for point in points)


def assert_states(points, expected, rtol=1e-12):
    assert len(points) == len(expected)
    for state in expected:
        assert any(np.allclose(found, np.array(state, float), rtol=rtol, atol=0) for found in states(points)), state


def solve(**equations):
    return equilibria(Model(equations))


def test_sir_with_inflow_and_recovery():
    free, endemic = points = equilibria(SIR)
    assert points.complete and not points.continua
    assert_states(points, [(10, 0, 0), (8, 0.5, 1.5)])
    assert free.eigenvalues == pytest.approx([0.1, -0.1, -0.1])
    assert endemic.eigenvalues == pytest.approx(np.sort_complex([-0.1, *np.roots([1, 0.125, 0.01])])[::-1])
    assert (free.kind, endemic.kind) == ("saddle", "stable focus")
    assert points.stable == points.having("R", "I", "S") == [endemic]


@pytest.mark.parametrize(
    ("model", "count", "stable"),
    [
        (models.crowley_martin, 1, [()]),
        (models.species_barrier, 7, [("P", "U", "Q", "V")]),
        (models.prey_refuge, 4, [("s", "i", "y")]),
        (models.prey_refuge.with_parameters(w2=0.15, w5=0.48), 6, [("s", "y"), ("s", "i", "y")]),
        (models.sis_harvest, 5, [("S", "I", "F")]),
    ],
)
def test_the_papers_models(model, count, stable):
    points = equilibria(model)
    assert points.complete and len(points) == count
    assert [point.present for point in points.stable] == stable


def by_groebner_bases(model):
    """Every non-negative solution, by SymPy's lexicographic bases and mpmath's roots."""
    found, variables, z = [], model.system.states, sympy.Dummy()
    rates = [sympy.cancel(rate.subs(model.exact_values)) for rate in model.system.rates]
    for size in range(len(variables) + 1):
        for face in combinations(variables, size):
            absent = {x: 0 for x in variables if x not in face}
            tops, bottoms = zip(
                *(
                    sympy.fraction(sympy.cancel((r / x if x in face else r).subs(absent)))
                    for r, x in zip(rates, variables, strict=True)
                ),
                strict=True,
            )
            guard = z * sympy.Mul(*face) * sympy.sqf_part(sympy.Mul(*bottoms), z, *face) - 1
            basis = sympy.groebner([*tops, guard], z, *face, order="grevlex", domain="QQ")
            if basis.exprs == [1]:
                continue
            if not face:
                found.append([0] * len(variables))
                continue
            *linear, last = basis.fglm("lex").exprs
            for root in sympy.Poly(last).real_roots():
                known = {face[-1]: root.evalf(80)}
                state = {x: (x - g).subs(known) for x, g in zip(face[:-1], linear[1:], strict=True)} | known
                if all(value > 0 for value in state.values()):
                    found.append([state.get(x, 0) for x in variables])
    return found


@pytest.mark.parametrize(
    "model",
    [
        models.crowley_martin.with_parameters(E1=0.1, E3=0.01, theta=0.05, m=0.1),
        models.species_barrier,
        models.prey_refuge.with_parameters(w2=0.15, w5=0.48),
        models.sis_harvest,
    ],
    ids=lambda model: model.name,
)
def test_an_independent_solver_finds_the_same_list(model):
    assert_states(equilibria(model), by_groebner_bases(model))


@pytest.mark.parametrize("model", models.PAPERS.values(), ids=models.PAPERS)
def test_algebra_and_search_agree_at_seventeen_digit_values(model):
    random = np.random.default_rng(1)
    for _ in range(4):
        varied = model.with_parameters(**{k: v * random.uniform(0.1, 2) for k, v in model.parameters.items()})
        exact, searched = equilibria(varied), _by_search(varied, "")
        assert exact.complete
        assert_states(searched, states(exact), rtol=1e-8)
        assert [point.kind for point in searched] == [point.kind for point in exact]
        for point in exact:
            jacobian = varied.system.jacobian_at(list(point.state.values()), varied.values)
            assert np.poly(point.eigenvalues) == pytest.approx(np.poly(jacobian), rel=1e-7)


small = st.integers(-3, 3)


@seeded
@given(st.lists(st.tuples(small, small, small), min_size=5, max_size=5), small)
def test_planted_intersections_of_lines(lines, mix):
    """Small integers make shared coordinates, multiple points and points on the axes common."""
    crossings = [
        (Fraction(b * f - c * e, a * e - b * d), Fraction(c * d - a * f, a * e - b * d)) if a * e != b * d else None
        for (a, b, c), (d, e, f) in product(lines[:2], lines[2:])
    ]
    if None in crossings:
        return
    f, g = ("*".join(f"({a}*x + {b}*y + {c})" for a, b, c in group) for group in (lines[:2], lines[2:]))
    # An invertible mixture has the same zeros and hides the factors.
    first = f"{f} + (x + {mix})*{g}"
    points = solve(x=first, y=f"{g} + y*({first})")
    assert points.complete and not points.continua
    assert_states(points, {point for point in crossings if min(point) >= 0})


def test_irrational_solutions_that_share_coordinates():
    roots = [2 - 2**0.5, 2 + 2**0.5]
    points = solve(x="x^2 - 4*x + 2", y="y^2 - 4*y + 2", z="z^2 - x*y")
    assert_states(points, [(x, y, (x * y) ** 0.5) for x, y in product(roots, roots)])


def test_an_irrational_double_root():
    (point,) = solve(x="x^2 - 2", y="y^2 - 2*x*y + 2")
    assert_states([point], [(2**0.5, 2**0.5)])
    assert point.eigenvalues[1] == 0 and point.kind == "non-hyperbolic, unstable"


@pytest.mark.parametrize(("harvest", "count"), [("1/4 - 1e-60", 2), ("1/4", 1), ("1/4 + 1e-60", 0)])
def test_a_fold(harvest, count):
    points = equilibria(Model({"x": "x*(1 - x) - h"}, {"h": harvest}))
    ordered = sorted(points, key=lambda point: point.precise()["x"])
    assert [point.kind for point in ordered] == [[], ["non-hyperbolic"], ["unstable node", "stable node"]][count]


def test_roots_that_agree_to_hundreds_of_digits():
    points = solve(x="x^4 - 2*(1e300*x - 1)^2")
    assert points.complete
    assert_states(points, [(1e-300,), (1e-300,), (2**0.5 * 1e300,)])
    assert [point.stable for point in points] == [False, True, False]


def test_at_and_beside_a_transcritical_value():
    (point,) = equilibria(SIR.with_parameters(beta=0.04))
    assert point.kind == "non-hyperbolic" and not point.hyperbolic and not point.stable
    free, endemic = equilibria(SIR.with_parameters(beta="0.04 + 1e-32"))
    assert endemic.state["I"] == pytest.approx(6.25e-31, rel=1e-12, abs=0)
    assert endemic.stable and free.kind == "saddle"


@pytest.mark.parametrize(
    ("capacity", "kind"),
    [("2 - 1e-40", "stable focus"), (2, "non-hyperbolic, linear centre"), ("2 + 1e-40", "unstable focus")],
)
def test_at_and_beside_a_hopf_value(capacity, kind):
    (point,) = equilibria(ROSENZWEIG.with_parameters(K=capacity)).having("x", "y")
    assert point.kind == kind
    assert point.eigenvalues[0].imag == pytest.approx(6**-0.5)


def test_a_centre_at_an_irrational_point():
    (point,) = solve(x="x*(3 - y^2)", y="y*(x^2 - 2)").having("x", "y")
    assert point.eigenvalues.real.tolist() == [0, 0]
    assert point.eigenvalues.imag == pytest.approx([24**0.5, -(24**0.5)])


@pytest.mark.parametrize(("damping", "kind"), [(0, "non-hyperbolic"), (1, "stable node")])
def test_a_jordan_block(damping, kind):
    jordan = sympy.Matrix([[-damping, 1, 0], [0, -damping, 1], [0, 0, -damping]])
    basis, shifted = (
        sympy.Matrix([[1, 2, 3], [2, 1, 5], [7, 1, 1]]),
        sympy.Matrix(sympy.symbols("x y z")) - sympy.ones(3, 1),
    )
    rates = basis * jordan * basis.inv() * shifted - shifted.applyfunc(lambda u: u**3)
    (point,) = [p for p in solve(**dict(zip("xyz", map(str, rates), strict=True))) if set(p.state.values()) == {1}]
    assert point.kind == kind and point.eigenvalues.tolist() == [-damping] * 3


@pytest.mark.parametrize("model", models.PAPERS.values(), ids=models.PAPERS)
def test_each_parameter_at_zero(model):
    for name in model.parameters:
        if 0 in model.quantities[name].admissible:
            varied = model.with_parameters(**{name: 0})
            points = equilibria(varied)
            assert points.complete and points.having()
            for state in [*(point.state for point in points), *(c.example for c in points.continua)]:
                assert varied.system.rates_at(list(state.values()), varied.values) == pytest.approx(0, abs=1e-9)


def test_zeros_of_a_denominator_are_not_equilibria():
    assert_states(solve(x="(x - y)/(x + y - 2)", y="(y - 1)*(y - 3)"), [(3, 3)])
    points = solve(x="(x - y)*(x - 1)", y="(y - 2)*(x - y)", z="(z - 1)/(x - y) + z - 1")
    assert all(c.example["x"] != c.example["y"] for c in points.continua)


@pytest.mark.parametrize("curve", ["x + y + 1", "(x - 1)^2 + (y - 1)^2 + 1", "(x + 3)^2 + (y - 3)^2 - 1"])
def test_a_curve_of_solutions_outside_the_orthant(curve):
    points = solve(x=f"({curve})*(x - 2)", y=f"({curve})*(y - 5)")
    assert points.complete and not points.continua
    assert_states(points, [(2, 5)])


def test_a_line_of_solutions_that_lies_in_a_smaller_face():
    points = solve(x="x + y - 1", y="x - 1 + 2*y", z="0")
    assert points.complete and [c.present for c in points.continua] == [("x", "z")]


def test_a_complex_curve_with_one_real_point():
    points = solve(x="(x - 1)^2 + (y - 2)^2", y="0")
    assert points.complete and not points.continua
    assert_states(points, [(1, 2)])


def test_a_tiny_circle_of_equilibria_beside_isolated_ones():
    circle = "((x - 7)^2 + (y - 7)^2 - 1e-20)"
    points = solve(x=f"{circle}*(x - 1)*(x - 2)^2", y=f"{circle}*(y - 3)")
    assert [(c.present, c.dimension) for c in points.continua] == [(("x", "y"), 1)]
    assert_states(points, [(1, 3), (2, 3)])


@pytest.mark.parametrize("incidence", ["S*I", "S*(1 - exp(-I))"])
def test_a_closed_epidemic_has_continua(incidence):
    points = solve(S=f"-{incidence}", I=f"{incidence} - I", R="I")
    assert [(c.present, c.dimension) for c in points.continua] == [(("S",), 1), (("R",), 1), (("S", "R"), 2)]
    assert [point.kind for point in points] == ["non-hyperbolic"]
    assert "continuum of dimension 2" in repr(points)


def test_ratio_dependence_at_the_origin():
    points = solve(x="x*(1 - x) - x*y/(x + y)", y="y*(x/(x + y) - 1/2)")
    assert points.complete
    assert_states(points, [(0, 0), (1, 0), (0.5, 0.5)])
    assert points[0].kind == "singular" and not points[0].stable and not points[0].hyperbolic
    assert not solve(x="x/(x + y) - x", y="-y").having()


def test_exponents_and_constants_may_hold_parameters():
    model = Model({"x": "exp(-tau)*x^n/(1 + x^n) - x/10"}, {"tau": 1, "n": 2})
    assert equilibria(model).complete and not equilibria(model.with_parameters(n=2.5)).complete
    assert_states(equilibria(model), [(0,), *((x,) for x in np.roots([1, -10 / np.e, 1]))])


@pytest.mark.parametrize(
    ("equations", "expected", "kinds"),
    [
        ({"x": "x*log(5/x)"}, [(0,), (5,)], ["singular", "stable node"]),
        (
            {"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - 1/2)"},
            [(0, 0), (1, 0), (0.25, 0.375)],
            ["singular", "saddle", "unstable focus"],
        ),
        ({"x": "exp(x - 1) - x"}, [(1,)], ["non-hyperbolic"]),
        ({"x": "x*log(y)", "y": "-y*log(x)"}, [(0, 0), (1, 1)], ["singular", "non-hyperbolic, linear centre"]),
        ({"x": "x*(3*exp(-x/1e7) - 1)"}, [(0,), (1e7 * np.log(3),)], ["unstable node", "stable node"]),
        # These rates round to zero far out, but never are.
        ({"x": "1 - tanh(x)"}, [], []),
        ({"x": "x*exp(-x)"}, [(0,)], ["unstable node"]),
    ],
)
def test_the_search(equations, expected, kinds):
    points = solve(**equations)
    assert not points.complete and "may be incomplete" in repr(points) and not points.continua
    assert_states(points, expected, rtol=1e-10)
    assert [point.kind for point in points] == kinds
    assert states(solve(**equations)) == states(points)


def test_eight_competitors_have_all_their_equilibria():
    total = " + ".join(f"x{k}" for k in range(8))
    points = solve(**{f"x{k}": f"x{k}*(1 - x{k} - ({total})/10)" for k in range(8)})
    assert points.complete and len(points) == 256
    assert_states(points.stable, [[1 / 1.8] * 8])


def test_heavy_algebra_gives_way_to_the_search():
    points = solve(**{f"x{k}": f"2/(1 + x{(k + 1) % 7}^6) - x{k}" for k in range(7)})
    assert not points.complete and "too long" in points.method
    assert_states(points, [[1] * 7])


def test_precise_digits():
    with mpmath.workdps(120):
        for rate, root in [("2 - x^3", mpmath.cbrt(2)), ("exp(-x) - x", mpmath.lambertw(1))]:
            assert abs(mpmath.mpf(solve(x=rate)[0].precise(100)["x"]) - root) < 1e-99


def test_bad_input():
    with pytest.raises(ValueError, match="equation for x is undefined"):
        equilibria(ROSENZWEIG.with_parameters(K=0))
    with pytest.raises(ValueError, match="equation for y is undefined"):
        equilibria(Model({"x": "exp(-x) - x", "y": "1 - y/K"}, {"K": 0}))
    with pytest.raises(ValueError, match="Expected a Model"):
        equilibria("prey_refuge")
    with pytest.raises(ValueError, match="Unknown state 'Z'"):
        equilibria(SIR).having("Z")
    with pytest.raises(ValueError, match="digits"):
        equilibria(SIR)[0].precise(0)
