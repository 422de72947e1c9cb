"""Sparse matrices as values: which ones are, and taking them apart and together.

A matrix that the lowered code makes is a real SciPy object, typed as a record of `data`.
Operations work on its pattern and its flat entries, and take those straight from the
operation that made it, so most such objects are never built.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from s2s_ad import runtime
from s2s_ad.frontend import control, passthrough
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.types import Dtype, Kind, Site, promote_to_float, reachable
from s2s_ad.reading import sparsity
from s2s_ad.reading.sparsity import EITHER, HINTS, MATRIX, SPARSE
from s2s_ad.rules.model import Rule

STORAGE = "s2s_ad.runtime.sparse_storage"
LAYOUTS = "s2s_ad.runtime.sparse_layouts"
_KRONECKER = "s2s_ad.runtime.sparse_arithmetic.kronecker"
FILLED, ENTRIES = f"{STORAGE}.filled", f"{STORAGE}.entries"
REQUIRE_UNSHARED = f"{LAYOUTS}.require_unshared"
REQUIRE_ARRAY_RESULT = f"{LAYOUTS}.require_array_result"
DENSE = 0  # beside SPARSE and EITHER, for what a result is expected to be
# Two more ways in which a result may be used: by a rule for arrays, and on the left of `@`.
USED_AS_DENSE, MULTIPLIED = -1, 1
_GUESSING = "some value that was taken to be dense may be sparse"


def is_made(value: Value) -> bool:
    """Whether it may be a matrix whose entries are followed."""
    return any(site.target is MATRIX for site in value.type.sites) and (
        value.type.may_be(Kind.OBJECT)
    )


def hint_of(value: Value) -> int:
    """SPARSE, EITHER or DENSE, with the bit for a solver."""
    kind = value.type
    hint = kind.dtypes & HINTS if kind.may_be(Kind.UNKNOWN) else 0
    if kind.kinds & Kind.OBJECT and is_made(value):
        hint |= SPARSE
    return hint | EITHER if hint & SPARSE and kind.may_be(Kind.ARRAY) else hint


def sparseness(value: Value) -> int:
    return hint_of(value) & EITHER


def holds_matrix(value: Value) -> bool:
    if sparseness(value):
        return True
    return value.type.may_be(Kind.CONTAINER) and any(
        site.target is MATRIX for site in reachable([value.type])
    )


def hinted(value: Value, hint: int) -> Value:
    """Set the hint of a value that has just been made."""
    if value.type.dtypes & HINTS != hint and value.op:
        value.type = replace(value.type, dtypes=value.type.dtypes & ~HINTS | hint)
    return value


def is_static(values: Sequence[Value]) -> bool:
    """Whether SciPy can be handed these as they are."""
    return not any(v.type.active for v in values) and not any(
        site.target is MATRIX for site in reachable(v.type for v in values)
    )


def parts_of(value: Value, is_new: bool = False) -> tuple[Value, Value] | None:
    """The pattern and entries that a matrix was made of, if it still has them."""
    made = value
    if choice := value.made_by("if"):
        made = choice.blocks[0].results[choice.results.index(value)]
    op = made.made_by(FILLED)
    if not op or op.spelling or choice and choice.spelling != "sparse or dense":
        return None
    typed, data = op.args
    if op.sweep or not typed.op or typed.op.name != "opaque":
        return None
    if not is_new and any(s.written for s in reachable([value.type, data.type])):
        return None
    return typed.op.args[0], data


def entries_of(cx: Context, value: Value) -> Value:
    if parts := parts_of(value):
        return parts[1]
    kind = value.type
    if kind.only(Kind.OBJECT) and is_made(value):
        return data_of(cx, value)
    if kind.only(Kind.NUMERIC) and kind.rank is not None:
        return value if kind.rank == 1 else cx.build.call("numpy.ravel", value)
    hidden = [
        site.fields["data"].dtypes & (Dtype.COMPLEX | Dtype.FOREIGN)
        for site in reachable([kind])
        if site.target is MATRIX
    ]
    seen = cx.heap.as_array(kind)[1] or Dtype.ANY
    unseen = any(dtypes & ~seen for dtypes in hidden)
    name = f"{STORAGE}.complex_entries" if unseen else ENTRIES
    return hinted(cx.build.call(name, value), 0)


def data_of(cx: Context, matrix: Value) -> Value:
    return cx.build.value("getattr", [matrix], detail="data")


def pattern_of(cx: Context, value: Value) -> Value:
    parts = parts_of(value)
    return parts[0] if parts else cx.build.call(f"{STORAGE}.pattern_of", value)


def _filled(cx: Context, pattern: Value, data: Value) -> Value:
    spec = sparsity.matrix_spec(promote_to_float(data.type.dtypes & ~HINTS))
    typed = passthrough.snippet(cx, "_0", [pattern], pinned=False, result=spec)
    return cx.build.call(FILLED, typed, data)


def _shaped(cx: Context, pattern: Value, data: Value, *strict: Value) -> Value:
    shape = cx.build.call(f"{STORAGE}.dense_shape", pattern, cx.where, *strict)
    return cx.build.call("numpy.reshape", data, shape)


def _is_surely_sparse(pattern: Value) -> bool:
    field = pattern.made_by("getattr")
    maker = field.args[0].op if field else pattern.op
    if maker and maker.name in (f"{LAYOUTS}.conversion", f"{LAYOUTS}.selection"):
        function = maker.args[0]
        path, method = getattr(function, "path", ""), getattr(function, "value", "")
        return sparsity.of_call(path) == SPARSE or method in sparsity.CONVERSIONS
    sure = f"{STORAGE}.sparse_pattern", f"{LAYOUTS}.assembly", _KRONECKER
    return bool(maker and maker.name in sure)


def build(cx: Context, expected: int, pattern: Value, data: Value) -> Value:
    """The matrix with these entries. What is expected of it is checked when it runs."""
    if expected == SPARSE:
        if not _is_surely_sparse(pattern):
            pattern = cx.build.call(f"{STORAGE}.sparse_pattern", pattern, cx.where)
        return _filled(cx, pattern, data)
    if expected == EITHER:
        return control.branch(
            cx,
            cx.build.call(f"{STORAGE}.is_sparse", pattern),
            lambda: _filled(cx, pattern, data),
            lambda: _shaped(cx, pattern, data, Const(True)),
            "sparse or dense",
        )
    array = _shaped(cx, pattern, data)
    cx.build.effect(REQUIRE_ARRAY_RESULT, pattern, cx.where, array)
    return array


def note_sharing(cx: Context, shares: Value, source: Value, made: Value) -> None:
    """A check that `sparse_checks.settle` drops unless one of the two is written to."""
    pairs = [
        (value, (parts_of(value, value is made) or [value])[-1])
        for value in (made, source)
    ]
    cx.build.effect(REQUIRE_UNSHARED, shares, cx.where, *pairs[0], *pairs[1])


def as_dense(cx: Context, value: Value, guess: bool = False) -> Value:
    if not sparseness(value):
        return value
    if sparseness(value) == SPARSE and value.type.only(Kind.OBJECT):
        raise cx.refusal(
            "this has no derivative rule for a sparse matrix",
            "call .toarray() first, or use what docs/sparse.md lists",
        )
    return checked_dense(cx, value, guess)


def checked_dense(cx: Context, value: Value, guess: bool = False) -> Value:
    """The value as an array. Unless that is a guess, the next round makes it one."""
    if not is_made(value):
        return hinted(cx.build.call(f"{STORAGE}.dense", value, cx.where), 0)
    for site in () if guess else value.type.sites:
        cx.facts.traced.add(_GUESSING)
        if site in cx.guesses:
            cx.facts.traced.add((cx.guesses[site][0], USED_AS_DENSE))
    if parts := parts_of(value):
        return build(cx, DENSE, *parts)
    # The adjoint of what may be a record cannot be shared with that of an array.
    copy = hinted(cx.build.call(f"{STORAGE}.dense_copy", value, cx.where), 0)
    note_sharing(cx, Const(True), value, copy)
    return copy


def for_library(
    cx: Context, path: str, rule: Rule | None, args: list[Value], keywords: Keywords
) -> tuple[list[Value], Keywords]:
    """The arguments of a call whose rule, if it has one, is for dense arrays."""
    if in_formula(cx) or path.startswith("s2s_ad."):
        return args, keywords
    if is_static([*args, *keywords.values()]):
        return args, keywords
    if rule and (rule.form == "constant" and rule.returns or rule.inspects):
        return args, keywords
    if rule and rule.form == "composite" and not path.startswith("numpy."):
        return args, keywords  # its own steps see to them

    def adapted(value: Value) -> Value:
        if not rule:  # SciPy sorts what it is handed in place, unseen by the tangent
            copies = is_made(value) and path.startswith("scipy.")
            return cx.build.call(runtime.SNAPSHOT, value) if copies else value
        if literal := holds_matrix(value) and value.made_by("tuple", "list"):
            if not any(site.written for site in value.type.sites):
                return cx.build.value(literal.name, [adapted(a) for a in literal.args])
        return as_dense(cx, value)

    return [adapted(arg) for arg in args], {k: adapted(v) for k, v in keywords.items()}


def require_own(cx: Context, matrix: Value) -> None:
    """A matrix that is given active entries must be one that the lowered code made."""
    if matrix.type.may_be(Kind.UNKNOWN):
        cx.trace_makers(matrix)
        raise cx.refusal(
            "this stores a value that depends on the variable in a sparse matrix that "
            "comes from outside the function",
            "write to a .copy() of it",
        )


def check_attribute_store(cx: Context, target: Value, name: str, value: Value) -> None:
    if name == "data" and value.type.active and not is_made(target):
        if in_sparse_file(cx) and target.type.only(Kind.NUMERIC):
            demand(cx, target, SPARSE)
        if sparseness(target) == SPARSE:
            require_own(cx, target)
    elif is_made(target) and name not in ("data", "has_sorted_indices"):
        raise cx.refusal(
            f"assigning to `.{name}` of a sparse matrix has no derivative rule",
            "make a new matrix",
        )
    elif is_made(target) and not cx.internal:
        cx.build.effect(f"{STORAGE}.require_scipy_storage", target, cx.where)


def in_formula(cx: Context) -> bool:
    """A rule's formula is handed only what its operation accepted, and adjoints."""
    return bool(cx.build.sweep) and cx.internal


