"""Source positions, and the refusals that point at them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Origin:
    """A place in the user's source, with the calls that led to it."""

    path: str
    line: int
    column: int = 1
    text: str = ""
    function: str = ""
    statement_line: int = 0
    statement: str = ""
    caller: Origin | None = None

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Refusal:
    """One thing that cannot be differentiated: where, why, and what to do."""

    origin: Origin | None
    cause: str
    remedy: str = ""

    def __str__(self) -> str:
        origin = self.origin
        lines = [f"{origin}: error: {self.cause}" if origin else f"error: {self.cause}"]
        if origin and origin.text:
            lines += _excerpt(origin)
        while origin and origin.caller:
            origin = origin.caller
            lines.append(f"  called from {origin} in {origin.function}")
        if self.remedy:
            lines.append(f"  remedy: {self.remedy}")
        return "\n".join(lines)


def _excerpt(origin: Origin, width: int = 100) -> list[str]:
    """The source line with a caret under the column, cut to a readable width."""
    indent = len(origin.text) - len(origin.text.lstrip())
    start = max(indent, origin.column - 1 - width // 2 * (len(origin.text) > width))
    start = start if len(origin.text) > width else indent
    shown = "".join(c if c.isprintable() else " " for c in origin.text[start:][:width])
    return ["    " + shown.rstrip(), "    " + " " * (origin.column - 1 - start) + "^"]


class DifferentiationError(Exception):
    """The compiler refuses a program. The message gives place, cause and remedy."""

    def __init__(self, refusals: Refusal | Iterable[Refusal]) -> None:
        found = [refusals] if isinstance(refusals, Refusal) else refusals
        self.refusals = tuple(dict.fromkeys(found))
        super().__init__(self.refusals)

    def __str__(self) -> str:
        return "\n".join(map(str, self.refusals))


def refuse(origin: Origin | None, cause: str, remedy: str = "") -> DifferentiationError:
    """An error for a single refusal, ready to raise."""
    return DifferentiationError(Refusal(origin, cause, remedy))
