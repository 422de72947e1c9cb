"""The functions that Numba compiles, and the data that Python hands to them."""

from __future__ import annotations

import ast
import copy
import keyword
from dataclasses import dataclass, field

from s2s_ad.codegen.printing import Comment
from s2s_ad.codegen.variables import Variable
from s2s_ad.jit.nodes import Read, Reading, library_name, read
from s2s_ad.jit.statements import reference
from s2s_ad.reading.modules import Data, Library, Namespace, UserClass, UserFunction
from s2s_ad.reading.scopes import body_of, free_names


@dataclass(eq=False)
class Kernel:
    node: ast.FunctionDef
    params: list[Variable] = field(default_factory=list)  # none in code of the user's
    readings: dict[Reading, str] = field(default_factory=dict)  # with their names here

    def calls(self, kernels: dict[str, Kernel]) -> list[tuple[ast.Call, Kernel]]:
        return [
            (node, kernels[name])
            for node in ast.walk(self.node)
            if isinstance(node, ast.Call)
            and (name := getattr(node.func, "id", "")) in kernels
        ]


def pass_readings(kernels: dict[str, Kernel], reserved: set[str]) -> None:
    """Make a parameter of each reading, in each kernel that needs it or passes it on."""
    calls = {kernel: kernel.calls(kernels) for kernel in kernels.values()}
    for kernel in calls:
        nodes = [node for node in ast.walk(kernel.node) if isinstance(node, Read)]
        kernel.readings = {node.reading: "" for node in nodes}
    count = -1
    while count != (count := sum(len(kernel.readings) for kernel in calls)):
        for kernel, made in calls.items():
            for _, callee in made:
                kernel.readings |= callee.readings
    for kernel, made in calls.items():
        for call, callee in made:
            call.args[:0] = map(read, callee.readings)
        _name_readings(kernel, reserved)


def _name_readings(kernel: Kernel, reserved: set[str]) -> None:
    nodes = list(ast.walk(kernel.node))
    taken = reserved | {variable.wish for variable in kernel.params}
    taken |= {n.id for n in nodes if isinstance(n, ast.Name)}
    taken |= {n.arg for n in nodes if isinstance(n, ast.arg)}
    for reading in kernel.readings:
        words = [reading.name.rpartition(".")[2], *(key for _, key in reading.steps)]
        name = "_".join(word for word in words if word.isidentifier()) or "data"
        while name in taken or keyword.iskeyword(name):
            name += "_"
        taken.add(name)
        kernel.readings[reading] = name
    for node in nodes:
        if isinstance(node, Read):
            node.id, node.__class__ = kernel.readings[node.reading], ast.Name  # type: ignore[assignment]
    kernel.node.args.args[:0] = map(ast.arg, kernel.readings.values())


def static_body(function: UserFunction, path: str) -> list[ast.stmt]:
    """The statements of a function with nothing active in it, as the user wrote them."""
    node = copy.deepcopy(function.node)
    for each in ast.walk(node):
        if isinstance(each, ast.stmt | ast.expr):
            vars(each)["origin"] = function.file.origin(each)
    body = body_of(node)[
        bool(isinstance(node, ast.FunctionDef) and ast.get_docstring(node)) :
    ]
    relocator = _Relocator(function.scope, set(free_names(node)))
    file = "" if function.file.path == path else f"{_last(function.file.path)}:"
    return _commented([relocator.visit(each) for each in body], function, file)


def _last(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _commented(
    body: list[ast.stmt], function: UserFunction, file: str
) -> list[ast.stmt]:
    lines: list[ast.stmt] = []
    for node in body:
        origin = function.file.origin(node)
        lines += [Comment.make(f"{file}{origin.line}: {origin.text.strip():.72}"), node]
    return lines


class _Relocator(ast.NodeTransformer):
    def __init__(self, scope: Namespace, free: set[ast.Name]) -> None:
        self.scope = scope
        self.free = free

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        plain = ast.Assign([node.target], node.value) if node.value else ast.Pass()
        return self.generic_visit(ast.copy_location(plain, node))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return self.outer(node) or self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self.outer(node) or node

    def outer(self, node: ast.Name | ast.Attribute) -> ast.expr | None:
        root: ast.expr = node
        while isinstance(root, ast.Attribute):
            root = root.value
        spelled: ast.expr
        match self.scope.resolve(node) if root in self.free else None:
            case Library(path):
                spelled = library_name(path)
            case Data(home, name) as found:
                spelled = reference(found, home, name)
            case UserFunction() | UserClass() as found:
                spelled = reference(found, found.home, found.path)
            case _:
                return None
        vars(spelled)["origin"] = vars(node).get("origin")
        return spelled
