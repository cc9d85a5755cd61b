"""The parts of a bifurcation diagram: branches of equilibria, and the points between them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...model.system import Floats


@dataclass(frozen=True)
class Bifurcation:
    """One bifurcation of equilibria.

    Attributes
    ----------
    kind, value, state, present
        What it is, the parameter's value, the densities there, and the names of those that are positive.
    changes_attractor
        Whether a stable branch gains or loses its stability there, or ends.
    invaders, side
        At a transcritical point, the absent populations that can grow from rarity on one ``side`` of the value,
        "above" or "below". There are none if the other branch has the same populations, or is never non-negative.
    frequency, lyapunov
        At a Hopf point, the angular frequency and the first Lyapunov coefficient (see ``first_lyapunov``).
    degenerate
        Whether the leading nonlinear coefficient vanishes, as at a pitchfork or a centre.
    """

    kind: Literal["transcritical", "fold", "hopf"]
    value: float
    state: dict[str, float]
    present: tuple[str, ...]
    changes_attractor: bool
    invaders: tuple[str, ...] = ()
    side: Literal["above", "below"] | None = None
    frequency: float | None = None
    lyapunov: float | None = None
    degenerate: bool = False

    @property
    def description(self) -> str:
        """What happens there, in a few words."""
        if self.kind == "fold":
            return "two equilibria meet and vanish"
        if self.lyapunov is not None:
            order = "degenerate" if self.degenerate else "supercritical" if self.lyapunov < 0 else "subcritical"
            return f"{order}: frequency {self.frequency:.5g}, Lyapunov coefficient {self.lyapunov:.4g}"
        what = (
            f"{', '.join(self.invaders)} can invade {self.side} it"
            if self.invaders
            else "no invasion: two branches cross"
        )
        return what + (" (degenerate: a pitchfork or a line of equilibria)" if self.degenerate else "")


@dataclass(frozen=True, eq=False)
class Branch:
    """A piece of a curve of equilibria between bifurcations, along which stability does not change.

    ``values`` holds the parameter and ``branch["S"]`` a density, in order along the curve. A branch that is not
    ``hyperbolic`` has an eigenvalue on the imaginary axis throughout, and does not count as ``stable``.
    """

    present: tuple[str, ...]
    stable: bool
    hyperbolic: bool
    values: Floats = field(repr=False)
    states: dict[str, Floats] = field(repr=False)

    def __getitem__(self, state: str) -> Floats:
        return self.states[state]

    def covers(self, value: float) -> bool:
        return bool(self.values.min() <= value <= self.values.max())

    def at(self, value: float) -> dict[str, float]:
        """The densities at a value that the branch covers, interpolated between its samples."""
        order = np.argsort(self.values)
        return {name: float(np.interp(value, self.values[order], x[order])) for name, x in self.states.items()}
