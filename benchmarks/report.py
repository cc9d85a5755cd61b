"""From slider to picture in the report's explorer, in Chromium, beside ``simulate`` on the same settings.

Each preset of each paper is chosen in turn, and its slider moved. The time is that of solving, drawing and rasterising
both canvases, without the wait for the screen's next refresh.
"""

import statistics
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
NUDGES = (1, 2, 3, -1, -2, -3)  # notches from the preset's value
MOVES = """([name, nudges]) => {
  const { explorer } = document.querySelector(".explorer");
  const { range } = explorer.controls.find((control) => control.name === name);
  return explorer.data.presets.flatMap((preset) => nudges.map((nudge) => {
    explorer.load(preset.values);
    const began = performance.now();
    range.valueAsNumber += nudge;
    range.dispatchEvent(new Event("input"));
    explorer.run.advance(Infinity);
    explorer.draw();
    explorer.describe();
    // A canvas is rasterised only when its pixels are needed.
    for (const canvas of explorer.element.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    const values = Object.fromEntries(explorer.controls.map((control) => [control.name, control.value]));
    return { values, milliseconds: performance.now() - began };
  }));
}"""


def simulate_ms(setting: Setting) -> float:
    began = time.perf_counter()
    setting.run()
    return 1000 * (time.perf_counter() - began)


def drag(page: Any, key: str) -> list[Any]:
    """A row of the table."""
    name, paper = SWEEPS[key][0], Setting.of(models.PAPERS[key])
    moves = page.evaluate(MOVES, [name, NUDGES])
    browser = np.array([move["milliseconds"] for move in moves])
    python = statistics.median(simulate_ms(paper.with_values(**move["values"])) for move in moves)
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
    print(Table(columns, rows, "Milliseconds from a slider's move to the picture, over all presets", digits=3))
