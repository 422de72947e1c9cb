"""All that `explain` has to say about one function, before it is laid out."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from s2s_ad.analysis.infer import analyse
from s2s_ad.codegen.module import Derivative
from s2s_ad.compiler import (
    Request,
    compile_function,
    deep_stack,
    variables_of,
)
from s2s_ad.differentiate.common import Pass
from s2s_ad.ir.nodes import Function
from s2s_ad.ir.types import Kind
from s2s_ad.runtime.trees import is_numeric
from s2s_ad.teaching import notes
from s2s_ad.teaching.faults import Finding, first_finding
from s2s_ad.teaching.listing import Listing
from s2s_ad.teaching.outline import outline_of
from s2s_ad.teaching.running import Point, Sweep, as_written, entry_count, record
from s2s_ad.teaching.storage import measure, stored_by
from s2s_ad.teaching.table import Table, tables

MODES = ("forward", "reverse")


def may_be_scalar(primal: Function) -> bool:
    result = primal.body.results[0].type
    return result.may_be(Kind.NUMBER | Kind.UNKNOWN) and not result.rank


class Lesson:
    """With no point, the user's code is not run, and there are no numbers."""

    def __init__(self, request: Request, point: Point | None, mode: str) -> None:
        self.request, self.point, self.mode = request, point, mode
        self.source = request.source
        self.path = self.source.file.path
        self.variables = variables_of(self.source, request.wrt)
        self.sweeps: list[Sweep] = []
        self.assumed = False  # that the result is a scalar
        self.inputs: int | None
        self.outputs: int | None
        if point:
            self.outline, self.sweeps = record(request, point, mode)
            value, stopped = self.sweeps[0].value, self.sweeps[0].failure
            self.scalar = is_numeric(value) and getattr(value, "ndim", 0) == 0
            self.scalar &= not isinstance(value, complex)
            self.inputs = entry_count({n: point.by_name[n] for n in self.variables})
            self.outputs = (
                None if stopped and value is None else entry_count({"": value})
            )
        else:
            self._read()
        self.notes = self._notes()

    def _read(self) -> None:
        with deep_stack():
            deriver = as_written(self.request)
            primal = deriver.primal
            differentiator = Pass(primal, analyse(primal), deriver.options)
            self.outline, _ = outline_of(differentiator, self.mode)
        numbers = all(each.type.scalar for each in deriver.variables(primal))
        self.scalar = may_be_scalar(primal)
        self.assumed = self.scalar and not primal.body.results[0].type.scalar
        self.inputs = len(self.variables) if numbers else None
        self.outputs = 1 if self.scalar else None

    @property
    def title(self) -> str:
        return f"Derivative of {self.source.name} by {', '.join(self.variables)}: {self.mode} mode"

    @property
    def seeding(self) -> str:
        """What the sweep starts from."""
        forward, result = self.mode == "forward", self.outline.result
        if not result.varies:
            return (
                "The result does not depend on the variables, so its derivative is 0."
            )
        if forward:
            meaning = "A tangent, v_dot, is the derivative of v along the seed."
            seeded, count = "_dot and ".join(self.variables) + "_dot", self.inputs
        else:
            meaning = "An adjoint, v_bar, is the derivative of the result by v."
            seeded, count = f"{result.name}_bar", self.outputs
        if not self.sweeps:
            summed = " A broadcast operand gets the sum over its copies." * (
                not forward
            )
            return f"{meaning} The sweep starts from {seeded}.{summed}"
        if len(self.sweeps) > 1:
            each = "input" if forward else "output"
            return f"{meaning} There is a sweep for each {each}, seeded with 1 there."
        if count == 1:
            return f"{meaning} The seed is {seeded} = 1."
        summed = ", so the result in effect is the sum of its entries" * (not forward)
        return f"{meaning} The seed is 1 in every entry of {seeded}{summed}."

    @cached_property
    def tables(self) -> list[Table]:
        with deep_stack():
            return tables(self.outline, self.sweeps, self.mode)

    @cached_property
    def finding(self) -> Finding | None:
        return first_finding(self.outline, self.sweeps, self.mode)

    @cached_property
    def _derivative(self) -> Derivative:
        reverse = "value_and_grad" if self.scalar else "vjp"
        kinds = ["jvp" if self.mode == "forward" else reverse]
        return compile_function(replace(self.request, kinds=kinds))[0]

    @cached_property
    def listing(self) -> Listing:
        return Listing(self._derivative)

    def _notes(self) -> list[notes.Note]:
        found = []
        if self.sweeps:
            name = self.source.name
            found.append(
                notes.result_note(name, self.variables, self.sweeps, self.mode)
            )
        if self.mode == "reverse":
            found.append(self._storage())
        else:
            why = "Nothing. Each tangent is worked out beside its value, in one sweep."
            found.append(notes.Note("What forward mode stores", [why]))
        found.append(notes.cost_note(self.inputs, self.outputs, self.assumed))
        return found + notes.helper_notes(self.outline, self.path)

    def _storage(self) -> notes.Note:
        listing = self.listing  # before measuring changes the IR
        with deep_stack():
            stored = stored_by(self._derivative.function)
        stored = [each for each in stored if listing.names.get(each.value)]
        if self.point and stored:
            measure(self._derivative, stored, self.point)
        return notes.storage_note(stored, listing, self.path, bool(self.point))
