"""The explorer, driven through its widgets without a browser."""

import asyncio
import shlex

import nbformat
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from nbclient import NotebookClient
from nbconvert import HTMLExporter

from ecoepi_core import Model, Quantity, models
from ecoepi_core.companion import Companion
from ecoepi_core.model.quantity import ANY, NON_NEGATIVE, POSITIVE, Range
from ecoepi_core.views.explorer import Explorer, explorer
from ecoepi_core.views.explorer.controls import slider_range
from ecoepi_core.views.explorer.panel import BASE, BIFURCATIONS, OWN

LOGISTIC = Model(
    {"N": "r*N*(1 - N/K) - h*N"},
    {"r": 1, "K": 10, "h": 0.001},
    start={"N": 1},
    quantities={"K": Quantity("room <b>", POSITIVE)},
)


@pytest.fixture
def live(tmp_path):
    return Explorer(LOGISTIC, {"heavy": {"h": 0.5, "N": 2, "until": 60}}, parameter="h", folder=tmp_path)


def drag(live, name, value):
    control = live.panel.controls[name]
    control.slider.value = control.notch(value)


def final_density(live):
    return live._trajectory.lines["N"].get_ydata()[-1]


def test_a_slider_changes_picture_and_table(live):
    before = live.panel.picture.value
    drag(live, "K", 50)
    assert final_density(live) == pytest.approx(49.95)
    assert ">49.95<" in live.panel.table.value
    assert live.panel.picture.value != before
    assert (live.panel.controls["K"].box.value, live.panel.preset.value) == ("50", OWN)


def test_a_copied_backdrop_leaves_no_trace(live):
    before = live.panel.picture.value
    for rate in (0.9, 0.8, 1):
        drag(live, "r", rate)
    assert live.panel.picture.value == before


def test_a_remote_equilibrium_is_mentioned_and_leaves_the_path_its_room():
    live = Explorer(Model({"x": "(1 - x)*(1000 - x)/1000", "y": "1 - y"}, start={"x": 2, "y": 2}))
    assert live._trajectory.phase.get_xlim()[1] < 3
    assert [text.get_text() for text in live._trajectory.phase.texts] == ["1", "beyond the frame: 2"]


def test_a_pinned_run_stays_in_view_while_the_values_move(live):
    live.panel.pin.value = True
    live.set(K=2)
    pale = live._trajectory.pinned_lines["N"]
    assert (pale.get_ydata()[-1], final_density(live)) == pytest.approx((9.99, 1.998))
    assert live._trajectory.series.get_ylim()[1] > 9.99
    assert "K = 10 (now 2)" in live.panel.comparison.value
    live.unpin()
    assert len(pale.get_ydata()) == 0 and live.panel.comparison.value == ""


def test_a_fixed_total_follows_the_starting_densities():
    live = Explorer(Model({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 0.5}, start={"S": 9, "I": 1}))
    live.set(S=99)
    assert ">98<" in live.panel.table.value  # I = 100 - 1/b
    assert "with_start" in live.python()


def test_a_seasonal_model_is_explored_without_equilibria(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.close("all"))
    live, script = Explorer(Model({"n": "n*(1 + a*sin(3*t) - n)"}, {"a": 0.5}, start={"n": 1})), {}
    live.check()
    assert "ecoepi-problem" not in live.panel.sentence.value and BIFURCATIONS not in live.panel.view.options
    exec(live.python(), script)
    assert np.array_equal(script["run"].logs, live.setting.run().logs)


def test_presets_and_reset(live):
    live.panel.preset.value = "heavy"
    assert (final_density(live), live.setting.start, live.setting.until) == (pytest.approx(5), {"N": 2}, 60)
    live.panel.reset.click()
    assert (live.setting.model, live.panel.preset.value) == (LOGISTIC, BASE)


@pytest.mark.parametrize(("name", "typed", "final"), [("h", "0", 10), ("h", "1/3", 20 / 3), ("K", "1e6", 999_000)])
def test_typed_values_need_not_lie_on_the_slider(live, name, typed, final):
    assert live.panel.controls[name].log
    live.panel.controls[name].box.value = typed
    assert final_density(live) == pytest.approx(final)
    assert live.panel.controls[name].box.value in (typed, "1000000")


@pytest.mark.parametrize("typed", ["0", "", "nan", "<i>ten</i>"])
def test_a_bad_entry_is_explained_and_changes_nothing(live, typed):
    control = live.panel.controls["K"]
    control.box.value = typed
    assert "The value stays 10." in control.label.value
    assert "<i>" not in control.label.value and "room &lt;b&gt;" in control.label.value
    assert live.setting.model == LOGISTIC


def test_an_unsolvable_setting_shows_a_message_and_the_explorer_carries_on(live):
    live.set(r=-1, N=20)  # above K, a negative rate blows up
    assert "ecoepi-problem" in live.panel.sentence.value
    with pytest.raises(ValueError, match="no picture"):
        live.save()
    live.set(r=2)
    assert "ecoepi-problem" not in live.panel.sentence.value
    assert final_density(live) == pytest.approx(9.995)


