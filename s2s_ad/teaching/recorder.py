"""What instrumented code reports to as it runs. It keeps a bounded part of it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from s2s_ad.teaching.glimpses import first_fault, glimpse, is_finite
from s2s_ad.teaching.steps import Link, Region, Role, Step

Part = Step | Link | Region
_FIRST_ITERATIONS = (2, 1, 1)  # kept beside the last, by the depth of the loop
_DEEPEST_CALL = 3


@dataclass(eq=False, slots=True)
class Visit:
    """One run through a region, or through the function."""

    region: Region | None = None
    number: int = 0  # from 1; 0 if it is not known
    item: Any = None  # what a `for` loop gave it
    loops: int = 0  # how many are around it, itself included
    calls: int = 0
    kept: bool = True
    faulty: bool = False  # something first went wrong in it, so it is not folded away
    values: dict[Step | Link, Any] = field(default_factory=dict)  # a link's slope
    derivatives: dict[Step | Link, Any] = field(default_factory=dict)
    inner: dict[Region, Visits] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Visits:
    count: int = 0
    kept: dict[int, Visit] = field(default_factory=dict)
    undone: int = 0  # by the reverse sweep


@dataclass(frozen=True)
class Fault:
    """A NaN or an infinity, where it was first seen."""

    step: Step
    what: str
    path: tuple[Visit, ...]


class Recorder:
    """Its methods take the position of a step, link or region in `parts`."""

    def __init__(self, parts: Sequence[Any]) -> None:
        self.parts = parts
        self.root = Visit()
        self.path = [self.root]
        self.current: Step | None = None  # whose derivative is being worked out
        self.bad_values: dict[Step | Link, Fault] = {}
        self.bad_derivatives: dict[Step | Link, Fault] = {}

    def enter(self, position: int, item: Any = None) -> None:
        region, outer = self.parts[position], self.path[-1]
        visits = outer.inner.get(region) or outer.inner.setdefault(region, Visits())
        visits.count += 1
        loops = outer.loops + (region.kind == "loop")
        calls = outer.calls + (region.kind == "call")
        visit = Visit(region, visits.count, glimpse(item), loops, calls)
        self.path.append(visit)
        shallow = loops <= len(_FIRST_ITERATIONS)
        visit.kept = (
            outer.kept and calls <= _DEEPEST_CALL and (shallow or visits.count == 1)
        )
        if not visit.kept:
            return
        visits.kept[visits.count] = visit
        before = visits.kept.get(visits.count - 1)  # which is not the last after all
        if before and before.number > _FIRST_ITERATIONS[loops - 1]:
            if not before.faulty:
                del visits.kept[before.number]

    def enter_backwards(self, position: int) -> None:
        region, number, visit = self.parts[position], 0, None
        if visits := self.path[-1].inner.get(region):
            number = visits.count - visits.undone
            visits.undone += 1
            visit = visits.kept.get(number)
        self.path.append(visit or Visit(region, number, kept=False))

    def leave(self) -> None:
        self.path.pop()

    def value(self, position: int, value: Any) -> None:
        step = self.parts[position]
        self.path[-1].values[step] = glimpse(value)
        if step.role is not Role.CONSTANT:
            self.current = step
        if step.role is Role.OPERATION or step.role is Role.INPUT:
            self.watch(self.bad_values, step, value)

    def maybe_value(self, position: int, read: Callable[[], Any]) -> None:
        with contextlib.suppress(NameError):
            self.value(position, read())

    def slope(self, position: int, compute: Callable[[], Any]) -> None:
        link = self.parts[position]
        try:
            slope = compute()
        except (ArithmeticError, ValueError):  # Python's floats, at a pole
            self.path[-1].values[link] = "undefined"
            self.watch(self.bad_values, link, math.nan)
        else:
            self.path[-1].values[link] = glimpse(slope)
            self.watch(self.bad_values, link, slope)

    def tangent(self, position: int, tangent: Any) -> None:
        self.current = step = self.parts[position]
        self.path[-1].derivatives[step] = glimpse(tangent)
        if step.role is Role.OPERATION:
            self.watch(self.bad_derivatives, step, tangent)
        self.current = None

    def adjoint(self, position: int, adjoint: Any) -> None:
        self.current = step = self.parts[position]
        if self.path[-1].kept:
            self.path[-1].derivatives[step] = glimpse(adjoint)

    def passed_back(self, position: int, amount: Any) -> None:
        link = self.parts[position]
        if self.path[-1].kept:
            self.path[-1].derivatives[link] = glimpse(amount)
        if self.current and self.current.role is Role.OPERATION:
            self.watch(self.bad_derivatives, link, amount)

    def watch(
        self, faults: dict[Step | Link, Fault], part: Step | Link, value: Any
    ) -> None:
        if part not in faults and self.current and not is_finite(value):
            faults[part] = self.fault(first_fault(value))

    def fault(self, what: str) -> Fault:
        assert self.current
        for visit in self.path:
            visit.faulty = True
        return Fault(self.current, what, tuple(self.path))
