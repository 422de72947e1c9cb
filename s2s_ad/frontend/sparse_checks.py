"""Dropping the run-time checks on sparse results that the whole function shows to be idle.

The lowered code copies entries that SciPy would share, and has a plain array where SciPy
would have an np.matrix. Neither matters unless what follows could tell.
"""

from __future__ import annotations

from collections.abc import Mapping

from s2s_ad.analysis.infer import analyse
from s2s_ad.analysis.memory import Timeline
from s2s_ad.frontend.context import Differentiate
from s2s_ad.frontend.sparse_values import (
    ENTRIES,
    REQUIRE_ARRAY_RESULT,
    REQUIRE_UNSHARED,
)
from s2s_ad.ir.nodes import Function, Op, Value
from s2s_ad.ir.operators import MUL, POW
from s2s_ad.ir.rewrite import uses_in
from s2s_ad.ir.types import Site, reachable
from s2s_ad.rules.table import rule_of

_CHECKS = (REQUIRE_ARRAY_RESULT, REQUIRE_UNSHARED)
_CONVERSIONS = ("numpy.array", "numpy.asarray", "numpy.ravel", "numpy.shape", ENTRIES)


def settling_first(differentiate: Differentiate) -> Differentiate:
    def settled(function: Function, *how: object) -> Function:
        settle(function)
        return differentiate(function, *how)  # type: ignore[arg-type]

    return settled


def settle(function: Function) -> None:
    checks = [op for op in function.walk() if op.name in _CHECKS and not op.detail]
    if not checks:
        return
    uses = uses_in(member.body for member in function.family())
    _remove(function, {op for op in function.walk() if _is_spare_tuple(op, uses)})
    timeline = Timeline(function, analyse(function))
    origins = {op.args[2]: op.args[4:] for op in checks if op.name == REQUIRE_UNSHARED}
    idle = {
        op
        for op in checks
        if (
            not _sharing_shows(op, origins, timeline)
            if op.name == REQUIRE_UNSHARED
            else _treated_alike(op.args[2], timeline)
        )
    }
    _remove(function, idle)
    for op in checks:
        op.detail = "needed"  # which would not show once it has been differentiated


def _is_spare_tuple(op: Op, uses: Mapping[Value, object]) -> bool:
    """One that was unpacked while lowering, and would seem to hold on to its items."""
    return op.name == "tuple" and not uses.get(op.result)


def _remove(function: Function, ops: set[Op]) -> None:
    for member in function.family():
        for block in member.body.blocks():
            block.ops = [op for op in block.ops if op not in ops]


def _written(values: list[Value]) -> set[Site]:
    return {site for site in reachable(v.type for v in values) if site.written}


def _sharing_shows(
    check: Op, origins: dict[Value, list[Value]], timeline: Timeline
) -> bool:
    made, sources = check.args[2:4], check.args[4:]
    if any(_read_after(each, _written(sources), timeline) for each in made):
        return True
    for source in sources:
        sources += origins.get(source, [])
    return any(_read_after(source, _written(made), timeline) for source in sources)


def _read_after(value: Value, sites: set[Site], timeline: Timeline) -> bool:
    """Whether the value may be read once something has written to these sites."""
    if not sites:
        return False
    if value.op is None:
        return True
    held = any(site.holders or site.outside for site in value.type.sites)
    for user, _ in timeline.uses[value]:
        if isinstance(user, Op) and user.name in _CHECKS:
            continue
        passed_on = not isinstance(user, Op) or user.blocks or user.name in _PASSING
        last = timeline.entry if held or passed_on else user
        if timeline.written_between(sites, value.op, last):
            return True
    return False


_PASSING = ("invoke", "tuple", "list", "dict", "new", "setattr", "getattr", "setitem")


def _treated_alike(value: Value, timeline: Timeline) -> bool:
    """Whether every use gives the same for an np.matrix as for an array."""
    for user, position in timeline.uses[value]:
        if not isinstance(user, Op):
            if user is not timeline.entry:
                return False
            continue
        rule = rule_of(user)
        converts = user.name in _CONVERSIONS and not user.spelling
        if user.name in _CHECKS or converts or user.results and user.result.type.scalar:
            continue
        scales = user.name != MUL or user.args[1 - position].type.scalar
        alike = rule and rule.form == "elementwise" and scales and user.name != POW
        if not alike or not _treated_alike(user.result, timeline):
            return False
    return True
