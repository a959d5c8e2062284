"""Matrix products and triangular algebra, without Python's global lock.

`scipy.linalg` holds the lock during these routines, which would serialise our threads and freeze
the QGIS window. `scipy.linalg.cython_lapack` and `cython_blas` export the same ones as C
pointers, and ctypes releases the lock. Matrices are C-ordered, or blocks of such, and triangles
are lower; Fortran sees their transposes.

Large products must use `product`, not `@`. The QGIS executables on Linux link GSL, whose plain C
BLAS then takes the place of numpy's and is ten times slower. The Fortran routines are not affected.

If scipy's pointers are not as expected, its ordinary routines serve: slower, but right.
"""

from __future__ import annotations

import ctypes
import re
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .arrays import Array

_BRIEF = 700_000  # multiplications
_PREFIXES = {"float32": "s", "float64": "d"}
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str, dtype: Any, arguments: int, brief: bool = False) -> Any:
    """Return the C function, or None if scipy does not export it with the expected arguments.

    A `brief` call keeps the lock, since winning it back would take longer than the call.
    """
    try:
        from scipy.linalg import cython_blas, cython_lapack

        exported = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}
        capsule = exported[_PREFIXES[dtype.name] + name]
        declared = _capsule_name(capsule)
    except (ImportError, AttributeError, KeyError, ValueError):
        return None
    if not re.fullmatch(rb"void \((?:\w+ \*(?:, )?){%d}\)" % arguments, declared or b""):
        return None
    signature = (ctypes.PYFUNCTYPE if brief else ctypes.CFUNCTYPE)(
        None, *[ctypes.c_void_p] * arguments
    )
    return signature(_capsule_pointer(capsule, declared))


@cache
def _ordinary(name: str, dtype: Any) -> Any:
    from scipy.linalg import blas, lapack

    name = _PREFIXES[dtype.name] + name
    return getattr(blas, name, None) or getattr(lapack, name)


@lru_cache(maxsize=4096)
def _integer(value: int) -> Any:
    # On little-endian machines this serves both 32-bit and 64-bit builds.
    return ctypes.pointer(ctypes.c_int64(value))


@cache
def _real(value: float, dtype: Any) -> Any:
    return ctypes.pointer((ctypes.c_float if dtype == np.float32 else ctypes.c_double)(value))


def _matrix(matrix: Array, like: Array) -> tuple[int, Any]:
    rows, columns = matrix.shape
    size = matrix.itemsize
    leading = matrix.strides[0] // size if rows > 1 else columns
    if (
        matrix.dtype != like.dtype
        or leading < columns
        or (columns > 1 and matrix.strides[1] != size)
    ):
        raise TypeError("LAPACK needs C-ordered matrices of one type")
    return matrix.__array_interface__["data"][0], _integer(max(leading, 1))


def _triangular(name: str, flags: tuple[bytes, ...], matrix: Array) -> bool:
    status = ctypes.c_int64(0)
    arguments = (*flags, _integer(len(matrix)), *_matrix(matrix, matrix), ctypes.byref(status))
    if routine := _routine(name, matrix.dtype, len(arguments)):
        routine(*arguments)
        return status.value == 0
    result, failure = _ordinary(name, matrix.dtype)(matrix, lower=True)
    np.copyto(matrix, result, where=np.tri(len(matrix), dtype=bool))
    return bool(failure == 0)


def factorise(matrix: Array) -> bool:
    """Replace the lower triangle by its Cholesky factor; False if not positive definite."""
    return _triangular("potrf", (b"U",), matrix)


def invert(lower: Array) -> bool:
    """Replace the lower triangle by its inverse; False if it is singular."""
    return _triangular("trtri", (b"U", b"N"), lower)


def _apply(name: str, lower: Array, block: Array, from_right: bool, transposed: bool) -> Array:
    rows, columns = block.shape
    if len(lower) != (columns if from_right else rows):
        raise TypeError("the shapes do not match")
    if block.size == 0:
        return block
    if routine := _routine(name, block.dtype, 11, block.size * len(lower) < _BRIEF):
        routine(
            b"L" if from_right else b"R", b"U", b"T" if transposed else b"N", b"N",
            _integer(columns), _integer(rows), _real(1.0, block.dtype),
            *_matrix(lower, block), *_matrix(block, block),
        )  # fmt: skip
    else:
        options = {"side": from_right, "lower": True, "trans_a": transposed}
        block[:] = _ordinary(name, block.dtype)(1.0, lower, block, **options)
    return block


def multiply(
    lower: Array, block: Array, *, from_right: bool = False, transposed: bool = False
) -> Array:
    """Overwrite `block` with its product with the triangle, and return it."""
    return _apply("trmm", lower, block, from_right, transposed)


def solve(
    lower: Array, block: Array, *, from_right: bool = False, transposed: bool = False
) -> Array:
    """Overwrite `block` with its product with the triangle's inverse, and return it."""
    return _apply("trsm", lower, block, from_right, transposed)


def add_gram(total: Array, block: Array) -> None:
    """Add blockᵀ · block to the lower triangle of `total`."""
    rows, columns = block.shape
    if total.shape != (columns, columns):
        raise TypeError("the shapes do not match")
    one = _real(1.0, total.dtype)
    if not (routine := _routine("syrk", total.dtype, 10)):
        total += np.tril(product(block.T, block))
        return
    routine(
        b"U", b"N", _integer(columns), _integer(rows),
        one, *_matrix(block, total), one, *_matrix(total, total),
    )  # fmt: skip


def product(left: Array, right: Array) -> Array:
    """left @ right, for matrices of one type."""
    rows, inner = left.shape
    columns = right.shape[1]
    if inner != len(right):
        raise TypeError("the shapes do not match")
    if not (rows and inner and columns):
        return np.zeros((rows, columns), left.dtype)
    (right_flag, right), (left_flag, left) = _oriented(right), _oriented(left)
    is_brief = rows * columns * (inner + 16) < _BRIEF and left.dtype == right.dtype
    if is_brief or not (routine := _routine("gemm", left.dtype, 13)):
        turns = right_flag == b"T", left_flag == b"T"
        return _ordinary("gemm", left.dtype)(1.0, right.T, left.T, 0.0, None, *turns).T
    result = np.empty((rows, columns), left.dtype)
    routine(
        right_flag, left_flag, _integer(columns), _integer(rows), _integer(inner),
        _real(1.0, result.dtype), *_matrix(right, result), *_matrix(left, result),
        _real(0.0, result.dtype), *_matrix(result, result),
    )  # fmt: skip
    return result


def _oriented(matrix: Array) -> tuple[bytes, Array]:
    for flag, view in ((b"N", matrix), (b"T", matrix.T)):
        if view.strides[1] == view.itemsize and view.strides[0] >= view.shape[1] * view.itemsize:
            return flag, view
    return b"N", matrix.copy()
