"""Blocks as Python statements."""

from __future__ import annotations

import ast

from s2s_ad.codegen.expressions import Expressions, negation
from s2s_ad.codegen.imports import Imports, dotted
from s2s_ad.codegen.inlining import Inlining
from s2s_ad.codegen.printing import Comment
from s2s_ad.codegen.variables import Copies, Definition, Variable, Verbatim, local
from s2s_ad.differentiate.tape import is_reversal
from s2s_ad.errors import Origin
from s2s_ad.ir.naming import suggest
from s2s_ad.ir.nodes import (
    UNDEFINED,
    Block,
    Function,
    Leaf,
    Loop,
    Op,
    Template,
    Value,
    is_const,
)
from s2s_ad.ir.operators import ADD, OPERATOR_NODES, SUB
from s2s_ad.ir.types import Dtype, Kind

_FRESH_ARITHMETIC = (
    ADD,
    SUB,
    "operator.mul",
    "operator.truediv",
    "operator.neg",
    "operator.matmul",
)
_COMMENT_WIDTH = 72


def _operator(name: str) -> ast.operator:
    operator = OPERATOR_NODES[name]()
    assert isinstance(operator, ast.operator)
    return operator


def plain_arguments(names: list[str]) -> ast.arguments:
    return ast.arguments([], [ast.arg(name) for name in names], None, [], [], None, [])


def definition(
    name: str, arguments: ast.arguments, doc: str, body: list[ast.stmt]
) -> Definition:
    node = Definition.__new__(Definition)
    node.name, node.args = name, arguments
    node.body = [ast.Expr(ast.Constant(doc)), *body]
    return node


