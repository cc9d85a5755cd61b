"""Many members of one model: broadcasting their starts and parameters, and working through them in chunks."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...model import Model
from ...model.system import Floats, Indices
from ..arguments import check_model

MAX_MEMBERS = 50_000_000
CHUNK, SMALLEST_CHUNK = 4096, 256
# Between those sizes a sweep is cut into about so many chunks, each a whole number of SIMD batches.
_USUAL_CHUNKS, _CHUNK_UNIT = 8, 32
_IN_FLIGHT_PER_CORE, _IN_FLIGHT_ON_EXECUTOR = 4, 256
_PROGRESS_DELAY = 2.0
_POLL_SECONDS = 0.05

Result = TypeVar("Result")
_worker = threading.local()


def stop_if_cancelled() -> None:
    """End this thread's chunk if the sweep that it belongs to was interrupted."""
    if hasattr(_worker, "cancelled") and _worker.cancelled.is_set():
        raise CancelledError


def result_of(future: "Future[Result]") -> Result:
    """Wait in short spells. One long wait would not hear ``interrupt_main``, which is Jupyter's Stop on Windows."""
    while not wait([future], _POLL_SECONDS).done and not future.cancelled():
        stop_if_cancelled()
    return future.result()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def logarithm(densities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(densities)


def start_of(model: Model, start: Mapping[str, Any] | None) -> dict[str, Any]:
    """The given start, or else the model's own, in the order of the states."""
    if start is None and not model.start:
        example = ", ".join(f'"{name}": 1' for name in model.states)
        raise ValueError(f"This model has no default start. Give one, as in {{{example}}}.")
    return model.complete_state(model.start if start is None else start)


def checked_array(model: Model, name: str, given: Any) -> Floats:
    """Values for a state or parameter as an array, all of them admissible."""
    if np.ndim(given) == 0:
        return np.array(float(model.admissible_value(name, given.item() if isinstance(given, np.ndarray) else given)))
    array = np.asarray(given)
    if array.dtype.kind not in "fiu":
        numbers = [float(model.admissible_value(name, item)) for item in array.ravel().tolist()]
        array = np.reshape(numbers, array.shape)
    if array.size:
        model.admissible_value(name, float(array.min()))
        model.admissible_value(name, float(array.max()))
    return np.asarray(array, float)


class Members:
    """Starts and parameters broadcast against each other, without being copied out in full."""

    def __init__(
        self, model: Model, start: Mapping[str, ArrayLike] | None, parameters: Mapping[str, ArrayLike] | None
    ) -> None:
        check_model(model, forced=True)
        given = start_of(model, start) | model.by_name({} if parameters is None else parameters, "parameter")
        arrays = {name: checked_array(model, name, value) for name, value in given.items()}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
            raise ValueError(
                f"These shapes do not broadcast together: {shapes}. For a grid, give one array as values[:, None]."
            ) from None
        self.size = math.prod(self.shape)
        if self.size > MAX_MEMBERS:
            raise ValueError(f"That makes {self.size:,} members, and the limit is {MAX_MEMBERS:,}. Split the sweep.")
        self.model, self.varied = model, {name: array for name, array in arrays.items() if array.ndim}
        self.arrays = {name: np.array(value) for name, value in model.parameters.items()} | arrays

    def log_columns(self, part: slice | Indices) -> tuple[Floats, Floats]:
        """The logarithms of the starts and the parameter values of some members, one column each."""
        names = (*self.model.states, *self.model.parameters)
        count = len(range(self.size)[part] if isinstance(part, slice) else part)
        block = np.empty((len(names), count))
        for row, name in zip(block, names, strict=True):
            array = self.arrays[name]
            row[:] = np.broadcast_to(array, self.shape).flat[part] if array.ndim else array
        return logarithm(block[: len(self.model.states)]), block[len(self.model.states) :]


@dataclass(frozen=True)
class Workers:
    """How a sweep is carried out: by which integrator, on which executor, and whether with a progress bar."""

    engine: str
    executor: Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise ValueError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")

    def in_chunks(
        self,
        work: Callable[..., Result],
        arguments: Callable[[slice], tuple[Any, ...]],
        size: int,
        smallest: int = SMALLEST_CHUNK,
    ) -> Iterator[tuple[slice, Result]]:
        """Yield ``work(*arguments(part))`` for consecutive parts, computed in parallel with few in memory at once."""
        # Chunks depend on the size alone, so that results do not depend on the machine.
        length = min(CHUNK, max(smallest, _CHUNK_UNIT * math.ceil(size / (_CHUNK_UNIT * _USUAL_CHUNKS))))
        if 0 < size <= length and self.executor is None:
            yield slice(0, size), work(*arguments(slice(0, size)))
            return
        from tqdm import tqdm

        cancelled = threading.Event()
        pool = self.executor or ThreadPoolExecutor(
            cores(), initializer=setattr, initargs=(_worker, "cancelled", cancelled)
        )
        in_flight = _IN_FLIGHT_ON_EXECUTOR if self.executor else _IN_FLIGHT_PER_CORE * cores()
        pending: deque[tuple[slice, Future[Result]]] = deque()
        options: dict[str, Any] = {} if self.progress else {"disable": True}
        try:
            with tqdm(total=size, unit=" members", delay=_PROGRESS_DELAY, leave=False, **options) as bar:
                for first in range(0, size, length):
                    part = slice(first, min(first + length, size))
                    pending.append((part, pool.submit(work, *arguments(part))))
                    while pending and (len(pending) >= in_flight or part.stop == size):
                        finished, future = pending[0]
                        yield finished, result_of(future)
                        pending.popleft()
                        bar.update(finished.stop - finished.start)
        finally:
            cancelled.set()
            for _, future in pending:
                future.cancel()
            if self.executor is None:
                pool.shutdown()

    def __reduce__(self) -> tuple[Any, ...]:
        # An executor cannot travel to its own processes, which need only the engine.
        return Workers, (self.engine,)
