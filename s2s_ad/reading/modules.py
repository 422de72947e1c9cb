"""What the top-level names of a module stand for, read from its source alone."""

from __future__ import annotations

import ast
import builtins
import importlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

from s2s_ad.errors import DifferentiationError
from s2s_ad.ir.types import UNKNOWN, Dtype, Kind, Spec
from s2s_ad.reading.files import SourceFile, read_source
from s2s_ad.reading.scopes import FunctionNode, assigned_names, bindings, walk_scope

_SEARCHED_BY_STAR = ("numpy", "scipy", "math", "cmath")
_NUMBA_DTYPES = (
    """float32 float64 complex64 complex128 int8 int16 int32 int64 intp uint8
uint16 uint32 uint64""".split()
)
# What Numba's own names mean outside compiled code.
_PLAIN_NAMES = {
    "numba.prange": "builtins.range",
    "numba.boolean": "numpy.bool_",
    **{f"numba.{name}": f"numpy.{name}" for name in _NUMBA_DTYPES},
}


@dataclass(frozen=True)
class Library:
    """Something installed, known by its dotted path and never read."""

    path: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", _PLAIN_NAMES.get(self.path, self.path))


@dataclass(frozen=True)
class Data:
    """A global whose value is read when the derivative runs."""

    home: Namespace
    name: str
    spec: Spec = UNKNOWN
    definition: ast.expr | None = None  # where a single assignment gives it


@dataclass(eq=False)
class UserFunction:
    node: FunctionNode
    file: SourceFile
    scope: Namespace  # where its free names are looked up
    home: Namespace  # where the generated code finds it
    path: str  # its name in `home`
    owner: UserClass | None = None
    decorated: bool = True  # whether its decorators still have to be applied
    importable: bool = True  # whether `path` in `home` is this very function
    defaults: Namespace | None = None  # those of a live function, by parameter

    @cached_property
    def undecorated(self) -> UserFunction:
        return replace(self, decorated=False, importable=False)

    @property
    def name(self) -> str:
        return getattr(self.node, "name", "lambda")

    @property
    def decorators(self) -> list[ast.expr]:
        return getattr(self.node, "decorator_list", []) if self.decorated else []


