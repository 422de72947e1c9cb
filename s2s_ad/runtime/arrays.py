"""Reading and writing the adjoints and tangents of arrays."""

from typing import Any, NoReturn

import numpy as np

from s2s_ad.runtime.trees import accumulate


def may_repeat(index: Any) -> bool:
    """Whether an index holds integer arrays, and so may name an entry twice."""
    for part in index if isinstance(index, tuple) else (index,):
        if hasattr(part, "__len__") and np.asarray(part).dtype.kind in "iu":
            return True
    return False


def add_at(adjoint: Any, index: Any, value: Any) -> None:
    """`adjoint[index] += value`, counting a repeated entry each time."""
    if not isinstance(adjoint, np.ndarray):
        accumulate(adjoint[index], value)
    elif may_repeat(index):
        np.add.at(adjoint, index, value)
    else:
        adjoint[index] += value


def written_part(adjoint: Any, index: Any) -> Any:
    """The adjoint of what was written at an index: of repeats, the last counts."""
    part = np.array(adjoint[index])
    if may_repeat(index):
        order = np.arange(part.size).reshape(part.shape)
        last = np.empty(adjoint.shape, dtype=int)
        last[index] = order
        part[last[index] != order] = 0.0
    return part[()]


def is_view(part: Any, whole: Any) -> bool:
    """Whether writing to one changes the other."""
    return not isinstance(whole, np.ndarray) or np.may_share_memory(part, whole)


def unless_integer(derivative: Any, stored: Any) -> Any:
    """An integer array rounds what it stores, so no derivative passes through it."""
    return np.zeros_like(derivative) if stored.dtype.kind in "biu" else derivative


def keep_zeros(product: Any, factor: Any) -> Any:
    """A product, but zero where its factor is zero, even against inf or NaN."""
    if isinstance(product, float):
        return product if product == product or np.all(factor) else 0.0
    spoiled = np.isnan(product)
    return (
        np.where(spoiled & (factor == 0), 0.0, product)[()]
        if spoiled.any()
        else product
    )


def never_zero(adjoint: Any) -> Any:
    """An adjoint whose chance zeros cannot be taken for those of unused entries."""
    return np.where(adjoint == 0, np.finfo(np.result_type(adjoint, 1.0)).tiny, adjoint)


def as_float(value: Any) -> Any:
    """A number, array or list as floating-point data."""
    array = np.asarray(value)
    return (array if array.dtype.kind in "fc" else array.astype(float))[()]


def buffer_like(tangent: Any, value: Any) -> Any:
    """A tangent that can be written to and viewed just as its value can."""
    if not isinstance(value, np.ndarray):
        return tangent
    buffer = np.empty_like(value, dtype=None if value.dtype.kind in "fc" else float)
    buffer[...] = tangent
    return buffer


def real_like(adjoint: Any, value: Any) -> Any:
    """A real value has a real adjoint, though complex ones flow into it."""
    return adjoint if np.iscomplexobj(value) else np.real(adjoint)


def unsupported(case: str) -> NoReturn:
    """Refuse a call that a rule does not cover. The compiler does so where it can."""
    raise TypeError(f"there is no derivative rule for {case}")
