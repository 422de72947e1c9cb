"""Finding the matrix behind dense factors, so that a solve can be a function of it.

The adjoint of a solve is then an outer product, where the way through the factors takes
several products of matrices. That way stays right for factors that cannot be traced.
"""

from __future__ import annotations

from collections.abc import Callable

from s2s_ad.frontend import control
from s2s_ad.frontend.context import Context, Factorisation
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.rules.table import rule_of

_REQUIRE_SAME = "s2s_ad.runtime.linalg_solves.require_same_factors"


def _is_unchanged(*values: Value) -> bool:
    return not any(site.written for site in reachable(v.type for v in values))


def _remember(cx: Context, factor: Value, detail: Value, matrix: Value) -> Value:
    """`detail` is the pivots, or which triangle holds the factor."""
    kept = cx.build.call("numpy.array", matrix)  # dropped, unless the matrix changes
    place = cx.build.block, cx.stack, cx.order, cx.loop_depth
    for site in factor.type.sites:
        cx.factorisations[site] = Factorisation(factor, detail, matrix, kept, *place)
    return Const(None)


def _of_cholesky(factor: Value, lower: Value) -> Value | None:
    op = factor.made_by("numpy.linalg.cholesky", "scipy.linalg.cholesky")
    rule = rule_of(op) if op else None
    if not op or not rule:
        return None
    given = rule.bind(op)
    flag = given.get("lower") or given["upper"]
    if not isinstance(flag, Const) or not isinstance(lower, Const):
        return None
    agrees = (bool(flag.value) == bool(lower.value)) == ("lower" in given)
    return given["a"] if agrees and _is_unchanged(given["a"], factor) else None


def _is_loaded(value: Value) -> bool:
    """Whether it comes out of a container, and so is what went in."""
    op = value.made_by("getattr", "getitem", "unpack")
    return bool(op and op.args[0].type.only(Kind.CONTAINER | Kind.NONE))


def _matrix_behind(cx: Context, factor: Value, detail: Value) -> Value:
    sites = list(factor.type.sites)
    known = cx.factorisations.get(sites[0]) if len(sites) == 1 else None
    if not known:
        # Inside a transform, the factor may be a variable or a constant in its own right.
        local = factor.op in cx.build.block.ops
        return local and _of_cholesky(factor, detail) or Const(None)
    in_reach = known.stack is cx.stack and known.block in cx.build.open_blocks
    if not in_reach or known.order != cx.order or not _is_unchanged(factor, detail):
        return Const(None)
    if factor is not known.factor or not control.same(detail, known.detail):
        if known.loop_depth or not _is_loaded(factor) or not _is_loaded(detail):
            return Const(None)
        parts = factor, detail, known.factor, known.detail
        cx.build.effect(_REQUIRE_SAME, *parts, cx.where)
    return known.matrix if _is_unchanged(known.matrix) else known.kept


def _unpacked(cx: Context, lu: Value) -> Value:
    packing = lu.made_by("s2s_ad.runtime.linalg_solves.packed_lu")
    return packing.args[0] if packing else lu


FORMS: dict[str, Callable[..., Value]] = {
    "s2s_ad.rules.declare.remember_factors": _remember,
    "s2s_ad.rules.declare.matrix_behind": _matrix_behind,
    "s2s_ad.rules.declare.unpacked": _unpacked,
}
