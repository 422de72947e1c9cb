"""Matrix and tensor products."""

import operator
from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear, multilinear
from s2s_ad.runtime.shapes import unbroadcast


@helper
def matmul_by_left(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `a` in `a @ b`."""
    if np.ndim(b) == 1:
        if np.ndim(a) == 1:
            return y_bar * np.asarray(b)
        return np.multiply.outer(y_bar, b)
    if np.ndim(b) == 2:
        return b @ y_bar if np.ndim(a) == 1 else y_bar @ np.transpose(b)
    rows = y_bar[..., None, :] if np.ndim(a) == 1 else y_bar
    return unbroadcast(rows @ np.swapaxes(b, -1, -2), np.shape(a))


@helper
def matmul_by_right(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `b` in `a @ b`."""
    if np.ndim(a) == 1:
        if np.ndim(b) == 1:
            return y_bar * np.asarray(a)
        return np.asarray(a)[:, None] * y_bar[..., None, :]
    if np.ndim(a) == 2 and np.ndim(b) <= 2:
        return np.transpose(a) @ y_bar
    if np.ndim(b) == 1:
        return np.tensordot(y_bar, a, np.ndim(y_bar))
    return unbroadcast(np.swapaxes(a, -1, -2) @ y_bar, np.shape(b))


multilinear(
    (operator.matmul, np.matmul, np.linalg.matmul),
    "a, b",
    {"a": matmul_by_left, "b": matmul_by_right},
    rank="max(a, b) - (a == 1) - (b == 1) + (a == b == 1)",
)


@helper
def dot_by_left(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `a` in `np.dot(a, b)`."""
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return unbroadcast(np.multiply(y_bar, b), np.shape(a))
    if np.ndim(b) <= 2:
        return matmul_by_left(y_bar, a, b)
    return np.tensordot(y_bar, np.swapaxes(b, -1, -2), np.ndim(b) - 1)


@helper
def dot_by_right(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `b` in `np.dot(a, b)`."""
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return unbroadcast(np.multiply(y_bar, a), np.shape(b))
    if np.ndim(b) <= 2:
        return matmul_by_right(y_bar, a, b)
    summed = np.tensordot(np.moveaxis(a, -1, 0), y_bar, np.ndim(a) - 1)
    return np.moveaxis(summed, 0, -2)


multilinear(
    np.dot,
    "a, b",
    {"a": dot_by_left, "b": dot_by_right},
    rank="a + b - 2 if a and b else a + b",
)
multilinear(
    (np.outer, np.linalg.outer),
    "a, b",
    {
        "a": lambda y_bar, a, b: np.reshape(y_bar @ np.ravel(b), np.shape(a)),
        "b": lambda y_bar, a, b: np.reshape(np.ravel(a) @ y_bar, np.shape(b)),
    },
    rank=2,
)
multilinear(
    np.multiply.outer,
    "a, b",
    {
        "a": lambda y_bar, b: np.tensordot(y_bar, b, np.ndim(b)),
        "b": lambda y_bar, a: np.tensordot(a, y_bar, np.ndim(a)),
    },
    rank="a + b",
)
multilinear(
    np.vdot,
    "a, b",
    {
        "a": lambda y_bar, a, b: np.reshape(
            np.conj(y_bar * np.asarray(b)), np.shape(a)
        ),
        "b": lambda y_bar, a, b: np.reshape(y_bar * np.conj(a), np.shape(b)),
    },
    rank=0,
)


@helper
def contracted(axes: Any, a_rank: Any, b_rank: Any) -> Any:
    """The axes that tensordot sums over in each operand, and those that it keeps."""
    if isinstance(axes, (tuple, list)):
        a_summed = [int(axis) % a_rank for axis in np.ravel(axes[0])]
        b_summed = [int(axis) % b_rank for axis in np.ravel(axes[1])]
    else:
        a_summed, b_summed = list(range(a_rank - axes, a_rank)), list(range(axes))
    a_kept = [axis for axis in range(a_rank) if axis not in a_summed]
    b_kept = [axis for axis in range(b_rank) if axis not in b_summed]
    return a_summed, b_summed, a_kept, b_kept


@helper
def tensordot_by_left(y_bar: Any, a: Any, b: Any, axes: Any) -> Any:
    a_summed, b_summed, a_kept, b_kept = contracted(axes, np.ndim(a), np.ndim(b))
    rows = np.tensordot(y_bar, np.transpose(b, b_kept + b_summed), len(b_kept))
    return np.transpose(rows, np.argsort(a_kept + a_summed))


@helper
def tensordot_by_right(y_bar: Any, a: Any, b: Any, axes: Any) -> Any:
    a_summed, b_summed, a_kept, b_kept = contracted(axes, np.ndim(a), np.ndim(b))
    columns = np.tensordot(np.transpose(a, a_summed + a_kept), y_bar, len(a_kept))
    return np.transpose(columns, np.argsort(b_summed + b_kept))


multilinear(
    np.tensordot, "a, b, axes=2", {"a": tensordot_by_left, "b": tensordot_by_right}
)


@helper
def inner_by_left(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `a` in `np.inner(a, b)`."""
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return unbroadcast(np.multiply(y_bar, b), np.shape(a))
    if np.ndim(b) == 1:
        return np.multiply.outer(y_bar, b)
    return np.tensordot(y_bar, b, np.ndim(b) - 1)


@helper
def inner_by_right(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `b` in `np.inner(a, b)`."""
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return unbroadcast(np.multiply(y_bar, a), np.shape(b))
    if np.ndim(a) == 1:
        return np.multiply.outer(y_bar, a)
    leading = list(range(np.ndim(a) - 1))
    return np.tensordot(y_bar, a, (leading, leading))


multilinear(
    np.inner,
    "a, b",
    {"a": inner_by_left, "b": inner_by_right},
    rank="a + b - 2 if a and b else a + b",
)


@composite(np.vecdot)
def vecdot(x1: Any, x2: Any, *, axis: Any = -1) -> Any:
    if axis == -1:
        return np.sum(np.conj(x1) * x2, -1)
    return np.sum(np.conj(np.moveaxis(x1, axis, -1)) * np.moveaxis(x2, axis, -1), -1)


@composite("numpy.matvec")
def matvec(x1: Any, x2: Any) -> Any:
    return (x1 @ np.expand_dims(x2, -1))[..., 0]


@composite("numpy.vecmat")
def vecmat(x1: Any, x2: Any) -> Any:
    return (np.expand_dims(np.conj(x1), -2) @ x2)[..., 0, :]


@helper
def kron_blocks(y_bar: Any, a_shape: Any, b_shape: Any) -> Any:
    """A Kronecker product as an outer product: a row for each entry of `a`."""
    rank = np.ndim(y_bar)
    sizes = np.ones((rank, 2), dtype=int)
    sizes[rank - len(a_shape) :, 0] = a_shape
    sizes[rank - len(b_shape) :, 1] = b_shape
    order = [*range(0, 2 * rank, 2), *range(1, 2 * rank, 2)]
    blocks = np.transpose(np.reshape(y_bar, sizes.ravel().tolist()), order)
    return np.reshape(blocks, (int(np.prod(a_shape)), int(np.prod(b_shape))))


multilinear(
    np.kron,
    "a, b",
    {
        "a": lambda y_bar, a, b: np.reshape(
            kron_blocks(y_bar, np.shape(a), np.shape(b)) @ np.ravel(b), np.shape(a)
        ),
        "b": lambda y_bar, a, b: np.reshape(
            np.ravel(a) @ kron_blocks(y_bar, np.shape(a), np.shape(b)), np.shape(b)
        ),
    },
    rank="max(a, b)",
)


@helper
def cross_adjoint(
    y_bar: Any, a: Any, b: Any, axisa: Any, axisb: Any, axisc: Any
) -> Any:
    """The adjoint of `a` in the cross product of `a` and `b`."""
    shape, other = np.shape(np.moveaxis(a, axisa, -1)), np.moveaxis(b, axisb, -1)
    # A vector in the plane has no third component; a product of two has only that.
    if shape[-1] == 2 and np.shape(other)[-1] == 2:
        seed = np.multiply.outer(y_bar, np.array([0, 0, 1], np.int8))
    else:
        seed = np.moveaxis(y_bar, axisc, -1)
    if np.shape(other)[-1] == 2:
        other = np.concatenate((other, np.zeros_like(other[..., :1])), -1)
    part = unbroadcast(np.cross(other, seed)[..., : shape[-1]], shape)
    return np.moveaxis(part, -1, axisa)


def cross_by(y_bar: Any, a: Any, b: Any, axes: Any, axis: Any) -> Any:
    if axis is None:
        return cross_adjoint(y_bar, a, b, axes[0], axes[1], axes[2])
    return cross_adjoint(y_bar, a, b, axis, axis, axis)


multilinear(
    np.cross,
    "a, b, axisa=-1, axisb=-1, axisc=-1, axis=None",
    {
        "a": lambda y_bar, a, b, axisa, axisb, axisc, axis: cross_by(
            y_bar, a, b, (axisa, axisb, axisc), axis
        ),
        "b": lambda y_bar, a, b, axisa, axisb, axisc, axis: -cross_by(
            y_bar, b, a, (axisb, axisa, axisc), axis
        ),
    },
    steps=("axisa", "axisb", "axisc"),
)


def trace_adjoint(y_bar: Any, a: Any, offset: Any, axis1: Any, axis2: Any) -> Any:
    pattern = np.eye(np.shape(a)[axis1], np.shape(a)[axis2], offset, dtype=bool)
    if axis1 == 0 and axis2 == 1 and np.ndim(a) == 2:
        return np.where(pattern, y_bar, 0.0)
    spread = np.where(pattern, np.expand_dims(y_bar, (-2, -1)), 0.0)
    return np.moveaxis(spread, (-2, -1), (axis1, axis2))


linear(
    np.trace,
    "a, offset=0, axis1=0, axis2=1",
    {"a": trace_adjoint},
    rank="a - 2",
    selects=True,
)
