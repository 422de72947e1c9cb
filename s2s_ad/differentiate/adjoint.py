"""Reverse mode: the operations in reverse order, each passing its adjoint back.

The reverse sweep reads the forward sweep's values directly, even those inside loops.
Once it has been optimised, `tape.py` records whichever it still reads.
"""

from __future__ import annotations

from collections.abc import Callable

from s2s_ad import runtime
from s2s_ad.analysis import indexing
from s2s_ad.analysis.heap import Heap
from s2s_ad.differentiate.accumulation import Accumulation, Scope, unspread
from s2s_ad.differentiate.common import Options, is_literal
from s2s_ad.differentiate.demand import Zeros
from s2s_ad.differentiate.references import LITERALS, is_slot_access
from s2s_ad.ir.nodes import (
    CHECKPOINTED,
    LOOPS,
    UNDEFINED,
    Block,
    Const,
    Function,
    Leaf,
    Loop,
    Op,
    Symbol,
    Value,
    is_const,
)
from s2s_ad.ir.operators import MUL, NEG, NOT, SUB
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.reading.scopes import parameters
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import rule_of


class Adjoint(Accumulation):
    def __init__(
        self,
        function: Function,
        heap: Heap,
        options: Options,
        scalar_result: bool,
        reusable: bool,
    ) -> None:
        super().__init__(function, heap, options, scalar_result)
        self.reusable = reusable  # the reverse sweep may run more than once
        self.reversed: dict[Function, Function] = {}
        self.signatures: dict[Function, list[list[int]]] = {}

    def run(self, seed: Value, reverse: Block) -> list[Value]:
        """Append the reverse sweep to a block. Returns the adjoints of the variables."""
        for callee in self.callees:
            self.signatures[callee] = [
                [i for i, value in enumerate(values) if self.by_value(value)]
                for values in (callee.body.params, callee.body.results)
            ]
            self.reversed[callee] = Function(f"{callee.name}_reverse", reverses=callee)
        self.thread()
        self.build.sweep = "reverse"
        for callee in self.callees:
            self.reverse_function(callee)
        body = self.function.body
        with self.reversing(body, reverse):
            self.build.origin = (
                body.results[0].op.origin if body.results[0].op else None
            )
            self.contribute(body.results[0], seed)
            self.reverse_block(body)
            variables = [body.params[position] for position in self.function.variables]
            adjoints = [
                self.take(variable) or self.zero(variable) for variable in variables
            ]
        self.place_saved()
        return adjoints

    def by_value(self, value: Value) -> bool:
        return value in self.useful and not self.references.is_threaded(value)

    def reverse_block(self, block: Block) -> None:
        for op in block.ops[::-1]:
            self.build.origin, self.current = op.origin, op
            if op in self.allocations:
                if self.allocations[op] in self.useful:
                    self.contribute(
                        self.allocations[op], self.emptied(op.result), boxed=True
                    )
            elif op.sweep == "shadow" or op in self.mirrored:
                continue
            elif op.name == "if":
                self.reverse_branch(op)
            elif op.spelling == CHECKPOINTED:
                self.reverse_single_step(op)
            elif op.name in LOOPS:
                self.reverse_loop(op)
            elif op.name == "invoke":
                self.reverse_call(op)
            elif self.demand.matters(op):
                self.reverse_operation(op)
        self.current = None

    def emptied(self, shadow: Value) -> Value:
        """What a shadow has gathered. It is left at zero if the sweep may run again."""
        if not self.reusable:
            return shadow
        gathered = self.build.call(runtime.SNAPSHOT, shadow)
        self.build.effect(runtime.CLEAR, shadow)
        return gathered

    def reverse_function(self, callee: Function) -> None:
        positions, returns = self.signatures[callee]
        forward, reverse = callee.body, self.reversed[callee].body
        callee.name += "_forward"
        reverse.params.append(Value("saved", named=True))
        with self.reversing(forward, reverse):
            for result in (forward.results[position] for position in returns):
                reverse.params.append(self.adjoint_variable(result))
                self.contribute(result, reverse.params[-1])
            self.reverse_block(forward)
            params = [forward.params[position] for position in positions]
            reverse.results = [self.take(param) or self.zero(param) for param in params]
        forward.results.append(Const(None))  # the tape puts what it saves here

    def reverse_call(self, op: Op) -> None:
        positions, returns = self.signatures[op.detail]
        args = [op.add_result(Value("saved"))]
        for result in (op.results[position] for position in returns):
            args.append(self.take(result) or self.zero(result))
        adjoints = [self.adjoint_variable(op.args[position]) for position in positions]
        self.build.append(
            Op("invoke", args, (), adjoints, detail=self.reversed[op.detail])
        )
        for position, adjoint in zip(positions, adjoints):
            self.contribute(op.args[position], adjoint)

    def reverse_branch(self, op: Op) -> None:
        seeds = [
            (i, self.take(r)) for i, r in enumerate(op.results) if self.by_value(r)
        ]
        scopes: list[Scope] = []
        for arm in op.blocks:
            with self.reversing(arm, Block()) as scope:
                self.build.origin = op.origin
                for position, seed in seeds:
                    if seed:
                        self.contribute(arm.results[position], seed)
                self.reverse_block(arm)
                scopes.append(scope)
        self.build.origin = op.origin
        outer = [
            v
            for v in dict.fromkeys(v for s in scopes for v in s.adjoints)
            if not any(v in s.owned for s in scopes)
        ]
        for scope in scopes:
            for value in outer:
                earlier = scope.adjoints.get(value) or self.so_far(value)
                with self.build.inside(scope.block):
                    scope.block.results.append(earlier or self.zero(value))
        results = [self.adjoint_variable(value) for value in outer]
        branch = Op(
            "if", [self.decision(op)], (), results, [s.block for s in scopes], detail=op
        )
        self.build.append(branch)
        self.scopes[-1].adjoints.update(zip(outer, results))

    def decision(self, op: Op) -> Value:
        condition = op.args[0]
        if (
            not condition.type.may_be(Kind.CONTAINER)
            and self.as_it_was(op, condition) is condition
        ):
            return condition
        with self.beside(op, after=False):
            return self.build.call("builtins.bool", condition)

    def reverse_loop(self, op: Op) -> None:
        carried = [each for each in Loop(op).carried() if self.by_value(each[1])]
        reverse = Op(
            "reverse_loop", [], blocks=[Block(results=[Const(False)])], detail=op
        )
        loop = Loop(reverse)
        seeds = [self.take(result) or self.zero(result) for _, _, _, result in carried]
        with self.reversing(op.blocks[0], loop.body, repeats=True) as scope:
            params = [self.adjoint_variable(param) for _, param, _, _ in carried]
            for (_, _, yielded, _), param in zip(carried, params):
                self.build.origin = yielded.op.origin if yielded.op else op.origin
                self.contribute(yielded, param)
            self.reverse_block(op.blocks[0])
            yields = [
                self.take(param) or self.zero(param) for _, param, _, _ in carried
            ]
        self.build.origin = op.origin
        results = [self.adjoint_variable(param) for _, param, _, _ in carried]
        for each in zip(seeds, params, yields, results):
            loop.carry(*each)
        for value, param in scope.carried.items():
            total = self.adjoint_variable(value)
            loop.carry(
                self.so_far(value) or self.zero(value),
                param,
                scope.adjoints[value],
                total,
            )
            self.scopes[-1].adjoints[value] = total
        self.build.append(reverse)
        for (initial, _, _, _), result in zip(carried, results):
            self.contribute(initial, result)

    def reverse_single_step(self, op: Op) -> None:
        """A checkpointed call, which unlike other loops surely runs once."""
        seeds = [
            (yielded, self.take(result))
            for _, _, yielded, result in Loop(op).carried()
            if self.by_value(result)
        ]
        body = Block(results=[Const(False)])
        with self.reversing(op.blocks[0], body) as scope:
            for yielded, seed in seeds:
                if seed:
                    self.contribute(yielded, seed)
            self.reverse_block(op.blocks[0])
            passed = [
                (initial, self.take(param))
                for initial, param, _, _ in Loop(op).carried()
                if self.by_value(initial)
            ]
        self.build.origin = op.origin
        loop = Loop(self.build.append(Op("reverse_loop", [], blocks=[body], detail=op)))

        def handed_out(value: Value, adjoint: Value) -> Value:
            total = self.adjoint_variable(value)
            loop.carry(UNDEFINED, self.adjoint_variable(value), adjoint, total)
            return total

        for value, adjoint in scope.adjoints.items():
            if value not in scope.owned:
                self.scopes[-1].adjoints[value] = handed_out(value, adjoint)
        for initial, amount in passed:
            if amount:
                self.contribute(initial, handed_out(initial, amount))

    def reverse_operation(self, op: Op) -> None:
        rule = rule_of(op)
        if op.name in ("setitem", "update", "inplace"):
            self.reverse_write(op)
        elif rule and rule.writes:
            self.reverse_writing_call(op, rule)
        else:
            for result in reversed(op.results):
                if result in self.undecided:
                    self.reverse_if_copied(op, result)
                elif seed := self.take(result):
                    self.pass_back(op, result, seed)

    def reverse_if_copied(self, op: Op, result: Value) -> None:
        """A view has added to its base already. A copy does so now."""
        with self.reversing(Block(), Block()) as scope:
            self.pass_back(op, result, self.emptied(self.shadows[result]))
        copied = self.build.call(NOT, self.undecided[result])
        self.build.append(Op("if", [copied], blocks=[scope.block, Block()]))

    def pass_back(self, op: Op, result: Value, seed: Value) -> None:
        base = op.args[0] if op.args else result
        if op.name in ("getitem", "unpack"):
            index = (
                self.as_it_was(op, op.args[1])
                if op.name == "getitem"
                else Const(op.results.index(result))
            )
            source = rule_of(base.op) if base.op else None
            if (
                source
                and source.singular
                and base.type.only(Kind.TUPLE)
                and not self.demand.level(result)
                and result.type.rank != 0
            ):
                # A rule takes zeros in a part of its result to mean that they are unused.
                seed = self.build.call(runtime.NEVER_ZERO, seed)
            self.add_at(base, index, result, seed)
        elif op.name == "getattr":
            slot = self.build.value(
                "getattr", [self.buffer(base)], detail=op.detail, spelling="slot"
            )
            self.add_in_place(slot, result, seed)
        elif op.name in LITERALS:
            keys = (
                op.args[::2]
                if op.name == "dict"
                else [Const(i) for i in range(len(op.args))]
            )
            for key, item in zip(keys, op.args[1::2] if op.name == "dict" else op.args):
                if item in self.useful:
                    self.contribute(item, self.item_of(seed, key, item))
        elif op.name == "opaque" and op.detail.rules and op.active:
            y, *args = (self.as_it_was(op, value) for value in (result, *op.args[1:]))
            adjoints = self.by_custom_rule(op, "adjoints", seed, y, args)
            wanted = "a pullback must return a tuple, with an entry for each parameter"
            if not adjoints.type.only(Kind.TUPLE):
                self.build.effect(
                    runtime.REQUIRE_KIND,
                    adjoints,
                    Symbol("builtins.tuple"),
                    self.place(op) + wanted,
                )
            for position, (arg, was) in enumerate(zip(op.args[1:], args)):
                if arg in self.useful:
                    adjoint = self.build.call("getitem", adjoints, position)
                    self.contribute(
                        arg, self.checked(op, adjoint, was, f"adjoint {position + 1}")
                    )
        elif op.active and (rule := rule_of(op)) and rule.form != "constant":
            self.apply(op, rule, seed)

    def item_of(self, seed: Value, key: Value, item: Value) -> Value:
        thin = unspread(seed)
        if thin is not seed and thin.type.scalar:
            return self.build.call(runtime.BROADCAST, thin, self.shape_of(item))
        part = self.build.call("getitem", seed, key)
        if not self.references.is_tree(item) and part.type.may_be(Kind.CONTAINER):
            part.type = self.adjoint_variable(item).type
        return part

    def reverse_write(self, op: Op) -> None:
        target, value = op.args[0], op.args[-1]
        if not op.active or target not in self.useful or is_slot_access(op):
            return
        buffer = self.buffer(target)
        index = Const(...) if op.name == "inplace" else self.as_it_was(op, op.args[1])
        whole = isinstance(index, Const) and index.value is ...
        if value in self.useful:
            if indexing.never_repeats(index):
                region = buffer if whole else self.build.call("getitem", buffer, index)
                part = self.build.call(runtime.SNAPSHOT, region)
            else:
                part = self.build.call(runtime.WRITTEN_PART, buffer, index)
        if op.name == "setitem":
            self.build.effect("setitem", buffer, index, 0.0)
        if value in self.useful:
            part = self.unless_integer(part, target)
            shape = (
                self.shapes.of(target)
                if whole
                else self.shapes.of_part(target, op.args[1])
            )
            fits = shape is not None and shape <= self.shapes.of(value)
            if not fits and not part.type.scalar:
                part = self.build.call(
                    runtime.UNBROADCAST, part, self.shape_of(self.as_it_was(op, value))
                )
            part = self.build.call(NEG, part) if op.detail == SUB else part
            self.contribute(value, self.real_part(part, target, value))

    def reverse_writing_call(self, op: Op, rule: Rule) -> None:
        target = op.args[0]
        if not op.active or target not in self.useful:
            return
        buffer = self.buffer(target)
        if op.name == runtime.CLEAR:
            self.build.effect(runtime.CLEAR, buffer)
        for name in rule.differentiable[1:]:
            if (value := rule.bind(op)[name]) in self.useful:
                part = self.formula(rule.adjoints[name], self.lookup(op, rule, buffer))
                part = self.unless_integer(
                    self.build.call(runtime.SNAPSHOT, part), target
                )
                self.contribute(value, part)

    def lookup(self, op: Op, rule: Rule, seed: Value) -> Callable[[str], Value]:
        arguments = rule.bind(op)

        def find(name: str) -> Value:
            if name == "y_bar":
                return seed
            value = self.as_it_was(op, op.result if name == "y" else arguments[name])
            return self.operand(op, rule, name, value)

        return find

    def apply(self, op: Op, rule: Rule, seed: Value) -> None:
        arguments, result = rule.bind(op), op.result
        if self.casts(op, rule):
            seed = self.unless_integer(seed, result)
        amounts: dict[Value, Value] = {}
        if self.is_scaled_square(op):
            half = self.elementwise(op, rule, rule.parameters[1], seed)
            amounts[op.args[1]] = self.build.call(MUL, 2.0, half)
        for name in () if amounts else rule.differentiable:
            operand = arguments[name]
            if operand not in self.useful:
                continue
            if rule.form == "elementwise":
                amount = self.elementwise(op, rule, name, seed)
            else:
                amount = self.formula(rule.adjoints[name], self.lookup(op, rule, seed))
                amount = self.guarded_product(op, rule, name, seed, amount)
            if operand in amounts and self.references.is_tree(operand):
                self.contribute(operand, amounts.pop(operand))
            earlier = amounts.get(operand)
            amounts[operand] = self.add(earlier, amount) if earlier else amount
        for operand, amount in amounts.items():
            self.contribute(operand, self.real_part(amount, result, operand))

    def guarded_product(
        self, op: Op, rule: Rule, name: str, seed: Value, amount: Value
    ) -> Value:
        """Keep exact zeros through a function of one array, such as `abs` or a norm."""
        level = self.demand.level(op.result)
        if rule.form == "multilinear" and level == Zeros.MASKED:
            return self.without_masked_data(op, rule, name, seed, amount)
        if (
            rule.form != "primitive"
            or level < Zeros.SLICED
            or not amount.type.only(Kind.NUMERIC)
        ):
            return amount
        if rule.shape == "same" and level >= Zeros.PASSED_OVER:
            return self.build.call(runtime.KEEP_ZEROS, amount, seed)
        if rule.rank == "reduce" and op.result.type.only(Kind.NUMERIC):
            arguments = rule.bind(op)
            axis, keepdims = arguments.get("axis", Const(None)), arguments.get(
                "keepdims", Const(False)
            )
            if is_const(axis, None) or is_const(keepdims, True):
                return self.build.call(runtime.KEEP_ZEROS, amount, seed)
            if (
                is_const(keepdims, False)
                and not axis.type.may_be(Kind.NONE | Kind.UNKNOWN)
                and len(rule.adjoints) == 1
            ):
                spread = self.build.call("numpy.expand_dims", seed, axis)
                return self.build.call(runtime.KEEP_ZEROS, amount, spread)
        return amount

    def without_masked_data(
        self, op: Op, rule: Rule, name: str, seed: Value, amount: Value
    ) -> Value:
        """If NaN has come from static data, sum again over what is not masked out."""
        given = dict(zip(rule.argument_names(op), op.args))
        others = [n for n in rule.adjoints if n != name and n in given]
        if (
            len(others) != 1
            or given[others[0]].type.active
            or given[others[0]].type.discrete
        ):
            return amount
        call = self.build.call

        def product(weights: Value, change: Callable[[Value], Value]) -> Value:
            find = self.lookup(op, rule, weights)
            return self.formula(
                rule.adjoints[name],
                lambda n: change(find(n)) if n in others else find(n),
            )

        def again() -> Value:
            finite = product(
                seed,
                lambda data: call(
                    "numpy.where", call("numpy.isfinite", data), data, 0.0
                ),
            )
            reached = product(
                call("numpy.abs", seed),
                lambda data: call(SUB, 1.0, call("numpy.isfinite", data)),
            )
            return call("numpy.where", reached, amount, finite)

        return self.build.choose(
            call("numpy.any", call("numpy.isnan", amount)), again, lambda: amount
        )

    def real_part(self, amount: Value, result: Value, operand: Value) -> Value:
        if (
            not (result.type.dtypes | amount.type.dtypes) & Dtype.COMPLEX
            or operand.type.dtypes == Dtype.COMPLEX
        ):
            return amount
        if amount.type.may_be(Kind.CONTAINER) or operand.type.may_be(Kind.CONTAINER):
            return amount  # its items see to themselves
        if operand.type.dtypes & (Dtype.COMPLEX | Dtype.FOREIGN):
            return self.build.call(runtime.REAL_LIKE, amount, operand)
        return self.build.call("numpy.real", amount)

    def elementwise(
        self, op: Op, rule: Rule, name: str, seed: Value, widened: bool = False
    ) -> Value:
        operand, result = rule.bind(op)[name], op.result
        narrowed = seed.made_by(runtime.UNBROADCAST)
        if (
            narrowed
            and narrowed.args[0].made_by(runtime.BROADCAST)
            and self.shapes.covers(operand, result)
        ):
            # Stay with the value that was repeated, and sum once, further on.
            wide = self.elementwise(op, rule, name, narrowed.args[0], widened=True)
            return self.build.call(
                runtime.UNBROADCAST, wide, self.shape_of(self.as_it_was(op, operand))
            )
        thin = unspread(seed)
        self.thin = thin is not seed
        find, partial = self.lookup(op, rule, seed), rule.partials[name]
        lazy = (
            result.type.scalar and thin.type.scalar and not self.options.inline_helpers
        )
        if (
            lazy
            and self.may_meet_pole(op, rule, name)
            and not self.is_clamped(op, rule, name)
        ):
            product = self.build.choose(
                thin,
                lambda: self.scaled(thin, partial, find)[0],
                lambda: Const(0.0),
                "expression",
            )
        else:
            product = self.guarded(
                op, rule, name, thin, self.pole_safe(op, rule, name, find)
            )
        if widened and seed.op:
            return self.build.call(runtime.BROADCAST, product, seed.op.args[1])
        if self.thin and not self.shapes.of(result) <= self.shapes.of(product):
            product = self.build.call(runtime.BROADCAST, product, self.shape_of(result))
        if self.shapes.covers(operand, result):
            return product
        return self.build.call(
            runtime.UNBROADCAST, product, self.shape_of(self.as_it_was(op, operand))
        )

    def guarded(
        self, op: Op, rule: Rule, name: str, seed: Value, find: Callable[[str], Value]
    ) -> Value:
        product, slope = self.scaled(
            seed, rule.partials[name], find, rule.selects_in(op)
        )
        if rule.selects_in(op):
            return self.build.call(runtime.KEEP_ZEROS, product, slope)
        if self.may_spoil_zeros(op, rule, name, slope):
            return self.build.call(runtime.KEEP_ZEROS, product, seed)
        return product

    def may_spoil_zeros(self, op: Op, rule: Rule, name: str, slope: Value) -> bool:
        """Whether an exact zero in the adjoint may meet a slope that is not finite."""
        level = self.demand.level(op.result)
        if level == Zeros.NEVER or is_literal(slope):
            return False
        arguments = rule.bind(op) | {"y": op.result}
        read = [arguments[arg.arg] for arg in parameters(rule.partials[name].node.args)]
        if level == Zeros.UNUSED:
            owned = self.scopes[-1].owned
            return self.is_singular(op, rule, name) and any(
                arg in owned for arg in op.args
            )
        if self.is_singular(op, rule, name):
            return not all(
                isinstance(v, Leaf)
                or v.type.scalar
                and not v.type.active
                and not op.result.type.scalar
                for v in read
            )
        if slope.type.scalar and not op.result.type.scalar:
            return False
        return level >= Zeros.PASSED_OVER or any(value.type.active for value in read)
