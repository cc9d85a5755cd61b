"""Compiled Runge-Kutta integration through numba, for machines without heyoka. The method is in ``dop853_kernel``."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from ...model.system import Floats
from .logarithms import LogSystem
from .sweep import result_of, stop_if_cancelled

SINGLE_TOLERANCE = 1e-13
BATCH_TOLERANCE = 1e-10
MAX_STEPS = 5_000_000
_STEPS_PER_TAYLOR_STEP = 4  # the unit of a caller's max_steps

_compiler = ThreadPoolExecutor(1, "ecoepi-compiler")
_may_wait = ContextVar("may_wait", default=True)


@contextmanager
def without_waiting() -> Iterator[None]:
    """Within this block a model compiles in the background, and is left to LSODA until it is ready."""
    token = _may_wait.set(False)
    try:
        yield
    finally:
        _may_wait.reset(token)


def single(system: LogSystem, logs: Floats, values: Floats, times: Floats) -> Floats | None:
    """The logarithms at ``times``, one row per time; None if LSODA may do better, or can say why it cannot."""
    samples = batches(system, logs[:, None], values[:, None], np.ones(1), times, tolerance=SINGLE_TOLERANCE)[:, :, 0]
    return samples if np.isfinite(samples).all() else None


def batches(
    system: LogSystem,
    logs: Floats,
    values: Floats,
    spans: Floats,
    fractions: Floats,
    max_steps: int = 0,
    tolerance: float = BATCH_TOLERANCE,
) -> Floats:
    """The logarithms at ``fractions`` of each member's span, as (time, state, member); NaN where a member failed."""
    samples = np.full((len(spans), len(fractions), len(logs)), np.nan)
    compiling = _compiling(system)
    if _may_wait.get() or compiling.done():
        solve, solved = result_of(compiling), 0
        arrays = [np.array(array, float, order="C") for array in (logs, values, spans, fractions)]
        while solved < len(spans):
            stop_if_cancelled()
            solved = solve(*arrays, tolerance, _STEPS_PER_TAYLOR_STEP * max_steps or MAX_STEPS, samples, solved)
    return samples.transpose(1, 2, 0)


@lru_cache(maxsize=64)
def _compiling(system: LogSystem) -> "Future[Callable[..., int]]":
    return _compiler.submit(_compile, system)


def _compile(system: LogSystem) -> Callable[..., int]:
    import numba

    from .dop853_kernel import LANES, RATES_SIGNATURE, solve_members

    # A LogSystem has only our own names, z0 and p0, so none of a user's text reaches this code.
    shared, rates = sympy.cse(system.rates)
    code = _FloatPrinter().doprint
    lines = [
        *(f"{symbol} = logs[{i * LANES} + lane]" for i, symbol in enumerate(system.states)),
        *(f"{symbol} = values[{j * LANES} + lane]" for j, symbol in enumerate(system.parameters)),
        *(f"{symbol} = {code(part)}" for symbol, part in shared),
        *(f"slopes[{i * LANES} + lane] = {code(rate)}" for i, rate in enumerate(rates)),
    ]
    namespace: dict[str, Any] = {}
    head = "import math\ndef rates(logs, values, slopes, busy):\n    for lane in range(busy):"
    exec("\n        ".join([head, *lines]), namespace)
    return partial(solve_members, numba.cfunc(RATES_SIGNATURE, error_model="numpy")(namespace["rates"]))


class _FloatPrinter(PythonCodePrinter):  # type: ignore[misc]
    """Writes fractions and large integers as floats, since numba's integers have 64 bits."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        return repr(float(number))

    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number) if 0 <= number < 100 else repr(float(number))
