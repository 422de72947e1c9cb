"""The rows of each sweep, with loops folded. Text and page both lay these out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from s2s_ad.errors import Origin
from s2s_ad.teaching.glimpses import shape_in, shown
from s2s_ad.teaching.recorder import Visit, Visits
from s2s_ad.teaching.running import Sweep
from s2s_ad.teaching.steps import Link, Outline, Region, Role, Step
from s2s_ad.teaching.wording import tangent_along

MOST_ROWS = 1500  # of one sweep
_ON_NODE = 22  # letters of an array
_REMARKS = {Role.INPUT: "variable", Role.CONSTANT: "constant"}


@dataclass
class Entry:
    """A formula, and its number in each sweep."""

    formula: str
    numbers: list[str] = field(default_factory=list)
    remark: str = ""


@dataclass
class Row:
    depth: int
    origin: Origin | None
    step: Step | None = None
    heading: str = ""  # of a row that is no step
    columns: list[list[Entry]] = field(default_factory=list)
    visit: tuple[tuple[Region, int], ...] = ()  # the iterations and calls that it is in
    last: bool = True  # whether each of those iterations is the last of its loop
    value: str = ""  # what it puts on the graph
    derivative: str = ""


@dataclass
class Table:
    title: str
    reverse: bool
    headers: list[Entry]
    rows: list[Row]


@dataclass(frozen=True)
class _Place:
    """The same visit in each sweep. There are none if the code was not run."""

    visits: tuple[Visit, ...]
    depth: int = 0
    path: tuple[tuple[Region, int], ...] = ()
    last: bool = True

    def inner(self, region: Region) -> Visits:
        return self.visits[0].inner.get(region, Visits())

    def enter(self, region: Region, number: int, depth: int) -> _Place:
        found = (v.inner.get(region, Visits()).kept.get(number) for v in self.visits)
        return _Place(
            tuple(v or Visit() for v in found),
            self.depth + depth,
            (*self.path, (region, number)),
            self.last and number == self.inner(region).count,
        )

    def row(self, step: Step, columns: list[list[Entry]], suffix: str) -> Row:
        """`suffix` names the derivative that the row works out, if it does."""
        row = Row(self.depth, step.origin, step, "", columns, self.path, self.last)
        if suffix != "_bar" and self.visits:
            row.value = _shown(self.visits[0].values, step, _ON_NODE)
        numbers = [_shown(v.derivatives, step, _ON_NODE) for v in self.visits]
        if suffix and any(numbers):
            row.derivative = f"{step.named(suffix)} = {' | '.join(numbers)}"
        return row

    def value(self, part: Step | Link) -> list[str]:
        return [_shown(visit.values, part) for visit in self.visits[:1]]

    def derivatives(self, part: Step | Link) -> list[str]:
        return [_shown(visit.derivatives, part) for visit in self.visits]


def _shown(seen: dict[Step | Link, Any], part: Step | Link, width: int = 44) -> str:
    return shown(seen[part], width) if part in seen else ""


def tables(outline: Outline, sweeps: list[Sweep], mode: str) -> list[Table]:
    place = _Place(tuple(sweep.recorder.root for sweep in sweeps))
    value = ["value"] * bool(sweeps)
    seeds = [f"by {s.seeded}" if s.seeded else "value" for s in sweeps]
    headers = [Entry("step", value), Entry("local derivative", value)]
    if mode == "forward":
        headers.append(Entry("tangent", seeds))
    forward = Table("Forward sweep", False, headers, _rows(outline, place, mode, False))
    if mode == "forward":
        return [forward]
    seeds = [f"of {s.seeded}" if s.seeded else "value" for s in sweeps]
    amounts = ["amount" if len(sweeps) == 1 else seed for seed in seeds]
    headers = [Entry("adjoint", seeds), Entry("passes back", amounts)]
    rows = _rows(outline, place, mode, True)
    return [forward, Table("Reverse sweep", True, headers, rows)]


def _rows(outline: Outline, place: _Place, mode: str, reverse: bool) -> list[Row]:
    every = _Unfolding(mode, reverse).rows(outline.items, place)
    rows = list(itertools.islice(every, MOST_ROWS))
    if next(every, None):
        rows.append(Row(0, None, heading=f"... the table stops at {MOST_ROWS:,} rows"))
    return rows


class _Unfolding:
    def __init__(self, mode: str, reverse: bool) -> None:
        self.mode = mode
        self.reverse = reverse
        self.listed: set[int] = set()  # the functions whose steps have been shown

    def ordered(self, items: list[Any]) -> list[Any]:
        return items[::-1] if self.reverse else items

    def rows(self, items: list[Step | Region], place: _Place) -> Iterator[Row]:
        groups: list[list[Step | Region]] = []
        for item in items:  # the arms of a branch keep their order in both sweeps
            if isinstance(item, Region) and item.title == "else":
                groups[-1].append(item)
            else:
                groups.append([item])
        for item in itertools.chain.from_iterable(self.ordered(groups)):
            if isinstance(item, Region):
                yield from self.region(item, place)
            elif not self.reverse:
                yield self.forward_row(item, place)
            elif item.role != Role.CONSTANT:
                row = self.reverse_row(item, place)
                idle = place.visits and not row.derivative and not row.columns[1]
                yield from [row] * (item.role == Role.INPUT or not idle)

    def region(self, region: Region, place: _Place) -> Iterator[Row]:
        def heading(text: str, depth: int = 0) -> Row:
            return Row(place.depth + depth, region.origin, heading=text)

        if region.title == "else" and not region.items:
            return
        title = region.title + ", backwards" * (self.reverse and region.kind == "loop")
        if not place.visits:
            again = id(region.items) in self.listed
            self.listed.add(id(region.items))
            yield heading(title + (": the same steps again" if again else ":"))
            if not again:
                yield from self.rows(region.items, _Place((), place.depth + 1))
            return
        visits = place.inner(region)
        if region.kind != "loop":
            state = "not taken" if region.kind == "arm" else "not reached"
            state = ("" if visits.kept else "folded away") if visits.count else state
            yield heading(f"{title}: {state}".rstrip())
            if visits.kept:
                yield from self.rows(region.items, place.enter(region, 1, 1))
            return
        yield heading(f"{title}: {counted(visits.count, 'iteration')}")
        numbers = self.ordered([0, *sorted(visits.kept), visits.count + 1])
        for before, number in itertools.pairwise(numbers):
            if folded := abs(number - before) - 1:
                yield heading(f"... {counted(folded, 'more iteration')}", 1)
            if visit := visits.kept.get(number):
                item = f", {region.counter} = {shown(visit.item)}" * bool(
                    region.counter
                )
                yield heading(f"iteration {number:,}{item}", 1)
                yield from self.rows(region.items, place.enter(region, number, 2))

    def forward_row(self, step: Step, place: _Place) -> Row:
        formula, tangent, remark = (
            step.formula,
            step.tangent,
            _REMARKS.get(step.role, ""),
        )
        if link := _chosen(step, place):
            formula = f"{step.name} = {link.name or None}"
            remark = link.note and f"from {link.note}"
            tangent = tangent and f"{step.name}_dot = {tangent_along(link)}"
        elif step.role == Role.MERGE and formula == step.name:
            remark = "argument"
        if step.role == Role.INPUT or remark == "argument":
            tangent = f"{step.name}_dot"
        columns = [
            [Entry(formula, place.value(step), remark)],
            [Entry(k.slope, place.value(k)) for k in step.links if k.slope],
        ]
        if self.mode == "forward":
            columns.append([Entry(tangent, place.derivatives(step))] if tangent else [])
        return place.row(step, columns, "_dot" * (self.mode == "forward"))

    def reverse_row(self, step: Step, place: _Place) -> Row:
        chosen = _chosen(step, place)
        passed = [
            Entry(
                link.adjoint,
                place.derivatives(link),
                _summed(step, link, place) or link.note and f"to {link.note}",
            )
            for link in ([chosen] if chosen else step.links)
            if link.adjoint
        ]
        passed += [Entry(step.afterwards)] * bool(step.afterwards)
        adjoint = Entry(step.named("_bar"), place.derivatives(step))
        return place.row(step, [[adjoint], passed], "_bar")


def _chosen(step: Step, place: _Place) -> Link | None:
    """Which of a merge's operands it took this time."""
    if not place.visits or not step.links:
        return None
    if step.carried:
        return step.links[place.visits[0].number > 1]
    if not step.after:
        return step.links[0] if step.links[0].note else None  # what a call returned
    ran = bool(place.inner(step.after).count)
    return step.links[ran if step.after.kind == "loop" else not ran]


def _summed(step: Step, link: Link, place: _Place) -> str:
    """An operand that was broadcast gets the sum of what its copies are passed."""
    for visit in place.visits[:1] if step.broadcasts else ():
        own, wide = (shape_in(visit.derivatives.get(part)) for part in (link, step))
        if own is not None and wide is not None and own != wide:
            return f"summed to {own}" if own else "summed"
    return ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
