"""A figure's files lose nothing that can be seen, and are not silently cut short by a change in Matplotlib."""

import csv
import io

import matplotlib as mpl
import numpy as np
import pytest
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from PIL import Image
from scipy.spatial import KDTree

from ecoepi_core.views import style
from ecoepi_core.views.figure_data import figure_csv
from ecoepi_core.views.saving import lay_out, rasterise, render

T = np.linspace(0, 100, 20_001)
# Spikes with troughs of 1e-13, which only a logarithmic axis shows.
SPIKES = np.exp(15 * (np.sin(T / 2) - 1))


def written(figure, keys="xy"):
    rows = csv.DictReader(io.StringIO(figure_csv(figure)))
    return np.array([[float(row[key] or "nan") for key in keys] for row in rows]).T


@pytest.mark.parametrize("scale", ["linear", "log", "exponents"])
def test_a_thinned_series_interpolates_back_on_its_own_axes_and_on_linear_ones(scale):
    figure, ax = style.sheet()
    ax.plot(T, np.log10(SPIKES) if scale == "exponents" else SPIKES)
    style.powers_of_ten(ax.yaxis) if scale == "exponents" else ax.set_yscale(scale)
    t, y = written(figure)
    densities = 10**y if scale == "exponents" else y
    assert len(t) < len(T) / 10 and (t[0], t[-1], densities.max()) == pytest.approx((0, 100, SPIKES.max()), rel=1e-9)
    assert np.abs(np.interp(T, t, densities) - SPIKES).max() < 1.1e-3
    if scale != "linear":
        assert np.abs(np.interp(T, t, np.log(densities)) - np.log(SPIKES)).max() < 30 * 1.1e-3


def test_a_close_up_keeps_its_detail():
    figure, ax = style.sheet()
    ripple = 1 + 1e-5 * np.sin(T)
    ax.plot(T, ripple)
    assert np.abs(np.interp(T, *written(figure)) - ripple).max() < 3e-8


@pytest.mark.parametrize("keys", ["xy", "xyz"])
def test_a_thinned_orbit_passes_by_every_point(keys):
    figure, ax = style.sheet(three_d=keys == "xyz")
    orbit = (np.exp(-T / 20) * np.array([np.cos(T), np.sin(T), np.sin(3 * T)]))[: len(keys)]
    ax.plot(*orbit)
    kept = written(figure, keys)
    steps = np.arange(kept.shape[1])
    filled = np.array([np.interp(np.linspace(0, steps[-1], 300 * len(steps)), steps, row) for row in kept])
    assert len(steps) < len(T) / 5 and KDTree(filled.T).query(orbit.T)[0].max() < 2e-3


def test_gaps_turning_points_and_markers_stay():
    figure, ax = style.sheet()
    (line,) = ax.plot(T, np.where(np.abs(T - 33.3) < 0.001, np.nan, 1))
    t, y = written(figure)
    (gap,) = np.flatnonzero(np.isnan(y))
    assert t[gap - 1 : gap + 2] == pytest.approx([33.295, 33.3, 33.305])
    back_and_forth = np.where(np.abs(T - 50.5) < 0.001, 70, T)
    line.set_data(back_and_forth, back_and_forth / 100)
    assert (np.diff(written(figure)[0]) < 0).any()
    line.set_marker("o")
    assert len(written(figure)[0]) == len(T)


def test_a_colour_bar_is_no_panel():
    figure, (ax, bar) = style.sheet(1, 2)
    figure.colorbar(ax.scatter([1], [2], c=[3]))
    figure.colorbar(mpl.cm.ScalarMappable(), cax=bar)
    assert written(figure, "xyz").T.tolist() == [[1, 2, 3]]


def test_collections_in_space_are_read_and_a_rename_fails_loudly():
    figure, ax = style.sheet(three_d=True)
    dots = ax.scatter([1], [2], [3])
    ax.add_collection3d(Line3DCollection([[(0, 0, 0), (4, 5, 6)]]))
    assert written(figure, "xyz").T.tolist() == [[1, 2, 3], [0, 0, 0], [4, 5, 6]]
    del dots._offsets3d
    with pytest.raises(AttributeError, match="_offsets3d"):
        figure_csv(figure)


def test_the_saved_png_keeps_its_colours():
    figure, (lines, noise) = style.sheet(1, 2)
    for k in range(4):
        lines.plot(T[::100], np.sin(T[::100] / 9 + k))
    lay_out(figure)
    for mode, error in [("P", 12), ("RGB", 0)]:
        saved = Image.open(io.BytesIO(render(figure, ["png"], 100)[1]["png"]))
        pixels = np.asarray(saved.convert("RGB"), int)
        assert saved.mode == mode and (pixels[0, 0] == 255).all()
        assert np.abs(pixels - np.asarray(rasterise(figure, 100))).max() <= error
        noise.imshow(np.random.default_rng(0).random((40, 40, 3)))
