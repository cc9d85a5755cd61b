"""The coefficients that say what happens beside a Hopf point or a crossing of branches.

The first Lyapunov coefficient is Kuznetsov's projection formula (Elements of Applied Bifurcation Theory, section 5.4).
"""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ...model.system import Floats, System, compiled

_NODES = np.exp(2j * np.pi * np.arange(32) / 32)
_NEGLIGIBLE = 1e-8  # a sum this small beside its own terms is zero


def first_lyapunov(system: System, state: Floats, values: Floats, frequency: float) -> float:
    """The first Lyapunov coefficient of a Hopf point: negative if the cycles born there attract within their plane.

    With ``A q = iωq``, ``q̄·q = 1``, ``p A = iωp`` and ``p·q = 1``, in the model's own coordinates, it is
    ``Re p·[C(q,q,q̄) − 2 B(q, A⁻¹B(q,q̄)) + B(q̄, (2iω − A)⁻¹B(q,q))] / 2ω``. It is 0 when its terms cancel to
    rounding, and NaN when another eigenvalue at 0 or 2iω leaves it undefined.
    """
    a = system.jacobian_at(state, values)
    eigenvalues = np.linalg.eigvals(a)
    if np.abs(eigenvalues[:, None] - [0, 2j * frequency]).min() < 1e-12 * frequency:
        return np.nan
    p, q = eigenvectors(a, 1j * frequency)
    b, c, noise = _jacobian_derivatives(system, state, values, q)
    mean_shift = np.linalg.solve(a, b @ q.conj())
    harmonic = np.linalg.solve(2j * frequency * np.eye(len(a)) - a, b @ q)
    terms = np.array([c @ q.conj(), -2 * b @ mean_shift, b.conj() @ harmonic]) * p / (p @ q)
    total = float(terms.sum().real)
    if abs(total) < _NEGLIGIBLE * np.abs(terms).sum() + np.abs(p) @ noise @ np.abs(q) / abs(p @ q):
        return 0.0
    return total / (2 * frequency)


def lacks_quadratic_term(system: System, state: Floats, values: Floats) -> bool:
    """Whether a crossing of branches is a pitchfork, or flatter still, rather than a plain transcritical point."""
    w, v = eigenvectors(system.jacobian_at(state, values), 0)
    b, c, noise = _jacobian_derivatives(system, state, values, v)
    floor = _NEGLIGIBLE * (np.abs(b) / _reach(state, v) + np.abs(c)) + noise
    return bool(abs(w @ b @ v) <= np.abs(w) @ floor @ _sizes(state))


def eigenvectors(matrix: Floats, near: complex) -> tuple[NDArray[Any], NDArray[Any]]:
    """The left and right unit eigenvectors of the eigenvalue closest to ``near``."""
    eigenvalues, left, right = scipy.linalg.eig(matrix, left=True)
    k = np.argmin(np.abs(eigenvalues - near))
    return left[:, k].conj(), right[:, k]


def _reach(state: Floats, direction: NDArray[Any]) -> float:
    """How far one can go in a direction before some density has changed by its own size."""
    return float(1 / np.max(np.abs(direction) / _sizes(state)))


def _sizes(state: Floats) -> Floats:
    return np.where(state > 0, state, state.max() or 1.0)


def _jacobian_derivatives(
    system: System, state: Floats, values: Floats, direction: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """The matrices B(direction, ·) and C(direction, direction, ·), and the rounding error of the latter.

    Cauchy's integral over a small circle gives them to about twelve digits, at a hundredth of the cost of
    differentiating symbolically.
    """
    radius = 0.01 * _reach(state, direction)
    circle = state[:, None] + radius * direction[:, None] * _NODES
    entries = compiled(system.states, system.parameters, tuple(system.jacobian))(circle, values)
    jacobians = np.array([np.broadcast_to(entry, _NODES.shape) for entry in entries]).reshape(*2 * [len(state)], -1)
    first, second = ((jacobians / _NODES**order).mean(axis=-1) / radius**order for order in (1, 2))
    return first, 2 * second, 1e-14 * np.abs(jacobians).max(axis=-1) / radius**2
