"""The cost of a bifurcation diagram, for every parameter of the papers' models, and of borders in two."""

import statistics
import time

from ecoepi_core import Model, Table, bifurcations, borders, models

from .maps import SECOND
from .sweeps import SWEEPS

# With the printed defaults everything dies out, which would make the diagrams trivial.
MODELS = models.PAPERS | {"crowley_martin": models.crowley_martin.with_parameters(E1=0.5, E3=0.09, g=0.9, h=2.5)}


def seconds(model: Model, name: str, cycles: bool) -> float:
    value = model.parameters[name]
    began = time.process_time()
    bifurcations(model, name, value / 10, min(10 * value, model.quantities[name].admissible.high), cycles=cycles)
    return time.process_time() - began


def main() -> None:
    rows = []
    for key, model in MODELS.items():
        seconds(model, next(iter(model.parameters)), cycles=True)  # compiles the model
        costs = [[seconds(model, name, cycles) for name in model.parameters] for cycles in (False, True)]
        summaries = [summary(cost) for cost in costs for summary in (statistics.median, max)]
        began = time.process_time()
        borders(model, **{name: (low, high) for name, low, high in (SWEEPS[key], SECOND[key])})
        rows.append((key, *summaries, time.process_time() - began))
    caption = (
        "CPU seconds for one diagram, from a tenth to ten times each parameter's value, and for one map's borders."
    )
    print(
        Table(
            ["model", "equilibria: median", "worst", "with cycles: median", "worst", "borders"], rows, caption, digits=2
        )
    )
