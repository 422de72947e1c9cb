"""Calls into scipy.sparse, and the words of `rules/sparse_forms.py`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from s2s_ad.frontend import inlining, names, passthrough, sparse_values
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.frontend.library_calls import call_library
from s2s_ad.frontend.sparse_values import LAYOUTS, build, hinted, sparseness
from s2s_ad.ir.nodes import Const, Symbol, Value
from s2s_ad.ir.types import Kind
from s2s_ad.reading import sparsity
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.sparsity import FACTORS, SPARSE
from s2s_ad.rules.model import Mismatch
from s2s_ad.rules.table import find_rule, own_module

_OPERATIONS = "s2s_ad.rules.library.scipy_sparse_operations"
_ENTRYWISE = {
    "builtins.abs",
    *(f"numpy.{n}" for n in "abs absolute expm1 log1p sin sqrt tanh".split()),
}
_LIKE_METHODS = {
    "numpy.mean": ("averaged", sparse_values.DENSE),
    "numpy.sum": ("summed", sparse_values.DENSE),
    "numpy.transpose": ("selected", SPARSE),
}
# These may be made around the memory that they are given.
_WRAPPING = ("bsr_", "coo_", "csc_", "csr_", "dia_", "spdiags")


def call(cx: Context, path: str, args: list[Value], keywords: Keywords) -> Value | None:
    module, _, word = path.rpartition(".")
    if module == "s2s_ad.rules.sparse_forms":
        return _FORMS[word](cx, *args)
    if path in _ENTRYWISE and len(args) == 1 and not keywords:
        if sparseness(args[0]) == SPARSE and not sparse_values.is_static(args):
            return operation(cx, "mapped", SPARSE, names.library(cx, path), args[0])
    if path == "scipy.sparse.issparse" and args and sparse_values.is_made(args[0]):
        return Const(True) if args[0].type.only(Kind.OBJECT) else None
    if path in _LIKE_METHODS and args and sparseness(args[0]) == SPARSE:
        if not sparse_values.is_static(args):
            definition, expected = _LIKE_METHODS[path]
            return operation(cx, definition, expected, Const(word), *args, **keywords)
    if path in ("copy.copy", "copy.deepcopy") and args and sparseness(args[0]):
        if path == "copy.copy" and not sparse_values.is_static(args):
            raise cx.refusal(
                "copy.copy shares a sparse matrix's entries", "use .copy()"
            )
        if sparseness(args[0]) == SPARSE:
            return duplicate(cx, args[0], path)
    if path == "scipy.sparse.linalg.LinearOperator":
        return _linear_operator(cx, path, args, keywords)
    hint = sparsity.of_call(path)
    if not hint and not path.startswith("scipy.sparse."):
        return None
    rule, values = find_rule(path), [*args, *keywords.values()]
    callee = names.library(cx, path)
    if sparse_values.is_static(values):
        if not hint:
            return None
        effects = Effects(aliases=word.startswith(_WRAPPING))
        return as_written(
            cx,
            values,
            hint,
            lambda: passthrough.opaque_call(cx, callee, args, keywords, effects),
        )
    if not rule or not rule.definition:
        return None
    try:
        rule.names_for(len(args) + 1, list(keywords))
    except Mismatch as fault:
        raise cx.refusal(
            f"`{path}` has no derivative rule for a call {fault}", "leave it out"
        ) from None
    return enter(cx, rule.definition, hint & sparsity.EITHER, [callee, *args], keywords)


def duplicate(cx: Context, matrix: Value, path: str) -> Value:
    if not sparse_values.is_static([matrix]):
        return operation(cx, "converted", SPARSE, Const("copy"), matrix)
    callee, effects = names.library(cx, path), Effects(aliases=path == "copy.copy")
    return as_written(
        cx,
        [matrix],
        SPARSE,
        lambda: passthrough.opaque_call(cx, callee, [matrix], {}, effects),
    )


def as_written(
    cx: Context, operands: Sequence[Value], hint: int, run: Callable[[], Value]
) -> Value:
    """Static code makes a matrix. If it is later given active entries, a copy is followed."""
    key = cx.key("sparse static")
    made = hinted(run(), hint)
    if not hint & SPARSE or not cx.must_trace(key, operands):
        return cx.made_by(key, made)
    with_entries = sparse_values.pattern_of(cx, made), sparse_values.entries_of(
        cx, made
    )
    if any(value.type.active for value in with_entries):
        raise cx.refusal(
            "this sparse matrix may share memory that depends on the variable",
            "make it from a copy",
        )
    adopted = build(cx, hint, *with_entries)
    if made.op and made.op.detail.aliases:
        shares = cx.build.call(f"{LAYOUTS}.may_share", made, operands[0])
        sparse_values.note_sharing(cx, shares, operands[0], adopted)
    return adopted


def enter(
    cx: Context,
    definition: UserFunction,
    expected: int,
    args: list[Value],
    keywords: Keywords,
) -> Value:
    outer, cx.expected = cx.expected, expected
    try:
        return inlining.enter(cx, definition, args, keywords)
    finally:
        cx.expected = outer


def operation(
    cx: Context, name: str, expected: int, /, *args: Value, **keywords: Value
) -> Value:
    """Inline the definition of an operator or a method."""
    definition = own_module(_OPERATIONS).find(name)
    assert isinstance(definition, UserFunction), name
    return enter(cx, definition, expected, list(args), keywords)


def _stored(cx: Context, a: Value) -> Value:
    parts = sparse_values.pattern_of(cx, a), sparse_values.entries_of(cx, a)
    return cx.build.value("tuple", parts)


def _shared_result(cx: Context, layout: Value, data: Value, source: Value) -> Value:
    def field(name: str) -> Value:
        return cx.build.value("getattr", [layout], detail=name)

    made = build(cx, cx.expected, field("pattern"), data)
    sparse_values.note_sharing(cx, field("shares"), source, made)
    return made


def _plain(cx: Context, value: Value) -> Value:
    if sparse_values.is_undescribed(value):
        return sparse_values.checked_dense(cx, value)
    return sparse_values.as_dense(cx, value)


def _demanded(expected: int, cx: Context, a: Value) -> Value:
    sparse_values.demand(cx, a, expected)
    return a


def _run_as_written(cx: Context, function: Symbol, *args: Value) -> Value:
    given, _ = sparse_values.for_library(cx, function.path, None, list(args), {})
    return passthrough.opaque_call(
        cx, function, given, {}, Effects(aliases=False),
        cause=f"only the eigenvalues from `{function.path}` have a derivative",
        remedy=f"use scipy.linalg.eigh, or {passthrough.STOP_GRADIENT}",
    )  # fmt: skip


def _linear_operator(
    cx: Context, path: str, args: list[Value], keywords: Keywords
) -> Value:
    made = call_library(cx, path, args, keywords)
    matvec = keywords.get("matvec") or (args[1] if args[1:] else None)
    if matvec and made.type.active:
        cx.actions[made] = matvec
    return made


def _factors(cx: Context, solver: Value, pattern: Value, data: Value) -> Value:
    cls = Symbol("s2s_ad.runtime.sparse_solves.Factors", None, FACTORS)
    made = cx.build.value("new", [], detail=cls)
    for name, value in (("solver", solver), ("pattern", pattern), ("data", data)):
        cx.build.emit("setattr", [made, value], results=0, detail=name)
    cx.factors[made] = [solver, pattern, data]
    return made


_FORMS: dict[str, Callable[..., Value]] = {
    "stored": _stored,
    "to_look_at": lambda cx, a: (sparse_values.parts_of(a) or [a])[0],
    "all_entries": lambda cx, blocks: sparse_values.entries_of(cx, blocks),
    "result": lambda cx, pattern, data: build(cx, cx.expected, pattern, data),
    "shared_result": _shared_result,
    "plain": _plain,
    "has_rank": lambda cx, value, rank: Const(
        value.type.only(Kind.NUMERIC) and value.type.rank == rank.value
    ),
    "perhaps_sparse": partial(_demanded, sparsity.EITHER),
    "surely_sparse": partial(_demanded, SPARSE),
    "is_matrix": lambda cx, value: Const(bool(sparseness(value))),
    "is_sure": lambda cx, value: Const(sparseness(value) == SPARSE),
    "is_tuple": lambda cx, value: Const(value.type.only(Kind.TUPLE)),
    "factors": _factors,
    "action_of": lambda cx, operator: cx.actions.get(operator, Const(None)),
    "run_as_written": _run_as_written,
    "here": lambda cx: Const(cx.where),
}
