"""Generated code as `gen` writes it, with the operation behind each of its lines."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import Any

from s2s_ad.codegen.module import Derivative, ModuleWriter
from s2s_ad.codegen.printing import Comment
from s2s_ad.codegen.statements import Statements
from s2s_ad.compiler import deep_stack
from s2s_ad.ir.nodes import Block, Op, Value

_MARK = re.compile(r"\s*# §(\d+)")


class _Marking(Statements):
    """Writes a numbered comment over each statement."""

    def __init__(self, marked: list[Op | None], *args: Any) -> None:
        super().__init__(*args)
        self.marked = marked

    def mark(self, op: Op | None) -> ast.stmt:
        self.marked.append(op)
        mark = Comment.make(f"§{len(self.marked) - 1}")
        mark.hidden = True
        return mark

    def comments(self, op: Op) -> list[ast.stmt]:
        return [*super().comments(op), self.mark(op)]

    def copies(self, destinations: list[Value], sources: list[Value]) -> list[ast.stmt]:
        return [
            self.mark(self.written_in(sources)),
            *super().copies(destinations, sources),
        ]

    def function_body(self, block: Block) -> list[ast.stmt]:
        body = super().function_body(block)
        if block.results:
            body.insert(-1, self.mark(self.written_in(block.results)))
        return body

    def augmented(self, op: Op, operator: str) -> list[ast.stmt]:
        *copies, update = super().augmented(op, operator)
        return [*copies, self.mark(op), update]

    def written_in(self, values: list[Value]) -> Op | None:
        """The last operation with a source line that these expressions spell out."""
        pending = values[::-1]
        while pending:
            if (value := pending.pop()).op and value in self.inlining.inline:
                if value.op.origin:
                    return value.op
                pending += value.op.args[::-1]
        return None


class _MarkingWriter(ModuleWriter):
    def __init__(self, derivative: Derivative) -> None:
        self.marked: list[Op | None] = []
        self.writers: list[_Marking] = []
        self.statements = self.marking
        super().__init__([derivative])

    def marking(self, *args: Any) -> Statements:
        self.writers.append(_Marking(self.marked, *args))
        return self.writers[-1]


class Listing:
    """The marked text and the real one have the same statements, so they line up."""

    def __init__(self, derivative: Derivative) -> None:
        with deep_stack():
            text = ModuleWriter([derivative]).text()
            marking = _MarkingWriter(derivative)
            marked = marking.text(format=False)
            count = len(marking.functions)
            functions = _functions(text)[:count]
            pairs = [
                pair
                for real, twin in zip(functions, _functions(marked))
                for pair in zip(_statements(real), _statements(twin), strict=True)
            ]
        self.name = derivative.function.name
        self.inlining = marking.writers[0].inlining
        self.names = {
            v: n.name for w in marking.writers for v, n in w.variables.items()
        }
        self.first = functions[0].lineno
        self.lines = text.split("\n")[: functions[-1].end_lineno]
        self.ops: dict[int, Op] = {}  # by line number
        self._written: dict[Op, str] = {}
        marked_lines = marked.split("\n")
        for real, twin in pairs:
            mark = _MARK.fullmatch(marked_lines[twin.lineno - 2])
            if op := mark and marking.marked[int(mark[1])]:
                self._claim(real, op)
                self._written[op] = marked_lines[twin.lineno - 1].strip()

    def _claim(self, statement: ast.stmt, op: Op) -> None:
        first, last = statement.lineno, statement.end_lineno or 0
        if body := getattr(statement, "body", None):
            last = max(first, body[0].lineno - 1)
            while self.lines[last - 1].lstrip().startswith("#"):
                last -= 1
        first -= bool(re.match(r"\s*# (\S+:)?\d+: ", self.lines[first - 2]))
        self.ops.update(dict.fromkeys(range(first, last + 1), op))

    def statement_with(self, op: Op) -> str:
        """The statement that holds an operation, on one line."""
        while op not in self._written and op.results:
            users = [user for user, _ in self.inlining.uses[op.results[0]]]
            if op.result not in self.inlining.inline or not users:
                break
            if not isinstance(users[0], Op):
                break
            op = users[0]
        return self._written.get(op, "")


def _functions(text: str) -> list[ast.FunctionDef]:
    return [node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)]


def _statements(function: ast.FunctionDef) -> Iterator[ast.stmt]:
    return (node for node in ast.walk(function) if isinstance(node, ast.stmt))
