"""Operators, subscripts and writes, where an operand may be a sparse matrix.

Each function takes `plain`, which lowers the same operation for any other operands.
"""

from __future__ import annotations

from collections.abc import Callable

from s2s_ad import runtime
from s2s_ad.frontend import passthrough, sparse_values
from s2s_ad.frontend.context import Context
from s2s_ad.frontend.sparse_calls import as_written, operation
from s2s_ad.frontend.sparse_values import (
    DENSE,
    MULTIPLIED,
    as_dense,
    guessing,
    hinted,
    in_formula,
    is_made,
    is_static,
    is_undescribed,
    sparseness,
)
from s2s_ad.ir.nodes import Const, Value, is_const
from s2s_ad.ir.operators import ADD, DIV, MUL, NEG, POW, SUB
from s2s_ad.ir.types import Kind
from s2s_ad.reading.sparsity import EITHER, SPARSE

MATMUL = "operator.matmul"
_SYMBOLS = {ADD: "+", SUB: "-", MUL: "*", DIV: "/", MATMUL: "@", POW: "**"}
_COMPARISONS = {
    f"operator.{name}": symbol
    for name, symbol in zip("lt le gt ge eq ne".split(), "< <= > >= == !=".split())
}
_OPERAND = Kind.NUMERIC | Kind.UNKNOWN | Kind.NONE


def _has_capital(value: Value) -> bool:
    """Whether it is named as matrices are."""
    while part := value.made_by("getitem", "numpy.transpose"):
        if value.name:
            break
        value = part.args[0]
    field = value.made_by("getattr")
    return str(field.detail if field else value.name)[:1].isupper()


def doubted(value: Value, demanded: int) -> int:
    """How sparse an operand is, given how the result is used."""
    unsure = demanded and is_undescribed(value)
    if demanded == MULTIPLIED:
        unsure = unsure and _has_capital(value)
    return sparseness(value) or (EITHER if unsure else DENSE)


def kept(value: Value, demanded: int) -> int:
    """How sparse the result is, of an operation that keeps a matrix as it is."""
    sparse = doubted(value, demanded)
    return SPARSE if sparse and demanded == SPARSE else sparse


def unary(
    cx: Context, name: str, operand: Value, plain: Callable[[Value], Value]
) -> Value:
    def lower(demanded: int) -> Value:
        expected = kept(operand, demanded)
        if not expected or name != NEG or in_formula(cx):
            return plain(operand)
        if is_static([operand]):
            return static(cx, "-_0", [operand], expected)
        return operation(cx, "scaled", expected, operand, Const(-1))

    return guessing(cx, [operand], lower)


def static(
    cx: Context, text: str, operands: list[Value], expected: int, aliases: bool = False
) -> Value:
    made = as_written(
        cx,
        operands,
        expected,
        lambda: passthrough.snippet(cx, text, operands, pinned=False, aliases=aliases),
    )
    if expected or not any(map(is_undescribed, operands[1:])):
        return made
    return sparse_values.checked_dense(cx, made)


def _is_named_as_matrix(cx: Context, value: Value, other: Value) -> bool:
    """`A * x` may be the product of a sparse matrix, where a file imports scipy.sparse."""
    return (
        _has_capital(value)
        and is_undescribed(value)
        and other.type.active
        and not other.type.scalar
        and other.type.only(Kind.NUMERIC | Kind.UNKNOWN)
        and sparse_values.in_sparse_file(cx)
    )


def _vetted(cx: Context, factor: Value) -> Value:
    """A factor that must be dense. Parameters and globals are checked on entry."""
    unseen = factor.op and factor.type.may_be(Kind.UNKNOWN) and is_undescribed(factor)
    if unseen and sparse_values.in_sparse_file(cx):
        message = f"{cx.where}: this line"
        cx.build.effect(runtime.REQUIRE_PLAIN, message, factor)
    return factor


