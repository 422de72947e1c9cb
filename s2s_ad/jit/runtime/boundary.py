"""What a compiled derivative does to its arguments on entry, and its results on exit.

Inside, all floats have double precision: Numba mixes the two precisions unlike NumPy,
and a variable there has only one type. `where` is the place that an error names.
"""

from typing import Any

import numpy as np
from numba import types

from s2s_ad.jit.runtime.arrays import asarray, reshape, shape
from s2s_ad.jit.runtime.kinds import (
    constant,
    entry_type,
    generic,
    is_array,
    is_none,
    is_number,
    is_sequence,
    rank,
    written,
)
from s2s_ad.jit.runtime.loops import may_overlap, store
from s2s_ad.jit.runtime.trees import float_type, part_by_part, snapshot, zero_adjoint


def leaf_types(kind: Any) -> list[Any]:
    if not is_sequence(kind):
        return [kind]
    parts = kind if isinstance(kind, types.BaseTuple) else [kind.dtype]
    return [leaf for part in parts for leaf in leaf_types(part)]


def is_real(kind: Any) -> bool:
    return isinstance(entry_type(kind), (types.Float, types.Integer, types.Boolean))


@generic
def widened(value: Any) -> Any:
    """Static data, with double precision in place of single."""
    if types.float32 not in map(entry_type, leaf_types(value)):
        return lambda value: value
    if is_sequence(value):
        return part_by_part(value, "value", "helper(value[{k}])", widened)
    return lambda value: doubled(value)


@generic
def doubled(value: Any) -> Any:
    if not is_array(value):
        return lambda value: np.float64(value)
    if value.dtype == types.float64:
        return lambda value: value
    return lambda value: value.astype(np.float64)


@generic
def narrowed(value: Any, *arguments: Any) -> Any:
    """A result in single precision, if that is all that the arguments have."""
    given = [leaf for each in arguments for leaf in leaf_types(each)]
    precisions = {each.dtype for each in given if is_array(each)}
    if types.float32 not in precisions or types.float64 in precisions:
        return lambda value, *arguments: value
    if is_array(value) and value.dtype == types.float64:
        return lambda value, *arguments: value.astype(np.float32)
    call = "helper(value[{k}], *arguments)"
    by_parts = part_by_part(value, "value, *arguments", call, narrowed)
    return by_parts or (lambda value, *arguments: value)


@generic
def as_variable(value: Any, where: Any, depth: Any, promote: Any = True) -> Any:
    """A variable, with integers promoted to floats.

    The code takes `+` and `*` for arithmetic on whatever lies below `depth`.
    """
    place, levels, promotes = constant(where), constant(depth), constant(promote)
    if None in (place, levels, promotes):
        return None
    if is_array(value) or is_number(value):
        if not is_real(value):
            raise TypeError(f"{place} must be real, not {entry_type(value)}")
        if not promotes:
            return lambda value, where, depth, promote=True: widened(value)
        return lambda value, where, depth, promote=True: doubled(value)
    if not is_sequence(value):
        return None
    if levels <= 0:
        raise TypeError(
            f"{place} holds a list or tuple where the code does arithmetic: "
            "annotate it as one, or pass an array"
        )
    # An integer in a record may be a count or an index, so it stays as it is.
    promotes = promotes and not hasattr(value, "fields")
    call = f"helper(value[{{k}}], where, {levels - 1}, {promotes})"
    return part_by_part(value, "value, where, depth, promote=True", call, as_variable)


@generic
def as_array(value: Any, ndim: Any, where: Any) -> Any:
    """A variable as a floating-point array, of the rank that the code expects."""
    if (place := constant(where)) is None:
        return None
    if not is_array(value):
        return lambda value, ndim, where: as_array(np.asarray(value), ndim, where)
    if not is_real(value):
        raise TypeError(f"{place} must be real, not {value.dtype}")
    if constant(ndim) not in (None, value.ndim):
        raise ValueError(f"{place} must have rank {constant(ndim)}, not {value.ndim}")
    return lambda value, ndim, where: doubled(value)


@generic
def require_array(value: Any, ndim: Any, where: Any, codes: Any = "iuf") -> Any:
    """Check the rank and the class of dtype that the code was written for."""
    if (place := constant(where)) is None:
        return None
    if (
        not is_array(value)
        or value.ndim != constant(ndim)
        or np.dtype(str(value.dtype)).kind not in constant(codes)
    ):
        entries = "booleans" if constant(codes) == "b" else "real numbers"
        raise TypeError(
            f"{place} must be an array of {entries}, of rank {constant(ndim)}"
        )
    return lambda value, ndim, where, codes="iuf": None


@generic
def require_sequence(value: Any, where: Any) -> Any:
    if constant(where) is None:
        return None
    if not is_sequence(value):
        raise TypeError(f"{constant(where)}, not {value}")
    return lambda value, where: None


@generic
def require_scalar(where: Any, *values: Any) -> Any:
    """Only a scalar has a gradient. These values decide the shape of the result."""
    if (place := constant(where)) is None:
        return None
    if any(rank(each) or is_sequence(each) for each in values) or any(
        isinstance(entry_type(each), types.Complex) for each in values
    ):
        raise ValueError(
            f"{place} must return a real scalar to have a gradient: "
            "sum its result, or use its _vjp"
        )
    return (lambda where, *values: None) if all(map(is_real, values)) else None


