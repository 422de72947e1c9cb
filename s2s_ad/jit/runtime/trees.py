"""Adjoints and tangents of numbers, arrays, and tuples or lists of them."""

from typing import Any

import numpy as np
from numba import types

from s2s_ad.jit.runtime.arrays import copy
from s2s_ad.jit.runtime.kinds import (
    entry_type,
    generic,
    is_array,
    is_number,
    is_sequence,
    rank,
    written,
)
from s2s_ad.jit.runtime.loops import store


def part_by_part(kind: Any, head: str, call: str, helper: Any) -> Any:
    """Code that rebuilds the container `value`, with `call` giving the part at `{k}`."""
    if isinstance(kind, types.BaseTuple):
        parts = "".join(f"{call.format(k=k)}, " for k in range(len(kind)))
        made = f"cls({parts})" if hasattr(kind, "instance_class") else f"({parts})"
    elif is_sequence(kind):
        made = f"[{call.format(k='k')} for k in range(len(value))]"
    else:
        return None
    cls = getattr(kind, "instance_class", None)
    return written([f"({head}):", f"    return {made}"], helper=helper, cls=cls)


def float_type(kind: Any) -> Any:
    entries = entry_type(kind)
    return (
        entries if isinstance(entries, (types.Float, types.Complex)) else types.float64
    )


@generic
def zero_adjoint(value: Any) -> Any:
    """Zeros in the structure of a value, all of them arrays to be added to in place."""
    dtype = float_type(value)
    if rank(value):
        return lambda value: np.zeros_like(value, dtype)
    if is_array(value) or is_number(value):
        return lambda value: np.zeros((), dtype)
    if isinstance(value, types.UniTuple):  # a list, so that `adjoint[i] += ...` works
        return lambda value: [zero_adjoint(part) for part in value]
    return part_by_part(value, "value", "helper(value[{k}])", zero_adjoint)


@generic
def zero_tangent(value: Any) -> Any:
    """Zeros in the structure of a value."""
    if is_array(value):
        return lambda value: zero_adjoint(value)
    if is_number(value):
        return lambda value: 0.0
    return part_by_part(value, "value", "helper(value[{k}])", zero_tangent)


@generic
def snapshot(value: Any) -> Any:
    """A value as it is now, safe from later writes."""
    if is_array(value):
        return lambda value: copy(value)
    if is_sequence(value):
        return part_by_part(value, "value", "helper(value[{k}])", snapshot)
    fixed = (types.NoneType, types.UnicodeType, types.RangeType, types.SliceType)
    return (
        (lambda value: value) if is_number(value) or isinstance(value, fixed) else None
    )


@generic
def same_leaves(value: Any) -> Any:
    """New containers around the same arrays, safe from later appends and stores."""
    if is_array(value):
        return lambda value: value
    return part_by_part(value, "value", "helper(value[{k}])", same_leaves)


@generic
def accumulate(value: Any, addition: Any) -> Any:
    """Add to an adjoint in place, part by part."""
    if is_array(value):
        return lambda value, addition: store(value, "+= a", addition)
    part = "addition" if is_number(addition) else "addition[{k}]"
    return each_part(
        value, "value, addition", f"helper(value[{{k}}], {part})", accumulate
    )


@generic
def clear(value: Any) -> Any:
    """Set an adjoint back to zero."""
    if is_array(value):
        return lambda value: store(value, "= a", 0.0)
    return each_part(value, "value", "helper(value[{k}])", clear)


def each_part(kind: Any, head: str, call: str, helper: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        body = [f"    {call.format(k=k)}" for k in range(len(kind))]
    else:
        body = ["    for k in range(len(value)):", f"        {call.format(k='k')}"]
    lines = [f"({head}):", *body, "    return None"]
    return written(lines, helper=helper) if is_sequence(kind) else None


@generic
def buffer_like(tangent: Any, value: Any) -> Any:
    """A tangent that can be written to and viewed just as its value can."""

    def buffered(tangent: Any, value: Any) -> Any:
        buffer = zero_adjoint(value)
        store(buffer, "= a", tangent)
        return buffer

    return buffered if is_array(value) else lambda tangent, value: tangent
