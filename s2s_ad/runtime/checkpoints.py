"""Reversing a loop from a few stored states, on a binomial schedule."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from s2s_ad.runtime.trees import is_numeric, parts_of


def next_checkpoint(start: int, stop: int, room: int) -> int:
    """Where to store next, with room for so many states from `start` on.

    That many states and t sweeps reverse comb(room + t, t) steps (Griewank, 1992).
    """
    length, sweeps = stop - start, 1
    if room < 2 or length <= room + 1:
        return -1
    while math.comb(room + sweeps, sweeps) < length:
        sweeps += 1
    left = math.comb(room + sweeps - 1, room)
    return start + min(left, length - math.comb(room + sweeps - 2, room - 1))


def objects_in(values: Any) -> list[Any]:
    """Each array and container that the values reach, once."""
    found: dict[int, Any] = {}
    pending = list(values)
    while pending:
        value = pending.pop()
        if isinstance(value, np.ndarray):
            found[id(value)] = value
        elif not is_numeric(value) and id(value) not in found:
            if (parts := parts_of(value)) or isinstance(value, (list, dict)):
                found[id(value)] = value
                pending += parts.values()
    return list(found.values())


def held_by(holder: Any) -> Any:
    if isinstance(holder, np.ndarray):
        return holder.copy()
    if hasattr(type(holder), "tocsr"):  # a write may change a sparse matrix's pattern
        state = vars(holder)
        return type(holder), (
            dict(state) if holder.format[0] == "c" else copy.deepcopy(state)
        )
    return dict(parts_of(holder))


def contents_of(objects: list[Any], arrays: bool = True) -> list[Any]:
    """(object, what it holds now) for each container, and perhaps each array."""
    return [
        (each, held_by(each))
        for each in objects
        if not isinstance(each, np.ndarray) or (arrays and each.flags.writeable)
    ]


def put_back(contents: list[Any]) -> None:
    """Restore in place, so that every alias and view sees it."""
    for each, held in contents:
        if isinstance(each, np.ndarray):
            each[...] = held
        elif hasattr(type(each), "tocsr"):
            each.__class__, each.__dict__ = held
            each.__dict__ = held_by(each)[1]  # the stored state may be needed again
        elif isinstance(each, list):
            list.__setitem__(each, slice(None), held.values())
        elif isinstance(each, dict):
            each.clear()
            each.update(held)
        elif not isinstance(each, tuple):
            for name in parts_of(each).keys() - held.keys():
                object.__delattr__(each, name)
            for name, part in held.items():
                object.__setattr__(each, name, part)


def buffers_in(adjoint: Any) -> list[Any]:
    """The arrays of an adjoint, in an order that depends on its structure alone."""
    if isinstance(adjoint, np.ndarray):
        return [adjoint]
    return [each for part in parts_of(adjoint).values() for each in buffers_in(part)]


class Log(list):  # type: ignore[type-arg]
    """What random draws and other effects gave, so that they happen only once."""

    position = 0

    def note(self, value: Any) -> None:
        self.append(value)
        self.position += 1

    def recall(self) -> Any:
        self.position += 1
        return self[self.position - 1]


class Checkpoints:
    """At most `room` states of a loop, from which its steps are run again.

    `roles` has a letter for each part of a state: v for a value, m for memory that
    changes, and a for an adjoint that the forward sweep carries.
    """

    def __init__(self, room: int, steps: range | None, roles: str) -> None:
        self.room, self.steps, self.roles = room, steps, roles
        self.stored: list[Any] = []
        self.log = Log()
        self.step = self.due = 0
        self.stop = 0 if steps is None else len(steps)

    def parts(self, state: Any, role: str) -> list[Any]:
        return [part for part, letter in zip(state, self.roles) if letter == role]

    def contents(self, state: Any) -> list[Any]:
        adjoints = contents_of(objects_in(self.parts(state, "a")), arrays=False)
        return contents_of(objects_in(self.parts(state, "m"))) + adjoints

    def plan(self) -> None:
        room = self.room - len(self.stored) + 1
        self.due = next_checkpoint(self.step, self.stop, room)

    def offer(self, state: Any) -> None:
        """Store the state before a step, if the schedule wants it."""
        if self.step == self.due:
            saved = self.step, state, self.contents(state), self.log.position
            self.stored.append(saved)
            self.plan()
        self.step += 1

    def finish(self, state: Any) -> None:
        """Note the state after the last step."""
        self.count, self.final = self.step, state
        self.last_buffers = buffers_in(self.parts(state, "a"))

    def backwards(self) -> Iterator[tuple[range, range]]:
        """The steps to run again, and then those to reverse, from last to first."""
        if not self.count:
            return
        steps = range(self.count) if self.steps is None else self.steps
        present = contents_of([each for each, _ in self.stored[0][2]])
        present += self.contents(self.final)
        self.stop, self.buffers = self.count, self.last_buffers
        try:
            while self.stop:
                while self.stored[-1][0] >= self.stop:
                    self.stored.pop()
                start = first = self.step = self.stored[-1][0]
                room = self.room - len(self.stored) + 1
                self.plan()
                while (later := next_checkpoint(first, self.stop, room)) > 0:
                    first, room = later, room - 1
                first = max(first, self.stop - room - 1)
                yield steps[start:first], steps[first : self.stop]
                self.stop = first
        finally:
            del self.stored[1:]
            put_back(present)

    def restore(self) -> Any:
        _, state, contents, self.log.position = self.stored[-1]
        put_back(contents)
        return state

    def begin(self, state: Any) -> None:
        """Note the state before the steps that are about to be reversed."""
        self.first_buffers = buffers_in(self.parts(state, "a"))

    def join(self, state: Any) -> None:
        """Move what the later steps gathered into the adjoints that these made anew."""
        moves = []
        for old, new in zip(self.buffers, buffers_in(self.parts(state, "a"))):
            if old is not new:
                moves.append((new, old.copy()))
                old[...] = 0.0
        for new, gathered in moves:
            new += gathered
        self.buffers = self.first_buffers