class Statements(Expressions):
    def __init__(
        self,
        inlining: Inlining,
        imports: Imports,
        callees: dict[Function, str],
        path: str,
    ) -> None:
        super().__init__(inlining, imports)
        self.callees = callees
        self.path = path
        self.annotates = ""  # the sweep whose statements get their source line
        self.last_line: tuple[str, int] | None = None
        self.headings: dict[str, str] = {}

    def function_body(self, block: Block) -> list[ast.stmt]:
        body = self.block(block)
        results = self.values(block.results)
        value = results[0] if len(results) == 1 else ast.Tuple(results, ast.Load())
        return [*body, ast.Return(value)] if results else body

    def block(self, block: Block) -> list[ast.stmt]:
        self.share_names(block)
        bodies: list[list[ast.stmt]] = [[]]
        for op in block.ops:
            if op.results and op.results[0] in self.inlining.inline:
                continue
            comments = self.comments(op)
            if op.name in ("for", "while"):  # a source line stands over the loop itself
                *start, loop = self.loop(op)
                headings = [
                    each
                    for each in comments
                    if isinstance(each, Comment) and each.spaced
                ]
                bodies[-1] += [*headings, *start, *comments[len(headings) :], loop]
                continue
            bodies[-1] += comments
            if op.name == "enter":
                target = self.target(op.result) if self.is_used(op.result) else None
                bodies[-1].append(
                    entered := ast.With(
                        [ast.withitem(self.value(op.args[0]), target)], []
                    )
                )
                bodies.append(entered.body)
            elif op.name == "exit":
                bodies.pop()
            else:
                bodies[-1] += self.statement(op)
        return bodies[0]

    def share_names(self, block: Block) -> None:
        """Let what a branch or a loop hands on wish for the name that it arrives under."""
        for op in reversed(block.ops):
            pairs: list[tuple[Value, Value]] = []
            if op.name == "if":
                pairs = [
                    pair for arm in op.blocks for pair in zip(arm.results, op.results)
                ]
            elif op.name in ("for", "while"):
                for initial, param, yielded, result in Loop(op).carried():
                    self.variables[result] = self.variable(param)
                    pairs += [(initial, param), (yielded, param)]
            for source, destination in pairs:
                if (
                    not isinstance(source, Leaf)
                    and not source.named
                    and source not in self.variables
                ):
                    source.name = suggest(destination)

    def comments(self, op: Op) -> list[ast.stmt]:
        found: list[ast.stmt] = []
        sweep = (
            "reverse"
            if op.sweep == "reverse"
            else "" if op.spelling == "on entry" else "forward"
        )
        if heading := self.headings.pop(sweep, None):
            found.append(Comment.make(heading, spaced=True))
            self.headings.pop("forward", None)
        origin = op.origin
        if (
            origin
            and sweep == self.annotates
            and (origin.path, origin.statement_line) != self.last_line
        ):
            self.last_line = origin.path, origin.statement_line
            found.append(Comment.make(self.describe(origin)))
        return found

    def describe(self, origin: Origin) -> str:
        place = (
            ""
            if origin.path == self.path
            else origin.path.replace("\\", "/").rpartition("/")[2] + ":"
        )
        text = origin.statement
        text = (
            text if len(text) <= _COMMENT_WIDTH else text[: _COMMENT_WIDTH - 4] + " ..."
        )
        return f"{place}{origin.statement_line}: {text}"

    def bulky(self) -> dict[Variable, int]:
        """The ranks of the new arrays with several axes, which may well be large."""
        return {
            variable: value.type.rank or 0
            for value, variable in self.variables.items()
            if (value.type.rank or 0) > 1
            and value.type.only(Kind.ARRAY)
            and value.op
            and value.op.spelling != "on entry"
            and value.op.name not in ("unpack", "getitem")
        }

    def is_used(self, value: Value) -> bool:
        return bool(self.inlining.uses.get(value))

    def target(self, value: Value) -> ast.expr:
        return (
            local(self.variable(value), store=True)
            if self.is_used(value)
            else ast.Name("_", ast.Store())
        )

    def assignment(
        self, results: list[Value], source: ast.expr, unpacks: bool = False
    ) -> ast.stmt:
        if not any(map(self.is_used, results)):
            return ast.Expr(source)
        targets = [self.target(result) for result in results]
        return ast.Assign(
            [ast.Tuple(targets, ast.Store()) if unpacks or targets[1:] else targets[0]],
            source,
        )

    def copies(self, destinations: list[Value], sources: list[Value]) -> list[ast.stmt]:
        """Hand values on, all at once."""
        pairs = [
            (local(self.variable(d), store=True), self.value(s))
            for d, s in zip(destinations, sources)
        ]
        if len(pairs) < 2:
            return [ast.Assign([target], source) for target, source in pairs]
        node = Copies(
            [ast.Tuple([t for t, _ in pairs], ast.Store())],
            ast.Tuple([s for _, s in pairs], ast.Load()),
        )
        return [node]

    def statement(self, op: Op) -> list[ast.stmt]:
        match op.name:
            case "if" if op not in self.inlining.ternaries:
                return [self.branch(op)]
            case "function":
                return [self.closure(op)]
            case "invoke":
                return [
                    self.assignment(
                        op.results,
                        ast.Call(
                            dotted(self.callees[op.detail]), self.values(op.args), []
                        ),
                    )
                ]
            case "unpack":
                return [
                    self.assignment(op.results, self.value(op.args[0]), unpacks=True)
                ]
            case "setitem":
                return [
                    ast.Assign([self.subscript(*op.args[:2])], self.value(op.args[2]))
                ]
            case "update":
                return [
                    ast.AugAssign(
                        self.subscript(*op.args[:2]),
                        _operator(op.detail),
                        self.value(op.args[2]),
                    )
                ]
            case "inplace":
                return self.augmented(op, op.detail)
            case "setattr" if op.spelling == "frozen":
                holder, value = self.values(op.args)
                return [
                    ast.Expr(
                        self.call(
                            "builtins.object.__setattr__",
                            holder,
                            ast.Constant(op.detail),
                            value,
                        )
                    )
                ]
            case "setattr":
                return [
                    ast.Assign(
                        [ast.Attribute(self.value(op.args[0]), op.detail, ast.Store())],
                        self.value(op.args[1]),
                    )
                ]
        if isinstance(op.detail, Template) and isinstance(op.detail.node, ast.stmt):
            return self.verbatim(op)
        if self.may_update(op):
            return self.augmented(op, op.name)
        return [self.assignment(op.results, self.operation(op))]

    def may_update(self, op: Op) -> bool:
        """Whether `a = a + b` may be written `a += b`: a is a number, or ours to reuse."""
        if op.spelling not in ("accumulate", "augmented") and not (
            op.sweep and op.name in (ADD, SUB)
        ):
            return False
        left = op.args[0]
        if (
            isinstance(left, Leaf)
            or left in self.inlining.inline
            or suggest(left) != suggest(op.result)
        ):
            return False
        if left.type.only(Kind.NUMBER):
            return True
        fresh = left.made_by(*_FRESH_ARITHMETIC)
        alone = (
            len(self.inlining.uses[left]) == 1
            and fresh is not None
            and fresh.sweep == op.sweep
        )
        same_block = (
            fresh is not None
            and self.inlining.parents[fresh] is self.inlining.parents[op]
        )
        return (
            op.spelling == "accumulate"
            and alone
            and same_block
            and all(a.type.dtypes == Dtype.REAL for a in op.args)
        )

    def augmented(self, op: Op, operator: str) -> list[ast.stmt]:
        target, operand = op.args
        if op.results:
            updated = local(self.variable(op.result), store=True)
            return [
                *self.copies(op.results, [target]),
                ast.AugAssign(updated, _operator(operator), self.value(operand)),
            ]
        place = self.value(target)
        if isinstance(place, ast.Name | ast.Attribute) and not (
            target.made_by("global", "numpy.transpose")
            and target in self.inlining.inline
        ):
            place.ctx = ast.Store()
        else:
            place = ast.Subscript(place, ast.Constant(...), ast.Store())
        return [ast.AugAssign(place, _operator(operator), self.value(operand))]

    def branch(self, op: Op) -> ast.stmt:
        test, line = self.value(op.args[0]), self.last_line
        then, otherwise = (
            [*self.block(arm), *self.copies(op.results, arm.results)]
            for arm in op.blocks
        )
        for body in (then, otherwise):  # nothing is handed on after a `raise`
            raised = [
                i
                for i, node in enumerate(body)
                if isinstance(getattr(node, "statement", None), ast.Raise)
            ]
            del body[raised[0] + 1 if raised else len(body) :]
        self.last_line = line if self.last_line == line else None
        return ast.If(test, then, otherwise)

    def loop(self, op: Op) -> list[ast.stmt]:
        loop = Loop(op)
        start = [
            each
            for pair in zip(loop.params, loop.initial)
            for each in self.copies([pair[0]], [pair[1]])
        ]
        node: ast.For | ast.While
        if op.name == "for":
            node = ast.For(
                self.target(loop.body.params[0]), self.iterable(op.args[0]), [], []
            )
        else:
            (condition,), checks = op.blocks[1].results, self.block(op.blocks[1])
            node = ast.While(self.value(condition), [], [])
            if checks:
                node.test, node.body = ast.Constant(True), [
                    *checks,
                    ast.If(negation(node.test), [ast.Break()], []),
                ]
        node.body += self.block(loop.body)
        if isinstance(node, ast.For):
            self.unpack_in_header(node, loop.body)
        stop = loop.body.results[0]
        node.body += self.copies(loop.params, loop.yields)
        if not is_const(stop, False):
            node.body.append(
                ast.Break()
                if is_const(stop, True)
                else ast.If(self.value(stop), [ast.Break()], [])
            )
        self.last_line = None
        return [*start, node]

    def unpack_in_header(self, node: ast.For, body: Block) -> None:
        """`for a, b in pairs`, where the item is only taken apart."""
        item, first = body.params[0], body.ops[0] if body.ops else None
        if (
            first
            and first.name == "unpack"
            and self.inlining.uses[item] == [(first, 0)]
        ):
            at = int(isinstance(node.body[0], Comment))
            if isinstance(unpacking := node.body[at], ast.Assign):
                node.target = unpacking.targets[0]
                del node.body[: at + 1]

    def iterable(self, value: Value) -> ast.expr:
        sliced = value.made_by("getitem")
        if (
            sliced
            and value in self.inlining.inline
            and value.type.only(Kind.RANGE)
            and is_reversal(sliced.args[1])
        ):
            return self.call("builtins.reversed", self.value(sliced.args[0]))
        return self.value(value)

    def closure(self, op: Op) -> ast.stmt:
        (block,) = op.blocks
        self.headings.pop("reverse", None)
        node = definition(
            "",
            plain_arguments([""] * len(block.params)),
            "The reverse sweep.",
            self.function_body(block),
        )
        variables = [self.variable(value) for value in (op.result, *block.params)]
        places = [(node, "name"), *((arg, "arg") for arg in node.args.args)]
        node.variables = variables
        node.binders = [
            (*place, variable) for place, variable in zip(places, variables)
        ]
        return node

    def verbatim(self, op: Op) -> list[ast.stmt]:
        template: Template = op.detail
        for result in op.results:
            if not self.is_used(result):
                self.variables[result] = Variable(f"_{suggest(result)}")
        node = Verbatim()
        filled = self.filled(op)
        assert isinstance(filled, ast.stmt)
        node.statement, node.assigned = filled, [
            self.variable(result) for result in op.results
        ]
        node.binders = [
            (each, attribute, node.assigned[int(name[2:])])
            for each in ast.walk(filled)
            for attribute in ("name", "asname")
            if isinstance(name := getattr(each, attribute, None), str)
            and name.startswith("§r")
        ]
        started = [
            (op.results[r], op.args[a])
            for r, a in template.initial
            if op.args[a] is not UNDEFINED
        ]
        node.started = frozenset(self.variable(result) for result, _ in started)
        return [
            *(copy for result, old in started for copy in self.copies([result], [old])),
            node,
        ]
