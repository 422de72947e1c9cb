"""Sparing copies that nothing spoils, and arrays of which only the shape is read."""

from __future__ import annotations

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import (
    Timeline,
)
from s2s_ad.analysis.shapes import broadcast_operands
from s2s_ad.ir.nodes import (
    Function,
    Leaf,
    Op,
    Value,
)
from s2s_ad.ir.rewrite import substitute, uses_in
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.rules.table import rule_of


def drop_needless_copies(function: Function, heap: Heap) -> None:
    """A snapshot goes if nothing writes to its source while it is in use."""
    timeline = Timeline(function, heap)
    sources: dict[Value, Value] = {}
    for op in function.walk():
        if (
            op.name == runtime.SNAPSHOT
            and op.sweep
            and not any(s.written for s in reachable([op.result.type]))
        ):
            source = op.args[0]
            sites = {
                site
                for site in reachable([source.type])
                if site.written or site.shared and heap.module_state.written
            }
            if not sites or timeline.acts_as_copy(op.result, sites):
                if not source.made_by(runtime.SNAPSHOT) or source not in sources:
                    sources[op.result] = source
                    if (
                        not source.named
                        and not isinstance(source, Leaf)
                        and op.sweep != "shadow"
                    ):
                        source.name, source.named = op.result.name, op.result.named
    for member in function.family():
        substitute(member.body, sources)


def spare_shape_sources(function: Function) -> bool:
    """Do not compute an array only to ask for its shape: its operands tell as much."""
    bodies = [member.body for member in function.family()]
    uses = uses_in(bodies)
    queries = ("numpy.shape", "numpy.size", "numpy.ndim")

    def only_asked(value: Value) -> bool:
        return all(
            isinstance(user, Op)
            and user.name in queries
            and user.sweep
            and position == 0
            for user, position in uses[value]
        )

    def leaves(value: Value, user_is_spared: bool) -> list[Value]:
        operands = broadcast_operands(value) if user_is_spared else None
        if not operands:
            return [] if value.type.scalar else [value]
        return [
            leaf for each in operands for leaf in leaves(each, len(uses[each]) == 1)
        ]

    spared = False
    for body in bodies:
        for op in body.walk():
            if len(op.results) == 1 and uses[op.result] and only_asked(op.result):
                found = list(dict.fromkeys(leaves(op.result, True)))
                if 1 < len(found) <= 4 and not any(
                    v.type.may_be(Kind.CONTAINER) for v in found
                ):
                    op.name, op.args, op.keywords, op.spelling = (
                        "numpy.broadcast",
                        found,
                        (),
                        "",
                    )
                    op.result.name, op.result.named, spared = "terms", False, True
                else:
                    spared |= _sum_instead(op)
    return spared


def _sum_instead(op: Op) -> bool:
    """A sum has the shape of any other reduction, such as logsumexp, for less."""
    rule = rule_of(op)
    if not rule or rule.form != "primitive" or not op.result.type.only(Kind.NUMERIC):
        return False
    given = rule.argument_names(op)
    reduces = rule.rank in ("reduce", ("reduce", "reduce")) and "axis" in given
    if not reduces or not set(given[1:]) <= {"axis", "keepdims"}:
        return False
    op.name, op.keywords, op.spelling = "numpy.sum", tuple(given[1:]), ""
    op.result.name, op.result.named = "terms", False
    return True
