"""The edges of a derivative, adjusted for code that runs in double precision only."""

from __future__ import annotations

from collections import defaultdict

from s2s_ad import runtime
from s2s_ad.ir.nodes import Block, Const, Function, Leaf, Op, Value, is_const
from s2s_ad.ir.rewrite import Use, uses_in
from s2s_ad.ir.types import Kind
from s2s_ad.jit.tapes import helper_op

_ADMITS = (runtime.AS_VARIABLE, runtime.AS_ARRAY)
_DELIVERS = (runtime.SHAPED_LIKE, runtime.ARRAY_LIKE)
_SEEDS = (runtime.AS_SEED, runtime.ARRAY_SEED)
_COPIES = (runtime.PRIVATE_COPY, runtime.SNAPSHOT)
_TAKE_ANYTHING = (
    *_DELIVERS,
    *_SEEDS,
    runtime.ZERO_ADJOINT,
    runtime.ZERO_TANGENT,
    runtime.REQUIRE_APART,
    "builtins.len",
)
_MOST_DEPTH = 4  # of lists and tuples in a variable that nothing describes


def adjust_boundary(entry: Function) -> list[Op]:
    """Returns the first operations, which must see the arguments as they were given."""
    body, kind = entry.body, entry.name.rpartition("_")[2]
    uses = uses_in([body])
    for op in body.walk():
        if op.name == runtime.AS_VARIABLE and not op.keywords:
            known = getattr(op.args[2], "value", 0) if op.args[2:] else 0
            op.args[2:3] = [Const(max(known, _depth(op.result, uses, _MOST_DEPTH)))]

    _ask_parameters_for_none(body)
    first = [op for op in body.ops if op.name == runtime.REQUIRE_APART]
    for op in first:
        op.args = list(map(_as_given, op.args))
    given = _Given(first)
    variables = [body.params[position] for position in entry.variables]
    closure = next((op for op in body.ops if op.name == "function"), None)
    if kind in ("grad", "vjp"):
        _deliver(closure.blocks[0] if closure else body, variables, given)
    if kind != "grad":
        inputs = [p for p in body.params if p in variables or _is_array_data(p, uses)]
        for position, result in enumerate(body.results[: 1 if closure else None]):
            if not result.type.scalar and not isinstance(result, Leaf):
                args = [result, *map(given.of, inputs)]
                body.ops.append(helper_op("boundary.narrowed", args, results=1))
                body.results[position] = body.ops[-1].result
    body.ops = first + [op for op in body.ops if op not in first]
    return first


def needs_widening(param: Value, uses: defaultdict[Value, list[Use]]) -> bool:
    """Whether single precision could get into the code through this parameter."""

    def is_safe(user: Op | Block, position: int) -> bool:
        if isinstance(user, Block):
            return False
        converts = (*_ADMITS, *_SEEDS, "builtins.float", "operator.index")
        counts = user.name in ("builtins.range", runtime.REQUIRE_APART, "slice")
        return (
            counts
            or user.spelling == "on entry"
            and user.name in (*converts, "literal")
        )

    holds_floats = not param.type.discrete and param.type.may_be(
        Kind.NUMERIC | Kind.SEQUENCE | Kind.UNKNOWN
    )
    return holds_floats and not all(is_safe(*use) for use in uses[param])


def _ask_parameters_for_none(body: Block) -> None:
    """Numba drops the arm that `is None` rules out, if it tests a parameter on the spot."""
    for block in list(body.blocks()):
        for op in [op for op in block.ops if op.name == "if"]:
            test = op.args[0].made_by("operator.is_", "operator.is_not")
            if not test or not is_const(test.args[1], None):
                continue
            if (param := _as_given(test.args[0])) in body.params:
                again = Op(test.name, [param, test.args[1]], (), [Value()])
                again.origin, again.sweep = op.origin, op.sweep
                block.ops.insert(block.ops.index(op), again)
                old, op.args[0] = op.args[0], again.result
                for arm in op.blocks:  # as in `p is None or ...`
                    arm.results = [again.result if v is old else v for v in arm.results]
    used = uses_in([body])
    for block in body.blocks():
        block.ops = [
            op
            for op in block.ops
            if not op.name.startswith("operator.is_") or op.result in used
        ]


class _Given:
    """Names for arguments as they were given, which say what dtype a result needs."""

    def __init__(self, ops: list[Op]) -> None:
        self.ops = ops
        self.values: dict[Value, Value] = {}

    def of(self, param: Value) -> Value:
        if param not in self.values:
            self.values[param] = value = Value(f"{param.name}_given", named=True)
            self.ops.append(Op("literal", [param], (), [value], spelling="on entry"))
        return self.values[param]


def _deliver(block: Block, variables: list[Value], given: _Given) -> None:
    packed = block.results[-1].made_by("tuple")
    several = packed and packed in block.ops and len(packed.args) == len(variables)
    results = packed.args if packed and several else block.results
    for position, variable in enumerate(variables, len(results) - len(variables)):
        gradient = results[position]
        if op := gradient.made_by(*_DELIVERS):
            op.args[1] = given.of(variable)
        elif gradient.type.may_be(~(Kind.NUMBER | Kind.NONE)):
            op = Op(runtime.SHAPED_LIKE, [gradient, given.of(variable)], (), [Value()])
            end = block.ops.index(packed) if packed and several else len(block.ops)
            block.ops.insert(end, op)
            results[position] = op.result


def _as_given(value: Value) -> Value:
    admitted = value.made_by(*_ADMITS, *_COPIES, "builtins.float", "operator.index")
    return _as_given(admitted.args[0]) if admitted else value


def _is_array_data(param: Value, uses: defaultdict[Value, list[Use]]) -> bool:
    looked_into = any(
        getattr(user, "name", "") == "getattr"
        or getattr(user, "name", "") == "getitem"
        and user.args[1].type.only(Kind.TEXT)  # type: ignore[union-attr]
        for user, _ in uses[param]
    )
    return (
        param.type.only(Kind.ARRAY) or needs_widening(param, uses) and not looked_into
    )


def _depth(value: Value, uses: defaultdict[Value, list[Use]], most: int) -> int:
    """How many levels of a variable the code only takes apart, and never adds."""
    depths = []
    for user, position in uses[value] if most else ():
        if isinstance(user, Block):
            return 0
        sliced = user.name == "getitem" and user.args[1].type.only(Kind.SLICE)
        if sliced or user.name in _COPIES:
            depths.append(_depth(user.result, uses, most))
        elif user.name in ("getitem", "unpack", "getattr") and not position:
            depths += [1 + _depth(part, uses, most - 1) for part in user.results]
        elif user.name not in _TAKE_ANYTHING:
            return 0
    return min(depths, default=most if most < _MOST_DEPTH else 0)
