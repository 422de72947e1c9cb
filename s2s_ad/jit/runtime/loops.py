"""Arithmetic on slices as one loop, with no array for what comes in between.

A formula calls its operands a, b, c and so on, in the order given. They broadcast.
"""

import re
import string
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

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


@generic
def fused(formula: Any, *operands: Any) -> Any:
    """The value of a formula."""
    if (text := constant(formula)) is None:
        return None
    names = ", ".join(string.ascii_lowercase[: len(operands)])
    most = max(map(rank, operands))
    if not gains_by_a_loop(operands):
        lines = [f"(formula, {names}):", f"    return {text}"]
        return written(lines, keep_zeros=keep_zeros)
    entry = on_entries(text, operands)
    lines = [f"(formula, {names}):", *broadcasting(operands, most)]
    lines.append(
        f"    out = np.empty(({', '.join(f'n{k}' for k in range(most))},), dtype)"
    )
    out = types.Array(entry.nopython_signatures[0].return_type, most, "C")
    lines += [*loop_nest("=", out, operands), "    return out"]
    return written(lines, entry=entry, pointer=pointer, extent=extent, dtype=out.dtype)


@generic
def store(out: Any, formula: Any, *operands: Any) -> Any:
    """Run `out[...] = formula`, or `+=` and its kin. No operand overlaps `out`.

    The formula may read `out` by that name.
    """
    if (text := constant(formula)) is None:
        return None
    operator, _, text = text.partition(" ")
    names = ", ".join(string.ascii_lowercase[: len(operands)])
    head = f"(out, formula, {names}):"
    if is_number(out):  # in a branch that only an array takes
        return written([head, "    raise TypeError('a number cannot be written to')"])
    if not is_array(out):
        return None
    if any(map(is_sequence, operands)):
        arrays = ", ".join(f"np.asarray({name})" for name in names.split(", "))
        return written([head, f"    store(out, formula, {arrays})"], store=store)
    if not out.ndim or not all(map(fits_a_loop, (out, *operands))):
        value = text if operator == "=" else f"out {operator[:-1]} ({text})"
        place = "..." if out.ndim else "()"
        return written([head, f"    out[{place}] = {value}"], keep_zeros=keep_zeros)
    if not out.mutable or any(rank(each) > out.ndim for each in operands):
        return None
    entry = on_entries(text, operands, out)
    result = entry.nopython_signatures[0].return_type
    if operator != "=" and out.dtype == types.int64 and isinstance(result, types.Float):
        return None
    lines = [head, *broadcasting(operands, out.ndim)]
    for k in range(out.ndim):
        lines.append(f"    if n{k} != 1 and n{k} != out.shape[{k}]:")
        lines.append("        raise ValueError('the value does not fit the array')")
        lines.append(f"    n{k} = out.shape[{k}]")
    lines += loop_nest(operator, out, operands)
    return written(lines, entry=entry, pointer=pointer, extent=extent)


@generic
def store_overlapping(out: Any, formula: Any, *operands: Any) -> Any:
    """As `store`, but like NumPy it reads all of an operand that overlaps `out` first."""
    if (text := constant(formula)) is None:
        return None
    operator, _, text = text.partition(" ")
    names = string.ascii_lowercase[: len(operands)]
    listed = ", ".join(names)
    lines = [f"(out, formula, {listed}):"]
    arrays = [name for name, kind in zip(names, operands) if rank(kind)]
    if rank(out) and arrays:
        whole = re.sub(r"\bout\b", string.ascii_lowercase[len(operands)], text)
        value = f"fused({whole!r}, {listed}{', out' * (whole != text)})"
        value = "a.copy()" if text == "a" else value
        lines.append(f"    if {' or '.join(f'clashes(out, {a})' for a in arrays)}:")
        lines.append(f"        return store(out, '{operator} a', {value})")
    lines.append(f"    store(out, formula, {listed})")
    return written(lines, store=store, fused=fused, clashes=clashes)


@generic
def fold(out: Any, formula: Any, a: Any) -> Any:
    """Run `out = formula` for each entry `a` of an array that `out` broadcasts over."""
    if (text := constant(formula)) is None:
        return None
    axes = max(a.ndim, out.ndim)
    lines = ["(out, formula, a):", "    b = out", *broadcasting((a, out), axes)]
    lines += loop_nest("=", out, (a,))
    entry = on_entries(text, (a,), out)
    return written(lines, entry=entry, pointer=pointer, extent=extent)


