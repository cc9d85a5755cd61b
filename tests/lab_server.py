"""A server started by ``ecoepi lab``, apart from the user's own Jupyter settings."""

import contextlib
import json
import os
import subprocess
import sys
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from browser import PATIENCE

OPTIONS = ["--no-browser", "--allow-root", "--port=0", "--expose-app-in-browser"]
OFFLINE = [
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


@dataclass
class Server:
    process: subprocess.Popen
    record: dict
    opening_page: Path
    log: Path

    def url(self, path):
        return f"{self.record['url']}{path}?token={self.record['token']}"


@contextlib.contextmanager
def lab_server(folder):
    """Serve a working copy in ``folder`` on a free port."""
    home = folder / ".jupyter"
    home.mkdir()
    environment = os.environ | {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "ecoepi_core", "lab", folder, *OPTIONS, *OFFLINE]
    log = home / "log"
    with log.open("w") as output:
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        # Jupyter says this once its record and its opening page are complete.
        while "To access the server" not in log.read_text(encoding="utf-8"):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text(encoding="utf-8")
            time.sleep(0.1)
        record = json.loads(next(home.glob("RUNTIME/jpserver-*.json")).read_text())
        yield Server(process, record, next(home.glob("RUNTIME/jpserver-*-open.html")), log)
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
