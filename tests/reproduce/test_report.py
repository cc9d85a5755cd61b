"""The site, written from the outputs stored in the real notebooks, as text and in Chromium."""

import re
from contextlib import suppress

import nbformat
import pytest
from browser import PATIENCE, chromium
from bs4 import BeautifulSoup
from site_checks import faults

from ecoepi_core import Table
from ecoepi_core.audit.stored import stored_ledger
from ecoepi_core.reproduce import catalogue
from ecoepi_core.reproduce.report import write_page, write_site
from ecoepi_core.reproduce.report.markup import Document, jupyter_anchor
from ecoepi_core.reproduce.report.mathml import mathml
from ecoepi_core.reproduce.results import Results
from ecoepi_core.tables import Math


def stored_results(notebook):
    cells = nbformat.read(notebook.path, 4)
    texts = [
        o.data["text/plain"] for c in cells.cells for o in c.get("outputs", ()) if "image/png" in o.get("data", ())
    ]
    figures = [{"name": found[1], "files": []} for text in texts if (found := re.match(r"(\w+): ", text))]
    claims = []
    with suppress(ValueError):
        claims = stored_ledger(notebook.path)["claims"]
    return Results(notebook.key, cells, figures, [], claims, {"changed": {}, "until": None}, frozenset())


@pytest.fixture(scope="module")
def shown():
    return {key: stored_results(notebook) for key, notebook in catalogue.NOTEBOOKS.items()}


@pytest.fixture(scope="module")
def site(shown, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for key, results in shown.items():
        (folder / key).mkdir()
        write_page(results, folder / key, shown)
        (folder / key / f"{key}.ipynb").touch()
    for name in ("manifest.json", *(f"your_model/{name}" for name in catalogue.example_files())):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    write_site(list(shown.values()), folder)
    return folder


def parsed(html):
    return BeautifulSoup(html, "html.parser")


def test_every_link_picture_and_formula_works(site):
    assert faults(site) == []


def test_the_checks_notice_each_fault(tmp_path):
    bad = ['<a href="#x">', '<a href="x.html">', '<script src="//example.invalid/x.js"></script>', '<img src="data:,">']
    (tmp_path / "index.html").write_text("".join([*bad, "<p>$x$</p>", mathml(r"\nosuchcommand")]))
    assert len(faults(tmp_path)) == 6


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\begin{aligned} a &= b \\[1ex] c &< d \end{aligned}", "a=bc<d"),
        (r"\Big\langle x \Big\rangle \big\{ y \big\}", "⟨x⟩{y}"),
        (r"\hat S + S^* \tag{3}", "Sˆ+S∗(3)"),
        (r"\mathcal R_0", "ℛ0"),
        (r"\text{<b>&amp;</b>}", "<b>&</b>"),
    ],
)
def test_formulas_show_what_they_say(latex, text):
    assert parsed(mathml(latex, block=True)).math.text == text


def test_text_in_an_output_is_neither_markup_nor_mathematics():
    text = r"<i>costs $5 or $6</i> \(x\)"
    html = Table(["words", "symbol"], [(text, Math(r"\alpha < 1", "alpha"))])._repr_html_()
    words, symbol = parsed(Document("notebooks/x.ipynb", "../", [], jupyter_anchor).output(html)).select("td")
    assert (words.text, words.math, words.i, symbol.math.text) == (text, None, None, "α<1")


def test_links_lead_into_the_site():
    document = Document("notebooks/sis_harvest.ipynb", "../", ["prey_refuge"], jupyter_anchor)
    targets = ["prey_refuge.ipynb#x", "harvesting.ipynb#x", "../docs/audit.md#verdicts", "../Makefile", "#x"]
    page = parsed(document.markdown(" ".join(f"[link]({target})" for target in targets)))
    wanted = ["../prey_refuge/prey_refuge.html#x", "../index.html#harvesting", "../docs/audit.html#verdicts", "#x"]
    assert [link["href"] for link in page.select("a")] == wanted and page.text.count("link") == 5


@pytest.mark.browser
@pytest.mark.parametrize("width", [1280, 375])
def test_a_reader_finds_a_claim_offline(site, shown, width):
    with chromium() as browser:
        from playwright.sync_api import expect

        page = browser.new_context(viewport={"width": width, "height": 800}, offline=True).new_page()
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE / 3)
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("requestfailed", lambda request: trouble.append(request.url))

        def expect_to_fit():
            assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url

        page.goto((site / "index.html").as_uri())
        expect_to_fit()
        rows, claims = page.locator(".claims tbody tr:not([hidden])"), shown["prey_refuge"].claims
        expect(rows).to_have_count(sum(len(results.claims) for results in shown.values()))
        page.locator('.counts a[data-paper="prey_refuge"][data-verdict="misprint"]').click()
        expect(rows).to_have_count(sum(claim["verdict"] == "misprint" for claim in claims))
        page.locator("select[name=verdict]").select_option("refuted")
        refuted = [claim for claim in claims if claim["verdict"] == "refuted"]
        expect(rows).to_have_count(len(refuted))
        page.locator("input[name=text]").fill(refuted[-1]["statement"])
        rows.locator("a").click()
        expect(page.locator(f"#claim-{refuted[-1]['id']}")).to_be_in_viewport()

        # A fraction is typeset, not merely present, if its numerator stands above its denominator.
        above, below = (part.bounding_box() for part in page.locator(".formula mfrac").first.locator("> *").all())
        assert above["y"] + above["height"] <= below["y"]
        assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(font => font.status))") == ["loaded"]
        code = page.locator(".code pre").first
        expect(code).to_be_hidden()
        page.get_by_label("Show all code").check()
        expect(code).to_be_visible()
        expect_to_fit()
        if width < 600:
            page.locator(".contents summary").click()
        page.locator(".contents a").last.click()
        expect(page.locator(":target")).to_be_in_viewport()
        still = page.get_by_alt_text("A still of the explorer")
        still.scroll_into_view_if_needed()
        expect(still).not_to_have_js_property("naturalWidth", 0)
        for key in shown:
            page.goto((site / key / f"{key}.html").as_uri())
            expect_to_fit()
        assert trouble == []
