"""Attributes and methods of sparse matrices, and of their factors.

Each function takes `plain`, which lowers the same access for any other value.
"""

from __future__ import annotations

from collections.abc import Callable

from s2s_ad.frontend import names, objects, passthrough, sparse_values
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.frontend.sparse_calls import as_written, operation
from s2s_ad.frontend.sparse_operators import MATMUL, kept, static
from s2s_ad.frontend.sparse_values import (
    DENSE,
    as_dense,
    guessing,
    hinted,
    is_made,
    is_static,
    sparseness,
)
from s2s_ad.ir.nodes import Const, Symbol, Value
from s2s_ad.ir.types import Kind
from s2s_ad.reading import classes, sparsity
from s2s_ad.reading.sparsity import (
    CONVERSIONS,
    EITHER,
    FACTORS,
    SOLVER,
    SPARSE,
)

_INDICES = "col coords indices indptr nnz offsets row size".split()
_DESCRIPTIONS = "dtype format ndim shape".split()
_TIDYING = "eliminate_zeros prune sort_indices sum_duplicates".split()
_FRESH = "copy todok tolil astype multiply power".split()
# The definition of each method, and how sparse its result is. None is as the receiver.
_METHODS: dict[str, tuple[str, int | None]] = {
    **dict.fromkeys(CONVERSIONS, ("converted", SPARSE)),
    **dict.fromkeys(("toarray", "todense"), ("converted", DENSE)),
    **dict.fromkeys(("getcol", "getrow"), ("selected", SPARSE)),
    **dict.fromkeys(("conj", "conjugate"), ("conjugated", None)),
    "copy": ("converted", None),
    "transpose": ("selected", None),
    "reshape": ("selected", None),
    "astype": ("cast", None),
    "diagonal": ("diagonal", DENSE),
    "trace": ("trace", DENSE),
    "sum": ("summed", DENSE),
    "mean": ("averaged", DENSE),
    "multiply": ("multiplied", SPARSE),
    "power": ("powered", SPARSE),
    **dict.fromkeys(("expm1", "log1p", "sin", "sqrt", "tanh"), ("mapped", SPARSE)),
}


def _is_factors(value: Value) -> bool:
    return value.type.may_be(Kind.OBJECT) and any(
        site.target is FACTORS for site in value.type.sites
    )


def get_attribute(
    cx: Context, base: Value, name: str, plain: Callable[[Value], Value]
) -> Value:
    if sparse_values.in_formula(cx):
        return plain(base)
    if name in ("A", "A1") and base.type.only(Kind.NUMERIC):  # of an np.matrix
        path = "numpy.ravel" if name == "A1" else "numpy.asarray"
        return cx.call_library(path, [base], {})
    if _is_factors(base) or name == "solve" and sparse_values.hint_of(base) & SOLVER:
        return _member_of_factors(cx, base, name)
    if name == "T":
        return guessing(cx, [base], lambda wanted: _transposed(cx, base, wanted, plain))
    if name in ("data", "indptr", "nnz") and base.type.only(Kind.NUMERIC):
        if sparse_values.in_sparse_file(cx):
            sparse_values.demand(cx, base, SPARSE)
    if not sparseness(base):
        return _hinted_field(cx, base, name, plain(base))
    if is_static([base]):
        if name in ("real", "imag"):
            return static(cx, f"_0.{name}", [base], sparseness(base))
        if name == "data":
            return hinted(sparse_values.data_of(cx, base), 0)
        return hinted(plain(base), 0)
    if name in ("real", "imag"):
        return operation(cx, f"{name}_part", sparseness(base), base)
    if name in _DESCRIPTIONS:
        return operation(cx, f"{name}_of", DENSE, base)
    if name == "data" and cx.internal:
        return sparse_values.data_of(cx, base)
    if name == "data" or name in _INDICES and sparseness(base) == SPARSE:
        sparse = operation(cx, "as_scipy_stores_it", SPARSE, base)
        if name == "data":
            return sparse_values.data_of(cx, sparse)
        detached = cx.build.call("detached", sparse)
        return cx.build.value("getattr", [detached], detail=name)
    if name in _METHODS or name == "dot":
        return _bound(cx, base, name)
    return plain(_as_array(cx, base, f".{name}"))