def in_sparse_file(cx: Context) -> bool:
    functions = (*cx.stack, cx.frame.function)
    return not cx.internal and any(
        sparsity.imports_sparse(f.file) for f in functions if not f.scope.internal
    )


def is_undescribed(value: Value) -> bool:
    """Whether it is static data that may be a sparse matrix for all we know."""
    kind = value.type
    possible = kind.may_be(Kind.UNKNOWN | Kind.ARRAY) and kind.rank is None
    if not possible or kind.active or kind.may_be(Kind.CONTAINER):
        return False
    return bool(kind.dtypes & Dtype.FOREIGN) and not value.made_by("global")


def demand(cx: Context, value: Value, expected: int = EITHER) -> None:
    """This value is used as a sparse matrix: so the next round doubts what led to it."""
    if value.type.rank is not None or sparseness(value) == SPARSE:
        return
    cx.facts.traced.add(_GUESSING)
    pending = [value]
    seen: set[Site] = set()
    while pending:
        for site in reachable([pending.pop().type]) - seen:
            seen.add(site)
            if site in cx.guesses:
                key, operands = cx.guesses[site]
                cx.facts.traced.add(
                    (key, expected if expected == MULTIPLIED else EITHER)
                )
                if site in value.type.sites:
                    cx.facts.traced.add((key, expected))
                pending += operands


def guessing(
    cx: Context, operands: Sequence[Value], lower: Callable[[int], Value]
) -> Value:
    """Lower an operation, telling it how sparse its uses take its result to be."""
    if _GUESSING not in cx.facts.traced or cx.internal:
        return lower(DENSE)
    cx.emitted -= 1  # the key makes no operation
    key = cx.key("sparse")
    found = (
        each
        for each in (SPARSE, USED_AS_DENSE, EITHER, MULTIPLIED)
        if (key, each) in cx.facts.traced
    )
    use = next(found, DENSE)
    result = lower(max(use, DENSE))
    if use == USED_AS_DENSE and sparseness(result) == EITHER and result not in operands:
        parts = parts_of(result, is_new=True)
        result = build(cx, DENSE, *parts) if parts else result
    for site in result.type.sites.difference(*(v.type.sites for v in operands)):
        cx.guesses[site] = key, operands
    return result
