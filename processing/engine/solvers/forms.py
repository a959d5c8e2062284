"""A projection as a function of a short vector z, and its reduction to a still shorter one.

z holds a cell's covariances with the near observations, then its interpolation weights on a
block's nodes. The explained variance is quadratic in z; the other rows are linear in it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

import numpy as np

from ..support import Array, product
from .nodes import spread


def _pairs(basis: Array) -> Array:
    return (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)


def _reduce_linear(linear: Array, kept: Array, mixing: Array) -> Array:
    return np.concatenate([linear[kept], product(mixing.T, linear)])


def _evaluate_linear(linear: Array, near: Array, down: Array, across: Array) -> Array:
    return product(linear[: len(near)].T, near) + spread(linear[len(near) :].T, down, across)


@dataclass(frozen=True)
class GramForm:
    """The explained variance is zᵀ · matrix · z. The fast form."""

    matrix: Array
    linear: Array

    def width(self, near: int) -> int:
        """How many numbers `evaluate` works on for each cell."""
        return near

    def reduce(self, kept: Array, mixing: Array) -> GramForm:
        """Keep some entries of z, and write the others as mixing · (new weights)."""
        count = len(kept)
        mixed = product(self.matrix, mixing)
        matrix = np.empty((count + mixing.shape[1],) * 2)
        matrix[:count, :count] = self.matrix[kept].take(kept, axis=1)
        matrix[:count, count:] = mixed[kept]
        matrix[count:, :count] = matrix[:count, count:].T
        matrix[count:, count:] = product(mixing.T, mixed)
        return GramForm(matrix, _reduce_linear(self.linear, kept, mixing))

    def evaluate(self, near: Array, down: Array, across: Array) -> tuple[Array, Array]:
        """At cells with these near covariances, and these weights along each axis."""
        count, rows, columns = len(near), down.shape[1], across.shape[1]
        coupled = spread(2 * self.matrix[:count, count:], down, across)
        coupled += product(self.matrix[:count, :count], near)
        nodal = self.matrix[count:, count:].reshape(rows, columns, rows, columns)
        far = nodal.transpose(0, 2, 1, 3).reshape(rows * rows, columns * columns)
        explained = product(product(_pairs(down), far), _pairs(across).T).ravel()
        explained += np.einsum("ij,ij->j", coupled, near)
        return explained, _evaluate_linear(self.linear, near, down, across)


@dataclass(frozen=True)
class RootForm:
    """The explained variance is |root · z|². It keeps its digits when the noise is tiny."""

    root: Array
    linear: Array

    def width(self, near: int) -> int:
        return max(near, len(self.root))

    def reduce(self, kept: Array, mixing: Array) -> RootForm:
        root = np.concatenate([self.root[:, kept], product(self.root, mixing)], axis=1)
        # Worth doing only once it shrinks the matrix well, and while it is quick.
        if len(root) > 1.5 * root.shape[1] and len(root) * root.shape[1] ** 2 < 2e9:
            root = np.linalg.qr(root, mode="r")
        return RootForm(root, _reduce_linear(self.linear, kept, mixing))

    def evaluate(self, near: Array, down: Array, across: Array) -> tuple[Array, Array]:
        whitened = _evaluate_linear(self.root.T, near, down, across)
        explained = np.einsum("ij,ij->j", whitened, whitened)
        return explained, _evaluate_linear(self.linear, near, down, across)


Form = Union[GramForm, RootForm]
