"""The two passes, with calls to a recorder among the operations that they make."""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import partial
from typing import Any

from s2s_ad.analysis.builder import Builder
from s2s_ad.differentiate.adjoint import Adjoint
from s2s_ad.differentiate.common import Pass
from s2s_ad.differentiate.references import is_slot_access
from s2s_ad.differentiate.tangent import Tangent
from s2s_ad.ir.nodes import Block, Const, Op, Template, Value
from s2s_ad.ir.types import Kind, Type
from s2s_ad.rules.table import rule_of
from s2s_ad.teaching.formulas import emit_slope
from s2s_ad.teaching.outline import outline_of
from s2s_ad.teaching.recorder import Part
from s2s_ad.teaching.spelling import is_expression
from s2s_ad.teaching.steps import Role

RECORDER = "_s2sad_recorder"  # the global that instrumented code reports to


def report(build: Builder, method: str, *args: Value) -> None:
    call = ast.Call(
        ast.Attribute(ast.Name(RECORDER, ast.Load()), method, ast.Load()),
        [ast.Name(f"§{position}", ast.Load()) for position in range(len(args))],
        [],
    )
    build.append(Op("opaque", list(args), detail=Template(call, aliases=False)))


def closure(build: Builder, emit: Callable[[], Value]) -> Value:
    """A value that the recorder asks for, so that it can catch what that raises."""
    with build.inside(Block()) as block:
        block.results.append(emit())
    function = Value("compute", Type(Kind.FUNCTION), named=True)
    return build.append(Op("function", [], (), [function], [block])).result


def may_be_unassigned(value: Value) -> bool:
    """Whether it comes from a statement that runs as the user wrote it."""
    op = value.made_by("opaque")
    return op is not None and not is_expression(op)


def _place(
    build: Builder, write: Op, memory: Value, index: Value | None = None
) -> Value:
    """What a write changes: asking for no more keeps a loop over entries linear."""
    if write.name in ("setitem", "update"):
        return build.call("getitem", memory, index or write.args[1])
    if write.name == "setattr":
        return build.value("getattr", [memory], detail=write.detail)
    return memory


class Probes:
    """The outline of a function, and the reports of its forward sweep."""

    def __init__(self, differentiator: Pass, mode: str) -> None:
        self.differentiator = differentiator
        self.build = differentiator.build
        self.outline, self.places = outline_of(differentiator, mode)
        self.parts: list[Part] = []
        family = differentiator.function.family()
        self.blocks = [block for member in family for block in member.body.blocks()]
        self.original = {op for block in self.blocks for op in block.ops}

    def report(self, method: str, part: Part, *values: Value) -> None:
        report(self.build, method, Const(len(self.parts)), *values)
        self.parts.append(part)

    def leave(self) -> None:
        report(self.build, "leave")

    def insert(self, tangents: dict[Value, Value] | None = None) -> None:
        """Report each value as it is made, and its tangent before the next one is."""
        self.build.sweep = "shadow"
        for block in self.blocks:
            ops, block.ops = block.ops, []
            with self.build.inside(block):
                if region := self.places.regions.get(block):
                    self.report("enter", region, *block.params[: bool(region.counter)])
                subjects: list[Value | Op] = list(block.params)
                self.values(subjects)
                for op in ops:
                    if op not in self.original:
                        block.ops.append(op)
                        continue
                    self.tangents(subjects, tangents)
                    if call := self.places.regions.get(op):
                        self.report("enter", call)
                    block.ops.append(op)
                    if call:
                        self.leave()
                    subjects = [*op.results, op]
                    self.values(subjects)
                    self.slopes(op)
                self.tangents(subjects, tangents)
                if region:
                    self.leave()

    def values(self, subjects: list[Value | Op]) -> None:
        for each in subjects:
            if step := self.places.steps.get(each):
                if isinstance(each, Op):
                    self.report("value", step, _place(self.build, each, each.args[0]))
                elif may_be_unassigned(each):
                    self.report("maybe_value", step, closure(self.build, lambda: each))
                else:
                    self.report("value", step, each)

    def tangents(
        self, subjects: list[Value | Op], dots: dict[Value, Value] | None
    ) -> None:
        for each in subjects if dots is not None else ():
            step = self.places.steps.get(each)
            if step and step.role != Role.CONSTANT and dots is not None:
                dot = dots.get(each if isinstance(each, Value) else each.args[0])
                if dot and isinstance(each, Op):
                    dot = _place(self.build, each, dot)
                self.report("tangent", step, dot or Const(0.0))

    def slopes(self, op: Op) -> None:
        rule, differentiator = rule_of(op), self.differentiator
        for operand in dict.fromkeys(op.args):
            link = self.places.links.get((op, operand))
            if rule and link and link.slope:
                given = rule.bind(op) | {"y": op.result}

                def lookup(name: str) -> Value:
                    return differentiator.operand(op, rule, name, given[name])

                emit = partial(emit_slope, differentiator, op, rule, operand, lookup)
                self.report("slope", link, closure(self.build, emit))


