"""Taylor's method with adaptive steps, which heyoka compiles, for one member at a time or in SIMD batches.

Two things are added: a guard against stepping over a rare population's return, and a test that hands a stiff system on.
"""

import copy
import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ...model.system import Floats
from .logarithms import LogSystem
from .lsoda import Stalled
from .sweep import stop_if_cancelled

SINGLE_TOLERANCE = 1e-15
BATCH_TOLERANCE = 1e-12
# An integration that runs out of steps starts again with the next budget, unless it is stiff or has stalled.
STEP_BUDGETS = (30_000, 300_000, 3_000_000, 30_000_000)
_PROBES, _PROBE_STEPS = 16, 101
# A solution ends where a per-capita rate, times the time elapsed, passes this.
_SINGULAR = 1e14
# The guard's ceiling, as a logarithm: at least the first, and the second above the largest exponent at the start.
_LOWEST_CEILING, _HEADROOM = 40, 12
_MOST_UNROLLED_OPERATIONS = 150

_compiling = threading.Lock()


def single(system: LogSystem, logs: Floats, values: Floats, times: Floats) -> Floats | None:
    """The logarithms at ``times``, one row per time; None if LSODA may do better. Raises ``Stalled`` if it cannot."""
    integrator = _integrator(system, 1, threading.get_ident())
    grid = np.concatenate([[0], times]) if times[0] else times

    def run(budget: int) -> tuple[int, Floats]:
        integrator.time = 0.0
        integrator.state[:] = [*logs, 0]
        integrator.pars[:] = _parameters(system, logs, values)[: len(integrator.pars)]
        # Python sees Ctrl-C only while it runs, so a long integration calls back to it.
        callback = _carry_on if budget > STEP_BUDGETS[1] else None
        *_, steps, _, samples = integrator.propagate_grid(grid, max_steps=budget, callback=callback)
        return steps, samples[len(grid) - len(times) :, :-1]

    for budget in STEP_BUDGETS:
        steps, samples = run(budget)
        if len(samples) == len(times) and np.isfinite(samples[-1]).all():
            return samples
        if not np.isfinite(integrator.state).all():
            # The last finite state shows whether the solution itself ends here.
            samples, last = run(max(steps - 1, 1))[1], integrator.state[:-1].copy()
            if np.abs(system.rates_at(last, values)).max() * integrator.time > _SINGULAR:
                raise Stalled(integrator.time, last, samples, out_of_steps=False)
            return None
        needed = budget * times[-1] / np.float64(integrator.time)
        if _is_stuck(system, integrator, times[-1], needed):
            return None
        if needed > STEP_BUDGETS[-1]:
            break
    raise Stalled(integrator.time, integrator.state[:-1].copy(), samples, out_of_steps=True)


def _carry_on(_: Any) -> bool:
    stop_if_cancelled()
    return True


def batches(
    system: LogSystem, logs: Floats, values: Floats, spans: Floats, fractions: Floats, max_steps: int = 0
) -> Floats:
    """The logarithms at ``fractions`` of each member's span, as (time, state, member); NaN where a batch failed."""
    import heyoka

    width = max(8, heyoka.recommended_simd_size())
    integrator = _integrator(system, width, threading.get_ident())
    members = logs.shape[1]
    # The member in each lane of each batch. The last member fills up the last batch.
    padded = width * math.ceil(members / width)
    lanes = np.minimum(np.arange(padded), members - 1).reshape(-1, width)
    starts = np.vstack([logs, np.zeros(members)])[:, lanes].swapaxes(0, 1)
    parameters = _parameters(system, logs, values)[: len(integrator.pars), lanes].swapaxes(0, 1)
    spans, fractions = spans * fractions[-1], fractions / fractions[-1]
    ends = spans[lanes]
    grid = np.concatenate([[0], fractions])[:, None] if fractions[0] else fractions[:, None]
    result = np.empty((len(fractions), len(logs) + 1, *lanes.shape))
    state, pars, time = integrator.state, integrator.pars, integrator.time
    budgets = sorted({min(budget, max_steps or budget) for budget in STEP_BUDGETS[:-1]})
    for k, end in enumerate(ends):
        stop_if_cancelled()
        for budget in budgets:
            integrator.set_time(0.0)
            state[:], pars[:] = starts[k], parameters[k]
            if len(fractions) == 1:
                integrator.propagate_until(end, max_steps=budget)
                result[0, :, k] = state
            else:
                result[:, :, k] = integrator.propagate_grid(grid * end, max_steps=budget)[-1][-len(fractions) :]
            if time.tobytes() == end.tobytes():
                break
            result[:, :, k] = np.nan
            needed = budget * end / time
            if not needed.max() <= (max_steps or STEP_BUDGETS[-1]) or _is_stuck(system, integrator, end, needed):
                break
    return result[:, :-1].reshape(len(fractions), len(logs), -1)[:, :, :members]


