"""Small dense linear algebra for kernels, where a call to LAPACK would cost more than the work."""

import math

import numpy as np

from odengine.arrays import Floats, kernel


@kernel
def invert_positive(matrix: Floats) -> bool:
    """Invert a symmetric matrix in place by sweeping. False if it is not positive definite."""
    size = len(matrix)
    diagonal = np.empty(size)
    for k in range(size):
        diagonal[k] = matrix[k, k]
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > 1e-13 * diagonal[k]:
            return False
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@kernel
def middle_index(values: Floats) -> int:
    """Where the median of a few finite values stands (the lower of two), or −1 if there are none."""
    count = 0
    for value in values:
        count += math.isfinite(value)
    for i in range(len(values)):
        if math.isfinite(values[i]):
            below = 0
            for j in range(len(values)):
                below += math.isfinite(values[j]) and (values[j] < values[i] or (values[j] == values[i] and j < i))
            if below == (count - 1) // 2:
                return i
    return -1