def _hinted_field(cx: Context, base: Value, name: str, found: Value) -> Value:
    """An attribute of an undescribed object is sparse if some class in sight makes it so."""
    if found.made_by("getattr") and found.type.only(Kind.UNKNOWN):
        if base.type.only(Kind.UNKNOWN) and sparse_values.in_sparse_file(cx):
            visible = classes.visible_classes([cx.frame.function.home])
            return hinted(found, sparsity.of_attribute(visible, name))
    return found


def _as_array(cx: Context, value: Value, shown: str) -> Value:
    if sparseness(value) == SPARSE:
        raise cx.refusal(
            f"`{shown}` of a sparse matrix has no derivative rule",
            "call .toarray() first, or use what docs/sparse.md lists",
        )
    return as_dense(cx, value)


def _transposed(
    cx: Context, base: Value, demanded: int, plain: Callable[[Value], Value]
) -> Value:
    expected = kept(base, demanded)
    if not expected:
        return plain(base)
    if is_static([base]):
        return static(cx, "_0.T", [base], expected, aliases=True)
    return operation(cx, "selected", expected, Const("transpose"), base)


def _bound(cx: Context, base: Value, name: str) -> Value:
    cause = "this method is handed to code that has no derivative"
    bound = passthrough.snippet(cx, f"_0.{name}", [base], pinned=False, cause=cause)
    made = names.BoundMethod(bound, cx.build.block, cx.loop_depth > 0, base, name)
    return names.function_value(cx, cx.key("method"), made)


def _member_of_factors(cx: Context, base: Value, name: str) -> Value:
    if name != "solve":
        raise cx.refusal(
            f"`.{name}` of sparse factors has no derivative rule", "use .solve()"
        )
    return _bound(cx, base, name)


def call_factors(
    cx: Context, callee: Value, args: list[Value], keywords: Keywords
) -> Value | None:
    """Solve, if this is what `splu` or `factorized` returned."""
    if _is_factors(callee):
        if not callee.type.only(Kind.OBJECT | Kind.NONE):
            raise cx.refusal(
                "these factors depend on the variable only on some paths",
                "factorise in one place",
            )
        parts = cx.factors.get(callee) or [
            cx.build.value("getattr", [callee], detail=name)
            for name in ("solver", "pattern", "data")
        ]
    elif sparse_values.hint_of(callee) & SOLVER and not callee.type.active:
        if is_static([*args, *keywords.values()]):
            return None
        parts = _static_factors(cx, callee)
    else:
        return None
    return operation(cx, "solve_factored", DENSE, *parts, *args, **keywords)


def _static_factors(cx: Context, factors: Value) -> list[Value]:
    helper = "s2s_ad.runtime.sparse_solves.solver_of"
    return [cx.build.call(helper, factors, cx.where), Const(None), Const(None)]