def _expected(name: str, a: int, b: int, left: Value, right: Value) -> int:
    """How sparse the result is, for operands that are this sparse."""
    other = right if a else left
    if name in (DIV, POW):
        return a
    if name == MATMUL:
        return a and b and a | b
    if name == MUL:
        return a | b if a and b or other.type.scalar else EITHER
    if a and b:
        return SPARSE if SPARSE in (a, b) else EITHER
    if other.type.scalar:
        return a | b
    return EITHER if is_undescribed(other) else DENSE


def binary(
    cx: Context,
    name: str,
    left: Value,
    right: Value,
    plain: Callable[[Value, Value], Value],
) -> Value:
    if in_formula(cx):
        return plain(left, right)
    if name in _COMPARISONS and SPARSE in (sparseness(left), sparseness(right)):
        detached = [cx.build.call("detached", each) for each in (left, right)]
        text = f"_0 {_COMPARISONS[name]} _1"
        return hinted(passthrough.snippet(cx, text, detached), EITHER)
    if name not in _SYMBOLS:
        return plain(left, right)
    if (
        name == MATMUL
        and left.type.active
        and left is not right
        and not sparseness(left)
    ):
        if sparse_values.in_sparse_file(cx):
            sparse_values.demand(cx, left, MULTIPLIED)

    def lower(demanded: int) -> Value:
        a, b = doubted(left, demanded), doubted(right, demanded)
        if not a and not b:
            if name == MUL and _is_named_as_matrix(cx, left, right):
                return operation(cx, "perhaps_matrix_product", DENSE, left, right)
            if name == MUL and (left.type.active or right.type.active):
                return plain(_vetted(cx, left), _vetted(cx, right))
            return plain(left, right)
        # A hint may stand for a list of matrices, which `+` joins to another.
        kinds = _OPERAND if name == ADD else _OPERAND | Kind.SEQUENCE
        if not all(sparseness(v) or v.type.only(kinds) for v in (left, right)):
            return plain(left, right)
        expected = _expected(name, a, b, left, right)
        if demanded == SPARSE or demanded == EITHER and not expected and name != MATMUL:
            expected = demanded
        if is_static([left, right]):
            return static(cx, f"_0 {_SYMBOLS[name]} _1", [left, right], expected)
        return _active(cx, name, left, right, a, b, expected, plain)

    return guessing(cx, [left, right], lower)


def _active(
    cx: Context,
    name: str,
    left: Value,
    right: Value,
    a: int,
    b: int,
    expected: int,
    plain: Callable[[Value, Value], Value],
) -> Value:
    if name == MATMUL and not expected:
        if is_static([left if a else right]):  # the dense rule only multiplies by it
            return hinted(cx.build.call(MATMUL, left, right), 0)
        return operation(cx, "times_dense" if a else "dense_times", DENSE, left, right)
    if name in (ADD, SUB):
        if SPARSE not in (a, b) and not expected:
            return plain(as_dense(cx, left, True), as_dense(cx, right, True))
        return operation(cx, "added", expected, left, right, Const(name == SUB))
    if name == MUL and (left.type.scalar or right.type.scalar):
        return operation(
            cx, "scaled", expected, *((left, right) if a else (right, left))
        )
    if name == MUL and not b and right.type.only(Kind.NUMERIC | Kind.UNKNOWN):
        if sparseness(left) == SPARSE or is_static([left]):
            return operation(cx, "starred", expected, left, right)
    if name in (MUL, MATMUL):
        return operation(cx, "multiplied", expected, Const(_SYMBOLS[name]), left, right)
    if name == DIV and a:
        return operation(cx, "divided", expected, left, as_dense(cx, right))
    if name == POW and a == SPARSE:
        return operation(cx, "raised", expected, left, right)
    return plain(as_dense(cx, left), as_dense(cx, right))


def _has_other_names(cx: Context, value: Value) -> bool:
    sites = value.type.sites
    holding = sum(not sites.isdisjoint(v.type.sites) for v in cx.variables.values())
    return holding > 1 or any(site.holders or site.shared for site in sites)


