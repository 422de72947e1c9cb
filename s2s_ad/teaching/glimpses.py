"""A few entries of a value of any size, taken quickly and printed later."""

from __future__ import annotations

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from s2s_ad.runtime.trees import is_numeric, parts_of
from s2s_ad.teaching.spelling import shortened

_FEW, _MANY = 4, 12  # entries
_DEEPEST = 3


@dataclass(slots=True)
class _Array:
    shape: tuple[int, ...]
    entries: Any  # the first few


@dataclass(slots=True)
class _Container:
    brackets: str
    count: int
    items: list[tuple[Any, Any]]  # the first few, each with its key or None


def glimpse(value: Any, most: int = _FEW, depth: int = 0) -> Any:
    """What `shown` needs of a value, safe from later writes to it."""
    if isinstance(value, float | int | np.generic | complex):
        return value
    if isinstance(value, np.ndarray):
        plain = np.asarray(value)
        return _Array(plain.shape, plain.flat[:most]) if plain.ndim else plain[()]
    if value is None or isinstance(value, str | range | slice):
        return shortened(repr(value), 24)
    if depth == _DEEPEST:
        return "..."
    pairs: Any
    if isinstance(value, list | tuple):
        brackets = "[]" if isinstance(value, list) else "()"
        count, pairs = len(value), zip(itertools.repeat(None), value)
    elif (parts := parts_of(value)) or isinstance(value, dict):
        brackets, count, pairs = "{}", len(parts), parts.items()
    else:
        return f"<{type(value).__name__}>"
    first = itertools.islice(pairs, most)
    items = [(key, glimpse(item, most, depth + 1)) for key, item in first]
    return _Container(brackets, count, items)


def shape_in(seen: Any) -> tuple[int, ...] | None:
    return seen.shape if isinstance(seen, _Array) else () if is_numeric(seen) else None


def shown(seen: Any, width: int = 48) -> str:
    """`0.909297`, or `(2, 3) [0.12345, 1, ...]`, with as many entries as fit."""
    for entries in (_MANY, 8, _FEW, 3, 2, 1):
        if len(text := _text(seen, entries)) <= width:
            return text
    if not isinstance(seen, _Container):
        return text
    if len(text := _text(seen, 0)) <= width:
        return text
    return f"{seen.count:,} item{'s' * (seen.count != 1)}".join(seen.brackets)


def _text(seen: Any, entries: int) -> str:
    if isinstance(seen, _Array):
        if not entries:
            return f"array{seen.shape}".replace(",)", ")")
        texts = [_number(each, 5) for each in seen.entries[:entries]]
        more = len(texts) < math.prod(seen.shape)
        return f"{seen.shape} [{', '.join(texts + ['...'] * more)}]"
    if isinstance(seen, _Container):
        items = [
            ("" if key is None else f"{shortened(str(key), 20)}: ")
            + _text(item, entries)
            for key, item in seen.items
        ] + ["..."] * (seen.count > len(seen.items))
        return ", ".join(items).join(seen.brackets)
    return _number(seen, 6)


def shown_in_full(value: Any) -> str:
    return shown(glimpse(value, _MANY), 160)


def _number(value: Any, figures: int) -> str:
    if isinstance(value, float | complex | np.inexact):
        return format(value + 0.0, f".{figures}g")  # the sum turns -0 into 0
    if isinstance(value, int) and abs(value) > 10**30:
        return f"an integer of {value.bit_length()} bits"
    return shortened(str(value), 30)


def is_finite(value: Any) -> bool:
    if isinstance(value, float | complex):
        return cmath.isfinite(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind not in "fc" or bool(np.isfinite(value).all())
    if isinstance(value, list | tuple):
        return all(map(is_finite, value))
    return not isinstance(value, dict) or all(map(is_finite, value.values()))


def first_fault(value: Any) -> str:
    """`inf`, or `nan at [2, 0]`."""
    if not is_numeric(value):
        key, part = next(p for p in parts_of(value).items() if not is_finite(p[1]))
        return f"{first_fault(part)} in item {shortened(repr(key), 20)}"
    array = np.asarray(value)
    index = np.unravel_index(np.argmin(np.isfinite(array)), array.shape)
    return _number(array[index], 6) + f" at {[*map(int, index)]}" * bool(index)
