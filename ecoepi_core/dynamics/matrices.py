"""What stability of equilibria, of cycles and over seasons all need from matrices."""

import numpy as np

from ..model.system import Flags, Floats


def reachability(linked: Flags) -> Flags:
    """Whether a chain of links joins each row to each column (the transitive closure), for one matrix or a stack."""
    size = linked.shape[-1]
    return np.asarray(np.linalg.matrix_power(linked | np.eye(size, dtype=bool), size))


def diagonal_blocks(linked: Flags) -> list[tuple[int, ...]]:
    """The diagonal blocks of the block-triangular form, whose eigenvalues together are those of the matrix."""
    reach = reachability(linked)
    return sorted({tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T})


def scaled_product(factors: Floats) -> tuple[Floats, float]:
    """The product of matrices that act in turn, scaled against overflow, and the logarithm of the scale."""
    log_scale = 0.0
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True, initial=1e-300)
        factors, log_scale = factors / sizes, log_scale + np.log(sizes).sum()
    return factors[0], log_scale
