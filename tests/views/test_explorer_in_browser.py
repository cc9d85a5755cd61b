"""The explorer in real JupyterLab, in headless Chromium."""

import io

import nbformat
import numpy as np
import pytest
from browser import PATIENCE, chromium
from lab_server import lab_server
from nbclient import NotebookClient
from PIL import Image

from ecoepi_core import models
from ecoepi_core.views.explorer import Explorer

pytestmark = pytest.mark.browser

SOURCE = """\
from ecoepi_core import models
from ecoepi_core.companion import Companion

book = Companion(models.prey_refuge, globals())
book.setting("Figure 1", until=500)
book.setting("Figure 4(d)", until=500, w2=0.15, w5=0.48)
book.explorer()"""


def open_notebook(browser, url, **options):
    page = browser.new_page(viewport={"width": 1366, "height": 768}, **options)
    page.set_default_timeout(PATIENCE)
    page.goto(url)
    page.wait_for_selector(".jp-Notebook .jp-Cell")
    return page


def run_all(page):
    page.wait_for_function("jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    page.wait_for_selector(".ecoepi-table table")


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def shown_picture(page):
    fetch = "async img => [...new Uint8Array(await (await fetch(img.src)).arrayBuffer())]"
    return pixels(bytes(page.locator(".ecoepi-picture").evaluate(fetch)))


def test_a_reader_explores_a_notebook(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SOURCE)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with chromium() as browser, lab_server(tmp_path) as server:
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE)
        NotebookClient(notebook, store_widget_state=False).execute()
        nbformat.write(notebook, tmp_path / "explore.ipynb")
        url = server.url("lab/tree/explore.ipynb")
        page = open_notebook(browser, url, permissions=["clipboard-read", "clipboard-write"])
        table, sentence = page.locator(".ecoepi-table"), page.locator(".ecoepi-sentence")

        def expect_prey_only_equilibrium(w2):
            # Without the predator s = w4/w2 and i = (1 - s)/(1 + w2).
            cells = table.locator("tr", has=page.get_by_text("s, i", exact=True)).locator("td")
            expect(cells.nth(2)).to_have_text(f"{0.1 / w2:.4g}")
            expect(cells.nth(3)).to_have_text(f"{(1 - 0.1 / w2) / (1 + w2):.4g}")

        # Before it runs, the stored notebook shows the still.
        expect(page.locator(".jp-OutputArea .jp-RenderedImage img")).to_be_visible()
        run_all(page)
        expect_prey_only_equilibrium(0.5)
        page.locator(".ecoepi-explorer").evaluate("box => box.scrollIntoView()")
        for slider in page.locator(".ecoepi-control").all():
            expect(slider).to_be_in_viewport(ratio=0.9)
        opening, opening_words = shown_picture(page), sentence.inner_text()

        # A long drag ends at the value under the handle, in the one picture.
        box, handle = (page.locator(f".ecoepi-control-w2 {part}") for part in ("input", ".noUi-handle"))
        handle.hover()
        track = page.locator(".ecoepi-control-w2 .noUi-base").bounding_box()
        page.mouse.down()
        page.mouse.move(track["x"] + track["width"] + 20, track["y"], steps=60)
        page.mouse.up()
        expect(box).to_have_value("1.5")
        expect_prey_only_equilibrium(1.5)
        assert not np.array_equal(shown_picture(page), opening)
        expect(page.locator(".jp-OutputArea img:visible")).to_have_count(1)

        page.locator(".ecoepi-presets select").select_option("Figure 4(d)")
        expect_prey_only_equilibrium(0.15)
        expect(table.locator("tbody tr")).to_have_count(6)
        expect(sentence).not_to_have_text(opening_words)
        twin = Explorer(models.prey_refuge)
        twin.set(w2=0.15, w5=0.48, until=500)
        assert np.array_equal(shown_picture(page), pixels(twin.panel.picture.value))

        box.fill("-1")
        box.press("Enter")
        expect(page.locator(".ecoepi-control-w2")).to_contain_text("not admissible")
        box.fill("40")  # beyond the slider's end
        box.press("Enter")
        expect_prey_only_equilibrium(40)
        box.fill("1/3")
        box.press("Enter")
        expect_prey_only_equilibrium(1 / 3)
        page.get_by_role("button", name="Code to recreate this").click()
        page.locator(".ecoepi-recipe button").last.click()
        expect(page.locator(".ecoepi-recipe button").last).to_have_text("Copied")
        copied = page.evaluate("navigator.clipboard.readText()")
        assert copied == "ecoepi reproduce prey_refuge --no-audit --set w2=1/3 --set w5=0.48"
        page.get_by_role("button", name="Save figure").click()
        expect(page.locator(".ecoepi-saved")).to_contain_text("explorer_1.png")
        assert (tmp_path / "explorer_1.pdf").read_bytes().startswith(b"%PDF")

        page.get_by_role("button", name="Reset").click()
        expect_prey_only_equilibrium(0.5)
        assert np.array_equal(shown_picture(page), opening)
        before = page.locator(".ecoepi-picture").get_attribute("src")
        page.get_by_role("button", name="Bifurcations").click()
        expect(page.locator(".ecoepi-picture")).not_to_have_attribute("src", before)
        expect(sentence).to_have_text(opening_words)
        assert not np.array_equal(shown_picture(page), opening)

        # Saved, shut down and opened again, the notebook shows a picture in place of the dead widget.
        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
        page.close()
        page = open_notebook(browser, url)
        expect(page.get_by_text("model not found")).to_be_attached()
        expect(page.get_by_text("model not found")).to_be_hidden()
        expect(page.get_by_text("Run this cell to use the sliders.")).to_be_visible()
        expect(page.locator(".ecoepi-still img")).to_be_visible()
