import pickle

import pytest
import sympy

from ecoepi_core import Model, Quantity, Range

EQUATIONS = {"S": "lambda - beta*S*I - S", "I": "beta*S*I - 2*I"}
VALUES = {"lambda": 1, "beta": "1/3"}


@pytest.fixture
def sis():
    described = {"β": Quantity("infection rate", Range(0, 1, open_high=True))}
    return Model(EQUATIONS, VALUES, ["I"], start={"I": "1/4", "S": 2}, quantities=described)


def test_rates_and_jacobian(sis):
    assert sis.system.rates_at([3, 2], sis.values).tolist() == pytest.approx([-4, -2])
    assert sis.system.jacobian_at([3, 2], sis.values).ravel() == pytest.approx([-5 / 3, -1, 2 / 3, -1])


def test_values_are_exact_and_the_start_is_in_the_order_of_the_states(sis):
    assert sis.exact_values[sis.symbols["beta"]] == sympy.Rational(1, 3)
    assert list(sis.start.items()) == [("S", 2), ("I", 0.25)]


def test_a_changed_copy_leaves_the_original(sis):
    changed = sis.with_parameters(β=0.5, lam=2)
    assert dict(changed.parameters) == {"lambda": 2, "beta": 0.5}
    assert dict(sis.parameters) == {"lambda": 1, "beta": 1 / 3}
    assert changed != sis and changed.with_parameters(beta="1/3", λ=1) == sis
    with pytest.raises(TypeError):
        sis.parameters["beta"] = 1


def test_a_model_survives_pickling(sis):
    assert {sis: "found"}[pickle.loads(pickle.dumps(sis))] == "found"


def test_it_shows_its_equations(sis):
    assert repr(sis).splitlines()[1:] == ["dI/dt = I*S*beta - 2*I", "lambda = 1, beta = 0.333333"]
    assert r"\frac{dI}{dt} &= I S \beta - 2 I" in sis._repr_latex_()


def test_a_formula_may_use_definitions(sis):
    assert sis.parse("R - 1", a="beta*lambda", R="a/2") == sis.symbols["beta"] * sis.symbols["lambda"] / 2 - 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"betta": 1}, "Did you mean 'beta'"),
        ({"beta": 1}, r"infection rate\) must lie in \[0, 1\)"),
        ({"beta": float("nan")}, "finite number"),
        ({"beta": 0.1, "β": 0.2}, "given twice"),
    ],
)
def test_bad_values_are_refused(sis, values, message):
    with pytest.raises(ValueError, match=message):
        sis.with_parameters(**values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {}}, "at least one equation"),
        ({"equations": {"2S": "1"}}, "cannot name a state"),
        ({"equations": {"S": 1}}, "Put it in quotes"),
        ({"equations": {f"x{k}": "1" for k in range(31)}}, "31 states, and the limit is 30"),
        ({"parameters": {f"p{k}": 1 for k in range(301)}}, "limit is 300"),
        ({"parameters": ["beta"]}, "with its value"),
        ({"parameters": VALUES | {"S": 1}}, "both a state and a parameter"),
        ({"parameters": VALUES | {"β": 1}}, "'beta' and 'β' spell the same name"),
        ({"parameters": {"beta": 1}}, "(?s)equation for S.*'lambda' is not declared"),
        ({"infected": ["J"]}, "Unknown infected state 'J'"),
        ({"start": {"S": 1}}, "No density is given for I"),
        ({"start": {"S": 1, "I": -1}}, "not admissible"),
    ],
)
def test_bad_declarations_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model(**{"equations": EQUATIONS, "parameters": VALUES} | arguments)
