"""Eigenvalues whose signs can be trusted, and the names of the patterns that they form."""

from collections.abc import Callable

import flint
import numpy as np
from numpy.typing import NDArray

from ..matrices import diagonal_blocks

Complexes = NDArray[np.complex128]
Enclosure = Callable[[int], list[list[flint.arb]] | None]
_MARGIN = 1e8  # times its error bound, from which the sign of a floating-point eigenvalue is trusted
_HIGHEST_MULTIPLICITY = 6


def spectrum(jacobian: Enclosure, resolution: int) -> Complexes | None:
    """Eigenvalues of a matrix that can be had to any number of bits, or None if there is no matrix.

    Floating point serves when its error bound (Bauer-Fike) leaves no doubt. Otherwise high precision decides, and a
    real or imaginary part below ``2**-resolution`` of the largest entry of its block is zero.
    """
    rough = jacobian(64)
    if rough is None:
        return None
    matrix = np.array([[float(entry) for entry in row] for row in rough])
    if np.isfinite(matrix).all():
        values, vectors = np.linalg.eig(matrix)
        error = np.finfo(float).eps * np.abs(matrix).max() * min(np.linalg.cond(vectors), 1e16)
        if np.abs([*values.real, *values.imag[values.imag != 0]]).min() > _MARGIN * error:
            return _ordered(values)
    blocks = diagonal_blocks(np.array([[not entry.is_zero() for entry in row] for row in rough]))
    # A k-fold eigenvalue moves by the k-th root of a rounding error, and needs many iterations.
    bits = resolution * (1 + min(max(map(len, blocks)), _HIGHEST_MULTIPLICITY))
    fine, found = jacobian(bits) or [], []
    with flint.ctx.workprec(bits):
        for block in blocks:
            part = flint.acb_mat([[fine[i][j].mid() for j in block] for i in block])
            floor = max(abs(entry).mid() for entry in part.entries()) * flint.arb(2) ** -resolution
            for value in part.eig(algorithm="approx", maxiter=10 * bits) if len(block) > 1 else part.entries():
                found.append(complex(*(float(x) if abs(x.mid()) > floor else 0 for x in (value.real, value.imag))))
    return _ordered(np.array(found))


def _ordered(values: NDArray[np.inexact]) -> Complexes:
    return np.sort(values.astype(np.complex128))[::-1]


def kind(eigenvalues: Complexes) -> str:
    """Name a pattern of eigenvalues. It is a focus if any of them is complex."""
    if np.isnan(eigenvalues).any():
        return "singular"
    growing, neutral, turning = eigenvalues.real > 0, eigenvalues.real == 0, eigenvalues.imag != 0
    if neutral.any():
        if growing.any():
            return "non-hyperbolic, unstable"
        return "non-hyperbolic, linear centre" if turning[neutral].all() else "non-hyperbolic"
    if growing.any() and not growing.all():
        return "saddle-focus" if turning.any() else "saddle"
    return f"{'unstable' if growing.any() else 'stable'} {'focus' if turning.any() else 'node'}"
