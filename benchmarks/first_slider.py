"""From a cold kernel to the explorer's first picture, against a kernel that only imports the libraries."""

import os

import nbformat
import psutil
from jupyter_client.manager import start_new_kernel

from ecoepi_core import Table, models
from ecoepi_core.reproduce import KERNEL_ENVIRONMENT, catalogue

IMPORTS = ["import ipywidgets, matplotlib.figure, scipy.integrate, sympy"]


def cpu_seconds(sources: list[str], engine: str = "auto") -> float:
    """What a new kernel uses to start and run some cells. Allowing input makes the explorer take us for a browser."""
    environment = os.environ | KERNEL_ENVIRONMENT | {"ECOEPI_ENGINE": engine}
    manager, client = start_new_kernel(cwd=str(catalogue.NOTEBOOK_FOLDER), env=environment)
    try:
        for source in sources:
            reply = client.execute_interactive(source, allow_stdin=True, output_hook=lambda _: None)
            assert reply["content"]["status"] == "ok", reply["content"]
        return sum(psutil.Process(manager.provisioner.pid).cpu_times()[:2])
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def main() -> None:
    floor, rows = cpu_seconds(IMPORTS), []
    for key in models.PAPERS:
        cells = nbformat.read(catalogue.NOTEBOOKS[key].path, 4).cells
        code = [cell.source for cell in cells if cell.cell_type == "code"]
        count = next(number for number, source in enumerate(code, 1) if "book.explorer(" in source)
        seconds = cpu_seconds(code[:count])
        rows.append([key, count, seconds, seconds / floor, cpu_seconds(code[:count], "numba")])
    columns = ["notebook", "code cell", "CPU (s)", "times the imports", "CPU with numba (s)"]
    print(Table(columns, rows, f"To the first slider. The imports alone take {floor:.1f} CPU-seconds.", digits=2))
