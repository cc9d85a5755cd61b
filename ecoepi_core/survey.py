"""The bookkeeping of a notebook about a model that we have never seen, where any step may not apply."""

import _thread
import re
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .companion import Companion
from .dynamics.equilibria import Equilibrium
from .model import Model
from .model.names import resolve_name
from .model.parsing import exact_number
from .model.system import Floats
from .setting import Setting

DIAGRAMS = 4
STEP_SECONDS = 60.0


class Survey(Companion):
    """A ``Companion`` whose model's names never meet the notebook's own.

    Parameters
    ----------
    changes
        Other parameters or starting densities than the model's, as in ``"beta=0.2, S=5"``.
    """

    def __init__(self, model: Model, namespace: Mapping[str, Any], changes: str = "") -> None:
        super().__init__(None, namespace)
        self._paper = model
        parameters, start = {}, {}
        for name, text in _items(changes, model.quantities).items():
            value = model.admissible_value(name, text)
            if name in model.parameters:
                parameters[name] = value
            else:
                start[name] = float(value)
        self.choices = replace(self.choices, parameters=parameters, start=start)

    @contextmanager
    def step(self, what: str, seconds: float = STEP_SECONDS) -> Iterator[None]:
        """Run a block. If the model does not allow it, or it takes too long, say so and carry on."""
        late = threading.Event()

        def stop() -> None:
            late.set()
            _thread.interrupt_main()

        # Unlike an alarm signal, this also works on Windows.
        timer = threading.Timer(seconds, stop)
        timer.start()
        try:
            try:
                yield
            finally:
                timer.cancel()
                timer.join()
        except (ValueError, ArithmeticError) as error:
            print(f"No {what}. {error}")
        except Exception as error:
            print(f"No {what}: the computation failed with {error!r}. Run it outside book.step to see where.")
        except KeyboardInterrupt:
            if not late.is_set():
                raise
            print(f"No {what}: it was stopped after {seconds:g} s. To wait longer, give this step more seconds=.")

    def sweeps(self, vary: str = "") -> dict[str, tuple[float, float]]:
        """The range of each parameter in ``vary``, as in ``"beta, K=1:20"``. By default, of the first few."""
        values, ranges = self.model.parameters, {}
        for name, ends in (_items(vary, values) or dict.fromkeys(list(values)[:DIAGRAMS], "")).items():
            if not ends:
                ranges[name] = _around(values[name])
                continue
            numbers = [float(exact_number(end, f"the range of {name}")) for end in ends.split(":")]
            if len(numbers) != 2 or numbers[0] >= numbers[1]:
                raise ValueError(f"Cannot read the range {ends!r}. Give two ends, lower end first: {name}=0.1:2.")
            ranges[name] = numbers[0], numbers[1]
        return ranges

    def opening(self, points: Iterable[Equilibrium]) -> Setting:
        """The reader's values, over a span that shows the approach to ``points`` or a dozen oscillations."""
        model, points = self.model, [point for point in points if point.hyperbolic]
        start = dict(Setting.of(model).start) | self.choices.start
        with np.errstate(all="ignore"):
            jacobian = model.system.jacobian_at(list(start.values()), model.values)
        return self.setting("As in the model file", until=_span(points, jacobian))


def _items(text: str, known: Collection[str]) -> dict[str, str]:
    """Read ``"beta=0.2, K"`` as the text, if any, for each name."""
    items = {}
    for item in re.findall(r"[^,;\s][^,;]*", str(text or "")):
        typed, _, value = item.partition("=")
        name = resolve_name(typed.strip(), known, "name")
        if name in items:
            raise ValueError(f"{name} is given twice in {text!r}. Keep one.")
        items[name] = value.strip()
    return items


def _around(value: float) -> tuple[float, float]:
    if value > 0:
        return value / 10, value * 10
    return (3 * value, -3 * value) if value else (0, 1)


def _span(points: list[Equilibrium], jacobian: Floats) -> float:
    turning = [float(point.eigenvalues.imag.max()) for point in points if point.eigenvalues.imag.any()]
    settling = [8 / -float(point.eigenvalues.real.max()) for point in points if point.stable]
    pace = float(np.abs(np.linalg.eigvals(jacobian)).max()) if np.isfinite(jacobian).all() else 0
    limits = [max(settling)] if settling else []
    limits += [24 * np.pi / min(turning)] if turning else []
    return float(f"{np.clip(min(limits, default=30 / pace if pace else 100), 1e-9, 1e9):.1g}")
