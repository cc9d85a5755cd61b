"""What a state or a parameter means, and the values that it may take."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    """An interval of admissible values, closed at each end unless said otherwise."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.open_low else value >= self.low
        below = value < self.high if self.open_high else value <= self.high
        return bool(above and below and math.isfinite(value))

    def __str__(self) -> str:
        left = "(" if self.open_low or self.low == -math.inf else "["
        right = ")" if self.open_high or self.high == math.inf else "]"
        return f"{left}{self.low:g}, {self.high:g}{right}".replace("inf", "∞")


ANY = Range()
NON_NEGATIVE = Range(0)
POSITIVE = Range(0, open_low=True)


@dataclass(frozen=True)
class Quantity:
    """The description of one symbol of a model.

    Parameters
    ----------
    meaning
        A few words, such as "infection rate".
    admissible
        The values for which the model makes sense. States are always non-negative.
    group
        For a parameter, the heading it is listed under. For a state, its role, which sets its colour:
        "sound prey", "infected prey", "predator" or "infected predator".
    latex
        How it is typeset. By default this follows from the name.
    """

    meaning: str = ""
    admissible: Range = ANY
    group: str = ""
    latex: str = ""
