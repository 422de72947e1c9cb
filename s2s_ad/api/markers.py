"""Functions that the compiler gives a meaning, and that also work as plain calls."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from s2s_ad.runtime.trees import snapshot

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])
REGISTERED: list[tuple[object, str, object]] = []  # (function, kind, rule)


def stop_gradient(x: _T) -> _T:
    """A copy of x, through which no derivative passes."""
    return cast(_T, snapshot(x))


def _registering(kind: str, function: object) -> Callable[[_F], _F]:
    def register(rule: _F) -> _F:
        REGISTERED.append((function, kind, rule))
        return rule

    return register


def jvp_rule(function: Callable[..., Any]) -> Callable[[_F], _F]:
    """Decorates `pushforward(dots, y, *args)`, which gives the tangent of `function`."""
    return _registering("jvp", function)


def vjp_rule(function: Callable[..., Any]) -> Callable[[_F], _F]:
    """Decorates `pullback(y_bar, y, *args)`, which gives an adjoint for each argument."""
    return _registering("vjp", function)


def finite_difference(function: _F) -> _F:
    """Decorates a function that stays opaque, and is differenced."""
    return _registering("difference", function)(function)


def checkpoint(function: _F) -> _F:
    """Decorates a function that the reverse sweep runs again, in place of storing its values."""
    return _registering("checkpoint", function)(function)
