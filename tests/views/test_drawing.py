"""Flow diagrams, nullclines, and the marks beside a time series."""

import csv
import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.patches import ConnectionPatch

from ecoepi_core import Model, equilibria, models, simulate
from ecoepi_core.views import colour, flow_diagram, mark_equilibria, mark_printed, mark_start, plot_nullclines, style
from ecoepi_core.views.figure_data import figure_csv
from ecoepi_core.views.saving import lay_out, rasterise

PREDATION = Model({"x": "x*(1 - x - y/(1/4 + x))", "y": "y*(x - 3/10 - z)", "z": "-z"})
SQUARE = {"P": (0, 1), "U": (1.6, 1), "Q": (0, 0), "V": (1.6, 0)}
CROWDED = [
    *((a, b, f"${a}{b}$") for a, b in ("PU", "UP", "QV", "PQ", "UQ", "PV", "UV")),
    *((None, name, "births") for name in "PU"),
    *((name, None, loss) for name in "UQV" for loss in ("harvest", "natural\ndeath")),
    ("P", "P", "crowding"),
]
IN_A_ROW = [("P", "U", "first"), ("U", "Q", "second"), ("P", "Q", "over the middle"), ("U", None, "loss")]


def drawn(figure):
    lay_out(figure)
    return np.asarray(rasterise(figure, figure.dpi))


def curve(ax, name):
    (line,) = [line for line in ax.lines if line.get_label() == f"d${name}$/d$t$ = 0"]
    points = line.get_xydata()
    return points[np.isfinite(points).all(axis=1)].T


@pytest.mark.parametrize("size", [(6.4, 4), (3.5, 2.5)])
@pytest.mark.parametrize("positions, flows", [(SQUARE, CROWDED), ({"P": (0, 0), "U": (1, 0), "Q": (2, 0)}, IN_A_ROW)])
def test_no_arrow_crosses_a_label_or_a_box(size, positions, flows):
    figure, ax = style.sheet(size=size)
    flow_diagram(ax, models.species_barrier, positions, flows)
    drawn(figure)
    texts = [text.get_window_extent() for text in ax.texts]
    boxes = [box.get_window_extent() for box in ax.patches]
    assert (len(ax.lines), len(boxes)) == (len(flows), len(positions))
    for line in ax.lines:
        points = ax.transData.transform(line.get_xydata())
        assert not any(area.count_contains(points) for area in texts + boxes), line.get_label()
    assert not any(one.overlaps(other) for one, other in combinations(texts, 2))
    assert all(figure.bbox.count_contains(text.corners()) == 4 for text in texts)


def test_an_arrow_runs_from_its_source_to_its_target_in_the_csv():
    figure, ax = style.sheet()
    flow_diagram(ax, models.sis_harvest, {"S": (0, 0), "I": (1, 0)}, [("I", "S", r"$\beta I$")])
    rows = csv.DictReader(io.StringIO(figure_csv(figure)))
    x = [float(row["x"]) for row in rows if row["series"] == "from I to S: beta I"]
    assert 1 > x[0] > 0.5 > x[-1] > 0
    assert same_color(ax.patches[1].get_edgecolor(), colour(models.sis_harvest, "I"))


@pytest.mark.parametrize(
    "positions, flow, message",
    [
        ({"S": (0, 0)}, ("S", "I", "x"), "needs a box for I"),
        ({"S": (0, 0), "I": (0, 0)}, ("S", "I", "x"), "same position"),
        ({"S": (0,)}, ("S", None, "x"), "two numbers"),
        ({"S": (0, 0)}, (None, None, "x"), "at most one end"),
        ({"S": (0, 0)}, ("S", "W", "x"), "W"),
    ],
)
def test_a_faulty_diagram_is_refused(positions, flow, message):
    with pytest.raises(ValueError, match=message):
        flow_diagram(style.sheet()[1], models.sis_harvest, positions, [flow])


