"""Which values the result depends on, and which adjoints may hold exact zeros.

The second question is how zero times an infinite slope stays zero. Selecting makes
exact zeros in an adjoint, and they flow upstream. Only where they can arrive does the
adjoint pass guard a product.
"""

from __future__ import annotations

from collections import defaultdict
from enum import IntEnum

from s2s_ad.analysis.indexing import is_basic, is_container_access
from s2s_ad.analysis.memory import writes_first_argument
from s2s_ad.differentiate.in_place import flows
from s2s_ad.ir.nodes import LOOPS, Block, Function, Loop, Op, Value
from s2s_ad.ir.operators import ADD, MUL, NEG, POW, STRUCTURAL, SUB
from s2s_ad.ir.rewrite import defined_in
from s2s_ad.ir.types import Kind, Site, reachable
from s2s_ad.rules.table import rule_of

_KEEPS_INFINITY = (ADD, SUB, MUL, NEG, POW, "numpy.sum", "numpy.square", "numpy.sqrt")


class Zeros(IntEnum):
    """Why parts of an adjoint may be exactly zero."""

    NEVER = 0
    UNUSED = 1  # in the last iteration of a loop, say
    SLICED = 2  # left out of a slice, or overwritten
    PASSED_OVER = 3  # by a branch, a maximum or a saturation
    MASKED = 4  # by a mask or an index array, as missing data is


def data_inputs(op: Op) -> list[Value]:
    """The arguments through which a derivative may flow."""
    if op.name in ("getitem", "unpack", "getattr"):
        return op.args[:1]
    if op.name in ("setitem", "update"):
        return [op.args[0], op.args[2]]
    if op.name == "dict":
        return op.args[1::2]
    if op.name in STRUCTURAL:
        return [op.args[position] for position in STRUCTURAL[op.name].payload]
    if op.name in ("slice", "keys"):
        return []
    if rule := rule_of(op):
        if rule.form == "constant":
            return []
        return [
            a
            for name, a in zip(rule.argument_names(op), op.args)
            if rule.varies_with(name)
        ]
    return op.args


