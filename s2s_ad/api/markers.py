"""Functions that the compiler gives a meaning, and that also work as plain calls."""

from typing import TypeVar, cast

from s2s_ad.runtime.trees import snapshot

_T = TypeVar("_T")


def stop_gradient(x: _T) -> _T:
    """A copy of x, through which no derivative passes."""
    return cast(_T, snapshot(x))