def test_a_burst_of_moves_is_drawn_once(live):
    drawn = []
    live.panel.picture.observe(drawn.append, "value")

    async def burst():
        for room in range(11, 51):
            drag(live, "K", room)
        await asyncio.sleep(0.05)

    asyncio.run(burst())
    assert (len(drawn), final_density(live)) == (1, pytest.approx(49.95))


def test_the_diagram_is_kept_while_only_its_mark_moves(live):
    live.panel.view.value = BIFURCATIONS
    diagram = live._diagram[1]
    assert [point.value for point in diagram.points] == pytest.approx([1])
    live.set(h=0.25)
    assert live._diagram[1] is diagram
    assert list(live._bifurcations[1].mark.get_xdata()) == [0.25, 0.25]
    live.set(r=2)
    assert [point.value for point in live._diagram[1].points] == pytest.approx([2])


def test_saving_never_overwrites(live, tmp_path):
    (tmp_path / "explorer_1.csv").write_text("mine")
    before = live.panel.picture.value
    live.panel.save.click()
    assert (tmp_path / "explorer_1.csv").read_text() == "mine"
    assert {path.name for path in tmp_path.glob("*_2.*")} == {f"explorer_2.{x}" for x in ("png", "pdf", "csv", "py")}
    assert ",100,9.99,\n" in (tmp_path / "explorer_2.csv").read_text()
    live.refresh()
    assert live.panel.picture.value == before


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (models.prey_refuge, {"w1": "1/3", "i": 0.25, "until": 40}),
        (Model({"E": "exp(1) - lambda*E"}, {"lambda": 1}, infected=["E"]), {"λ": "2/7"}),
    ],
)
def test_the_python_recreates_the_state(model, values, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot, "show", lambda: script.update(shown=True))
    live, script = Explorer(model), {}
    live.pin()
    live.set(**values)
    exec(live.python(), script)
    assert script["shown"] and (tmp_path / "explorer.png").read_bytes().startswith(b"\x89PNG")
    assert script["pinned"].model == model
    pyplot.close("all")
    assert script["model"] == live.setting.model
    assert np.array_equal(script["run"].logs, live.setting.run().logs)


def test_the_command_recreates_the_state(live):
    first = Companion(models.prey_refuge).explorer()
    assert first.command() == "ecoepi reproduce prey_refuge --no-audit"
    first.set(w1="1/3", w9=1e-7, s=0.123456789, until=250)
    injected = "\n".join("{} = {!r}".format(*word.split("=")) for word in shlex.split(first.command())[5::2])
    namespace = {"In": ["", f"# Parameters\n{injected}"]}
    exec(injected, namespace)
    again = Companion(models.prey_refuge, namespace).explorer().setting
    assert again == first.setting
    assert live.command() is None


def test_a_notebook_opens_at_its_chosen_figure_unless_the_reader_has_set_a_value():
    def opened(namespace):
        book = Companion(models.prey_refuge, namespace)
        book.setting("Figure 3", until=40, w1=0.1)
        return book.explorer(opening="Figure 3")

    live = opened({})
    assert live.setting.model.parameters["w1"] == 0.1
    live.panel.reset.click()
    assert live.command() == "ecoepi reproduce prey_refuge --no-audit --set until=40"
    assert opened({"until": 40}).setting == live.setting


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(st.one_of(st.just(0), st.floats(1e-12, 1e12), st.floats(0.01, 0.9), st.floats(-9, -1)), min_size=1),
    st.sampled_from([ANY, NON_NEGATIVE, POSITIVE, Range(0, 1, open_high=True), Range(0, 1, open_low=True)]),
)
def test_every_place_on_a_slider_is_admissible(values, admissible):
    low, high, log = slider_range([value for value in values if value in admissible] or [0.5], admissible)
    assert low in admissible and high in admissible and low < high
    assert low > 0 or not log


def test_a_fault_in_drawing_is_not_mistaken_for_an_unsolvable_setting(live, monkeypatch):
    monkeypatch.setattr(explorer, "BifurcationPicture", lambda *_: float("broken"))
    with pytest.raises(ValueError, match="broken"):
        live.check()


def test_a_headless_run_stores_a_still_and_notices_a_broken_callback():
    sources = [
        "from ecoepi_core import Model\nfrom ecoepi_core.views.explorer import Explorer\n"
        "model = Model({'x': '1 - k*x'}, {'k': 2})\nExplorer(model)",
        "Explorer._edited = lambda self: 1 / 0\nExplorer(model)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    NotebookClient(notebook, allow_errors=True, store_widget_state=False).execute()
    (still,) = notebook.cells[0].outputs
    assert set(still.data) == {"image/png", "text/plain"}
    assert "still of the explorer" in still.metadata["image/png"]["alt"]
    assert "data:image/png" in HTMLExporter().from_notebook_node(notebook)[0]
    # Only a failed cell stops papermill.
    assert notebook.cells[1].outputs[0].ename == "ZeroDivisionError"
    assert "execute_result" not in [output.output_type for output in notebook.cells[1].outputs]
