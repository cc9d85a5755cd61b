import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from ecoepi_core.model.names import name_latex
from ecoepi_core.model.parsing import FUNCTIONS, EquationError, exact_number, parse

NAMES = {name: sympy.Symbol(name) for name in ["x", "y", "r", "beta", "gamma1", "lambda", "I", "E", "S", "N", "pi"]}
x, y, r, beta, gamma1, lam, I, E, S, N, pi = NAMES.values()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r·x × (1 − x) – y", r * x * (1 - x) - y),
        ("β*γ₁ + λ + lambda", beta * gamma1 + 2 * lam),
        ("I*I + E + S/N + pi", I**2 + E + S / N + pi),
        ("-x^2 + y**-1 + x² + y⁻³", 1 / y + y**-3),
        ("2^3^2", 512),
        ("x/y/r - x - y", x / (y * r) - x - y),
        ("[x + {y - 1}]\u00a0÷\n2", (x + y - 1) / 2),
        ("0.1 + .2 + 1e-3", sympy.Rational(301, 1000)),
        ("ln(x) + exp(-1000*x) + tanh((x - r)/N)", sympy.log(x) + sympy.exp(-1000 * x) + sympy.tanh((x - r) / N)),
        ("(x/N)^(r/(1 + r)) + (2*x)^0.5", (x / N) ** (r / (1 + r)) + sympy.sqrt(2 * x)),
    ],
)
def test_equations_as_people_type_them(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("2x y", "x y", "Write: 2*x*y"),
        ("r(1-x)", "(1-x)", "Write: r*(1-x)"),
        ("1 - βSI", "βSI", "1 - β*S*I"),
        ("x + betta", "betta", "Did you mean 'beta'"),
        ("x*sin(t)", "t)", "depend on time"),
        ("r*S(t)", "(t)", "Write S for S(t)"),
        ("e^x", "e^x", "exp(...)"),
        ("0,5*x", ",5*x", "0.5"),
        ("r*(1 - x", "(1 - x", "never closed"),
        ("x + max(x, y)", "max(x, y)", "smooth"),
        ("y = x", "= x", "right-hand side"),
        ("\\beta*x", "\\beta*x", "LaTeX"),
        ("x/(y - y)", "/(y - y)", "divides by zero"),
        ("x + sqrt(-1)", "sqrt(-1)", "not a finite real"),
    ],
)
def test_a_refusal_points_at_the_place_and_gives_the_spelling(text, place, advice):
    with pytest.raises(EquationError) as refusal:
        parse(text, NAMES)
    _, excerpt, caret, sentence = str(refusal.value).split("\n")
    assert excerpt[caret.index("^") :] == place
    assert advice in sentence


def test_a_number_that_could_be_a_product_is_refused():
    with pytest.raises(EquationError, match=r"2\*10\^1 or 2\*E1"):
        parse("2E1", {"E1": x})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x+" * 2500 + "x", "limit is 5000"),
        ("(" * 31 + "x" + ")" * 31, "30 deep"),
        ("-" * 4000 + "x", "30 deep"),
        ("sin(" * 6 + "x" + ")" * 6, "5 deep"),
        ("9^9^9", "limited to 100"),
        ("(x^100)^100", "limited to 100"),
        ("49.5^(x + 1e300)", "limited to 100"),
        ("(1e300)^100", "700 digits"),
        ("1e999999999", "floating point"),
        ("exp(exp(exp(99)))", "not a finite"),
        ("exp(1e300*log(2))", "logarithm"),
        ("exp(1)^(x + 1e9*log(3))", "logarithm"),
        ("x/log(0.5^1e-300)", "divides by zero"),
        ("0^-x", "raises zero"),
        ("1/tanh(x^7.123456789)", "intricate"),
        ("(x^99 + y)^(r/(1 + r))", "intricate"),
    ],
    ids=lambda value: value[:24],
)
def test_what_would_run_away_is_refused(text, cause):
    with pytest.raises(EquationError, match=cause):
        parse(text, NAMES)


def test_a_long_root_of_a_constant_is_rounded():
    assert float(parse("(24*x)^0.999999999", NAMES).subs(x, 1)) == pytest.approx(24**0.999999999, rel=1e-14)


@pytest.mark.parametrize("code", ["open({path!r}, 'w')", "__import__('pathlib').Path({path!r}).touch()"])
def test_code_is_not_run(code, tmp_path):
    text = code.format(path=str(tmp_path / "ran"))
    for read in (lambda: parse(text, NAMES), lambda: exact_number(text, "r")):
        with pytest.raises(ValueError):
            read()
    assert not list(tmp_path.iterdir())


def combined(parts):
    calls = st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), parts)
    return calls | st.builds("({}{}{})".format, parts, st.sampled_from("+-*/^"), parts)


PIECES = [*"xyrβ()[]+-−*·/^²., 019e_'\"\\=;\n\0", "lambda", "exp", "**", "__class__", "import"]
EXTREME = st.sampled_from(["x", "y", "0", "1", "(-1)", "99", "7.123456789", "1e300", "1e-300", "999999999989"])


@settings(max_examples=400)
@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join) | st.recursive(EXTREME, combined, max_leaves=8))
def test_any_text_gives_a_real_formula_in_the_declared_names_or_a_refusal(text):
    try:
        formula = parse(text, NAMES)
    except EquationError as refusal:
        assert str(refusal).startswith("Cannot read the formula")
    else:
        assert formula.free_symbols <= set(NAMES.values())
        assert not formula.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


@given(
    st.lists(
        st.tuples(st.sampled_from(["+", "-", "*", "/", "*-"]), st.sampled_from(["x", "y**2", "1.5", "(x-y)", "2**-x"])),
        max_size=8,
    )
)
def test_precedence_agrees_with_python(steps):
    text = "-x**2" + "".join(sign + operand for sign, operand in steps)
    ours = parse(text.replace("**", "^").replace("-", "−").replace("*", "·"), NAMES)
    assert float(ours.subs({x: 0.7, y: 1.9})) == pytest.approx(eval(text, {"x": 0.7, "y": 1.9}))


@pytest.mark.parametrize("value", [0.2, "0.2", "1/5", "2e-1", " 2 × 10^−1 ", sympy.Rational(1, 5)])
def test_numbers_are_exact(value):
    assert exact_number(value, "r") == sympy.Rational(1, 5)


@pytest.mark.parametrize("value", [math.nan, math.inf, True, None, [1], 1j, "1/0", "0,5", "5%", "", "1e-330", 10**309])
def test_what_is_no_finite_number_is_refused(value):
    with pytest.raises(ValueError, match="finite number for r"):
        exact_number(value, "r")


def test_names_are_typeset():
    typeset = [name_latex(name) for name in ["γ₁", "lam", "K_max", "prey"]]
    assert typeset == [r"\gamma_{1}", r"\lambda", r"K_{\mathrm{max}}", r"\mathrm{prey}"]
