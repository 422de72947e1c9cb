"""The IR as text."""

import ast
from collections import Counter

from s2s_ad.errors import Origin
from s2s_ad.ir.nodes import (
    UNDEFINED,
    Block,
    Const,
    Function,
    Op,
    Symbol,
    Template,
    Value,
)


def show(function: Function) -> str:
    printer = _Printer()
    for member in function.family():
        printer.lines += [""] * bool(printer.lines)
        printer.block(f"function {member.name}", member.body, "")
    return "\n".join(printer.lines)


class _Printer:
    def __init__(self) -> None:
        self.names: dict[Value, str] = {}
        self.counts: Counter[str] = Counter()
        self.lines: list[str] = []
        self.statement: tuple[str, int, bool] | None = None

    def name(self, value: Value) -> str:
        """`%x`, then `%x.2` for another value of that name; `%1` for one with none."""
        if isinstance(value, Const):
            return "undefined" if value is UNDEFINED else repr(value.value)
        if isinstance(value, Symbol):
            return value.path
        if value not in self.names:
            wish = value.name if value.name.isidentifier() else ""
            self.counts[wish] += 1
            count = self.counts[wish]
            self.names[value] = "%" + (
                str(count) if not wish else wish if count == 1 else f"{wish}.{count}"
            )
        return self.names[value]

    def listed(self, values: list[Value]) -> str:
        return ", ".join(map(self.name, values))

    def block(self, label: str, block: Block, indent: str) -> None:
        self.lines.append(f"{indent}{label}({self.listed(block.params)}):")
        for op in block.ops:
            self.op(op, indent + "  ")
        self.lines.append(f"{indent}  yield {self.listed(block.results)}".rstrip())

    def comment(self, origin: Origin, reverse: bool, indent: str) -> None:
        statement = origin.path, origin.statement_line, reverse
        if statement != self.statement:
            self.statement = statement
            text = "".join(c if c.isprintable() else " " for c in origin.statement[:80])
            self.lines.append(
                f"{indent}# {'reverse of ' * reverse}{origin.statement_line}: {text}"
            )

    def op(self, op: Op, indent: str) -> None:
        if op.origin:
            self.comment(op.origin, op.sweep == "reverse", indent)
        args = [self.name(arg) for arg in op.positional]
        args += [f"{key}={self.name(arg)}" for key, arg in op.named_args.items()]
        target = f"{self.listed(op.results)} = " if op.results else ""
        self.lines.append(f"{indent}{target}{op.name}{_detail(op)}({', '.join(args)})")
        labels = ("then", "else") if op.name == "if" else ("body", "test")
        for label, block in zip(labels, op.blocks):
            self.block(label, block, indent + "  ")


def _detail(op: Op) -> str:
    if isinstance(op.detail, Template):
        return f"[{ast.unparse(op.detail.node).splitlines()[0]}]"
    if isinstance(op.detail, Function):
        return f"[{op.detail.name}]"
    if isinstance(op.detail, Symbol):
        return f"[{op.detail.path}]"
    return f"[{op.detail}]" if isinstance(op.detail, str) else ""
