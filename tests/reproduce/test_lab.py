"""``ecoepi lab``: its working copy, and the start and end of its server."""

import contextlib
import http.client
import json
import re
import sys
import threading
import urllib.error

import pytest
from browser import PATIENCE, chromium
from lab_server import fetch, lab_server

from ecoepi_core.reproduce import catalogue
from ecoepi_core.reproduce.lab import copy_notebooks


def test_a_working_copy_keeps_edits_and_its_links(tmp_path):
    copied, kept = copy_notebooks(tmp_path)
    assert {f"{key}.ipynb" for key in catalogue.NOTEBOOKS} | set(catalogue.example_files()) < set(copied) and not kept
    for page in [*tmp_path.glob("*.ipynb"), tmp_path / "README.md", tmp_path / "docs" / "errata.md"]:
        for link in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb|toml))", page.read_text(encoding="utf-8")):
            assert (page.parent / link).is_file(), (page.name, link)
    (tmp_path / "prey_refuge.ipynb").write_text("my edits")
    (tmp_path / "sis_harvest.ipynb").unlink()
    assert copy_notebooks(tmp_path) == (["sis_harvest.ipynb"], ["prey_refuge.ipynb"])
    assert (tmp_path / "prey_refuge.ipynb").read_text() == "my edits"


@pytest.mark.browser
def test_lab_opens_on_its_start_page_on_loopback_behind_a_token(tmp_path):
    with chromium() as browser, lab_server(tmp_path) as server:
        assert server.record["hostname"] == "localhost" and len(server.record["token"]) >= 32
        with fetch(server.url("api/contents")) as reply:
            assert "prey_refuge.ipynb" in [item["name"] for item in json.load(reply)["content"]]
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(f"{server.record['url']}api/contents")
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE)
        page.goto(server.opening_page.as_uri())
        # A link opens its notebook only once JupyterLab has resolved its address.
        resolved = page.locator("[href*='/files/']")
        page.get_by_role("link", name="prey_refuge", exact=True).and_(resolved).click()
        page.wait_for_selector(".jp-Notebook .jp-Cell")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without asking it.")
def test_lab_exits_when_stopped_in_the_middle_of_requests(tmp_path):
    readers = 6
    all_answered = threading.Barrier(readers + 1, timeout=PATIENCE / 1000)

    def keep_asking(url):
        fetch(url).close()
        all_answered.wait()
        with contextlib.suppress(OSError, http.client.HTTPException):
            while True:
                fetch(url).close()

    with lab_server(tmp_path) as server:
        for _ in range(readers):
            threading.Thread(target=keep_asking, args=[server.url("api/contents")], daemon=True).start()
        all_answered.wait()
        fetch(server.url("api/status")).close()
        server.process.terminate()
        assert server.process.wait(60) == 0
