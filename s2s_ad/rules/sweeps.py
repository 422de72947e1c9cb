"""Words for composites whose sweeps are driven at run time. The compiler answers each."""

from typing import Any


def place() -> str:
    """The file and line of the user's call, for an error at run time."""
    return ""


def compiled_residual(function: Any, y: Any, both_modes: bool) -> Any:
    """A constant `Residual` for a function of y. The rule must also `call_pure` it."""


def transposed(pullback: Any, zero: Any) -> Any:
    """A pullback's own pullback, which is the pushforward. None if it cannot have one."""


def repeatable(function: Any, x: Any) -> bool:
    """Whether a call has no effect, and runs no code that the compiler does not see."""
    return False


def as_sweep(sweep: Any, name: str) -> Any:
    """A linear function as a function `(seed, marking)` that exists at run time.

    While `marking`, a NaN in the seed reaches all that it could at any other point.
    """
