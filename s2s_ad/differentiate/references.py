"""How each value's adjoint is held: by value, in a buffer, or in a threaded shadow.

Memory that is never written needs no aliases in its adjoint. Memory that is written
has one adjoint buffer, of which its views take the same views. If all those views can
be made again in the reverse sweep, the buffer is made there too. Otherwise it is made
beside the memory, as its shadow, and the forward sweep threads it wherever the memory
goes: through branches, loops, containers and calls.
"""

from __future__ import annotations

from s2s_ad.analysis import indexing
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import Timeline, may_alias_argument, written_by
from s2s_ad.differentiate.demand import Demand, data_inputs
from s2s_ad.differentiate.in_place import flows
from s2s_ad.errors import DifferentiationError, Refusal
from s2s_ad.ir.nodes import Function, Op, Template, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.rewrite import defined_in
from s2s_ad.ir.types import Kind, Site, reachable
from s2s_ad.rules.table import rule_of

LITERALS = ("tuple", "list", "dict", "new")
_MEMORY = Kind.ARRAY | Kind.UNKNOWN


def is_slot_access(op: Op) -> bool:
    """Whether the operation loads or stores an item of a container."""
    if op.name in ("getitem", "setitem"):
        return indexing.is_container_access(op.args[0].type, op.args[1])
    if op.name == "unpack":
        return indexing.is_surely_container(op.args[0].type)
    return op.name in ("getattr", "setattr")


def is_sure_view(value: Value) -> bool:
    op = value.op
    if op is None or not op.args or op.args[0].type.may_be(Kind.CONTAINER):
        return False
    if op.name == "getitem":
        index = op.args[1]
        return indexing.is_basic(index) and (
            indexing.gives_array(index) or bool(value.type.rank)
        )
    if op.name == "unpack":
        return bool(value.type.rank)
    rule = rule_of(op)
    return bool(rule and rule.view == "always" and op.args[0].type.only(Kind.ARRAY))