def _is_stuck(system: LogSystem, integrator: Any, end: Floats, needed: Floats) -> bool:
    """Whether an integration that stopped early has stalled, or is stiff and has far to go."""
    time, step = np.array(integrator.time), np.asarray(integrator.last_h)
    if ((time < end) & (step < 1e-10 * time)).any():
        return True
    # A step as long as the fastest decay is held back by stability, and an implicit method does better.
    # That must last: the slow part of a cycle or of chaos looks the same for a moment.
    stiff = needed > STEP_BUDGETS[1]
    for _ in range(_PROBES):
        if not np.isfinite(integrator.state).all() or not stiff.any():
            break
        integrator.propagate_until(end, max_steps=_PROBE_STEPS)
        step, time = (integrator.time - time) / _PROBE_STEPS, np.array(integrator.time)
        jacobians = np.nan_to_num(system.jacobian_at(integrator.state[:-1], integrator.pars[:-1])).T
        stiff &= -np.linalg.eigvals(jacobians).real.min(axis=-1) * step > 2
    return bool(stiff.any()) or not np.isfinite(integrator.state).all()


def _parameters(system: LogSystem, logs: Floats, values: Floats) -> Floats:
    """The model's parameters, followed by the guard's ceiling."""
    ceiling = np.maximum(_LOWEST_CEILING, system.evaluate(system.exponents, logs, values).max(axis=0) + _HEADROOM)
    return np.concatenate([values, [ceiling]])


@lru_cache(maxsize=256)
def _integrator(system: LogSystem, width: int, thread: int) -> Any:
    """An integrator holds its state, so each thread has a copy of its own."""
    with _compiling:
        return copy.copy(_compile(system, width))


@lru_cache(maxsize=64)
def _compile(system: LogSystem, width: int) -> Any:
    import heyoka

    names = {z: heyoka.expression(z.name) for z in system.states}
    names |= {p: heyoka.par[j] for j, p in enumerate(system.parameters)}

    def convert(node: sympy.Expr) -> Any:
        if node in names:
            return names[node]
        if node.is_number:
            return heyoka.expression(float(node))
        parts = [convert(part) for part in node.args]
        if node.is_Pow:
            return parts[0] ** parts[1]
        if node.is_Add or node.is_Mul:
            return (heyoka.sum if node.is_Add else heyoka.prod)(parts)
        return getattr(heyoka, type(node).__name__)(*parts)

    equations = [(names[z], convert(rate)) for z, rate in zip(system.states, system.rates, strict=True)]
    # A rare population adds nothing to the Taylor series, so a step could leap over its return. The guard is an extra
    # state, the sum of log(ceiling - exponent), whose series holds each step to a part of the way up to the ceiling.
    ceiling = heyoka.par[len(system.parameters)]
    slopes = [
        heyoka.sum(
            [convert(e.diff(z)) * rate for z, (_, rate) in zip(system.states, equations, strict=True) if e.has(z)]
        )
        for e in system.exponents
    ]
    guard = heyoka.sum([slope / (convert(e) - ceiling) for e, slope in zip(system.exponents, slopes, strict=True)])
    equations.append((heyoka.expression("guard"), guard))
    # Unrolled code is faster, but takes too long to compile for a large model.
    compact = sum(sympy.count_ops(rate) for rate in system.rates) > _MOST_UNROLLED_OPERATIONS
    if width == 1:
        return heyoka.taylor_adaptive(equations, np.zeros(len(equations)), tol=SINGLE_TOLERANCE, compact_mode=True)
    return heyoka.taylor_adaptive_batch(
        equations, np.zeros((len(equations), width)), tol=BATCH_TOLERANCE, compact_mode=compact, fast_math=True
    )