@generic
def keep_zeros(product: Any, factor: Any) -> Any:
    """A product, but zero where its factor is zero, even against inf or NaN."""
    if is_number(product) and is_number(factor):
        return lambda product, factor: (
            product if product == product or factor != 0 else type(product)(0)
        )
    if not is_number(entry_type(product)) or not is_number(entry_type(factor)):
        return None
    if not rank(product) and not rank(factor):
        return lambda product, factor: keep_zeros(product * 1, factor * 1)
    if gains_by_a_loop((product, factor)):
        return lambda product, factor: fused("keep_zeros(a, b)", product, factor)
    return lambda product, factor: np.where(
        (product != product) & (factor == 0), 0.0, product
    )


def gains_by_a_loop(operands: Any) -> bool:
    by_columns = any(rank(each) > 1 and each.layout == "F" for each in operands)
    return (
        any(map(rank, operands)) and all(map(fits_a_loop, operands)) and not by_columns
    )


def fits_a_loop(kind: Any) -> bool:
    """Narrower entries would be widened, and so wrap round unlike NumPy's."""
    if is_array(kind):
        return bool(kind.aligned and kind.dtype in (types.float64, types.int64))
    return is_number(kind)


def on_entries(text: str, operands: Any, out: Any = types.float64) -> Any:
    """A formula, compiled for single entries of its operands."""
    names = ", ".join(string.ascii_lowercase[: len(operands)])
    function = written(
        [f"(out, {names}):", f"    return {text}"], keep_zeros=keep_zeros
    )
    light = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    signature = tuple(map(entry_type, (out, *operands)))
    return numba.njit([signature], error_model="numpy", **light)(function)


def broadcasting(operands: Any, axes: int) -> list[str]:
    """Lines that set n0, n1... to the shape that the operands broadcast to."""
    lines = []
    for k in range(axes):
        size = "1"
        for name, kind in zip(string.ascii_lowercase, operands):
            if rank(kind) >= axes - k:
                size = f"extent({size}, {name}.shape[{k - axes}])"
        lines.append(f"    n{k} = {size}")
    return lines


def loop_nest(operator: str, out: Any, operands: Any) -> list[str]:
    """Loops over n0, n1..., with a version for unbroken rows that LLVM can vectorise."""
    kinds = {"out": out, **dict(zip(string.ascii_lowercase, operands))}
    axes = max(map(rank, kinds.values()))
    arrays = {name: rank(kind) for name, kind in kinds.items() if is_array(kind)}
    last, lines = axes - 1, []
    for name, own in arrays.items():
        for k in range(axes):
            step = f"{name}.strides[{k - axes}] * ({name}.shape[{k - axes}] != 1)"
            lines.append(f"    {name}_{k} = {step if own >= axes - k else 0}")
    for k in range(last):
        lines.append(f"{'    ' * (k + 1)}for i{k} in range(n{k}):")

    def statement(unbroken: bool) -> str:
        items = dict(zip(kinds, kinds))
        for name, own in arrays.items():
            row = "".join(f"i{k} * {name}_{k} + " for k in range(last))
            along = ("0", "at") if unbroken and own else (f"at * {name}_{last}", "0")
            items[name] = f"pointer({name}, {row}{along[0]})[{along[1]}]"
        return f"        {items['out']} {operator} entry({', '.join(items.values())})"

    test = " and ".join(f"{a}_{last} == {a}.itemsize" for a in arrays if arrays[a])
    loop = f"    for at in range(n{last}):"
    inner = [f"if {test}:", loop, statement(True), "else:", loop, statement(False)]
    return lines + ["    " * axes + line for line in inner]


@register_jitable
def extent(size: int, other: int) -> int:
    if size != other and size != 1 and other != 1:
        raise ValueError("operands could not be broadcast together")
    return other if size == 1 else size


@intrinsic
def pointer(context: Any, array: Any, offset: Any) -> Any:
    """The address that lies so many bytes past the first entry of an array."""

    def build(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = target.make_array(array)(target, builder, args[0]).data
        start = builder.bitcast(data, target.get_value_type(types.voidptr))
        return builder.bitcast(builder.gep(start, [args[1]]), data.type)

    return types.CPointer(array.dtype)(array, types.intp), build


@register_jitable
def span(array: Any) -> Any:
    """The address of the first byte that an array covers, and the one past its last."""
    low = high = np.intp(array.ctypes.data)
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize if array.size else low


@register_jitable
def may_overlap(one: Any, other: Any) -> Any:
    (low, high), (other_low, other_high) = span(one), span(other)
    return max(low, other_low) < min(high, other_high)


@register_jitable
def clashes(out: Any, operand: Any) -> Any:
    """Whether a loop may write an entry of `operand` before it has read it."""
    same = out.ctypes.data == operand.ctypes.data and out.strides == operand.strides
    return may_overlap(out, operand) and not (same and out.shape == operand.shape)
