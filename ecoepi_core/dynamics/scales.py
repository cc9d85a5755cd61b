"""Round ends for a range, and when it is better seen in logarithms."""

import math

_LOGARITHMIC_RATIO = 50


def round_up(value: float) -> float:
    """The least of 1, 1.5, 2, 3, 4, 5, 6 and 8 times a power of ten that is not below a positive ``value``."""
    decade = math.floor(math.log10(value))
    candidates = (float(f"{leading}e{decade}") for leading in (1, 1.5, 2, 3, 4, 5, 6, 8, 10))
    return next(candidate for candidate in candidates if candidate >= value)


def spans_decades(low: float, high: float) -> bool:
    """Whether a range is sampled, and drawn, in logarithms."""
    return bool(0 < _LOGARITHMIC_RATIO * low <= high)
