"""The report's explorer in Chromium: its numbers against simulate and closed forms, and its controls."""

import base64
import itertools

import numpy as np
import pytest
from browser import PATIENCE, chromium
from nbformat import v4
from report_pages import results_of, stored_results

from ecoepi_core import Model, Quantity, models, outcome, simulate
from ecoepi_core.model.parsing import FUNCTIONS
from ecoepi_core.reproduce import catalogue
from ecoepi_core.reproduce.report import write_page
from ecoepi_core.reproduce.report.site import write_assets
from ecoepi_core.setting import Setting
from ecoepi_core.views.explorer import Explorer
from ecoepi_core.views.explorer.javascript import density_rates, log_rates
from ecoepi_core.views.explorer.page_data import METADATA_KEY

pytestmark = pytest.mark.browser
SOLVE = """([data, values]) => {
  const { times, logs, problem } = new Solver.Run(Solver.model(data), values).advance(Infinity);
  const stride = Math.ceil(times.length / 300), kept = (_, k) => k % stride === 0 || k === times.length - 1;
  return { times: times.filter(kept), logs: logs.map((row) => row.filter(kept)), problem };
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE / 3)
        yield opened


@pytest.fixture(scope="module")
def address_of(tmp_path_factory):
    """Write a page that holds some explorers."""
    site, numbers = tmp_path_factory.mktemp("site"), itertools.count()
    write_assets(site / "assets")

    def write(*explorers):
        cells = [v4.new_markdown_cell("# Opening")]
        for data, metadata in (explorer._repr_mimebundle_() for explorer in explorers):
            data["image/png"] = base64.b64encode(data["image/png"]).decode()
            cells.append(v4.new_code_cell("explorer", outputs=[v4.new_output("display_data", data, metadata=metadata)]))
        folder = site / f"model{next(numbers)}"
        folder.mkdir()
        write_page(results_of(folder.name, cells), folder, [])
        return (folder / f"{folder.name}.html").as_uri()

    return write


@pytest.fixture(scope="module")
def logistic(address_of):
    model = Model({"n": "r*n*(1 - n/K)", "y": "-y"}, {"r": 1, "K": 2}, start={"n": 0.1, "y": 1})
    return address_of(Explorer(model, {"Crowded": {"K": 5, "until": 50}}))


@pytest.fixture(scope="module")
def solve(browser, logistic):
    page = browser.new_page()
    page.goto(logistic)

    def solved(model, values):
        code = {"densityRates": density_rates(model.system), "logRates": log_rates(model.system)}
        run = page.evaluate(SOLVE, [code | {"states": [{"symbol": name} for name in model.states]}, values])
        return np.array(run["times"]), np.array(run["logs"], float), run["problem"]

    return solved


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 390, "height": 844}, offline=True)
    page, errors = context.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    context.close()
    assert errors == []


def numbers(model, until, start=None):
    return [*model.values.tolist(), *model.state_vector(start or model.start).tolist(), until]


@pytest.mark.parametrize("key", models.PAPERS)
def test_every_preset_agrees_with_simulate(solve, key):
    """Relative to each density, however small, at some 300 times."""
    paper, outputs = models.PAPERS[key], stored_results(catalogue.NOTEBOOKS[key]).outputs
    data = next(output.metadata[METADATA_KEY] for output in outputs if METADATA_KEY in output.get("metadata", ()))
    assert len(data["presets"]) > 7
    for preset in data["presets"]:
        named = dict(zip((slider["name"] for slider in data["sliders"]), preset["values"], strict=True))
        setting = Setting.of(paper).with_values(**named)
        times, logs, problem = solve(paper, preset["values"])
        assert (problem, times[-1]) == ("", setting.until), preset["label"]
        np.testing.assert_allclose(logs, setting.run(times=times).logs, rtol=0, atol=1e-5, err_msg=preset["label"])


@pytest.mark.parametrize(("predators", "survivors"), [(1.7, ("S", "Z")), (1.69, ("S", "I", "Z"))])
def test_figure_6_reaches_the_right_attractor_on_each_side_of_the_border(solve, figure_6, predators, survivors):
    start = {"S": 1.1, "I": 1, "Z": predators}
    times, logs, _ = solve(figure_6, numbers(figure_6, 3000, start))
    late_peaks = logs[:, times > 2000].max(axis=1)
    assert tuple(name for name, peak in zip("SIZ", late_peaks, strict=True) if peak > -10) == survivors
    assert outcome(figure_6, start).present == survivors


# fmt: off
CLOSED_FORMS = {
    "return from 1e-300": ({"x": "x*(1 - x)"}, {}, [1e-300], 3000, lambda t: [-np.logaddexp(0, 300 * np.log(10) - t)]),
    "far below floats": ({"x": "-k*x"}, {"k": 100}, [1], 50, lambda t: [-100 * t]),
    "exact zero": ({"x": "x*(1 - y)", "y": "x*y"}, {}, [1, 0], 5, lambda t: [t, t - np.inf]),
    "fed from zero": ({"x": "1 - x", "y": "x"}, {}, [0, 0], 9, lambda t: np.log([-np.expm1(-t), t + np.expm1(-t)])),
    "inflow set to zero": ({"x": "0", "y": "c*x - 20*y"}, {"c": 0}, [1, 1], 100, lambda t: [0 * t, -20 * t]),
    "ratio of the tiny": ({"x": "x*y/(x + y) - 20*x", "y": "-19.5*y"}, {}, [1, 1], 100, lambda t: [-19.5 * t] * 2),
    "cancellation": ({"x": "2*(1 - exp(-x)) - x"}, {}, [1e-200], 100, lambda t: [t - 200 * np.log(10)]),
    "seasons": ({"x": "x*cos(2*pi*t)"}, {}, [1], 30, lambda t: [np.sin(2 * np.pi * t) / (2 * np.pi)]),
    "fed only later": ({"x": "t"}, {}, [0], 3, lambda t: [np.log(t**2 / 2)]),
}
# fmt: on


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_closed_forms(solve, case):
    equations, parameters, start, until, exact = CLOSED_FORMS[case]
    times, logs, problem = solve(Model(equations, parameters), [*parameters.values(), *start, until])
    later = times > 0.01
    assert (problem, times[-1]) == ("", until)
    np.testing.assert_allclose(logs[:, later], exact(times[later]), rtol=0, atol=1e-6)


def test_every_function_of_the_grammar_agrees_with_simulate(solve):
    terms = " + ".join(f"{k + 1}*{name}(1/4 + x/(2 + 2*x))" for k, name in enumerate(FUNCTIONS))
    model = Model({"x": f"x*(({terms})/10 - x)"}, {}, start={"x": 0.1})
    times, logs, _ = solve(model, numbers(model, 5))
    np.testing.assert_allclose(logs, simulate(model, times=times, engine="scipy").logs, rtol=0, atol=1e-6)


def test_definitions_and_time_agree_with_simulate(solve):
    equations = {"x": "x*(force - sqrt(x)) + sin(t)^2", "y": "tanh(x)*y^n - atan(y) - y*log(1 + x*y) + 1/3"}
    model = Model(equations, {"n": 0.5}, definitions={"force": "exp(-y)*x/N", "N": "x + y"}, start={"x": 1, "y": 2})
    times, logs, _ = solve(model, numbers(model, 20))
    np.testing.assert_allclose(logs, simulate(model, times=times).logs, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "start", "message"),
    [
        ("x^2", 1, "blows up: x grows without bound near t = 1."),
        ("100*x", 1, "blows up"),
        ("-1", 2, "x reaches zero near t = 2,"),
        ("-1", 0, "would push it below"),
        ("sqrt(x - 2)", 1, "not finite at t = 0."),
        ("1e9*(2 + sin(t) - x)", 1, "too stiff or too long"),
    ],
)
def test_a_setting_that_cannot_be_solved_gets_its_reason(solve, rate, start, message):
    assert message in solve(Model({"x": rate}, {}), [start, 10])[2]


def ending(page):
    page.locator(".explorer[aria-busy=false]").wait_for()
    return page.locator(".ending td").first.inner_text()


def test_a_reader_tinkers_by_keyboard_and_hands_on_the_link(page, logistic):
    from playwright.sync_api import expect

    page.goto(logistic)
    menu, box = page.get_by_label("Preset"), page.get_by_label("Value of K")
    assert ending(page) == "2"
    expect(page.get_by_alt_text("A still of the explorer")).to_be_hidden()
    menu.select_option(label="Crowded")
    assert ending(page) == "5"
    picture = page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")
    page.get_by_role("button", name="Pin this run").press("Enter")
    page.get_by_role("slider", name="K").press("ArrowRight")
    assert ending(page) == box.input_value() == "5.05"
    assert page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()") != picture
    expect(menu.locator(":checked")).to_have_text("Your own values")

    box.fill("1/4")
    box.press("Enter")
    page.get_by_label("Value of n").fill("-1")
    page.get_by_label("Value of n").press("Enter")
    expect(page.get_by_text("n must be in [0, ∞). It stays 0.1.")).to_be_visible()
    page.get_by_label("log density").check()
    page.get_by_label("horizontal axis").select_option("y")
    page.get_by_role("button", name="Copy link").click()
    link = page.locator(".shared input").input_value()
    page.goto("about:blank")
    page.goto(link)
    assert (ending(page), page.get_by_label("Value of until").input_value()) == ("0.25", "50")
    expect(page.get_by_label("log density")).to_be_checked()
    expect(page.get_by_label("horizontal axis")).to_have_value("y")
    expect(page.get_by_text("pinned run, with K = 5.")).to_be_visible()
    page.get_by_role("button", name="Reset").click()
    assert ending(page) == "2"
    expect(page).to_have_url(f"{logistic}#explorer")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_stiff_setting_leaves_the_page_alive(page, logistic):
    from playwright.sync_api import expect

    page.goto(f"{logistic}?r=1e9&K=nonsense")
    expect(page.get_by_text("too stiff")).to_be_visible()
    expect(page.get_by_text("K must be a number")).to_be_visible()
    # The page has its turn while a run is still under way.
    assert page.locator(".explorer").evaluate("""({ explorer }) =>
      !new Solver.Run(explorer.model, explorer.values).advance(1).finished""")
    page.get_by_role("button", name="Reset").click()
    assert (ending(page), page.locator(".problem").inner_text()) == ("2", "")


def test_a_readers_names_stay_text_and_two_explorers_stay_apart(page, address_of):
    text = "</script><b id=marked>\"'`${x}`"
    quantities = {"Math": Quantity(text), "constructor": Quantity(text, group=text)}
    model = Model({"Math": "constructor - out*Math"}, {"constructor": 3, "out": 1}, quantities=quantities, name=text)
    explorer = Explorer(model, {text: {"out": 2}})
    page.goto(f"{address_of(explorer, explorer)}?2.constructor=7")
    page.wait_for_function("document.querySelectorAll('[aria-busy=false]').length === 2")
    assert page.locator(".ending td:nth-child(2)").all_inner_texts() == ["3", "7"]
    assert page.locator("#marked").count() == 0
    assert page.locator("#explorer").text_content().count(text) == 5


def test_without_javascript_the_still_stays(browser, logistic):
    context = browser.new_context(java_script_enabled=False)
    page = context.new_page()
    page.goto(logistic)
    assert page.get_by_alt_text("A still of the explorer").is_visible() and page.locator(".live").is_hidden()
    context.close()
