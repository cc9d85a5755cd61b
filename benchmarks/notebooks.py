"""``ecoepi reproduce`` on the four papers, in parallel and one at a time: wall time and peak memory."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from ecoepi_core import Table, models
from ecoepi_core.reproduce.execute import default_workers
from ecoepi_core.reproduce.manifest import hashes


def measure(workers: int, out: Path) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and the most megabytes that the command and its kernels held together."""
    command = [sys.executable, "-m", "ecoepi_core", "reproduce", *models.PAPERS, f"--jobs={workers}", f"--out={out}"]
    began, used, peak = time.perf_counter(), _children_cpu(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, _children_cpu() - used, peak / 1e6


def _children_cpu() -> float:
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        counts, folders = (default_workers(), 1), (Path(scratch, "parallel"), Path(scratch, "serial"))
        runs = [measure(workers, folder) for workers, folder in zip(counts, folders, strict=True)]
        first, second = map(hashes, folders)
    rows = [(workers, *map(round, run), runs[1][0] / run[0]) for workers, run in zip(counts, runs, strict=True)]
    different = sorted(name for name in first | second if first.get(name) != second.get(name))
    caption = f"The four papers with their report. Of {len(first)} files, these differ between the runs: "
    columns = ["notebooks at once", "wall (s)", "CPU (s)", "peak memory (MB)", "speed-up"]
    print(Table(columns, rows, caption + (", ".join(different) or "none") + ".", digits=3))
