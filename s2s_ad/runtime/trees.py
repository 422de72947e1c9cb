"""Adjoints and tangents of values that may be lists, tuples, dicts or objects."""

import copy
import inspect
import types
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np


def is_numeric(value: Any) -> bool:
    return isinstance(value, (float, np.ndarray, np.generic, int, complex))


def parts_of(value: Any) -> dict[Any, Any]:
    """The items of a container, or the attributes of an object, by key."""
    if isinstance(value, (list, tuple)):
        return dict(enumerate(value))
    if hasattr(type(value), "tocsr"):  # sparse: the entries of COO, CSC or CSR
        return {"data": (value if value.format[0] == "c" else value.tocsr()).data}
    if isinstance(value, dict):
        return value
    if inspect.isroutine(value) or isinstance(value, (type, types.ModuleType, Enum)):
        return {}
    slots = [
        name for cls in type(value).__mro__ for name in vars(cls).get("__slots__", ())
    ]
    found = {name: getattr(value, name) for name in slots if hasattr(value, name)}
    return {**found, **getattr(value, "__dict__", {})}


def rebuilt(value: Any, change: Callable[[Any, Any], Any]) -> Any:
    """A container like `value`, with `change(key, part)` for each of its parts."""
    parts = {key: change(key, part) for key, part in parts_of(value).items()}
    if isinstance(value, (list, tuple)):
        return getattr(value, "_make", type(value))(parts.values())
    if hasattr(type(value), "tocsr"):
        value = copy.deepcopy(value if value.format[0] == "c" else value.tocsr())
    if not parts and not isinstance(value, dict):
        return value
    if (new := copy.copy(value)) is value:
        return value  # the only one of its kind, which others rely on
    store = type(new).__setitem__ if isinstance(new, dict) else object.__setattr__
    for key, part in parts.items():
        store(new, key, part)
    return new


class Adjoints(list):  # type: ignore[type-arg]
    """The adjoint of a list or tuple. As for an array, `+` adds entry by entry."""

    def __iadd__(self, other: Any) -> Any:
        accumulate(self, other)
        return self

    def __add__(self, other: Any) -> Any:
        return np.add(self, other)

    def __isub__(self, other: Any) -> Any:
        accumulate(self, -other)
        return self

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return Adjoints(part) if isinstance(index, slice) else part


def named_adjoints(names: Any, parts: Any) -> Any:
    """The adjoint of a named tuple acts as one, so that it can have an adjoint too."""
    made = Adjoints(parts)
    if names:
        vars(made).update(zip(names, made), _fields=names)
        vars(made)["_make"] = lambda others: named_adjoints(names, others)
    return made


def zero_adjoint(value: Any) -> Any:
    """Zeros in the structure of a value, all of them arrays to be added to in place."""
    if type(value) is np.ndarray and value.dtype.kind == "f" and value.ndim < 2:
        return np.zeros(value.shape, value.dtype)
    if is_numeric(value):
        inexact = np.asarray(value).dtype.kind in "fc"
        return np.zeros_like(value, dtype=None if inexact else float)
    parts = {key: zero_adjoint(part) for key, part in parts_of(value).items()}
    if isinstance(value, (list, tuple)):
        return named_adjoints(getattr(value, "_fields", ()), parts.values())
    if isinstance(value, dict) and not hasattr(value, "tocsr"):
        return parts
    return types.SimpleNamespace(**parts) if parts else np.zeros(())


def zero_tangent(value: Any) -> Any:
    """Zeros in the structure of a value."""
    if isinstance(value, np.ndarray):
        return np.zeros_like(value, dtype=None if value.dtype.kind in "fc" else float)
    if is_numeric(value):
        return 0.0
    return rebuilt(value, lambda _, part: zero_tangent(part))


def accumulate(adjoint: Any, addition: Any) -> None:
    """Add to an adjoint in place, part by part."""
    if isinstance(adjoint, np.ndarray):
        if addition is not None:
            adjoint += addition if np.iscomplexobj(adjoint) else np.real(addition)
    elif isinstance(adjoint, (list, tuple)):
        spread = is_numeric(addition) and np.ndim(addition) == 0
        for position, part in enumerate(adjoint):
            accumulate(part, addition if spread else addition[position])
    else:
        additions = parts_of(addition)
        for key, part in parts_of(adjoint).items():
            accumulate(part, additions.get(key))


def clear(adjoint: Any) -> None:
    """Set an adjoint back to zero."""
    if isinstance(adjoint, np.ndarray):
        adjoint[...] = 0.0
    else:
        for part in parts_of(adjoint).values():
            clear(part)


def snapshot(value: Any) -> Any:
    """A value as it is now, safe from later writes."""
    if isinstance(value, (float, int, np.generic)):
        return value
    if isinstance(value, np.ndarray):
        return value.copy(order="K")
    if hasattr(type(value), "tocsr"):
        return copy.deepcopy(value)
    return rebuilt(value, lambda _, part: snapshot(part))


def same_leaves(adjoint: Any) -> Any:
    """New containers around the same arrays, safe from later appends and stores."""
    if isinstance(adjoint, np.ndarray):
        return adjoint
    new = rebuilt(adjoint, lambda _, part: same_leaves(part))
    if isinstance(adjoint, Adjoints):
        vars(new).update(zip(vars(adjoint), new))
    return new


def ranking(keys: Any, descending: bool) -> Any:
    """The order in which `sorted` would put items with these keys."""
    order = sorted(range(len(keys)), key=keys.__getitem__, reverse=descending)
    return np.array(order, dtype=int)
