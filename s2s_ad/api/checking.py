"""Comparing derivatives with finite differences, and with each other."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from s2s_ad.api.callables import Wrt
from s2s_ad.api.derived import Derived
from s2s_ad.runtime.trees import is_numeric, parts_of, rebuilt

Vector = NDArray[Any]
_TOLERANCE = 1e-5
_STEPS = (1e-3, 1e-5, 1e-7)  # relative; agreement at any one of them will do
_MOST_ENTRIES = 16  # that are tried one by one; more are tried along random directions


def _is_real_data(value: Any, in_record: bool) -> bool:
    """An integer in a record may be a count, which cannot be nudged."""
    return is_numeric(value) and np.asarray(value).dtype.kind in (
        "fc" if in_record else "iufc"
    )


def _mapped(
    tree: Any,
    change: Callable[[Any], Any],
    other: Callable[[Any], Any],
    in_record: bool = False,
) -> Any:
    if is_numeric(tree):
        return change(tree) if _is_real_data(tree, in_record) else other(tree)
    in_record |= not isinstance(tree, list | tuple) or hasattr(tree, "_fields")
    return rebuilt(tree, lambda _, part: _mapped(part, change, other, in_record))


def _flatten(tree: Any, like: Any, in_record: bool = False) -> Vector:
    """The entries of `tree` wherever `like` has data."""
    if is_numeric(like):
        return np.ravel(tree) * 1.0 if _is_real_data(like, in_record) else np.zeros(0)
    in_record |= not isinstance(like, list | tuple) or hasattr(like, "_fields")
    parts = parts_of(tree)
    return np.concatenate(
        [
            np.zeros(0),
            *(_flatten(parts[k], p, in_record) for k, p in parts_of(like).items()),
        ]
    )


def _unflatten(flat: Vector, like: Any, other: Callable[[Any], Any]) -> Any:
    taken = 0

    def fill(leaf: Any) -> Any:
        nonlocal taken
        taken += np.size(leaf)
        entries = flat[taken - np.size(leaf) : taken].reshape(np.shape(leaf)).copy()
        entries = entries if np.iscomplexobj(leaf) else entries.real
        return entries if isinstance(leaf, np.ndarray) else entries.item()

    return _mapped(like, fill, other)


def _zero(leaf: Any) -> Any:
    return np.zeros(np.shape(leaf))


@dataclass
class _Check:
    """One function of one variable, at one point, in double precision."""

    f: Callable[..., Any]
    arguments: inspect.BoundArguments
    name: str

    def __post_init__(self) -> None:
        self.variable = self.arguments.arguments[self.name]
        self.point = _flatten(self.variable, self.variable).astype(float)
        self.value = self.call(self.f, self.point)
        self.flat_value = _flatten(self.value, self.value)
        self.forward = Derived(self.f, "jvp", self.name)

    def call(self, function: Callable[..., Any], point: Vector, **seeds: Any) -> Any:
        bound = copy.copy(self.arguments)
        bound.arguments = {
            k: v if callable(v) else copy.deepcopy(v)
            for k, v in bound.arguments.items()
        }
        bound.arguments[self.name] = _unflatten(point, self.variable, lambda leaf: leaf)
        return function(*bound.args, **bound.kwargs, **seeds)

    def moved(self, step: Vector) -> Vector:
        try:
            with np.errstate(all="ignore"):
                return _flatten(self.call(self.f, self.point + step), self.value)
        except (ValueError, ArithmeticError):  # outside the function's domain
            return np.full(self.flat_value.shape, np.nan)

    def directions(self) -> Iterator[tuple[str, Vector]]:
        size = self.point.size
        scales = np.where(self.point == 0, 1.0, np.abs(self.point))
        if size <= _MOST_ENTRIES:
            for position, unit in enumerate(np.eye(size)):
                yield f"{self.name}{f' (entry {position})' * (size > 1)}", unit * scales
        else:
            for random in np.random.default_rng(0).standard_normal((3, size)):
                yield f"{self.name} (along a random direction)", random * scales

    def run(self) -> float:
        """Returns the largest relative error."""
        value, pullback = self.call(Derived(self.f, "vjp", self.name), self.point)
        if _error(_flatten(value, self.value), self.flat_value, 0.0) > 1e-9:
            raise AssertionError(
                "the derivative code gives another value than the function, as it would if the function drew unseeded random numbers or kept state"
            )
        weights = np.random.default_rng(1).standard_normal(self.flat_value.size)
        adjoint = _flatten(
            pullback(_unflatten(weights, self.value, _zero)), self.variable
        )
        worst = 0.0
        for label, direction in self.directions():
            seed = {f"{self.name}_dot": _unflatten(direction, self.variable, _zero)}
            tangent = _flatten(
                self.call(self.forward, self.point, **seed)[1], self.value
            )
            worst = max(worst, self.against_differences(label, direction, tangent))
            moving = direction != 0
            both = np.real(weights @ tangent), adjoint[moving] @ direction[moving]
            if (
                _error(
                    *both,
                    1e-9 * np.abs(weights * tangent).sum()
                    + 1e-14 * np.abs(self.flat_value).sum(),
                )
                > 1e-7
            ):
                raise AssertionError(
                    f"by {label}, forward mode gives {both[0]:.8g} and reverse mode {both[1]:.8g}"
                )
        return worst

    def against_differences(
        self, label: str, direction: Vector, tangent: Vector
    ) -> float:
        errors = []
        for step in _STEPS:
            near, far = (
                (self.moved(h * direction) - self.moved(-h * direction)) / (2 * h)
                for h in (step, 2 * step)
            )
            noise = 1e-14 * np.abs(self.flat_value).max(initial=0.0) / step
            errors.append(_error(tangent, (4 * near - far) / 3, noise))
            if errors[-1] <= _TOLERANCE:
                return errors[-1]
        raise AssertionError(self.diagnosis(label, direction, tangent))

    def diagnosis(self, label: str, direction: Vector, tangent: Vector) -> str:
        step, scale = 1e-6, np.abs(direction).max()
        above, below = self.moved(step * direction), self.moved(-step * direction)
        right, left = (above - self.flat_value) / step, (self.flat_value - below) / step
        gaps = np.nan_to_num(np.abs(tangent - (right + left) / 2), nan=np.inf)
        entry = int(np.argmax(gaps))
        got, right, left = (each[entry] / scale for each in (tangent, right, left))
        result = f" of entry {entry} of the result" * (tangent.size > 1)
        found = f"the derivative{result} by {label} is {got:.8g}, but differences give {(right + left) / 2:.8g}"
        if not np.isfinite([left, right]).all():
            return f"{found}. The function is not finite on both sides of this point"
        if np.isnan(got):
            return f"{found}. `s2sad explain` with `--at` names the line where the NaN comes in"
        wide = (
            self.moved(100 * step * direction) - self.moved(-100 * step * direction)
        )[entry] / (200 * step * scale)
        if (
            abs(right + left) / 2 > 20 * abs(wide) + 1e-6
            or min(abs(left), abs(right)) > 20 * abs(wide) + 1e3
        ):
            return (
                f"{found}. This point is on a branch boundary, where the function jumps"
            )
        if abs(right - left) > 1e-2 * max(abs(left), abs(right), 1e-3):
            return f"{found}. This point is a kink: the slope is {left:.6g} on one side and {right:.6g} on the other"
        seed = {f"{self.name}_dot": _unflatten(direction, self.variable, _zero)}
        nearby = (
            _flatten(
                self.call(self.forward, self.point + step * direction, **seed)[1],
                self.value,
            )[entry]
            / scale
        )
        if abs(nearby - right) <= 1e-2 * max(abs(right), 1e-3):
            return (
                f"{found}. This point is on a branch boundary: just beside it the derivative is {nearby:.6g}, "
                "but here it follows the path that runs, as with `if x == 0: return 0`"
            )
        return f"{found}. The point is neither a kink nor a branch boundary: look for a wrong custom rule, stop_gradient, or a result that was rounded or not iterated to convergence. A result that only comparisons choose, as in a bisection, needs s2s_ad.implicit"


def _error(got: Any, want: Any, noise: float) -> float:
    gap = np.abs(got - want).max(initial=0.0)
    size = max(np.abs(got).max(initial=0.0), np.abs(want).max(initial=0.0))
    return 0.0 if gap <= noise else float(gap / size) if np.isfinite(gap) else np.inf


def largest_errors(
    f: Callable[..., Any], args: tuple[Any, ...], keywords: dict[str, Any], wrt: Wrt
) -> dict[str, float]:
    derived = Derived(f, "vjp", wrt)
    arguments = derived.__signature__.bind(*args, **keywords)
    arguments.apply_defaults()
    return {name: _Check(f, arguments, name).run() for name in derived._variables}


def check(f: Callable[..., Any], *args: Any, wrt: Wrt = 0, order: int = 1) -> None:
    """Compare both modes with finite differences, and with each other, at a point.

    Raises AssertionError, saying what disagrees and whether the point is a kink or a
    branch boundary. `order=2` goes on to check the derivatives of the Jacobian, and so on.
    """
    if order < 1:
        raise ValueError("order must be at least 1")
    largest_errors(f, args, {}, wrt)
    if order > 1:
        scalar = np.ndim(Derived(f, "vjp", wrt)(*args)[0]) == 0
        for each in [wrt] if isinstance(wrt, int | str) else wrt:
            check(
                Derived(f, "grad" if scalar else "jacobian", each),
                *args,
                wrt=wrt,
                order=order - 1,
            )
