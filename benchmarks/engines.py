"""The same sweeps with each engine that is installed: CPU time after compilation, and the error of a sample.

The truth is ``simulate`` with SciPy, whose tolerance is a thousand times tighter than that of numba's sweeps.
"""

import time
from importlib.util import find_spec

import numpy as np

from ecoepi_core import Model, Table, ensemble, models, simulate

from .sweeps import FIGURE_6, SWEEPS

MEMBERS, SAMPLE, UNTIL = 2000, 20, 1000.0
ENGINES = [engine for engine in ("heyoka", "numba", "scipy") if find_spec(engine)]


def race(title: str, model: Model, name: str, low: float, high: float) -> list[list]:
    values, every = np.linspace(low, high, MEMBERS), MEMBERS // SAMPLE
    members = [model.with_parameters(**{name: value}) for value in values[::every]]
    truth = np.transpose([simulate(member, until=UNTIL, points=2, engine="scipy").logs[:, -1] for member in members])
    rows: list[list] = []
    for engine in ENGINES:
        step, seconds = every if engine == "scipy" else 1, []
        for _ in range(4):
            began = time.process_time()
            ends = ensemble(model, None, UNTIL, {name: values[::step]}, engine=engine, progress=False)
            seconds.append(step * (time.process_time() - began))
        error = np.abs(np.exp(ends.logs[:, :: every // step]) - np.exp(truth)).max()
        rows.append([title, engine, min(seconds), min(seconds) / rows[0][2] if rows else 1, error])
    return rows


def main() -> None:
    rows = [row for key, sweep in SWEEPS.items() for row in race(key, models.PAPERS[key], *sweep)]
    rows += race("crowley_martin, Figure 6", FIGURE_6, *SWEEPS["crowley_martin"])
    caption = f"{MEMBERS:,} members to t = {UNTIL:g}. SciPy solves {SAMPLE} of them, and its time is scaled up."
    print(Table(["model", "engine", "CPU (s)", f"times {ENGINES[0]}", "error"], rows, caption, digits=3))
