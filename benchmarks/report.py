"""From slider to picture in the report's explorer, in Chromium, beside ``simulate`` on the same settings.

Each preset of each paper is chosen in turn, and a slider moved. The time is the CPU time of the page's thread until the
run is solved, drawn, rasterised and laid out. It leaves out the wait for the screen's refresh.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from ecoepi_core import Table, models
from ecoepi_core.reproduce import catalogue
from ecoepi_core.reproduce.report import write_page
from ecoepi_core.reproduce.report.site import write_assets
from ecoepi_core.setting import Setting

from .sweeps import SWEEPS

FRAME_MS = 1000 / 60
NUDGES = (1, 2, -1, -2)  # notches from the preset's value
LOAD = "preset => document.querySelector('.explorer').explorer.load(preset)"
MOVE = """([name, nudge]) => {
  const { explorer } = document.querySelector(".explorer");
  const { range } = explorer.controls.find((control) => control.name === name);
  range.valueAsNumber += nudge;
  range.dispatchEvent(new Event("input"));
  return new Promise(function whenDrawn(done) {
    if (explorer.element.ariaBusy === "true") return requestAnimationFrame(() => whenDrawn(done));
    // A canvas is rasterised only when its pixels are needed.
    for (const canvas of explorer.element.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    done(Object.fromEntries(explorer.controls.map((control) => [control.name, control.value])));
  });
}"""


def simulate_ms(setting: Setting) -> float:
    began = time.thread_time()
    setting.run()
    return 1000 * (time.thread_time() - began)


def drag(page: Any, key: str) -> list[Any]:
    """A row of the table."""
    name, paper = SWEEPS[key][0], Setting.of(models.PAPERS[key])
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent_ms() -> float:
        metrics = {metric["name"]: metric["value"] for metric in devtools.send("Performance.getMetrics")["metrics"]}
        return float(1000 * metrics["ThreadTime"])

    moves = []
    for preset in page.evaluate("document.querySelector('.explorer').explorer.data.presets"):
        for nudge in NUDGES:
            page.evaluate(LOAD, preset["values"])
            began = spent_ms()
            values = page.evaluate(MOVE, [name, nudge])
            moves.append((spent_ms() - began, simulate_ms(paper.with_values(**values))))
    devtools.detach()
    browser, python = np.array(moves)[:, 0], np.median(moves, axis=0)[1]
    median, in_time = np.median(browser), np.mean(browser <= 2 * FRAME_MS)
    return [key, name, len(moves), median, np.quantile(browser, 0.9), browser.max(), in_time, python, median / python]


def main() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import pytest
    from browser import chromium
    from report_pages import stored_results

    rows = []
    try:
        with tempfile.TemporaryDirectory() as name, chromium() as browser:
            site, page = Path(name), browser.new_page(viewport={"width": 1366, "height": 768})
            write_assets(site / "assets")
            for key in SWEEPS:
                (site / key).mkdir()
                write_page(stored_results(catalogue.NOTEBOOKS[key]), site / key, [])
                page.goto(f"{(site / key / f'{key}.html').as_uri()}#explorer")
                rows.append(drag(page, key))
    except pytest.skip.Exception as reason:
        print(f"Left out. {reason}")
        return
    columns = ["model", "slider", "moves", "median", "90%", "slowest", "share in two frames", "simulate", "ratio"]
    print(Table(columns, rows, "CPU milliseconds from a slider's move to the picture, over all presets", digits=3))
