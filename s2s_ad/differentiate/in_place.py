"""Reducing `+=` and its kin to the forms that the passes know.

Afterwards an active in-place operation is an addition or a subtraction on an array.
"""

from __future__ import annotations

from collections import defaultdict

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import Timeline, keeps, may_alias_argument
from s2s_ad.ir.nodes import LOOPS, Block, Const, Function, Leaf, Loop, Op, Symbol, Value
from s2s_ad.ir.operators import ADD, SUB
from s2s_ad.ir.rewrite import free_in, substitute
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.rules.table import rule_of


def flows(op: Op) -> list[tuple[Value, Value]]:
    """(source, destination) wherever a branch or a loop hands a value on unchanged."""
    if op.name == "if":
        return [pair for arm in op.blocks for pair in zip(arm.results, op.results)]
    if op.name in LOOPS:
        carried = Loop(op).carried()
        return [e for a, p, b, r in carried for e in ((a, p), (b, p), (p, r))]
    return []


def rebind_unshared(function: Function, heap: Heap) -> bool:
    """Turn `a += b` into `a = a + b` where `a` may be a number and has no alias.

    This spares a plain accumulator the machinery for arrays that are written to.
    """
    candidates = [op for op in function.walk() if op.name == "inplace" and op.results]
    if not candidates:
        return False
    neighbours: defaultdict[Value, list[Value]] = defaultdict(list)
    edges = [edge for op in function.walk() for edge in flows(op)]
    for a, b in edges + [(op.args[0], op.result) for op in candidates]:
        if a.type.may_be(~Kind.NUMBER) and not isinstance(a, Leaf):
            neighbours[a].append(b)
            neighbours[b].append(a)
    webs: dict[Value, frozenset[Value]] = {}
    for op in candidates:
        if op.result not in webs:
            web = _component(op.result, neighbours)
            webs.update(dict.fromkeys(web, web))

    timeline = Timeline(function, heap)
    joined = {destination for _, destination in edges}
    shared = {
        web
        for web in set(webs.values())
        if not all(_is_private(v, joined, timeline) for v in web)
    }
    for member in function.family():
        _find_overlaps(member.body, set(), webs, shared)
    rebound = [op for op in candidates if webs[op.result] not in shared]
    for op in rebound:
        op.name, op.detail, op.spelling = op.detail, None, "augmented"
    return bool(rebound)


def _component(start: Value, neighbours: dict[Value, list[Value]]) -> frozenset[Value]:
    found, pending = {start}, [start]
    while pending:
        fresh = [each for each in neighbours[pending.pop()] if each not in found]
        found.update(fresh)
        pending += fresh
    return frozenset(found)


def _is_private(value: Value, joined: set[Value], timeline: Timeline) -> bool:
    """Whether the value is in fresh memory, to which nothing else comes to point."""
    op, sites = value.op, set(value.type.sites)
    if value.type.may_be(Kind.CONTAINER):
        return False
    if value not in joined and not (op and op.name == "inplace"):
        if (
            not op
            or not rule_of(op)
            and op.name != "getitem"
            or may_alias_argument(value)
        ):
            return False
    for user, position in timeline.uses[value]:
        if (
            isinstance(user, Block)
            or user.blocks
            or user.name == "inplace"
            and user.results
        ):
            continue
        aliases = [
            r
            for r in user.results
            if may_alias_argument(r) and reachable([r.type]) & sites
        ]
        if keeps(user, position) or not all(
            timeline.acts_as_copy(r, sites) for r in aliases
        ):
            return False
    return True


def _find_overlaps(
    block: Block,
    after: set[Value],
    webs: dict[Value, frozenset[Value]],
    shared: set[frozenset[Value]],
) -> set[Value]:
    """Note each web of which another value is still needed after an update."""
    live = after | {value for value in block.results if value in webs}
    for op in reversed(block.ops):
        live.difference_update(op.results)
        if op.name == "inplace" and op.results and live & webs[op.result]:
            shared.add(webs[op.result])
        if op.name in LOOPS:
            live |= {
                v for inner in op.blocks for v in free_in(inner) if v in webs
            } - set(op.blocks[0].params)
        live = live.union(
            *[_find_overlaps(inner, live, webs, shared) for inner in op.blocks]
        )
        live.difference_update(op.blocks[0].params if op.blocks else ())
        live.update(arg for arg in op.args if arg in webs)
    return live


def split_updates(function: Function, heap: Heap) -> bool:
    """Turn the other active updates into arithmetic and a store."""
    changed = False
    for member in function.family():
        results: dict[Value, Value] = {}
        for block in list(member.body.blocks()):
            ops, block.ops = block.ops, []
            build = Builder(heap, block)
            for op in ops:
                simple = (
                    op.detail in (ADD, SUB) and not op.results
                    if op.name in ("update", "inplace")
                    else True
                )
                if simple or not any(
                    value.type.active for value in (*op.args, *op.results)
                ):
                    block.ops.append(op)
                    continue
                changed, build.origin = True, op.origin
                results.update(zip(op.results, _split(op, build)))
        substitute(member.body, results)
    return changed


def _split(op: Op, build: Builder) -> list[Value]:
    target, operand = op.args[0], op.args[-1]
    index = op.args[1] if op.name == "update" else Const(...)
    old = build.call("getitem", target, index) if op.name == "update" else target
    new = build.call(op.detail, old, operand)

    def store() -> Value:
        build.effect("setitem", target, index, new)
        return target

    if not op.results:
        return [store()]
    is_array = build.call("builtins.isinstance", target, Symbol("numpy.ndarray"))
    result = build.choose(is_array, store, lambda: new)
    result.name, result.named = op.result.name, op.result.named
    return [result]
