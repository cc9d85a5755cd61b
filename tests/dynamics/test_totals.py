"""Fixed totals and single outbreaks, against closed forms."""

import numpy as np
import pytest
from scipy.special import lambertw

from ecoepi_core import (
    Model,
    bifurcations,
    equilibria,
    harvest,
    invasion_rate,
    models,
    outbreak,
    regime_map,
    reproduction_number,
)
from ecoepi_core.dynamics.totals import fixed_totals

SIS = Model({"S": "I - b*S*I/10000", "I": "b*S*I/10000 - I"}, {"b": 4}, ["I"], start={"S": 9000, "I": 1000})
SIR = Model(
    {"S": "-R0*g*S*I/N", "I": "R0*g*S*I/N - g*I", "R": "g*I"},
    {"R0": 2.5, "g": 0.2},
    ["I"],
    definitions={"N": "S + I + R"},
    start={"S": 990, "I": 10, "R": 0},
)


def test_the_start_fixes_the_total():
    found = equilibria(SIS)
    rows = [(*point.state.values(), *point.eigenvalues) for point in found]
    np.testing.assert_allclose(rows, [(10000, 0, 3), (2500, 7500, -3)], rtol=1e-13)
    assert "I + S = 10000" in found.method and found.stable[0].model is SIS
    r0 = reproduction_number(SIS)
    assert (r0, r0.formula, invasion_rate(SIS)) == (4, SIS.symbols["b"], pytest.approx(3))
    assert reproduction_number(SIS.with_start({"S": 4000})) == 2


def test_the_diagram_is_that_of_the_starts_total():
    diagram = bifurcations(SIS, "b", 0.2, 20, cycles=False)
    assert [(point.kind, point.value) for point in diagram.points] == [("transcritical", pytest.approx(1))]
    (endemic,) = (branch for branch in diagram.branches if branch.stable and "I" in branch.present)
    np.testing.assert_allclose(endemic["I"], 10000 * (1 - 1 / endemic.values), atol=1e-5)


def test_a_regime_map_keeps_the_total_of_its_own_start():
    model = SIS.with_equations({"S": "g*I - b*S*I/10000", "I": "b*S*I/10000 - g*I"}, {"g": 1})
    found = regime_map(model, {"S": 4000, "I": 1000}, b=[1.5, 3], g=[1, 2])
    assert [[found.labels[k] for k in row] for row in found.grid] == [["S at rest", "S, I at rest"], ["S at rest"] * 2]


def test_a_parameter_that_stands_for_the_total_cancels_from_the_formula():
    model = SIR.with_equations(parameters={"N": 1000})
    assert [str(cell) for cell in reproduction_number(model).table().rows[2]] == ["as N is the total", "R0"]
    assert fixed_totals(SIR.with_parameters(R0=1000)).namesakes == []


def test_the_largest_yield_is_found_within_a_fixed_total():
    clinic = SIS.with_equations({"S": "(1 + E)*I - b*S*I/10000", "I": "b*S*I/10000 - (1 + E)*I"}, {"E": 1})
    # The cures E*I = 10000*E*(1 - (1 + E)/4) are most at E = 1.5.
    assert harvest(clinic, "E", 0, 4, catch="E*I", cycles=False).largest_yield().effort == pytest.approx(1.5)


def test_a_weight_may_be_the_parameter_that_varies():
    lake = Model({"N": "d*P/e - N*P", "P": "e*N*P - d*P"}, {"e": 0.5, "d": 1}, start={"N": 1, "P": 0.25})
    # P invades where e*N = d, and N = 1 + 0.25/e without it.
    assert [point.value for point in bifurcations(lake, "e", 0.1, 2, cycles=False).points] == pytest.approx([0.75])


def test_a_total_that_only_the_values_conserve_is_not_held_as_they_vary():
    model = Model({"S": "b*(S + I) - d*S - 2*S*I", "I": "2*S*I - d*I"}, {"b": 1, "d": 1}, start={"S": 1, "I": 1})
    assert [point.state for point in equilibria(model).stable] == [{"S": 0.5, "I": 1.5}]
    assert not fixed_totals(model, varied=["d"])
    assert not any(fixed_totals(model) for model in models.PAPERS.values())


def test_two_hosts_have_two_totals_and_a_full_cycle():
    rates = {"S": "r*I - a*S*Y/100", "I": "a*S*Y/100 - r*I", "X": "g*Y - a*X*I/100", "Y": "a*X*I/100 - g*Y"}
    model = Model(rates, {"a": 0.3, "r": 0.1, "g": 0.2}, ["I", "Y"], start={"S": 99, "I": 1, "X": 380, "Y": 20})
    r0 = reproduction_number(model)
    assert (r0.stages, r0.full_cycle) == (2, pytest.approx(4 * 0.3**2 / (0.1 * 0.2)))
    assert dict(r0.elasticities()) == pytest.approx({"a": 1, "r": -0.5, "g": -0.5})


def test_an_outbreak_has_kermack_and_mckendricks_peak_and_final_size():
    found, threshold = outbreak(SIR), 1000 / 2.5
    escaped = -threshold * lambertw(-990 / threshold * np.exp(-1000 / threshold)).real
    assert (found.final_size, found.final["S"]) == pytest.approx((1000 - escaped, escaped), rel=1e-8)
    assert found.peak == pytest.approx(1000 - threshold * (1 + np.log(990 / threshold)), rel=1e-9)
    assert reproduction_number(SIR).formula == SIR.symbols["R0"]
    assert reproduction_number(SIR.with_start({"S": 490, "R": 500})) == pytest.approx(1.25)
    with pytest.raises(ValueError, match="not seen to die out"):
        outbreak(SIS)


def test_the_head_count_is_named_before_a_weighted_total():
    equations = {"S": "-S*I/N", "I": "S*I/N - I/2", "R": "(1 - f)*I/2", "D": "f*I/2"}
    start = {"S": 67_000_000, "I": 50, "R": 0, "D": 0}
    fatal = Model(equations, {"f": 0.01, "N": "S + I + R"}, ["I"], start=start)
    assert fixed_totals(fatal).sentence.startswith("The totals D + I + R + S = 67000050 and ")
