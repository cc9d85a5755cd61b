"""``ecoepi reproduce`` on the four papers: in full, without the audit, and without heyoka."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from ecoepi_core import Table, models


def measure(out: Path, *options: str, **variables: str) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and the most megabytes that the command and its kernels held together."""
    command = [sys.executable, "-m", "ecoepi_core", "reproduce", *models.PAPERS, f"--out={out}", *options]
    began, used, peak = time.perf_counter(), {}, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | variables)
    while process.poll() is None:
        with suppress(psutil.Error):
            members = [process, *process.children(recursive=True)]
            used |= {member.pid: sum(member.cpu_times()[:2]) for member in members}
            peak = max(peak, sum(member.memory_info().rss for member in members))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, sum(used.values()), peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        full, lessons, laptop, cache = (Path(scratch, name) for name in ("full", "lessons", "laptop", "cache"))
        runs = {
            "full": measure(full),
            "--no-audit": measure(lessons, "--no-audit"),
            "--no-audit --formats png": measure(Path(scratch, "pictures"), "--no-audit", "--formats=png"),
            "full, numba from an empty cache": measure(laptop, ECOEPI_ENGINE="numba", NUMBA_CACHE_DIR=str(cache)),
        }
        figures = [path.relative_to(full) for path in full.glob("*/*") if path.suffix in (".png", ".pdf", ".csv")]
        different = [str(path) for path in figures if (full / path).read_bytes() != (lessons / path).read_bytes()]
    rows = [(label, *map(round, run), run[0] / runs["full"][0]) for label, run in runs.items()]
    caption = f"The four papers with their report. Of {len(figures)} figure files, these differ without the audit: "
    columns = ["run", "wall (s)", "CPU (s)", "peak memory (MB)", "times the full run"]
    print(Table(columns, rows, caption + (", ".join(different) or "none") + ".", digits=2))
