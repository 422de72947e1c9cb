"""The adjoint of a stencil, which adds one array to several shifted views of another."""

from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from s2s_ad.jit.runtime.kinds import constant, generic, rank, written
from s2s_ad.jit.runtime.loops import pointer, store


@generic
def spread(a: Any, formulas: Any, *views: Any) -> Any:
    """Add a multiple of `a` to each view, with a formula such as `-= 2.0 * a` for each.

    Where the views are small shifts of each other, each entry gathers all its terms
    at once, and so is written only once.
    """
    if (text := constant(formulas)) is None:
        return None
    terms, names = text.split("; "), [f"v{k}" for k in range(len(views))]
    lines = [f"(a, formulas, {', '.join(names)}):"]
    if rank(a) and all(
        rank(each) == a.ndim and each.dtype == types.float64 for each in (a, *views)
    ):
        last = a.ndim - 1
        lines += [f"    d{k} = shift(a, v0, {name})" for k, name in enumerate(names)]
        small = " and ".join(f"d{k}[{a.ndim}]" for k in range(len(views)))
        lines += [f"    if {small}:", f"        zeros = np.zeros(a.shape[{last}])"]
        lines += [f"        {line}" for line in gathering(terms, last)]
        lines.append("        return")
    lines += [f"    store({name}, {term!r}, a)" for name, term in zip(names, terms)]
    return written(lines, shift=shift, pointer=pointer, store=store)


def gathering(terms: list[str], last: int) -> list[str]:
    """Loops over the rows of all the views together. d0, d1... hold their shifts."""
    each, lines = range(len(terms)), []

    def extreme(which: str, axis: int) -> str:
        return f"{which}({', '.join(f'd{k}[{axis}]' for k in each)})"

    def term(k: int, at: str) -> str:
        return f"{terms[k][0]} {terms[k][3:-1]}p{k}[{at}]"

    lines.append(f"low, n = {extreme('max', last)}, a.shape[{last}]")
    lines.append(f"high = n + {extreme('min', last)}")
    lines += [f"c{k} = d{k}[{last}]" for k in each]
    for axis in range(last):
        bounds = f"{extreme('min', axis)}, a.shape[{axis}] + {extreme('max', axis)}"
        lines.append(f"{'    ' * axis}for i{axis} in range({bounds}):")
    body = []
    for k in each:  # a view that lacks this row reads zeros
        rows = [(f"(i{j} - d{k}[{j}])", j) for j in range(last)]
        inside = " and ".join(f"0 <= {row} < a.shape[{j}]" for row, j in rows)
        offset = "".join(f"{row} * a.strides[{j}] + " for row, j in rows)
        body.append(f"in{k} = {inside or True}")
        body.append(f"p{k} = pointer(a, {offset}0) if in{k} else pointer(zeros, 0)")
    offset = "".join(f"i{j} * v0.strides[{j}] + " for j in range(last))
    body.append(f"out = pointer(v0, {offset}0)")
    body.append(f"if {' or '.join(f'in{k}' for k in each)}:")
    body.append("    for at in range(low, high):")
    body.append(f"        out[at] += {' '.join(term(k, f'at - c{k}') for k in each)}")
    for k in each:  # the ends of the row, which not all the views reach
        body.append(f"if in{k}:")
        for ends in (f"low - c{k}", f"high - c{k}, n"):
            body.append(f"    for at in range({ends}):")
            body.append(f"        out[at + c{k}] += {term(k, 'at')}")
    return lines + ["    " * last + line for line in body]


@register_jitable
def shift(a: Any, first: Any, view: Any) -> Any:
    """How far a view lies from the first along each axis, and then whether that is near."""
    most = 4
    found = (0,) + a.shape
    near = view.shape == a.shape and view.strides == first.strides
    near = near and a.shape[-1] > 2 * most and a.strides[-1] == view.strides[-1] == 8
    left = np.intp(view.ctypes.data) - np.intp(first.ctypes.data)
    for axis in range(a.ndim):
        steps = round(left / view.strides[axis]) if near and view.strides[axis] else 0
        left -= steps * view.strides[axis]
        near = near and abs(steps) <= most
        found = tuple_setitem(found, axis, steps)
    return tuple_setitem(found, a.ndim, int(near and not left))