class RecordingTangent(Tangent):
    def __init__(self, found: Callable[[Probes], None], *args: Any) -> None:
        super().__init__(*args)
        self.probes = Probes(self, "forward")
        found(self.probes)

    def run(self, seeds: dict[Value, Value]) -> Value:
        tangent = super().run(seeds)
        self.probes.insert(self.dots)
        return tangent


class RecordingAdjoint(Adjoint):
    """It also gives each value that is only read an adjoint of its own.

    The real pass saves that work for a part of an array or an item of a container.
    """

    def __init__(self, found: Callable[[Probes], None], *args: Any) -> None:
        super().__init__(*args)
        self.probes = Probes(self, "reverse")
        self.slots: dict[Value, Value] = {}  # the shadow of the item that each was
        found(self.probes)

    def run(self, seed: Value, reverse: Block) -> list[Value]:
        adjoints = super().run(seed, reverse)
        self.probes.insert()
        return adjoints

    def is_part(self, value: Value) -> bool:
        return self.references.is_written(value) and super().is_part(value)

    def thread_operation(self, op: Op) -> None:
        super().thread_operation(op)
        for result in op.results if op in self.mirrored else ():
            shared = self.references.is_threaded(result)
            if result.type.only(Kind.NUMERIC) and not shared:
                self.slots[result] = self.shadows.pop(result)

    def reverse_block(self, block: Block) -> None:
        probes, regions = self.probes, self.probes.places.regions
        if region := regions.get(block):
            probes.report("enter_backwards", region)
        for op in block.ops[::-1]:
            self.build.origin = op.origin
            self.report_write(op)
            self.report_adjoints(op.results)
            for result in op.results:
                if result in self.slots and (total := self.take(result)):
                    self.add_in_place(self.slots[result], result, total)
            if call := regions.get(op):
                probes.report("enter_backwards", call)
            super().reverse_block(Block(ops=[op]))
            if call:
                probes.leave()
        self.report_adjoints(block.params)
        if region:
            probes.leave()

    def report_adjoints(self, values: list[Value]) -> None:
        for value in values:
            step = self.probes.places.steps.get(value)
            if step and step.role != Role.CONSTANT and (found := self.finished(value)):
                self.probes.report("adjoint", step, found)

    def finished(self, value: Value) -> Value | None:
        """The adjoint, which stays where the pass will look for it."""
        if total := self.take(value):
            self.scopes[-1].adjoints[value] = total
            return total
        if value in self.shadows:  # that of a container has outgrown it by now
            return None if value.type.may_be(Kind.CONTAINER) else self.shadows[value]
        return self.buffer(value) if self.is_part(value) else Const(0.0)

    def report_write(self, op: Op) -> None:
        step = self.probes.places.steps.get(op)
        if not step or op in self.mirrored or is_slot_access(op):
            return
        if op.args[0] in self.useful:
            indexed = op.name in ("setitem", "update")
            index = self.as_it_was(op, op.args[1]) if indexed else None
            adjoint = _place(self.build, op, self.buffer(op.args[0]), index)
            self.probes.report("adjoint", step, adjoint)

    def contribute(self, value: Value, amount: Value, boxed: bool = False) -> None:
        if self.current and (
            link := self.probes.places.links.get((self.current, value))
        ):
            self.probes.report("passed_back", link, amount)
        super().contribute(value, amount, boxed)
