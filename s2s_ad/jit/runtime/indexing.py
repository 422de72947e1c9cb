"""Reads and writes at an index, with NumPy's checks and its rules for overlap."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from s2s_ad.jit.runtime.arrays import (
    broadcast,
    copy,
    ravel,
    reshape,
    shape,
    unboxed,
)
from s2s_ad.jit.runtime.kinds import (
    constant,
    entry_type,
    generic,
    is_array,
    is_number,
    is_sequence,
    rank,
    written,
)
from s2s_ad.jit.runtime.loops import store, store_overlapping
from s2s_ad.jit.runtime.trees import accumulate


def parts_of(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def is_fancy(index: Any) -> bool:
    return any(is_array(part) or is_sequence(part) for part in parts_of(index))


def is_mask(index: Any) -> bool:
    return is_array(index) and index.dtype == types.boolean


def names_one_entry(a: Any, index: Any) -> bool:
    parts = parts_of(index)
    return len(parts) == a.ndim and all(isinstance(p, types.Integer) for p in parts)


@generic
def as_index(index: Any) -> Any:
    """An index with arrays in place of its lists."""
    spelled = [
        f"np.array({name})" if is_sequence(part) else name
        for k, part in enumerate(parts_of(index))
        for name in [f"index[{k}]" if isinstance(index, types.BaseTuple) else "index"]
    ]
    return written(["(index):", f"    return ({', '.join(spelled)})"])


@register_jitable
def masked(a: Any, mask: Any) -> Any:
    """The flat positions of the entries of `a` that a mask of its first axes picks."""
    for k in range(mask.ndim):
        if mask.shape[k] != a.shape[k]:
            raise IndexError("the mask does not have the shape of the array")
    return np.flatnonzero(mask)


@generic
def take(a: Any, index: Any) -> Any:
    """`a[index]`."""
    if is_array(a) and is_mask(index) and index.ndim == a.ndim > 1:
        return lambda a, index: ravel(a)[masked(a, index)]
    if is_array(a) and is_mask(index):
        return (lambda a, index: a[masked(a, index)]) if index.ndim == 1 else None
    if is_array(a) and is_fancy(index):
        return lambda a, index: a[as_index(index)]
    if is_number(a) and not parts_of(index) or index == types.ellipsis:
        return lambda a, index: a
    return lambda a, index: a[index]


@generic
def put(a: Any, index: Any, value: Any) -> Any:
    """`a[index] = value`."""

    def plain(a: Any, index: Any, value: Any) -> None:
        a[index] = value

    def entry(a: Any, index: Any, value: Any) -> None:
        a[index] = unboxed(value)

    def rows(a: Any, index: Any, value: Any) -> None:
        chosen = masked(a, index)
        values = copy(broadcast(value, (len(chosen),) + a.shape[1:]))
        for k in range(len(chosen)):
            put(a, chosen[k], values[k])

    def entries(a: Any, index: Any, value: Any) -> None:
        values, taken = copy(broadcast(value, masked(a, index).shape)), 0
        chosen = index.copy()
        for position in np.ndindex(a.shape):
            if chosen[position]:
                a[position] = values[taken]
                taken += 1

    def scattered(a: Any, index: Any, value: Any) -> None:
        a[as_index(index)] = copy(broadcast(value, take(a, index).shape))

    if not is_array(a):
        return plain
    if is_mask(index):
        return rows if index.ndim == 1 else entries if index.ndim == a.ndim else None
    if is_fancy(index):
        return scattered
    if names_one_entry(a, index):
        return entry
    return lambda a, index, value: store_overlapping(take(a, index), "= a", value)


@generic
def update(a: Any, index: Any, operator: Any, value: Any) -> Any:
    """`a[index] += value`, or whichever operator is given."""
    if (sign := constant(operator)) is None:
        return None
    lines = ["(a, index, operator, value):"]
    if is_array(a) and is_fancy(index):
        lines.append("    part = take(a, index)")
        lines.append(f"    store(part, '{sign} a', value)")
        lines.append("    put(a, index, part)")
    elif is_array(a) and names_one_entry(a, index):
        lines.append(f"    a[index] {sign} unboxed(value)")
    elif is_array(a):
        lines.append(f"    store_overlapping(take(a, index), '{sign} a', value)")
    elif is_number(getattr(a, "dtype", None)) or isinstance(a, types.DictType):
        lines.append(f"    a[index] {sign} unboxed(value)")
    elif is_sequence(a):
        lines.append(f"    in_place(a[index], '{sign}', value)")
    else:
        return None
    called = {"take": take, "put": put, "store": store, "unboxed": unboxed}
    return written(
        lines, store_overlapping=store_overlapping, in_place=in_place, **called
    )


@generic
def in_place(a: Any, operator: Any, value: Any) -> Any:
    """`a += value` or its kin, for an array or an adjoint made of arrays."""
    if (sign := constant(operator)) is None:
        return None
    if is_sequence(a) and sign == "+=":
        return lambda a, operator, value: accumulate(a, value)
    if is_sequence(a) and sign == "-=":
        return lambda a, operator, value: accumulate(a, -value)
    lines = ["(a, operator, value):", f"    store(a, '{sign} a', value)"]
    return written(lines, store=store_overlapping) if is_array(a) else None


@generic
def updated(a: Any, operator: Any, value: Any) -> Any:
    """What `a` is after `a += value` or its kin, be it a number or an array."""
    if (sign := constant(operator)) is None:
        return None
    body = f"in_place(a, '{sign}', value)" if is_array(a) else f"a {sign} value"
    lines = ["(a, operator, value):", f"    {body}", "    return a"]
    return written(lines, in_place=in_place)


@register_jitable
def positions(a: Any, index: Any) -> Any:
    """The flat position in `a` of each entry of `a[index]`."""
    return take(np.arange(a.size).reshape(a.shape), index)


@generic
def add_at(a: Any, index: Any, value: Any) -> Any:
    """`a[index] += value`, counting a repeated entry each time."""

    def rows(a: Any, index: Any, value: Any) -> None:
        chosen = as_index(index)
        values = copy(broadcast(value, chosen.shape + a.shape[1:]))
        for position in np.ndindex(chosen.shape):
            update(a, chosen[position], "+=", values[position])

    def entries(a: Any, index: Any, value: Any) -> None:
        places = positions(a, index)
        values, flat = ravel(broadcast(value, places.shape)), ravel(a).copy()
        for k, place in enumerate(places.ravel()):
            flat[place] += values[k]
        store(a, "= a", flat.reshape(a.shape))

    if not is_array(a) or not is_fancy(index) or is_mask(index):
        return lambda a, index, value: update(a, index, "+=", value)
    listed = isinstance(index, types.BaseTuple) or index.dtype == types.boolean
    return entries if listed else rows


@generic
def written_part(a: Any, index: Any) -> Any:
    """The adjoint of what was written at an index: of repeats, the last counts."""

    def last_only(a: Any, index: Any) -> Any:
        part = take(a, index)
        flat, places = ravel(part), ravel(positions(a, index))
        seen = np.zeros(a.size, np.bool_)
        for k in range(len(places) - 1, -1, -1):
            if seen[places[k]]:
                flat[k] = 0.0
            seen[places[k]] = True
        return reshape(flat, shape(part))

    if is_fancy(index) and not is_mask(index):
        return last_only
    return lambda a, index: copy(take(a, index))


@generic
def unless_integer(derivative: Any, stored: Any) -> Any:
    """An integer array rounds what it stores, so no derivative passes through it."""
    if not isinstance(entry_type(stored), (types.Integer, types.Boolean)):
        return lambda derivative, stored: derivative
    if rank(derivative):
        return lambda derivative, stored: np.zeros_like(derivative)
    return lambda derivative, stored: 0.0
