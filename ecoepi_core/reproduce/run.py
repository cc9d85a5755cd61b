"""A whole run: execute into a staging folder, write the report there, and only then replace the old results."""

import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from types import FrameType
from typing import Any

import nbformat
from nbformat import NotebookNode

from . import catalogue
from .execute import NotebookError, run_jobs
from .folder import Obstacles, exclusive, publish, staging
from .manifest import read_manifest, versions
from .plan import Job
from .report import write_page, write_site
from .results import RECORDS, Results
from .stored_audit import restore_audit

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass(frozen=True)
class Report:
    """The results of the jobs, and the files that stood in their way."""

    results: list[Results]
    obstacles: Obstacles


def reproduce(jobs: Sequence[Job], out: Path, workers: int) -> Report:
    """Run the jobs and write their results and the report into ``out``, which changes only if all succeed."""
    for folder in (out, *(out / name for name in ("assets", "docs", *(job.key for job in jobs)))):
        if os.path.lexists(folder) and not folder.is_dir():
            raise ValueError(f"{folder} is a file, but the results need a folder there. Move it, or change --out.")
    fresh: dict[str, Results] = {}

    with _interruptible() as stop_listening, staging(out) as stage:
        earlier = [key for key in read_manifest(out)["notebooks"] if (out / key / f"{key}.html").is_file()]
        pages = {*earlier, *(job.key for job in jobs)}

        def finish(job: Job, notebook: NotebookNode) -> None:
            if not job.audit:
                restore_audit(notebook, stage / job.key, [job.notebook.path, out / job.key / f"{job.key}.ipynb"])
            fresh[job.key] = _complete(job, notebook, stage / job.key)
            write_page(fresh[job.key], stage / job.key, pages)

        for job in jobs:
            _prepare(job, stage / job.key)
        run_jobs(jobs, stage, workers, finish)

        with exclusive(out):
            # Read again: another run may have finished here meanwhile.
            before = read_manifest(out)
            records = before["notebooks"] | {job.key: _record(job, fresh[job.key]) for job in jobs}
            order = [*catalogue.NOTEBOOKS, *sorted(records)]
            records = {key: records[key] for key in order if key in fresh or key in records and (out / key).is_dir()}
            shown = [fresh.get(key) or _earlier_results(out / key) for key in records]
            write_site([results for results in shown if results], stage)
            stop_listening()
            return Report([fresh[job.key] for job in jobs], publish(stage, out, before, records))


def _prepare(job: Job, folder: Path) -> None:
    folder.mkdir()
    for name, source in job.inputs.items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(source, folder / name)
    if job.model and find_spec("libsbml"):
        (folder / f"{job.key}.xml").write_text(job.model.to_sbml(), "utf-8", newline="\n")


def _complete(job: Job, notebook: NotebookNode, folder: Path) -> Results:
    if not all((folder / f"{name}.json").exists() for name in RECORDS):
        raise NotebookError(f"{job.key} ran, but wrote no records. End the notebook with book.finish().")
    nbformat.write(notebook, folder / f"{job.key}.ipynb")
    return Results.read(folder)


def _record(job: Job, results: Results) -> dict[str, Any]:
    stored = results.notebook.metadata.get("ecoepi", {})
    return {
        "notebook": job.notebook.key,
        "set": dict(job.values),
        **results.parameters,
        **stored,
        "versions": versions(),
    }


def _earlier_results(folder: Path) -> Results | None:
    """None if the reader has since removed or spoilt what the index needs."""
    with suppress(OSError, ValueError):
        if (folder / f"{folder.name}.html").is_file():
            return Results.read(folder)
    return None


@contextmanager
def _interruptible() -> Iterator[Callable[[], None]]:
    """Treat termination like Ctrl-C, once, so that nothing cuts the clean-up short. Yields a way to stop listening."""
    listening = True

    def stop_listening() -> None:
        nonlocal listening
        listening = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        if listening:
            stop_listening()
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    # A signal that nohup or the shell has switched off stays off.
    wanted = [number for number in _SIGNALS if is_main and signal.getsignal(number) is not signal.SIG_IGN]
    usual = {number: signal.signal(number, interrupt) for number in wanted}
    try:
        yield stop_listening
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
