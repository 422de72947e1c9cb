"""Forward mode: beside each operation, the same for its tangents."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import may_alias_argument, may_change
from s2s_ad.analysis.results import viewed_argument
from s2s_ad.differentiate.common import Options, Pass, name_after
from s2s_ad.differentiate.references import LITERALS, is_slot_access
from s2s_ad.ir.nodes import LOOPS, UNDEFINED, Block, Const, Function, Loop, Op, Value
from s2s_ad.ir.operators import ADD, STRUCTURAL
from s2s_ad.ir.types import Kind
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import rule_of


class Tangent(Pass):
    """Rewrites a function in place. A value with no entry in `dots` has tangent zero."""

    def __init__(self, function: Function, heap: Heap, options: Options) -> None:
        super().__init__(function, heap, options)
        self.build.sweep = "tangent"
        self.dots: dict[Value, Value] = {}
        self.sparse: set[Value] = set()  # whose tangents may hold exact zeros
        self.signatures = {
            callee: (
                [p in self.useful for p in callee.body.params],
                [i for i, r in enumerate(callee.body.results) if r in self.useful],
            )
            for callee in function.family()[1:]
        }

    def run(self, seeds: dict[Value, Value]) -> Value:
        """Returns the tangent of the result."""
        for callee, (given, returns) in self.signatures.items():
            callee.name += "_tangent"
            callee.body.params += [
                self.carrier(p)
                for p, wanted in zip(list(callee.body.params), given)
                if wanted
            ]
            callee.body.results += self.block(
                callee.body, [callee.body.results[i] for i in returns]
            )
        self.dots |= seeds
        return self.block(self.function.body, self.function.body.results)[0]

    def block(self, block: Block, wanted: list[Value]) -> list[Value]:
        ops, block.ops = block.ops, []
        with self.build.inside(block):
            for op in ops:
                self.build.origin = op.origin
                if op.blocks or op.name == "invoke":
                    self.region(op)
                    block.ops.append(op)
                else:
                    block.ops.append(op)
                    if self.demand.matters(op):
                        self.operation(op)
            return [self.dot(value) for value in wanted]

    def dot(self, value: Value) -> Value:
        """The tangent, with a zero written out."""
        if value in self.dots:
            return self.dots[value]
        if value is UNDEFINED or value.type.only(Kind.NONE | Kind.TEXT | Kind.FUNCTION):
            return Const(None)
        if value.type.only(Kind.NUMBER):
            return Const(0.0)
        plain = value.type.only(Kind.ARRAY) and value.type.floating
        return self.build.call(
            "numpy.zeros_like" if plain else runtime.ZERO_TANGENT, value
        )

    def define(self, value: Value, dot: Value) -> Value:
        self.dots[value] = name_after(dot, value, "_dot")
        return dot

    def carrier(self, value: Value) -> Value:
        """A new parameter or result, for the tangent of this one."""
        self.sparse.add(value)
        return self.define(value, Value(type=value.type))

    def region(self, op: Op) -> None:
        if op.name == "invoke":
            given, returns = self.signatures[op.detail]
            op.args += [self.dot(arg) for arg, wanted in zip(op.args, given) if wanted]
            for position in returns:
                op.add_result(self.carrier(op.results[position]))
        elif op.name in LOOPS:
            loop = Loop(op)
            carried = [each for each in loop.carried() if each[1] in self.useful]
            initial = [self.dot(each[0]) for each in carried]
            params = [self.carrier(each[1]) for each in carried]
            self.sparse -= {
                p for a, p, _, _ in carried if a in self.dots and a not in self.sparse
            }
            yields = self.block(loop.body, [each[2] for each in carried])
            for start, param, yielded, (_, _, _, result) in zip(
                initial, params, yields, carried
            ):
                loop.carry(start, param, yielded, self.carrier(result))
        else:
            positions = [
                i for i, result in enumerate(op.results) if result in self.useful
            ]
            for arm in op.blocks:
                arm.results += self.block(arm, [arm.results[i] for i in positions])
            for position in positions:
                op.add_result(self.carrier(op.results[position]))
                if all(
                    arm.results[position] in self.dots.keys() - self.sparse
                    for arm in op.blocks
                ):
                    self.sparse.remove(op.results[position])

    def operation(self, op: Op) -> None:
        rule = rule_of(op)
        if op.name in ("setitem", "update", "inplace") and not is_slot_access(op):
            self.write(op)
        elif op.name in (
            *LITERALS,
            *STRUCTURAL,
            "getitem",
            "getattr",
            "unpack",
            "setitem",
            "setattr",
        ):
            for result, dot in zip(op.results, self.mirror(op, self.dot).results):
                self.define(result, dot)
                if any(
                    self.is_sparse(arg)
                    for arg in op.args[: 1 if op.name == "getitem" else None]
                ):
                    self.sparse.add(result)
        elif op.name == "opaque" and op.detail.rules and op.active:
            dots = self.build.value("tuple", [self.dot(arg) for arg in op.args[1:]])
            dot = self.by_custom_rule(op, "tangent", dots, op.result, op.args[1:])
            self.define(
                op.result,
                self.build.call(
                    runtime.SNAPSHOT, self.checked(op, dot, op.result, "the tangent")
                ),
            )
        elif (
            rule
            and rule.form != "constant"
            and any(a in self.dots for a in op.args)
            and (op.active or rule.view)
        ):
            self.apply(op, rule)
        for result in op.results:
            if not self.references.is_written(result):
                continue
            if result not in self.dots:
                self.define(result, self.dot(result))
            elif self.layout_may_differ(result):
                self.define(
                    result,
                    self.build.call(runtime.BUFFER_LIKE, self.dots[result], result),
                )

    def layout_may_differ(self, result: Value) -> bool:
        """Whether `reshape` might copy the tangent of a new array where it views the array."""
        if result.type.rank in (0, 1) or not result.type.only(Kind.NUMERIC):
            return False
        return not may_alias_argument(result) and not self.dots[result].made_by(
            runtime.BUFFER_LIKE
        )

    def is_sparse(self, value: Value) -> bool:
        return (
            value in self.sparse
            or value not in self.dots
            or self.references.is_written(value)
        )

    def write(self, op: Op) -> None:
        target, value = op.args[0], op.args[-1]
        if (
            op.active
            and target in self.dots
            and (value in self.dots or op.name == "setitem")
        ):
            dot = (
                self.unless_integer(self.dots[value], target)
                if value in self.dots
                else Const(0.0)
            )
            self.repeat(op, [self.dots[target], *op.args[1:-1], dot])

    def apply(self, op: Op, rule: Rule) -> None:
        arguments = rule.bind(op)
        varied = [name for name in rule.differentiable if arguments[name] in self.dots]
        if not varied:
            return
        if rule.form == "linear":
            return self.linear(op, rule, varied)

        def lookup(name: str) -> Value:
            if name.endswith("_dot"):
                return self.array_operand(
                    self.dots[arguments[name.removesuffix("_dot")]]
                )
            return (
                op.result
                if name == "y"
                else self.operand(op, rule, name, arguments[name])
            )

        if rule.form == "elementwise":
            terms = [self.elementwise(op, rule, name, lookup) for name in varied]
        elif rule.form == "multilinear":
            names = rule.argument_names(op)
            terms = [
                self.repeat(
                    op,
                    [self.dots[a] if n == name else a for n, a in zip(names, op.args)],
                ).result
                for name in varied
            ]
        else:
            terms = [self.formula(rule.tangents[name], lookup) for name in varied]
        dot = reduce(partial(self.add, op.result), terms)
        result = op.result
        if rule.form == "elementwise":
            dot = self.filled(dot, result, [arguments[name] for name in varied])
        if viewed_argument(op, rule):
            pass  # the same view of the tangent
        elif self.references.is_written(result):
            dot = self.build.call(
                (
                    runtime.BUFFER_LIKE
                    if result.type.only(Kind.NUMERIC)
                    else runtime.SNAPSHOT
                ),
                dot,
                *[result] * result.type.only(Kind.NUMERIC),
            )
        elif any(may_change(arguments[name], self.heap) for name in varied):
            dot = self.build.call(
                runtime.SNAPSHOT, dot
            )  # it may be an operand's own tangent
        self.define(result, dot)
        if rule.selects_in(op) or all(
            self.is_sparse(arguments[name]) for name in varied
        ):
            self.sparse.add(result)

    def add(self, result: Value, left: Value, right: Value) -> Value:
        if not result.type.only(Kind.TUPLE):
            return self.build.call(ADD, left, right)
        parts = [
            self.build.call(
                ADD, *(self.build.call("getitem", each, i) for each in (left, right))
            )
            for i in range(result.type.length or 0)
        ]
        return self.build.value("tuple", parts)

    def filled(self, dot: Value, result: Value, operands: list[Value]) -> Value:
        """The tangent at the full shape of its value."""
        covered = self.shapes.of(dot).union(
            *[self.shapes.of(each) for each in operands]
        )
        if self.shapes.of(result) <= covered:
            return dot
        return self.build.call(runtime.BROADCAST, dot, self.shape_of(result))

    def elementwise(
        self, op: Op, rule: Rule, name: str, lookup: Callable[[str], Value]
    ) -> Value:
        operand = rule.bind(op)[name]
        seed = lookup(f"{name}_dot")
        by_slope = rule.selects_in(op) or self.demand.absorbs(op, operand)
        self.thin = True
        product, slope = self.scaled(
            seed, rule.partials[name], self.pole_safe(op, rule, name, lookup), by_slope
        )
        if by_slope:
            return self.build.call(runtime.KEEP_ZEROS, product, slope)
        if self.is_sparse(operand) and self.is_singular(op, rule, name):
            return self.build.call(runtime.KEEP_ZEROS, product, seed)
        return product

    def linear(self, op: Op, rule: Rule, varied: list[str]) -> None:
        names = rule.argument_names(op)
        args = [
            self.dot(a) if name in rule.adjoints else a
            for name, a in zip(names, op.args)
        ]
        if rule.writes and op.args[0].type.only(Kind.NUMERIC | Kind.UNKNOWN):
            args[-1] = (
                self.unless_integer(args[-1], op.args[0]) if len(args) > 1 else args[-1]
            )
        as_function = not op.args[0].type.only(Kind.ARRAY) if op.args else False
        mirrored = self.repeat(op, args, as_function)
        if op.name == runtime.KEEP_ZEROS:
            mirrored.spelling = "derived"  # the factor may be zero, and yet move
        for result, dot in zip(op.results, mirrored.results):
            self.define(
                result,
                self.unless_integer(dot, result) if self.casts(op, rule) else dot,
            )
            given = rule.bind(op)
            if rule.selects_in(op) or any(
                self.is_sparse(given[name]) for name in rule.adjoints
            ):
                self.sparse.add(result)
