"""Calls to a function that arrives as data, so that only the running program knows it."""

from __future__ import annotations

from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.ir.nodes import Value


def call_unknown(
    cx: Context,
    callee: Value,
    args: list[Value],
    keywords: Keywords,
    known: list[object],
) -> Value:
    raise cx.refusal(
        "the compiler cannot tell which function this is",
        "call a function of the module by its name",
    )