def call_method(
    cx: Context,
    receiver: Value,
    name: str,
    args: list[Value],
    keywords: Keywords,
    plain: Callable[[Value], Value],
) -> Value:
    if isinstance(receiver, Symbol) or sparse_values.in_formula(cx):
        return plain(receiver)
    values = [receiver, *args, *keywords.values()]
    if name == "solve":
        return _solve(cx, receiver, args, keywords) or plain(receiver)
    if name == "dot" and len(args) == 1 and any(map(sparseness, values)):
        return cx.call_library(MATMUL, values, {})
    if name == "dot" and len(args) == 1 and not keywords and cx.order > 1:
        # The dense rule's formula multiplies by a scalar receiver, which is checked on entry.
        if sparse_values.is_undescribed(receiver) and args[0].type.active:
            if not objects.possible_methods(cx, receiver, name):
                return operation(cx, "perhaps_sparse_dot", DENSE, receiver, args[0])
    known = name in (*_METHODS, *_TIDYING, "setdiag")
    if not known and not sparseness(receiver):
        return plain(receiver)
    unclaimed = receiver.type.only(Kind.UNKNOWN | Kind.NUMERIC | Kind.NONE) and not (
        objects.possible_methods(cx, receiver, name)
    )
    if not sparseness(receiver) and not unclaimed:
        return plain(receiver)
    only_sparse = name in (*CONVERSIONS, "toarray", "todense", "setdiag") or (
        name in (*_TIDYING, "multiply", "power") and sparse_values.in_sparse_file(cx)
    )
    if only_sparse:
        sparse_values.demand(cx, receiver, SPARSE)

    def lower(demanded: int) -> Value:
        sparse = SPARSE if only_sparse else kept(receiver, demanded)
        if not sparse:
            return plain(receiver)
        if is_static(values):
            return _static_call(cx, receiver, name, args, keywords, sparse, plain)
        if "out" in keywords or name in ("toarray", "todense") and args[1:]:
            raise cx.refusal(
                f"`.{name}()` of a sparse matrix has no derivative rule with `out`",
                "assign its result",
            )
        if name in ("nonzero", "count_nonzero"):
            detached, fresh = cx.build.call("detached", receiver), Effects(
                aliases=False
            )
            return passthrough.opaque_call(cx, detached, args, keywords, fresh, name)
        if not known or name in ("reshape", "astype") and sparse != SPARSE:
            return plain(_as_array(cx, receiver, f".{name}()"))
        if name not in _METHODS:
            if not is_made(receiver) or sparseness(receiver) != SPARSE:
                cx.trace_makers(receiver)
                raise cx.refusal(
                    f"`.{name}()` has a derivative rule only for a sparse matrix that is made in the function",
                    "call it on the result of .tocsr(copy=True)",
                )
            sparse_values.require_own(cx, receiver)
            return _change(cx, receiver, name, args, keywords)
        definition, expected = _METHODS[name]
        expected = sparse if expected is None else expected
        how = (
            names.library(cx, f"numpy.{name}")
            if definition == "mapped"
            else Const(name)
        )
        return operation(cx, definition, expected, how, receiver, *args, **keywords)

    return guessing(cx, [receiver], lower)


def _change(
    cx: Context, matrix: Value, name: str, args: list[Value], keywords: Keywords
) -> Value:
    if name == "setdiag":
        return operation(cx, "set_diagonal", DENSE, matrix, *args, **keywords)
    return operation(cx, "tidy", DENSE, Const(name), matrix)


def _static_call(
    cx: Context,
    receiver: Value,
    name: str,
    args: list[Value],
    keywords: Keywords,
    sparse: int,
    plain: Callable[[Value], Value],
) -> Value:
    if name not in _METHODS:
        return plain(receiver)
    expected = _METHODS[name][1]
    if name in ("sum", "mean") and (args or keywords) or name == "todense":
        result = plain(receiver) if sparse != SPARSE else None  # it may be an np.matrix
        fresh = Effects(aliases=False)
        result = result or passthrough.opaque_call(
            cx, receiver, args, keywords, fresh, name
        )
        return hinted(result, EITHER)
    effects = Effects(aliases=name not in _FRESH and expected != DENSE)
    return as_written(
        cx,
        [receiver, *args],
        sparse if expected is None else expected,
        lambda: passthrough.opaque_call(cx, receiver, args, keywords, effects, name),
    )


def _solve(
    cx: Context, receiver: Value, args: list[Value], keywords: Keywords
) -> Value | None:
    """`.solve` of an object that no class in sight accounts for is that of `splu`."""
    if found := call_factors(cx, receiver, args, keywords):
        return found
    if not _may_be_factors(cx, receiver):
        return None
    if is_static([*args, *keywords.values()]):
        if not sparse_values.hint_of(receiver) & SOLVER:
            return None
        fresh = Effects(aliases=False)
        return passthrough.opaque_call(cx, receiver, args, keywords, fresh, "solve")
    parts = _static_factors(cx, receiver)
    return operation(cx, "solve_factored", DENSE, *parts, *args, **keywords)


def _may_be_factors(cx: Context, value: Value) -> bool:
    return (
        value.type.only(Kind.UNKNOWN)
        and not value.type.active
        and not objects.possible_methods(cx, value, "solve")
    )
