"""Curves of bifurcation in two parameters against closed forms."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from ecoepi_core import Model, borders, equilibria, models, regime_map


def places(found):
    return [(point.kind, *point.values.values()) for point in found.points]


def near(kind, *values):
    return (kind, *(pytest.approx(value, abs=1e-7) for value in values))


def test_rosenzweig_macarthur(rosenzweig):
    found = borders(rosenzweig, K=(0.3, 9), d=(0.2, 0.75))
    invasion, hopf = found.curves
    assert (invasion.kind, invasion.invaders, hopf.kind) == ("transcritical", ("y",), "hopf")
    assert invasion["K"] == pytest.approx(invasion["d"] / (1 - invasion["d"]), rel=1e-9)
    assert hopf["K"] == pytest.approx((1 + hopf["d"]) / (1 - hopf["d"]), rel=1e-9)
    assert (hopf.at(d="1/2"), hopf.at(K=3), hopf.at(d=0.75), hopf.at(K=0.5)) == ([3], [0.5], [7], [])
    assert hopf.changes_attractor.all() and not found.points and not found.notes

    ax = regime_map(rosenzweig, d=np.linspace(0.3, 0.7, 4), K=np.linspace(1, 5, 4)).plot(Figure().add_subplot())
    found.plot(ax)
    assert ax.get_xlim() == (0.3, 0.7) and np.array_equal(ax.lines[-1].get_data(), [hopf["d"], hopf["K"]])


def test_a_cusp():
    found = borders(Model({"x": "a - 0.2 + (b - 0.3)*(x - 3) - (x - 3)^3"}, {"a": 0, "b": 1}), a=(-1, 1), b=(-0.5, 2))
    (fold,) = found.curves
    assert 4 * (fold["b"] - 0.3) ** 3 == pytest.approx(27 * (fold["a"] - 0.2) ** 2, abs=1e-9)
    assert places(found) == [near("cusp", 0.2, 0.3)] and len(fold.at(b=1)) == 2


def test_a_hopf_curve_ends_at_a_bogdanov_takens_point():
    rates = {"x": "Y", "y": "a - 0.1 + (b - 0.2)*X + X^2 - X*Y"}
    found = borders(Model(rates, {"a": 0, "b": 0}, definitions={"X": "x - 3", "Y": "y - 3"}), a=(-1, 1), b=(-1, 1))
    fold, hopf = found.curves
    assert places(found) == [near("bogdanov-takens", 0.1, 0.2)]
    assert 4 * (fold["a"] - 0.1) == pytest.approx((fold["b"] - 0.2) ** 2, abs=1e-9)
    assert hopf["a"] == pytest.approx(0.1) and hopf["b"].max() == pytest.approx(0.2, abs=1e-7)
    assert fold["b"][fold.changes_attractor].max() == pytest.approx(0.2, abs=1e-7)


def test_a_generalised_hopf_point():
    definitions = {"X": "x - 3", "Y": "y - 3", "G": "a - b/3 + (b - 0.6)*(X^2 + Y^2) - (X^2 + Y^2)^2"}
    model = Model({"x": "G*X - Y", "y": "G*Y + X"}, {"a": 0, "b": 0}, definitions=definitions)
    assert places(borders(model, a=(-1, 1), b=(-1, 2))) == [near("generalised hopf", 0.2, 0.6)]


def test_the_papers_curves_against_exact_equilibria():
    found = borders(models.prey_refuge, w2=(0.02, 1.1), w5=(0.2, 0.9))
    # One fold curve ends on a transcritical one, which is no cusp.
    assert not found.points and not found.notes
    for curve in found.curves:
        k = np.abs(curve["w2"] + curve["w5"] - np.mean((curve["w2"] + curve["w5"])[[0, -1]])).argmin()
        sides = [
            equilibria(models.prey_refuge.with_parameters(w2=curve["w2"][k] + shift, w5=curve["w5"][k] + 7 * shift))
            for shift in (-1e-8, 1e-8)
        ]
        below, above = ([(p.eigenvalues.real > 0).sum() for p in side.having(*curve.present)] for side in sides)
        assert below != above


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"m": (0, 0.5)}, "exactly two parameters"),
        ({"m": (0, 0.5), "s": (0, 1)}, "Unknown parameter"),
        ({"m": (0, 0.5), "w7": np.linspace(0.1, 1, 5)}, "its two ends"),
        ({"m": (0, 0.5), "w7": 0.3}, "its two ends"),
        ({"m": (0.5, 0), "w7": (0.1, 1)}, "lower end first"),
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(ValueError, match=message):
        borders(models.prey_refuge, **ranges)