def test_nullclines_match_their_closed_forms_and_include_the_axes():
    _, ax = style.sheet()
    ax.set(xlim=(0, 1.2), ylim=(0, 1))
    plot_nullclines(ax, PREDATION, "x", "y", at={"z": 0.1})
    x, y = curve(ax, "x")
    assert y[x > 0] == pytest.approx((1 - x[x > 0]) * (0.25 + x[x > 0]), abs=1e-4)
    assert x[x > 0].min() < 1e-6 and x.max() == pytest.approx(1) and (x == 0).sum() == 2
    x, y = curve(ax, "y")
    assert x[y > 0] == pytest.approx(0.4) and (y == 0).sum() == 2
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 1.2), (0, 1))


def test_nullclines_follow_axes_of_exponents():
    _, ax = style.sheet()
    simulate(PREDATION, {"x": 1, "y": 1, "z": 0}, 20).plot_phase("x", "y", ax=ax, log=True)
    plot_nullclines(ax, PREDATION, "x", "y", at={"z": 0})
    assert curve(ax, "y")[0] == pytest.approx(np.log10(0.3), abs=1e-3)


def test_a_pole_is_no_nullcline_and_arrows_follow_the_flow():
    figure, ax = style.sheet()
    plot_nullclines(ax, Model({"x": "(1/5 - x)/(x - 0.617)", "y": "0*x + 1"}), "x", "y", arrows=True)
    assert curve(ax, "x")[0] == pytest.approx(0.2, abs=1e-4) and curve(ax, "y").size == 0
    arrows = [row for row in csv.DictReader(io.StringIO(figure_csv(figure))) if row["kind"] == "arrow"]
    assert arrows and all((float(row["z"]) < 90) == (0.2 < float(row["x"]) < 0.617) for row in arrows)


@pytest.mark.parametrize(
    "x, y, at, message",
    [("x", "y", {}, "at={'z': 0}"), ("x", "x", {"z": 0}, "two different"), ("x", "z", {"y": -1}, "not admissible")],
)
def test_a_faulty_plane_is_refused(x, y, at, message):
    with pytest.raises(ValueError, match=message):
        plot_nullclines(style.sheet()[1], PREDATION, x, y, at)


def test_a_star_names_its_population_and_is_tied_to_its_own_curve():
    figure, ax = style.sheet()
    run = simulate(models.prey_refuge, until=200)
    mark_printed(run.plot(ax), {"i": run.final["y"]})
    (star,) = [line for line in ax.lines if line.get_label() == "_printed in the paper: i"]
    (thread,) = [patch for patch in ax.patches if isinstance(patch, ConnectionPatch)]
    assert star.get_color() == colour(run.model, "i") and [text.get_text() for text in ax.texts] == ["$i$"]
    assert (thread.xy1, thread.xy2) == ((200, pytest.approx(run.final["i"])), (200, run.final["y"]))


def test_marks_change_nothing_inside_a_time_series():
    run = simulate(models.prey_refuge, until=200)
    figure, ax = style.sheet()
    run.plot(ax).set_ylim(0, 1)
    before = drawn(figure)
    mark_printed(mark_equilibria(ax, equilibria(run.model).stable), run.final)
    after, edge = np.asarray(rasterise(figure, figure.dpi)), int(ax.bbox.x1) - 1
    assert (before[:, :edge] == after[:, :edge]).all() and (before[:, edge:] != after[:, edge:]).any()


def test_stars_at_one_height_stand_side_by_side():
    figure, ax = style.sheet()
    mark_printed(simulate(models.prey_refuge, until=5).plot(ax), {"i": 0, "y": 0})
    drawn(figure)
    first, second = (text.get_window_extent() for text in ax.texts)
    assert first.x1 < second.x0 and second.x1 < figure.bbox.x1


def test_a_printed_zero_is_written_on_a_logarithmic_axis():
    _, ax = style.sheet()
    mark_printed(simulate(models.prey_refuge, until=5).plot(ax, log=True), {"i": 0})
    assert [text.get_text() for text in ax.texts] == ["☆ $i$ = 0"]


def test_large_marks_leave_the_ends_of_a_path_in_sight():
    _, ax = style.sheet()
    run = simulate(models.prey_refuge, until=5)
    path, star, start = mark_start(mark_printed(run.plot_phase("s", "y", ax=ax), run.final), run.start).lines
    assert star.get_markerfacecolor() == "none" and start.zorder < path.zorder