class Demand:
    def __init__(self, function: Function, unit_seeds: bool = False) -> None:
        self._seeded = Zeros.SLICED if unit_seeds else Zeros.NEVER
        self.useful: set[Value] = set()
        self.sites: set[Site] = set()
        self.huge: set[Value] = set()  # may have overflowed to infinity
        self.zeros: dict[Value, Zeros] = {}
        self._family = function.family()
        self._ops = list(function.walk())
        self._find_useful(function)
        self._find_huge()
        self.clamped = self._find_clamped()
        self._masked_sites = {
            site
            for op in self._ops
            if op.name in ("getitem", "setitem", "update")
            and not is_basic(op.args[1])
            or self._selects(op)
            for site in op.args[0].type.sites
        }
        self._depth = self._depths()
        self._carried: dict[Value, Zeros] = {}
        while self._find_zeros():
            pass

    def matters(self, op: Op) -> bool:
        """Whether the operation gives a useful result, or writes to useful memory."""
        if writes_first_argument(op) and not self.sites.isdisjoint(
            reachable([op.args[0].type])
        ):
            return True
        return any(result in self.useful for result in op.results)

    def _need(self, value: Value) -> None:
        if value not in self.useful and value.type.active:
            self.useful.add(value)
            self.sites |= {site for site in reachable([value.type]) if site.active}

    def _find_useful(self, function: Function) -> None:
        self._need(function.body.results[0])
        known = -1
        while known != len(self.useful):
            known = len(self.useful)
            for op in reversed(self._ops):
                if op.blocks or op.name == "invoke":
                    for source, destination in reversed(self._edges(op)):
                        if destination in self.useful:
                            self._need(source)
                elif self.matters(op):
                    for value in data_inputs(op):
                        # What is not active yet matters only as memory that will be.
                        if op.active or self._aliases(op, value):
                            self._need(value)

    @staticmethod
    def _aliases(op: Op, value: Value) -> bool:
        held = reachable(result.type for result in op.results)
        return writes_first_argument(op) or not held.isdisjoint(reachable([value.type]))

    @staticmethod
    def _edges(op: Op) -> list[tuple[Value, Value]]:
        if op.name != "invoke":
            return flows(op)
        callee: Block = op.detail.body
        return [*zip(op.args, callee.params), *zip(callee.results, op.results)]

    def _find_huge(self) -> None:
        for op in self._ops:
            rule = rule_of(op)
            kept = op.name in _KEEPS_INFINITY and any(
                arg in self.huge for arg in op.args
            )
            if kept or rule and rule.overflows and not rule.scalars:
                self.huge.update(op.results)

    def _find_clamped(self) -> set[Value]:
        """The values that a selection may have made constant, as `max(x, 0.0)` does."""
        clamped: set[Value] = set()
        following: defaultdict[Value, list[Value]] = defaultdict(list)
        pending: list[Value] = []
        for op in self._ops:
            if op.blocks or op.name == "invoke":
                for source, destination in self._edges(op):
                    following[source].append(destination)
                    if op.name == "if" and not source.type.active:
                        pending.append(destination)
                continue
            outputs = op.args[:1] if writes_first_argument(op) else op.results
            pending += outputs * self._selects(op)
            for value in data_inputs(op):
                following[value] += outputs
        while pending:
            if (value := pending.pop()) not in clamped:
                clamped.add(value)
                pending += following[value]
        return clamped

    def absorbs(self, op: Op, value: Value) -> bool:
        """Whether the operation may turn an overflow in this argument finite again."""
        rule = rule_of(op)
        if value not in self.huge or not rule or not rule.absorbs:
            return False
        return any(
            a is value and n in rule.absorbs
            for n, a in zip(rule.argument_names(op), op.args)
        )

    @staticmethod
    def _selects(op: Op) -> bool:
        rule = rule_of(op)
        return bool(rule and rule.selects_in(op))

    def _depths(self) -> dict[Value, tuple[Op, ...]]:
        """The branches and loops around each value's definition."""
        depths: dict[Value, tuple[Op, ...]] = {}
        pending: list[tuple[Block, tuple[Op, ...]]] = [
            (f.body, ()) for f in self._family
        ]
        while pending:
            block, around = pending.pop()
            depths.update(dict.fromkeys(defined_in(block), around))
            pending += [
                (inner, (*around, op)) for op in block.ops for inner in op.blocks
            ]
        return depths

    def _find_zeros(self) -> bool:
        """One backward sweep. Returns whether what loops carry round has changed."""
        self.zeros = {}
        before = dict(self._carried)
        for member in self._family:
            level = self._seeded if member is self._family[0] else Zeros.UNUSED
            for result in member.body.results:
                self._use(result, level, ())
            self._visit(member.body, ())
        return before != self._carried

    def _use(self, value: Value, level: Zeros, around: tuple[Op, ...]) -> None:
        """A use that reaches every entry leaves no zeros, whatever the others do."""
        if value in self.useful:
            for region in around[len(self._depth.get(value, ())) :]:
                level = max(
                    level, Zeros.PASSED_OVER if region.name == "if" else Zeros.UNUSED
                )
            self.zeros[value] = min(level, self.zeros.get(value, level))

    def level(self, value: Value) -> Zeros:
        written = [site for site in value.type.sites if site.written and site.active]
        if written:
            return (
                Zeros.SLICED if self._masked_sites.isdisjoint(written) else Zeros.MASKED
            )
        return self.zeros.get(value, Zeros.UNUSED)

    def _visit(self, block: Block, around: tuple[Op, ...]) -> None:
        for op in reversed(block.ops):
            inside = (*around, op)
            if op.name == "if":
                for source, result in flows(op):
                    if result in self.useful:
                        both = all(source in arm.results for arm in op.blocks)
                        self._use(
                            source, self.level(result), around if both else inside
                        )
                for arm in op.blocks:
                    self._visit(arm, inside)
            elif op.name in LOOPS:
                self._visit_loop(op, around)
            elif op.name == "invoke" or self.matters(op):
                self._visit_op(op, around)

    def _visit_loop(self, op: Op, around: tuple[Op, ...]) -> None:
        carried = [each for each in Loop(op).carried() if each[1] in self.useful]
        for _, param, yielded, result in carried:
            level = max(self.level(result), self._carried.get(param, Zeros.NEVER))
            self._use(yielded, level, (*around, op))
        self._visit(op.blocks[0], (*around, op))
        for initial, param, _, result in carried:
            self._carried[param] = max(
                self.level(param), self._carried.get(param, Zeros.NEVER)
            )
            self._use(initial, max(self._carried[param], self.level(result)), around)

    def _visit_op(self, op: Op, around: tuple[Op, ...]) -> None:
        outputs = op.args[:1] if writes_first_argument(op) else op.results
        level = min(map(self.level, outputs), default=Zeros.UNUSED)
        if self._selects(op):
            gathers = getattr(rule_of(op), "form", "") == "linear" or "nan" in op.name
            level = max(level, Zeros.MASKED if gathers else Zeros.PASSED_OVER)
        elif op.name == "getitem":
            plain = is_basic(op.args[1]) or is_container_access(
                op.args[0].type, op.args[1]
            )
            level = max(level, Zeros.SLICED if plain else Zeros.MASKED)
        elif (
            op.name in ("getattr", "invoke")
            or op.name == "unpack"
            and not self.useful.issuperset(op.results)
        ):
            level = max(level, Zeros.SLICED)
        elif (
            op.results
            and op.result.type.may_be(Kind.CONTAINER)
            and op.name in STRUCTURAL
        ):
            level = max(level, Zeros.SLICED)
        for value in data_inputs(op):
            self._use(
                value,
                max(level, Zeros.PASSED_OVER) if self.absorbs(op, value) else level,
                around,
            )