@generic
def share_memory(one: Any, other: Any) -> Any:
    """Whether an array in one value has an entry in common with an array in another."""
    if is_array(one) and is_array(other):
        return lambda one, other: may_overlap_entries(one, other)
    if not is_sequence(one):
        if is_sequence(other):
            return lambda one, other: share_memory(other, one)
        return lambda one, other: False
    if isinstance(one, types.BaseTuple):
        tests = [f"helper(one[{k}], other) or " for k in range(len(one))]
        body = [f"    return {''.join(tests)}False"]
    else:
        body = ["    for part in one:", "        if helper(part, other):"]
        body += ["            return True", "    return False"]
    return written(["(one, other):", *body], helper=share_memory)


@generic
def may_overlap_entries(one: Any, other: Any) -> Any:
    def by_address(one: Any, other: Any) -> Any:
        if not may_overlap(one, other):
            return False
        mine = set(addresses(one))
        for address in addresses(other):
            if address in mine:
                return True
        return False

    if not rank(one) or not rank(other):
        return lambda one, other: may_overlap(np.atleast_1d(one), np.atleast_1d(other))
    if "A" in (one.layout, other.layout) and one.dtype == other.dtype:
        return by_address  # two columns of a matrix interleave, yet share nothing
    return lambda one, other: may_overlap(one, other)


@generic
def addresses(a: Any) -> Any:
    def listed(a: Any) -> Any:
        found = np.full(a.size, np.intp(a.ctypes.data))
        for k, position in enumerate(np.ndindex(a.shape)):
            for axis in range(a.ndim):
                found[k] += position[axis] * a.strides[axis]
        return found

    return listed


@generic
def repeats_memory(value: Any) -> Any:
    """Whether two parts of a value share memory."""
    if isinstance(value, types.BaseTuple) and len(value):
        test = (
            "share_memory(value[0], value[1:]) or helper(value[0]) or helper(value[1:])"
        )
        body = [f"    return {test}"]
    elif is_sequence(value) and any(map(is_array, leaf_types(value))):
        test = "share_memory(value[k], value[:k]) or helper(value[k])"
        body = ["    for k in range(len(value)):", f"        if {test}:"]
        body += ["            return True", "    return False"]
    else:
        return lambda value: False
    return written(
        ["(value):", *body], helper=repeats_memory, share_memory=share_memory
    )


@generic
def require_apart(where: Any, value: Any, *others: Any) -> Any:
    """A copy of an argument would hide its writes from whatever shares its memory."""
    if (place := constant(where)) is None:
        return None
    message = f"{place} may be written to, and shares memory with another argument"
    message += " or part: pass a copy"
    tests = ["repeats_memory(value)"]
    for k, other in enumerate(others):
        tests.append(f"share_memory(value, others[{k}])")
        tests += [f"value is others[{k}]"] * (other == value and is_list(value))
    lines = ["(where, value, *others):", f"    if {' or '.join(tests)}:"]
    lines.append(f"        raise ValueError({message!r})")
    return written(lines, repeats_memory=repeats_memory, share_memory=share_memory)


def is_list(kind: Any) -> bool:
    return isinstance(kind, (types.List, types.ListType))


@generic
def private_copy(value: Any) -> Any:
    """A copy for the function to write to, in place of the caller's argument."""
    if is_array(value):
        return lambda value: np.copy(value)
    if isinstance(value, types.NumPyRandomGeneratorType):
        return lambda value: value
    return lambda value: snapshot(value)


@generic
def as_seed(seed: Any, value: Any, where: Any) -> Any:
    """A tangent or adjoint from the caller, checked against its value's structure."""
    if (place := constant(where)) is None:
        return None
    if is_none(seed):
        raise TypeError(f"{place} is None, where a derivative is needed")
    message = f"{place} must have the shape of its value"

    def for_array(seed: Any, value: Any, where: Any) -> Any:
        if shape(seed) != value.shape:
            raise ValueError(message)
        out = zero_adjoint(value)
        store(out, "= a", asarray(seed))
        return out

    if is_sequence(value):
        call = "helper(same_length(seed, value, where)[{k}], value[{k}], where)"
        code = part_by_part(value, "seed, value, where", call, as_seed)
        code.__globals__["same_length"] = same_length
        return code
    if not is_array(value) and not is_number(value):
        return None
    if not is_sequence(seed) and rank(seed) != rank(value):
        raise ValueError(message)
    if is_array(value):
        return for_array
    dtype = float_type(value)
    return lambda seed, value, where: dtype(asarray(seed))


@generic
def same_length(seed: Any, value: Any, where: Any) -> Any:
    if (place := constant(where)) is None:
        return None
    message = f"{place} must have the structure of its value"

    def checked(seed: Any, value: Any, where: Any) -> Any:
        if len(seed) != len(value):
            raise ValueError(message)
        return seed

    return checked


@generic
def shaped_like(derivative: Any, value: Any, fresh: Any = False) -> Any:
    """A derivative in memory of its own, with the structure and dtype of its value."""
    dtype = float_type(value)
    if is_number(value):
        return lambda derivative, value, fresh=False: dtype(
            reshape_to_number(derivative)
        )
    if not is_array(value):
        call = "helper(derivative[{k}], value[{k}])"
        return part_by_part(value, "derivative, value, fresh=False", call, shaped_like)
    if is_array(derivative) and (derivative.dtype, derivative.ndim) == (
        dtype,
        value.ndim,
    ):
        return lambda derivative, value, fresh=False: (
            derivative if fresh else derivative.copy()
        )
    return lambda derivative, value, fresh=False: (
        np.asarray(derivative).astype(dtype).ravel().reshape(value.shape)
    )


@generic
def reshape_to_number(value: Any) -> Any:
    return (
        (lambda value: reshape(value, ()))
        if rank(value)
        else lambda value: asarray(value)
    )