@dataclass(eq=False)
class UserClass:
    node: ast.ClassDef
    file: SourceFile
    scope: Namespace
    home: Namespace
    path: str
    methods: dict[str, list[UserFunction]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for node in self.node.body:
            if isinstance(node, ast.FunctionDef):
                path = f"{self.path}.{node.name}"
                method = UserFunction(
                    node, self.file, self.scope, self.home, path, self
                )
                self.methods.setdefault(node.name, []).append(method)
            elif (
                isinstance(node, ast.Assign) and ast.unparse(node.value) in self.methods
            ):
                for name in assigned_names(node.targets):  # as in `__radd__ = __add__`
                    self.methods[name] = self.methods[ast.unparse(node.value)][-1:]
            else:
                for name in assigned_names([node]):
                    self.methods.pop(name, None)
        for name in self.patched:
            self.methods.pop(name, None)

    @cached_property
    def patched(self) -> set[str]:
        """The attributes that its file assigns from outside its body."""
        if f"{self.node.name}." not in self.file.text:
            return set()
        return {
            node.attr
            for node in ast.walk(self.file.tree)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if getattr(node.value, "id", "") == self.node.name
        }


@dataclass(frozen=True)
class Transform:
    """A derivative function that the API made."""

    kind: str
    function: Binding
    variables: tuple[str, ...]
    several: bool
    parameters: tuple[str, ...]
    mode: str
    home: Namespace
    path: str


class Namespace(ABC):
    """A module of the user's, or the variables that a live closure holds."""

    name: str
    variables: Mapping[str, Any] = MappingProxyType({})  # if it is live
    internal = False  # one of the compiler's own rule files

    @abstractmethod
    def find(self, name: str) -> Binding | None: ...

    @abstractmethod
    def import_module(self, dotted: str, level: int = 0) -> Binding: ...

    @abstractmethod
    def names(self) -> list[str]: ...

    def holder_of(self, name: str) -> Namespace:
        """Where an assignment to this name goes."""
        return self

    def is_rebound_after(self, node: ast.expr) -> bool:
        """Whether a name has come to mean something else since this use of it."""
        return False

    def lookup(self, name: str) -> Binding | None:
        found = self.find(name)
        if found is None and hasattr(builtins, name):
            return Library(f"builtins.{name}")
        return found

    def resolve(self, node: ast.expr) -> Binding | None:
        """What a name or a dotted name stands for."""
        if isinstance(node, ast.Name):
            return self.lookup(node.id)
        if isinstance(node, ast.Attribute):
            return member(self.resolve(node.value), node.attr)
        return None

    def imported(self, node: ast.Import | ast.ImportFrom, name: str) -> Binding | None:
        """What an import statement binds to `name`."""
        for alias in node.names:
            top = alias.name.partition(".")[0]
            if (alias.asname or top) != name:
                continue
            if isinstance(node, ast.Import):
                return self.import_module(alias.name if alias.asname else top)
            return member(self.import_module(node.module or "", node.level), alias.name)
        return None


Binding = Library | Data | UserFunction | UserClass | Namespace | Transform


def member(owner: Binding | None, name: str) -> Binding | None:
    if isinstance(owner, Library):
        return Library(f"{owner.path}.{name}")
    return owner.find(name) if isinstance(owner, Namespace) else None


class Project:
    """The user's modules: those under the folder that the first one imports from."""

    def __init__(self, root: Path, shown_root: Path | None = None) -> None:
        self.root = root
        self.shown_root = shown_root or root
        self.modules: dict[str, SourceModule | None] = {}

    def module(self, dotted: str) -> SourceModule | None:
        if dotted not in self.modules:
            self.modules[dotted] = self._load(dotted)
        return self.modules[dotted]

    def _load(self, dotted: str) -> SourceModule | None:
        stem = Path(*dotted.split("."))
        for relative in (stem / "__init__.py", Path(f"{stem}.py")):
            if (self.root / relative).is_file():
                try:
                    file = read_source(
                        self.root / relative, str(self.shown_root / relative)
                    )
                except DifferentiationError:
                    return (
                        None  # as good as a library: refused if anything depends on it
                    )
                return SourceModule(dotted, file, self, relative.name == "__init__.py")
        if dotted and any((self.root / stem).glob("*.py")):  # a namespace package
            empty = SourceFile(str(stem), "", ast.Module([], []))
            return SourceModule(dotted, empty, self, True)
        return None


def open_module(path: Path) -> SourceModule:
    """The module in a file, named as its packages name it."""
    file = read_source(path)
    root, shown_root = path.absolute().parent, path.parent
    is_package = path.name == "__init__.py"
    parts = [] if is_package else [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        parts.insert(0, root.name)
        root = root.parent
        shown_root = shown_root.parent if shown_root.name else shown_root / ".."
    project = Project(root, shown_root)
    module = SourceModule(".".join(parts), file, project, is_package)
    project.modules[module.name] = module
    module.note_patches()
    return module


class SourceModule(Namespace):
    def __init__(
        self, name: str, file: SourceFile, project: Project, is_package: bool = False
    ) -> None:
        self.name = name
        self.file = file
        self.project = project
        self.is_package = is_package
        self._found: dict[str, Binding | None] = {}

    @cached_property
    def _statements(self) -> list[ast.stmt]:
        """The top level, but for the block that runs only as a script."""
        return [node for node in self.file.tree.body if not _is_main_guard(node)]

    @cached_property
    def _binders(self) -> dict[str, list[tuple[ast.stmt, ast.AST]]]:
        """For each name, the (top-level statement, node) pairs that bind it."""
        binders = defaultdict(list)
        for statement in self._statements:
            for name, node in bindings([statement]):
                binders[name].append((statement, node))
        return dict(binders)

    @cached_property
    def _rebound(self) -> set[str]:
        if "global" not in self.file.text:
            return set()
        found = (n for n in ast.walk(self.file.tree) if isinstance(n, ast.Global))
        return {name for node in found for name in node.names}

    def names(self) -> list[str]:
        return [name for name in self._binders if name != "*"]

    def statements_binding(self, name: str) -> list[ast.stmt]:
        return [statement for statement, _ in self._binders.get(name, [])]

    def note_patches(self) -> None:
        """After `other.f = g`, the source of `other` no longer says what its `f` is."""
        for node in walk_scope(self._statements):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                other = self.resolve(node.value)
                if isinstance(other, SourceModule) and not isinstance(
                    other.find(node.attr), Data
                ):
                    other._found[node.attr] = Data(other, node.attr)

    def is_rebound_after(self, node: ast.expr) -> bool:
        later = self.statements_binding(getattr(node, "id", ""))
        return any(statement.lineno > node.lineno for statement in later)

    def import_module(self, dotted: str, level: int = 0) -> Binding:
        if level:
            package = self.name.split(".")
            package = package[: len(package) - level + self.is_package]
            dotted = ".".join([*package, *filter(None, [dotted])])
        known = dotted.partition(".")[0] in (*_SEARCHED_BY_STAR, "s2s_ad")
        return (None if known else self.project.module(dotted)) or Library(dotted)

    def find(self, name: str) -> Binding | None:
        if name not in self._found:
            self._found[name] = None  # ends a cycle of imports or aliases
            self._found[name] = self._find(name) or self._submodule(name)
        return self._found[name]

    def _submodule(self, name: str) -> Binding | None:
        return self.project.module(f"{self.name}.{name}") if self.is_package else None

    def _find(self, name: str) -> Binding | None:
        binders = self._binders.get(name, [])
        last = binders[-1][0].lineno if binders else 0
        for statement, node in reversed(self._binders.get("*", [])):
            if statement.lineno > last and isinstance(node, ast.ImportFrom):
                if found := self._starred(node, name):
                    return found
        if name in self._rebound or name in ("__name__", "__file__"):
            return Data(self, name)
        if not binders:
            return None
        statement, node = binders[-1]
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports = (
                n for _, n in binders if isinstance(n, ast.Import | ast.ImportFrom)
            )
            choices = {self.imported(each, name) for each in imports}
            if statement is node or len(choices) == 1:
                return self.imported(node, name)
        elif statement is node or len(binders) == 1:
            if isinstance(node, ast.FunctionDef):
                return UserFunction(node, self.file, self, self, name)
            if isinstance(node, ast.ClassDef):
                return UserClass(node, self.file, self, self, name)
            if len(binders) == 1 and (value := _assigned(statement, node)):
                return self._constant(name, value)
        return Data(self, name)

    def _starred(self, node: ast.ImportFrom, name: str) -> Binding | None:
        module = self.import_module(node.module or "", node.level)
        if isinstance(module, Namespace):
            listed = getattr(module.find("__all__"), "definition", None)
            if isinstance(listed, ast.List | ast.Tuple):
                exported = name in (getattr(each, "value", "") for each in listed.elts)
            else:
                exported = not name.startswith("_")
            return module.find(name) if exported else None
        if isinstance(module, Library):
            if module.path.partition(".")[0] not in _SEARCHED_BY_STAR:
                unseen = name not in self._binders and not hasattr(builtins, name)
                return Data(self, name) if unseen else None
            library = importlib.import_module(module.path)
            if name in getattr(library, "__all__", dir(library)) and name[0] != "_":
                return member(module, name)
        return None

    def _constant(self, name: str, value: ast.expr) -> Binding:
        if isinstance(value, ast.Lambda):
            return UserFunction(value, self.file, self, self, name)
        if record := self._named_tuple(name, value):
            return record
        alias = self.resolve(value)
        if alias and not isinstance(alias, Data) and not self.is_rebound_after(value):
            return alias
        return Data(self, name, self._number_spec(value) or UNKNOWN, value)

    def _named_tuple(self, name: str, call: ast.expr) -> UserClass | None:
        """`namedtuple("P", "x y")`, as the class statement that it amounts to."""
        if not isinstance(call, ast.Call) or call.keywords or len(call.args) != 2:
            return None
        if self.resolve(call.func) != Library("collections.namedtuple"):
            return None
        try:
            given = ast.literal_eval(call.args[1])
        except ValueError:
            return None
        fields = given.replace(",", " ").split() if isinstance(given, str) else given
        body: list[ast.stmt] = [
            ast.AnnAssign(ast.Name(field, ast.Store()), ast.Constant(None), None, 1)
            for field in fields
        ]
        node = ast.parse("class _: pass").body[0]
        assert isinstance(node, ast.ClassDef)
        node.name, node.bases, node.body = name, [call.func], body
        return UserClass(node, self.file, self, self, name)

    def _number_spec(self, node: ast.expr) -> Spec | None:
        """The description of arithmetic on literals and other such constants."""
        dtypes = 0
        operands = [node]
        while operands:
            match operand := operands.pop():
                case ast.Constant(value=bool()):
                    return None
                case ast.Constant(value=int() | float() | complex() as number):
                    dtypes |= {int: Dtype.INT, float: Dtype.REAL}.get(
                        type(number), Dtype.COMPLEX
                    )
                case ast.BinOp(left, operator, right):
                    dtypes |= Dtype.REAL * isinstance(operator, ast.Div | ast.Pow)
                    operands += [left, right]
                case ast.UnaryOp(ast.USub(), inner):
                    operands.append(inner)
                case _:
                    found = self.resolve(operand)
                    if found in (Library("numpy.pi"), Library("math.pi")):
                        dtypes |= Dtype.REAL
                    elif isinstance(found, Data) and found.spec.kinds == Kind.NUMBER:
                        dtypes |= found.spec.dtypes
                    else:
                        return None
        # `RATE = 2` may well be set to 2.5 before the derivative runs.
        return Spec(Kind.NUMBER, 0, dtypes | Dtype.REAL)


def _assigned(statement: ast.stmt, target: ast.AST) -> ast.expr | None:
    """The expression that a plain assignment gives to one of its targets."""
    if isinstance(statement, ast.AnnAssign) and statement.target is target:
        return statement.value
    if isinstance(statement, ast.Assign):
        for each in statement.targets:
            if each is target:
                return statement.value
            if isinstance(each, ast.Tuple) and isinstance(statement.value, ast.Tuple):
                if target in each.elts and len(each.elts) == len(statement.value.elts):
                    return statement.value.elts[each.elts.index(target)]
    return None


def _is_main_guard(node: ast.stmt) -> bool:
    match node:
        case ast.If(
            ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]),
            orelse=[],
        ):
            return True
    return False
