"""What a bifurcation diagram draws."""

from itertools import combinations

import numpy as np
import pytest

from ecoepi_core import Model, bifurcations, models
from ecoepi_core.views import colour
from ecoepi_core.views.saving import add_shared_legend
from ecoepi_core.views.style import sheet


@pytest.fixture(scope="module")
def crowded():
    return bifurcations(models.prey_refuge.with_parameters(w2=0.15), "w5", 0.2, 1)


def lines(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def test_branches_cycles_and_marks_are_drawn(crowded):
    ax = crowded.plot(sheet()[1], "y", mark={"printed": [0.4, "1/2"]})
    stable = [branch for branch in crowded.branches if branch.stable]
    for line, branch in zip(lines(ax, "stable equilibrium"), stable, strict=True):
        assert np.array_equal(line.get_data(), [branch.values, branch["y"]])
        assert line.get_color() == colour(crowded.model, "y")
    assert {line.get_linestyle() for line in lines(ax, "unstable equilibrium")} == {"--"}
    assert np.array_equal(lines(ax, "_cycle maximum")[-1].get_ydata(), crowded.cycles[-1].maximum["y"])
    assert [line.get_xdata()[0] for line in lines(ax, "printed")] == [0.4, 0.5]


@pytest.mark.parametrize("size", [(6, 4), (2.8, 2.2)])
def test_labels_do_not_overlap(crowded, size):
    figure, ax = sheet(size=size)
    crowded.plot(ax, "y")
    figure.draw_without_rendering()
    shown = [text for text in ax.texts if text.get_visible()]
    assert {"T 0.426", "F 0.467", "H 0.481", "H 0.792"} <= {text.get_text() for text in shown}
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(shown, 2))


def test_small_multiples_share_one_legend(crowded):
    figure, axes = sheet(1, 2)
    for ax, state in zip(axes, "sy", strict=True):
        crowded.plot(ax, state, legend=False)
    add_shared_legend(figure)
    texts = [text.get_text() for text in figure.legends[0].get_texts()]
    assert texts.count("stable equilibrium") == texts.count("Hopf (H)") == 1


def test_an_unbounded_branch_does_not_flatten_the_rest():
    diagram = bifurcations(Model({"x": "1 + (p - 2)*x"}, {"p": 0}), "p", 0, 5)
    assert 2 < diagram.plot(sheet()[1]).get_ylim()[1] < 20
    with pytest.raises(ValueError, match="logarithmic axis"):
        diagram.plot(sheet()[1], log=True)


def test_no_curve_crosses_a_label(crowded):
    figure, ax = sheet(size=(5, 3.5))
    crowded.plot(ax, "y")
    figure.draw_without_rendering()
    curves = [line.get_transform().transform_path(line.get_path()) for line in ax.lines if len(line.get_xdata()) > 2]
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) > 5 and not any(curve.intersects_bbox(box, filled=False) for curve in curves for box in boxes)


def test_a_band_has_the_colour_of_its_swatch_in_every_panel(crowded):
    figure, axes = sheet(1, 2)
    for ax, state in zip(axes, "sy", strict=True):
        crowded.plot(ax, state)
    add_shared_legend(figure)
    legend = figure.legends[0]
    swatch = legend.legend_handles[[text.get_text() for text in legend.get_texts()].index("range of a stable cycle")]
    assert all(np.allclose(band.get_facecolor(), swatch.get_facecolor()) for ax in axes for band in ax.collections)


def test_a_logarithmic_density_axis_keeps_its_zero(crowded):
    ax = crowded.plot(sheet()[1], "i", log_density=1e-6)
    heights = ax.transData.transform([(0.5, y) for y in (0, 1e-6, 1e-4, 1e-2)])[:, 1]
    assert ax.bbox.y0 < heights[0] < heights[1] and np.diff(heights[1:], 2) == pytest.approx(0, abs=1e-6)
    with pytest.raises(ValueError, match="lowest density"):
        crowded.plot(sheet()[1], log_density=-1)
