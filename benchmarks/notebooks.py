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

# The runs take turns and the quickest of each counts, since a shared machine's speed drifts from minute to minute.
ROUNDS = 3
RUNS: dict[str, tuple[list[str], dict[str, str]]] = {
    "full": ([], {}),
    "--no-audit": (["--no-audit"], {}),
    "--no-audit --formats png": (["--no-audit", "--formats=png"], {}),
    "full, numba from an empty cache": ([], {"ECOEPI_ENGINE": "numba"}),
}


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
    trials: dict[str, list[tuple[float, float, float]]] = {label: [] for label in RUNS}
    different: set[str] = set()
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            folders = {label: Path(scratch, str(number)) for number, label in enumerate(RUNS)}
            cache = str(Path(scratch, "cache"))
            for label, (options, variables) in RUNS.items():
                trials[label].append(measure(folders[label], *options, NUMBA_CACHE_DIR=cache, **variables))
            full, lessons = folders["full"], folders["--no-audit"]
            figures = [path.relative_to(full) for path in full.glob("*/*") if path.suffix in (".png", ".pdf", ".csv")]
            different |= {str(name) for name in figures if (full / name).read_bytes() != (lessons / name).read_bytes()}
    runs = {label: min(measured) for label, measured in trials.items()}
    rows = [(label, *map(round, run), run[0] / runs["full"][0]) for label, run in runs.items()]
    caption = f"The four papers with their report. Of {len(figures)} figure files, these differ without the audit: "
    columns = ["run", "wall (s)", "CPU (s)", "peak memory (MB)", "times the full run"]
    print(Table(columns, rows, caption + (", ".join(sorted(different)) or "none") + ".", digits=2))
