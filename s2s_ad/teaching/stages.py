"""The program between the stages of the compiler."""

from __future__ import annotations

from dataclasses import replace

from s2s_ad.codegen.module import ModuleWriter
from s2s_ad.compiler import Request, compile_function, deep_stack, deriver_for
from s2s_ad.ir.printer import show
from s2s_ad.teaching.lesson import may_be_scalar


def stage_text(request: Request, stage: str, mode: str | None) -> str:
    """`mode` chooses among the functions of the final Python; None gives them all."""
    with deep_stack():
        primal = deriver_for(request).primal
        if stage == "ssa":
            return show(primal) + "\n"
        reverse = ["grad", "value_and_grad"] * may_be_scalar(primal) + ["vjp"]
        if stage != "python":
            kinds = ["jvp"] if stage == "tangent" else reverse[:1]
            (derivative,) = compile_function(replace(request, kinds=kinds))
            return show(derivative.function) + "\n"
        if mode:
            request = replace(request, kinds=["jvp"] if mode == "forward" else reverse)
        return ModuleWriter(compile_function(request)).text()
