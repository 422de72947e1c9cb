"""The edges of a derivative function: checks on entry, seeds, and what it returns."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from typing import Any

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import written_by
from s2s_ad.analysis.shapes import broadcast_operands
from s2s_ad.errors import refuse
from s2s_ad.ir.nodes import Block, Const, Function, Leaf, Symbol, Value, calls_helper
from s2s_ad.ir.operators import ADD, DIV, MUL, NEG, SUB
from s2s_ad.ir.rewrite import substitute, uses_in
from s2s_ad.ir.types import Dtype, Kind, Spec, reachable
from s2s_ad.rules.table import rule_of

_CLASSES = {
    Kind.LIST: ("list", "tuple"),
    Kind.TUPLE: ("list", "tuple"),
    Kind.DICT: ("dict",),
}
_SPECIAL = re.compile(r"matrix\b|\bb?mat\b|\bma\.|sparse|diags|_array\b")
_ALWAYS_DEEPER = 1000  # than any structure, so that nothing is guarded


@dataclass(frozen=True)
class Boundary:
    where: str  # the file and line of the function
    name: str
    trusted: bool  # the caller has matched the arguments to the specs already
    narrow: bool = False  # some argument is a NumPy scalar that is not float64
    inner: bool = False  # the derivative is spliced into other code

    def about(self, subject: str) -> str:
        return f"{self.where}: {subject}"

    def require_apart(
        self, function: Function, heap: Heap, written: list[Value]
    ) -> None:
        """Even a write that is never read again may show through another argument."""
        build, params = Builder(heap), function.body.params
        for param in written:
            others = [p for p in params if p is not param and p.type.sites]
            if others or not param.type.only(Kind.NUMERIC):
                build.effect(
                    runtime.REQUIRE_APART, self.about(param.name), param, *others
                )
        _prepend(function, build.block, {})

    def protect_arguments(self, function: Function, heap: Heap) -> bool:
        """Give the function its own copy of each argument that it may write to."""
        build, params = Builder(heap), function.body.params
        written = written_parameters(function)
        copies = {}
        for param in written:
            copy = build.call(runtime.PRIVATE_COPY, param)
            if (
                param.type.only(Kind.UNKNOWN)
                and param.type.active
                and params.index(param) not in function.variables
            ):
                copy = build.call(
                    runtime.AS_VARIABLE, copy, self.about(param.name), 0, False
                )
            copies[param] = _renamed(copy, param)
        _prepend(function, build.block, copies)
        return bool(written)

    def check_operands(self, function: Function, heap: Heap) -> None:
        """Nothing says that static data is a plain array, and not a matrix or the like."""
        sources, keys = _static_operands(function)
        build, start = Builder(heap), []
        for value in sources:
            if value in function.body.params:
                start.append(value)
            elif (
                value.op
                and value.op.name == "global"
                and _may_be_special(value.op.detail)
            ):
                start.append(build.value("global", [], detail=value.op.detail))
        if start:
            named = [build.value("tuple", list(map(Const, keys)))] if keys else []
            given = [Const(self.about(self.name)), *start, *named]
            build.emit(runtime.REQUIRE_PLAIN, given, ["keys"] * len(named), results=0)
            _prepend(function, build.block, {})
        # An item that is unpacked is checked there: its neighbours may be sparse.
        unpacked = {value.op for value in sources if value.made_by("unpack")}
        for block in [b for f in function.family() for b in f.body.blocks()]:
            for taking in [op for op in block.ops if op in unpacked]:
                check = Builder(heap)
                check.origin, after = taking.origin, block.ops.index(taking) + 1
                items = [item for item in taking.results if item in sources]
                check.effect(runtime.REQUIRE_PLAIN, self.about(self.name), *items)
                block.ops[after:after] = check.block.ops
        for op in (
            value.op for value in sources if value.op and value.op.name == "opaque"
        ):
            path = getattr(op.args[0], "path", "") if op.args else ""
            if _SPECIAL.search(path) and path.startswith("numpy."):
                cause = f"arithmetic on what `{path}` returns has no derivative rule"
                raise refuse(
                    op.origin, cause, "use plain arrays, with `@` and np.where"
                )

    def admit_arguments(self, function: Function, heap: Heap) -> None:
        """Convert and check the arguments, as far as the code relies on their specs."""
        build, body = Builder(heap), function.body
        used = uses_in([body])
        admitted = {}
        for position, (param, spec) in enumerate(zip(body.params, function.specs)):
            variable = position in function.variables
            if param in used and (new := self._admitted(build, param, spec, variable)):
                admitted[param] = _renamed(new, param)
        _prepend(function, build.block, admitted)

    def _admitted(
        self, build: Builder, param: Value, spec: Spec, variable: bool
    ) -> Value | None:
        about = self.about(param.name)
        if self.trusted:
            promotes = variable and spec.promotes
            return (
                build.call(runtime.AS_VARIABLE, param, about, _ALWAYS_DEEPER)
                if promotes
                else None
            )
        if spec.kinds == Kind.NUMBER:
            return build.call(
                "builtins.float" if spec.dtypes == Dtype.REAL else "operator.index",
                param,
            )
        if spec.kinds == Kind.ARRAY and variable:
            return build.call(runtime.AS_ARRAY, param, spec.rank, about)
        if spec.kinds == Kind.ARRAY:
            codes = ["b"] * (spec.dtypes == Dtype.BOOL)
            build.effect(runtime.REQUIRE_ARRAY, param, spec.rank, about, *codes)
        elif classes := _CLASSES.get(spec.kinds):
            kinds = [Symbol(f"builtins.{name}") for name in classes]
            accepted = build.value("tuple", list(kinds)) if kinds[1:] else kinds[0]
            build.effect(
                runtime.REQUIRE_KIND,
                param,
                accepted,
                f"{about} must be a {' or '.join(classes)}",
            )
        if not variable:
            return None
        described = [] if spec.kinds == Kind.UNKNOWN else [1]
        return build.call(runtime.AS_VARIABLE, param, about, *described)

    def seed(self, build: Builder, given: Value, value: Value) -> Value:
        helper = (
            runtime.ARRAY_SEED if value.type.only(Kind.NUMERIC) else runtime.AS_SEED
        )
        return _renamed(build.call(helper, given, value, self.about(given.name)), given)

    def require_scalar(self, build: Builder, result: Value) -> None:
        """Check what decides the result's shape, so that it need not be computed."""
        complex_valued = result.type.dtypes & Dtype.COMPLEX
        pending = [result]
        undecided: list[Value] = []
        while pending and len(undecided) + len(pending) <= 6 and not complex_valued:
            value = pending.pop()
            if not value.type.scalar:
                rule = rule_of(value.op) if value.op else None
                makes_real = rule is not None and "real" in rule.dtype
                operands = None if makes_real else broadcast_operands(value)
                pending = list(dict.fromkeys(pending + (operands or [])[::-1]))
                undecided += (
                    [value] if operands is None and value not in undecided else []
                )
        if pending or len(undecided) > 3:
            undecided = [result]
        if undecided:
            build.effect(runtime.REQUIRE_SCALAR, self.about(self.name), *undecided)

    def delivered(
        self, build: Builder, derivative: Value, value: Value, alone: bool = False
    ) -> Value:
        """A derivative with the structure and dtype of its value, in memory of its own.

        `alone` says that nothing else is returned with it, or kept for a later call.
        """
        if isinstance(value, Leaf) and not value.type.may_be(Kind.NUMBER):
            return Const(None)
        numbers = value.type.only(Kind.NUMBER) and derivative.type.only(Kind.NUMBER)
        plain = derivative.type.dtypes == Dtype.REAL and not (
            self.trusted and self.narrow
        )
        own = derivative.made_by("numpy.zeros_like")
        if numbers and plain or own and own.args[0] is value:
            return derivative
        helper = (
            runtime.ARRAY_LIKE if value.type.only(Kind.NUMERIC) else runtime.SHAPED_LIKE
        )
        if (model := value.made_by(helper)) and model in build.block.ops:
            since = build.block.ops[build.block.ops.index(model) :]
            if not any(op.blocks or written_by(op, build.heap) for op in since):
                value = model.args[1]  # so that a Hessian product needs no gradient
        op = derivative.op
        rule = rule_of(op) if op else None
        own_helper = op and calls_helper(op)
        new = not op.detail.aliases if op and own_helper else rule and not rule.view
        if alone and op and new and op.sweep == "reverse" and op in build.block.ops:
            return build.value(helper, [derivative, value, Const(True)], ["fresh"])
        return build.call(helper, derivative, value)