def in_place(
    cx: Context,
    name: str,
    target: Value,
    operand: Value,
    plain: Callable[[Value, Value], Value],
) -> Value:
    def rebound() -> Value:
        return cx.call_library(name, [target, operand], {})

    def lower(demanded: int) -> Value:
        a, b = doubted(target, demanded), doubted(operand, demanded)
        if not a and not b or target.type.may_be(Kind.LIST | Kind.DICT):
            return plain(target, operand)
        if not target.type.may_be(Kind.ARRAY | Kind.UNKNOWN | Kind.OBJECT):
            return rebound()
        if a and is_static([target, operand]):
            return hinted(plain(target, operand), a)
        aliased = _has_other_names(cx, target)
        if a != SPARSE and (aliased or not a):
            dense_operand = operation(cx, "densified", DENSE, operand) if b else operand
            return plain(as_dense(cx, target), dense_operand)
        if a == SPARSE and name in (MUL, DIV) and not b:
            sparse_values.require_own(cx, target)
            operation(cx, "scale_in_place", a, target, operand, Const(name == DIV))
            return target
        if aliased:
            helper = "s2s_ad.runtime.sparse_writes.require_rebinding"
            cx.build.effect(helper, target, cx.where)
        return rebound()

    return guessing(cx, [target, operand], lower)


def get_item(
    cx: Context, base: Value, index: Value, plain: Callable[[Value], Value]
) -> Value:
    if not sparseness(base) or in_formula(cx):
        return guessing(cx, [base], lambda _: plain(base))
    pair = index.made_by("tuple")
    entry = bool(pair and len(pair.args) == 2 and all(p.type.scalar for p in pair.args))
    if not is_made(base) and not base.type.active:
        if not pair:  # it may well be a list of matrices, whose items keep its hint
            item = plain(base)
            return hinted(item, sparse_values.hint_of(base) | EITHER)
        return static(cx, "_0[_1]", [base, index], DENSE if entry else EITHER, True)

    def lower(demanded: int) -> Value:
        if sparseness(base) == EITHER and not pair and not demanded:
            return plain(as_dense(cx, base, guess=True))
        if entry:
            return operation(cx, "entry", DENSE, base, index)
        parts = pair.args if pair else [index]
        block = any(part.type.only(Kind.SLICE) for part in parts) or not pair
        sure = block and sparseness(base) == SPARSE or demanded == SPARSE
        return operation(cx, "indexed", SPARSE if sure else EITHER, base, index)

    return guessing(cx, [base], lower)


def write(cx: Context, name: str, base: Value, index: Value, value: Value) -> bool:
    """`base[index] = value`, or with an operator's name `base[index] += value`.

    Returns False unless the base is a sparse matrix whose entries are followed.
    """
    if not is_made(base):
        if not value.type.active:
            return False
        if sparseness(base) == SPARSE:
            sparse_values.require_own(cx, base)
        if sparseness(base):
            cx.trace_makers(base)
        return False
    if sparseness(base) == EITHER:
        return False
    sparse_values.require_own(cx, base)
    clears = Const(name == MUL or name == DIV or not name and is_const(value, 0))
    if name in (MUL, DIV) and not value.type.scalar:
        clears = Const(False)
    if sparseness(value):
        value = operation(cx, "densified", DENSE, value)
    positions = operation(cx, "claimed", DENSE, base, index, value, clears)
    data = sparse_values.data_of(cx, base)
    if name:
        cx.build.effect("update", data, positions, value, detail=name)
    else:
        cx.build.effect("setitem", data, positions, value)
    return True


def for_dense_write(cx: Context, base: Value, value: Value) -> tuple[Value, Value]:
    if not sparseness(base) and not sparseness(value) or is_static([base, value]):
        return base, value
    return as_dense(cx, base), as_dense(cx, value)
