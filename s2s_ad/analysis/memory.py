"""Who reads and writes which memory, and when."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.indexing import is_fancy
from s2s_ad.analysis.results import viewed_argument
from s2s_ad.ir.nodes import LOOPS, Block, Function, Op, Template, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.rewrite import uses_in
from s2s_ad.ir.types import Kind, Site, leaves_of, reachable
from s2s_ad.rules.table import rule_of

STORES = frozenset({"setitem", "update", "inplace", "setattr"})
_PACKS = frozenset({"tuple", "list", "dict", "new", "slice"})


def writes_first_argument(op: Op) -> bool:
    if op.name in STRUCTURAL:
        return STRUCTURAL[op.name].mutates
    rule = rule_of(op)
    return op.name in STORES or bool(rule and rule.writes)


def written_by(op: Op, heap: Heap) -> set[Site]:
    """The sites that the operation itself may write, leaving out its blocks."""
    sites: set[Site] = set()
    if isinstance(op.detail, Template):
        if op.detail.writes:
            sites = reachable(arg.type for arg in op.args)
            sites |= {heap.module_state} if op.detail.foreign else set()
    elif writes_first_argument(op):
        target = op.args[0].type
        deep = (
            rule_of(op)
            or op.name == "update"
            or op.name == "inplace"
            and not op.results
        )
        sites = leaves_of(target) if deep else set(target.sites)
    return _with_module_state(sites, heap)


def read_by(op: Op, heap: Heap) -> set[Site]:
    """The sites whose contents may decide what the operation itself does."""
    if op.name == "global":
        return {heap.module_state}
    if op.name in _PACKS or op.blocks and op.name not in ("if", "for"):
        return set()
    args = op.args[:1] if op.name == "for" else op.args
    rule = rule_of(op)
    if rule and rule.inspects:
        names = rule.argument_names(op)
        args = [
            arg
            for name, arg in zip(names, args)
            if name not in rule.inspects or arg.type.may_be(Kind.CONTAINER)
        ]
    elif op.name in ("setitem", "update") or op.name == "inplace" and not op.results:
        args = args[1:]
    return _with_module_state(reachable([arg.type for arg in args]), heap)


def _with_module_state(sites: set[Site], heap: Heap) -> set[Site]:
    for site in sites:
        if site.shared:
            return sites | {heap.module_state}
    return sites


def is_pinned(op: Op) -> bool:
    """Whether it has an effect that the heap does not describe."""
    if isinstance(op.detail, Template):
        return op.detail.pinned
    if op.name == "container.pop" and op.spelling in (".restore()", ".recall()"):
        return True  # they put memory back, and move on in a log
    rule = rule_of(op)
    checks = bool(rule and rule.returns == "nothing" and not rule.writes)
    return checks or op.name in ("enter", "exit") or op.spelling == "iterator"


def may_alias_argument(value: Value) -> bool:
    """Whether a result may be, or hold, memory that its operation was given.

    Sharing a site does not show that: in a loop, `y = 2 * y` makes a new array there.
    """
    op = value.op
    if op is None:
        return False
    rule = rule_of(op)
    if rule and not rule.view and not value.type.may_be(Kind.UNKNOWN):
        return False
    if op.name == "getitem" and is_fancy(op.args[1]):
        return False
    args = op.args[:1] if op.name == "getitem" else op.args
    if rule and rule.view:
        args = list(filter(None, [viewed_argument(op, rule)]))
    return not reachable([value.type]).isdisjoint(reachable(arg.type for arg in args))


def may_change(value: Value, heap: Heap) -> bool:
    """Whether anything, at any time, writes to memory that this value reaches."""
    return any(
        site.written or site.shared and heap.module_state.written
        for site in reachable([value.type])
    )


class Timeline:
    """The operations of a function in program order, and the writes among them."""

    def __init__(self, function: Function, heap: Heap) -> None:
        self.heap = heap
        self.entry = function.body
        self.start: dict[Op | Block, int] = {}
        self.end: dict[Op, int] = {}
        self.loops: dict[Op | Block, tuple[Op, ...]] = {}
        self.home: dict[Op | Block, Function] = {}
        self.writes: defaultdict[Site, list[int]] = defaultdict(list)
        self.clock = 0
        family = function.family()
        self.uses = uses_in(member.body for member in family)
        self._invoked_writes = {
            site
            for member in family[1:]
            for op in member.body.walk()
            for site in written_by(op, heap)
        }
        for member in family:
            self._visit(member.body, (), member)

    def _visit(self, block: Block, loops: tuple[Op, ...], home: Function) -> None:
        for op in block.ops:
            self.clock += 1
            self.start[op], self.loops[op], self.home[op] = self.clock, loops, home
            invoked = op.name == "invoke"
            for site in self._invoked_writes if invoked else written_by(op, self.heap):
                self.writes[site].append(self.clock)
            repeats = op.name in LOOPS or op.name == "function"
            for inner in op.blocks:
                self._visit(inner, (*loops, op) if repeats else loops, home)
            self.clock += 1
            self.end[op] = self.clock
        self.clock += 1
        self.start[block], self.loops[block], self.home[block] = self.clock, loops, home

    def written_between(
        self, sites: Iterable[Site], first: Op, last: Op | Block
    ) -> bool:
        """Whether a write may come after one operation runs and before another does."""
        sites = {*sites, *(self.heap.module_state for site in sites if site.shared)}
        if self.home[first] is not self.home[last]:
            return any(site in self.writes for site in sites)
        left = [loop for loop in self.loops[first] if loop not in self.loops[last]]
        entered = [loop for loop in self.loops[last] if loop not in self.loops[first]]
        low = self.start[left[0]] if left else self.start[first] + 1
        high = self.end[entered[0]] if entered else self.start[last]
        for site in sites:
            times = self.writes.get(site, [])
            position = bisect_left(times, low)
            if position < len(times) and times[position] < high:
                return True
        return False

    def acts_as_copy(self, value: Value, sites: set[Site]) -> bool:
        """Whether no one could tell a view of these sites from a copy.

        That is so if the value and its own views are only read, and no write to the
        sites comes between its definition and any such read.
        """
        definition = value.op
        if definition is None:
            return False
        pending, seen = [value], set()
        while pending:
            alias = pending.pop()
            if alias in seen:
                continue
            seen.add(alias)
            for user, position in self.uses[alias]:
                if isinstance(user, Block):
                    if user is not self.entry or self.written_between(
                        sites, definition, user
                    ):
                        return False
                    continue
                if keeps(user, position):
                    return False
                if not _only_inspects(user, position):
                    if self.written_between(sites, definition, user):
                        return False
                held = reachable([alias.type])
                pending += [
                    r
                    for r in user.results
                    if may_alias_argument(r) and reachable([r.type]) & held
                ]
        return True


def _only_inspects(op: Op, position: int) -> bool:
    rule = rule_of(op)
    if not rule or not rule.inspects or op.args[position].type.may_be(Kind.CONTAINER):
        return False
    return rule.argument_names(op)[position] in rule.inspects


def keeps(op: Op, position: int) -> bool:
    """Whether the operation may write to this argument, or keep hold of it."""
    if isinstance(op.detail, Template):
        return op.detail.writes
    if op.name == "if":
        return False
    if op.blocks or op.name in ("invoke", "setattr") or op.name in STRUCTURAL:
        return True
    if writes_first_argument(op):
        stored = position == 2 and op.name == "setitem"
        into_slot = op.args[0].type.may_be(Kind.CONTAINER) or op.args[-2:][0].type.only(
            Kind.TEXT
        )
        return position == 0 or stored and into_slot
    return False