def written_parameters(function: Function) -> list[Value]:
    params = function.body.params
    return [p for p in params if any(site.written for site in reachable([p.type]))]


def _static_operands(function: Function) -> tuple[list[Value], list[Any]]:
    """Where the undescribed static operands of active elementwise operations come from.

    Also the names by which they are taken from records, with `...` for any other key.
    """
    pending = [
        arg
        for op in function.walk()
        if op.active and (rule := rule_of(op)) and rule.form == "elementwise"
        for name, arg in zip(rule.argument_names(op), op.args)
        if name in rule.partials and not arg.type.active and not rule.scalars
    ][::-1]
    seen: dict[Value, None] = {}
    keys: dict[Any, None] = {}
    while pending:
        value = pending.pop()
        if value not in seen and not value.type.scalar:
            seen[value] = None
            op = value.op
            if op and (op.name in (ADD, SUB, MUL, DIV, NEG, "numpy.transpose")):
                pending += op.args
            elif op and op.name in ("getitem", "getattr"):
                key = op.detail or getattr(op.args[-1], "value", None)
                keys[key if isinstance(key, str) else ...] = None
                pending += op.args[:1]
    sources = [
        value
        for value in seen
        if value.type.may_be(Kind.UNKNOWN)
        or value in function.body.params
        and any(site.kind == Kind.UNKNOWN for site in reachable([value.type]))
    ]
    return sources, [] if list(keys) == [...] else list(keys)


def _may_be_special(symbol: Symbol) -> bool:
    definition = getattr(
        symbol.home and symbol.home.find(symbol.path), "definition", None
    )
    return symbol.home is not None and (
        definition is None or bool(_SPECIAL.search(ast.unparse(definition)))
    )


def _renamed(new: Value, old: Value) -> Value:
    new.name, new.named = old.name, True
    return new


def _prepend(
    function: Function, start: Block, replacements: dict[Value, Value]
) -> None:
    substitute(function.body, replacements)
    for op in start.ops:
        op.spelling = op.spelling or "on entry"
    function.body.ops[:0] = start.ops