class References:
    def __init__(self, function: Function, heap: Heap, demand: Demand) -> None:
        self.demand = demand
        self.written = {site for site in demand.sites if site.written}
        self.copies: set[Value] = set()  # aliases of written memory that act as copies
        self.threaded: set[Site] = set()
        self._ops = list(function.walk())
        values = [
            v for f in function.family() for b in f.body.blocks() for v in defined_in(b)
        ]
        self.timeline = Timeline(function, heap)
        self._classify([v for v in values if v in demand.useful], self.timeline)
        self._thread_containers()
        self._numeric = self._used_as_numbers()
        if refusals := [r for op in self._ops if (r := self._refusal(op, heap))]:
            raise DifferentiationError(refusals)

    def is_written(self, value: Value) -> bool:
        """Whether the value is, or holds, useful memory that something writes."""
        return value not in self.copies and not self.written.isdisjoint(
            reachable([value.type])
        )

    def is_threaded(self, value: Value) -> bool:
        useful = value in self.demand.useful and value not in self.copies
        return useful and not self.threaded.isdisjoint(value.type.sites)

    def is_tree(self, value: Value) -> bool:
        """Whether its adjoint may be a container, which `+` cannot add."""
        kind = value.type
        undecided = (
            kind.may_be(Kind.UNKNOWN)
            and not kind.may_be(Kind.NUMERIC)
            and value not in self._numeric
        )
        return kind.may_be(Kind.CONTAINER) or undecided

    def _classify(self, values: list[Value], timeline: Timeline) -> None:
        for value in values:
            written = self.written & reachable([value.type])
            op = value.op
            if (
                not written
                or op
                and not op.blocks
                and op.name != "invoke"
                and not may_alias_argument(value)
            ):
                continue
            local = (
                op is not None
                and not op.blocks
                and op.name != "invoke"
                and op.name not in STRUCTURAL
            )
            if (
                local
                and all(site.kind & _MEMORY for site in written)
                and timeline.acts_as_copy(value, written)
            ):
                self.copies.add(value)
            elif not is_sure_view(value):
                self.threaded |= written | (set(value.type.sites) & self.demand.sites)

    def _thread_containers(self) -> None:
        """A container that changes, or holds a shadow, is mirrored by a shadow."""
        self.threaded |= {
            site
            for site in self.written
            if site.kind != Kind.ARRAY and (site.kind != Kind.UNKNOWN or site.fields)
        }
        links: list[set[Site]] = []
        for op in self._ops:
            if op.name in STRUCTURAL and self.demand.matters(op):
                mirrored = [
                    *op.args[:1],
                    *(op.results if STRUCTURAL[op.name].returns == "copy" else []),
                ]
                self.threaded |= {
                    s for value in mirrored for s in value.type.sites
                } & self.demand.sites
            elif (
                op.name == "getitem"
                and is_slot_access(op)
                and op.args[1].made_by("slice")
            ):
                links.append(
                    {*op.args[0].type.sites, *op.result.type.sites} & self.demand.sites
                )
        copied = {
            site
            for value in self.copies
            if value.op and value.op.name in LITERALS
            for site in value.type.sites
        }
        size = -1
        while size != len(self.threaded):
            size = len(self.threaded)
            holders = {holder for site in self.threaded for holder in site.holders}
            self.threaded |= (holders & self.demand.sites) - copied
            self.threaded.update(*(link for link in links if link & self.threaded))
            self.threaded |= self.written & {
                s
                for site in self.threaded
                for field in site.fields.values()
                for s in field.sites
            }

    def _used_as_numbers(self) -> set[Value]:
        numeric: set[Value] = set()
        size = -1
        while size != len(numeric):
            size = len(numeric)
            for op in reversed(self._ops):
                rule = rule_of(op)
                if rule and not rule.returns.startswith("like"):
                    sequences = rule.parameters[:1] in (
                        ["arrays"],
                        ["tup"],
                    ) and not op.args[0].made_by("tuple", "list")
                    numeric.update([] if sequences else data_inputs(op))
                elif op.name in ("setitem", "update", "inplace") and not is_slot_access(
                    op
                ):
                    numeric.update(data_inputs(op))
                elif op.name in ("tuple", "list") and op.result in numeric:
                    numeric.update(op.args)
                numeric.update(
                    a
                    for a, b in flows(op)
                    if b in numeric or b.type.may_be(Kind.NUMERIC)
                )
        return numeric

    def _refusal(self, op: Op, heap: Heap) -> Refusal | None:
        useful = [result for result in op.results if result in self.demand.useful]
        hidden = any(self.is_written(r) and may_alias_argument(r) for r in useful)
        if isinstance(op.detail, Template):
            changed = any(
                site.kind & Kind.CONTAINER
                for site in written_by(op, heap) & self.threaded
            )
            if op.active and useful and not op.detail.rules:
                return Refusal(op.origin, op.detail.cause, op.detail.remedy)
            if hidden or changed:
                cause = "this may alias or rearrange memory that later depends on the variable"
                return Refusal(op.origin, cause, "hand it a copy")
        elif useful and (rule := rule_of(op)):
            if rule.view == "read-only" and self._outlives_a_write(op):
                cause = "the array behind this read-only view is written to while the view is in use"
                return Refusal(op.origin, cause, "take a copy of the view")
            for name, arg in zip(rule.argument_names(op), op.args):
                if (
                    arg in self.demand.useful
                    and rule.varies_with(name)
                    and name not in rule.differentiable
                ):
                    cause = f"`{op.name}` has no derivative by its argument `{name}`"
                    return Refusal(
                        op.origin, cause, "wrap that argument in s2s_ad.stop_gradient"
                    )
        elif useful and op.name == "getitem" and not is_slot_access(op):
            if any(
                site.outside and site.fields and site in self._resized()
                for site in op.args[0].type.sites
            ):
                cause = "this may index a list whose length changes, or an array"
                return Refusal(
                    op.origin, cause, "annotate the parameter that it comes from"
                )
        return None

    def _outlives_a_write(self, view: Op) -> bool:
        timeline, base = self.timeline, self.written & view.args[0].type.sites
        later = timeline.written_between(base, view, timeline.entry)
        return later and not timeline.acts_as_copy(view.result, base)

    def _resized(self) -> set[Site]:
        return {
            site
            for op in self._ops
            if op.name in STRUCTURAL and STRUCTURAL[op.name].mutates
            for site in op.args[0].type.sites
        }
