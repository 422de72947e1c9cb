"""Where NumPy and SciPy take an output array by position, as in `np.dot(a, b, c)`."""

from __future__ import annotations

import inspect
import pkgutil
from functools import cache

# NumPy gives these a signature only from version 2.4 on.
_UNSIGNED = {
    "numpy.dot": ["a", "b", "out"],
    "numpy.concatenate": ["arrays", "axis", "out"],
}


@cache
def _imported(path: str) -> object:
    if path.partition(".")[0] not in ("numpy", "scipy"):
        return None
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError):
        return None


def is_ufunc(path: str) -> bool:
    return hasattr(_imported(path), "nin")


def names_from_output(path: str, count: int) -> list[str]:
    """The parameters that the last of `count` arguments go to, from the output on.

    This imports the library, so ask only of a call that no rule has described.
    """
    function = _imported(path) if count > 1 else None
    if inputs := getattr(function, "nin", 0):
        return ["out"] * (count - inputs)
    names = _UNSIGNED.get(path, [])
    if callable(function) and not names:
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            return []
        names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    first = next(
        (i for i, name in enumerate(names) if name in ("out", "output")), count
    )
    return names[first:count]
