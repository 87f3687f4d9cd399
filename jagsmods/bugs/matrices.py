"""Operations on stacks of matrices, in arithmetic that a tape can record."""

import numpy as np

from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import check_size
from jagsmods.bugs.traced import Value, dot


def square(matrix: Value) -> Value:
    """Of shape (row, n, n). JAGS holds a 1 x 1 matrix as a number."""
    if matrix.ndim == 1:
        return matrix.reshape(-1, 1, 1)
    if matrix.ndim != 3 or matrix.shape[1] != matrix.shape[2]:
        raise Unsupported("this needs a square matrix. Check its ranges.")
    return matrix


def product(left: Value, right: Value) -> Value:
    """A vector is a row on the left, and a column on the right."""
    if left.ndim < 3:
        left = left.reshape(len(left), 1, -1)
    if right.ndim < 3:
        right = right.reshape(len(right), -1, 1)
    if left.shape[2] == 1 and right.shape[2] == 1:  # a number, times the one row of a matrix
        right = np.swapaxes(right, 1, 2)
    if left.ndim > 3 or right.ndim > 3 or left.shape[2] != right.shape[1]:
        raise Unsupported("the sizes on the two sides of %*% do not match. Check their ranges.")
    return dot(left[:, :, None, :], np.swapaxes(right, 1, 2)[:, None, :, :])


def pivots(matrix: Value) -> Value:
    """Those of Gaussian elimination. All are positive just if a symmetric matrix is positive definite."""
    rest, found = square(matrix), []
    check_size(*rest.shape, rest.shape[1] / 3)
    while rest.shape[1]:
        found.append(rest[:, 0, 0])
        rest = rest[:, 1:, 1:] - rest[:, 1:, :1] * (rest[:, :1, 1:] / rest[:, :1, :1])
    return np.stack(found, axis=1)


def log_determinant(matrix: Value) -> Value:
    return np.sum(np.log(pivots(matrix)), axis=-1)


def inverse(matrix: Value) -> Value:
    """Of a positive definite matrix, by sweeping each pivot in turn (Goodnight 1979)."""
    swept = square(matrix)
    size = swept.shape[1]
    check_size(*swept.shape, size)
    for k in range(size):
        pivot = swept[:, k, k][:, None, None]
        row, column = swept[:, k][:, None, :] / pivot, swept[:, :, k][:, :, None]
        in_row, in_column = np.arange(size)[:, None] == k, np.arange(size) == k
        others = np.where(in_column, -column / pivot, swept - column * row)
        swept = np.where(in_row, np.where(in_column, 1 / pivot, row), others)
    return swept
