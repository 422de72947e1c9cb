"""Reversing a recursive function, whose nested tapes would have no finite type.

Its forward sweep saves only its arguments, and its reverse sweep runs it again.
"""

from __future__ import annotations

import ast

from s2s_ad.analysis.infer import analyse
from s2s_ad.analysis.memory import is_pinned, may_change
from s2s_ad.errors import Origin, refuse
from s2s_ad.ir.nodes import Function, Op, Value
from s2s_ad.ir.rewrite import Copier, substitute
from s2s_ad.optimize.pipeline import prune


def recompute_recursion(entry: Function, origin: Origin) -> None:
    pairs = [
        (member.reverses, member)
        for member in entry.family()
        if member.reverses and _is_recursive(member.reverses)
    ]
    heap = analyse(entry) if pairs else None
    for forward, reverse in pairs:
        assert heap
        changing = any(may_change(param, heap) for param in forward.body.params)
        effect = next(filter(_has_effect, forward.walk()), None)
        if changing or effect:
            call = next(op for op in entry.walk() if op.detail is forward)
            raise refuse(
                (effect or call).origin or origin,
                "under Numba a recursive function is run again to reverse it, so it may "
                "have no side effects, and no argument of it may be written to",
                "write it as a loop, or use the NumPy back end",
            )
        _recompute(forward, reverse)
    if pairs:
        prune(entry)


def _is_recursive(function: Function) -> bool:
    return any(op.name == "invoke" and op.detail is function for op in function.walk())


def _has_effect(op: Op) -> bool:
    checks = isinstance(getattr(op.detail, "node", None), ast.Raise | ast.Assert)
    return op.name == "opaque" and is_pinned(op) and not checks


def _recompute(forward: Function, reverse: Function) -> None:
    copier = Copier()
    copier.functions = {member: member for member in forward.family()}
    again = copier.block(forward.body)
    substitute(reverse.body, {reverse.body.params[0]: again.results[-1]})
    reverse.body.params[0] = saved = Value("arguments", named=True)
    reverse.body.ops[:0] = [Op("unpack", [saved], (), again.params), *again.ops]
    packed = Op("tuple", list(forward.body.params), (), [Value()])
    forward.body.ops.append(packed)
    forward.body.results[-1] = packed.result
