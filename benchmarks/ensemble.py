"""``ensemble`` against loops of solve_ivp and libRoadRunner, and against heyoka with nothing around it.

The loops solve an even sample of the members, on one core. The others solve them all, on all cores, and the best of
five runs counts. Compilation is left out for everyone. An error is the largest absolute one in a final density of the
sample, against heyoka in quadruple precision.
"""

import copy
import timeit
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from ecoepi_core import Model, Table, ensemble, models
from ecoepi_core.dynamics.integration.logarithms import in_logarithms
from ecoepi_core.dynamics.integration.sweep import cores
from ecoepi_core.model.system import Floats, System

from .sweeps import FIGURE_6, SWEEPS

RIVALS_INSTALLED = find_spec("heyoka") and find_spec("roadrunner")
if RIVALS_INSTALLED:
    import heyoka
    import roadrunner

MEMBERS, SAMPLE, UNTIL = 20_000, 100, 1000.0


def equations(system: System) -> list:
    names = {x: heyoka.expression(f"x{i}") for i, x in enumerate(system.states)}
    names |= {p: heyoka.par[j] for j, p in enumerate(system.parameters)}
    return [(names[x], heyoka.from_sympy(rate, names)) for x, rate in zip(system.states, system.rates, strict=True)]


class Contenders:
    """Each method prepares a solver: a function from the swept values to the final densities, one column each."""

    def __init__(self, model: Model, name: str) -> None:
        self.model, self.name, self.index = model, name, list(model.parameters).index(name)
        self.start = model.state_vector(model.start)
        self.logarithmic = in_logarithms(model.system, tuple(range(len(self.start))))

    def ours(self):
        return lambda values: np.exp(ensemble(self.model, None, UNTIL, {self.name: values}, progress=False).logs)

    def solve_ivp(self):
        system = self.model.system
        rates = sympy.lambdify([system.states, system.parameters], list(system.rates), "math", cse=True)

        def one(value: float) -> Floats:
            p = self.model.values.tolist()
            p[self.index] = float(value)
            run = solve_ivp(lambda _, x: rates(x.tolist(), p), (0, UNTIL), self.start, "LSODA", rtol=1e-8, atol=1e-12)
            return run.y[:, -1] if run.success else self.start * np.nan

        return lambda values: np.transpose([one(value) for value in values])

    def roadrunner(self):
        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        runner = roadrunner.RoadRunner(self.model.to_sbml())
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-12
        runner.integrator.maximum_num_steps = 10**6
        runner.timeCourseSelections = list(self.model.states)

        def one(value: float) -> Floats:
            runner.reset()
            runner[self.name] = value
            try:
                return np.array(runner.simulate(0, UNTIL, 2)[-1])
            except RuntimeError:
                return self.start * np.nan

        return lambda values: np.transpose([one(value) for value in values])

    def bare(self, logs: bool):
        width = heyoka.recommended_simd_size()
        system, start = (self.logarithmic, np.log(self.start)) if logs else (self.model.system, self.start)
        first = heyoka.taylor_adaptive_batch(equations(system), np.zeros((len(start), width)), tol=1e-9)
        first.pars[:] = self.model.values[:, None]
        integrators = [copy.copy(first) for _ in range(cores())]

        def solve(values: Floats) -> Floats:
            ends = np.empty((len(start), len(values)))

            def share(k: int) -> None:
                own = integrators[k]
                for at in range(k * width, len(values), len(integrators) * width):
                    own.set_time(0.0)
                    own.state[:], own.pars[self.index] = start[:, None], values[at : at + width]
                    own.propagate_until(UNTIL, max_steps=10**5)
                    ends[:, at : at + width] = own.state

            with ThreadPoolExecutor(len(integrators)) as pool:
                list(pool.map(share, range(len(integrators))))
            return np.exp(ends) if logs else ends

        return solve

    def reference(self, values: Floats) -> Floats:
        quad = heyoka.real128
        start = np.log(self.start.astype(quad))
        solver = heyoka.taylor_adaptive(
            equations(self.logarithmic), start, fp_type=quad, tol=quad(1e-20), compact_mode=True
        )
        solver.pars[:] = self.model.values.astype(quad)
        ends = []
        for value in values:
            solver.time, solver.state[:], solver.pars[self.index] = quad(0), start, quad(value)
            solver.propagate_until(quad(UNTIL), max_delta_t=quad(5))
            ends.append(np.exp(solver.state.astype(float)))
        return np.transpose(ends)


def race(title: str, model: Model, name: str, low: float, high: float) -> list[list]:
    contenders, values = Contenders(model, name), np.linspace(low, high, MEMBERS)
    every = MEMBERS // SAMPLE
    truth = contenders.reference(values[::every])
    solvers = {
        "ensemble": (contenders.ours(), 1),
        "solve_ivp loop": (contenders.solve_ivp(), every),
        "libRoadRunner loop": (contenders.roadrunner(), every),
        "bare heyoka": (contenders.bare(logs=False), 1),
        "bare heyoka, logarithms": (contenders.bare(logs=True), 1),
    }
    rows: list[list] = []
    for label, (solve, step) in solvers.items():
        errors = np.abs(solve(values[::step])[:, :: every // step] - truth).max(axis=0)
        repeats = timeit.repeat(
            lambda solve=solve, step=step: solve(values[::step]), number=1, repeat=5 if step == 1 else 1
        )
        seconds = step * min(repeats)
        ratio = seconds / rows[0][2] if rows else 1
        rows.append([title, label, seconds, ratio, np.nanmax(errors), int(np.isnan(errors).sum())])
    return rows


def main() -> None:
    if not RIVALS_INSTALLED:
        print("Skipped, as its rivals and its reference need heyoka and libRoadRunner. See the engines benchmark.")
        return
    rows = [row for key, sweep in SWEEPS.items() for row in race(key, models.PAPERS[key], *sweep)]
    rows += race("crowley_martin, Figure 6", FIGURE_6, *SWEEPS["crowley_martin"])
    columns = ["model", "contender", "seconds", "times ours", "error", f"failed, of {SAMPLE}"]
    print(Table(columns, rows, f"{MEMBERS:,} members to t = {UNTIL:g}", digits=3))
