"""The growth rate of a linear system with periodic coefficients: its largest Floquet exponent.

The monodromy matrix is a product of exponentials, by the fourth-order Magnus method with Simpson's nodes. Each factor
is kept as a size and a shape, so that no growth or fall within one period is too large for floating point.
"""

from collections.abc import Callable

import numpy as np

from ...model.system import Floats
from ..matrices import scaled_product

_FEWEST_STEPS, _MOST_STEPS = 128, 2**17
_TOLERANCE = 1e-9


def floquet_exponent(matrices: Floats, period: float) -> float:
    """For x' = A(t) x, from A at 2**k + 1 even times that span one period, given as (time, row, column)."""
    from scipy.linalg import expm

    first, middle, last = matrices[:-1:2], matrices[1::2], matrices[2::2]
    step = period / len(middle)
    exponents = step / 6 * (first + 4 * middle + last) + step**2 / 12 * (last @ first - first @ last)
    shifts = np.einsum("kii->ki", exponents).max(axis=1)
    with np.errstate(all="ignore"):
        monodromy, log_scale = scaled_product(expm(exponents - shifts[:, None, None] * np.eye(matrices.shape[1])))
        if not np.isfinite(monodromy).all():
            return np.nan
        return float((shifts.sum() + log_scale + np.log(np.abs(np.linalg.eigvals(monodromy)).max())) / period)


def converged(estimate: Callable[[int], float], scale: float = 0) -> float:
    """The limit of ``estimate(samples)`` as the steps are halved, to within a share of its size plus ``scale``."""
    steps, coarse = _FEWEST_STEPS, np.nan
    while steps <= _MOST_STEPS:
        fine = estimate(2 * steps + 1)
        # The error of a fourth-order method is a fifteenth of the last change.
        if abs(fine - coarse) / 15 <= _TOLERANCE * (abs(fine) + scale):
            return fine
        steps, coarse = 2 * steps, fine
    raise ValueError("The infected rates could not be followed along the cycle. Check that they are differentiable.")
