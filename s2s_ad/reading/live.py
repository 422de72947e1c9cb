"""Names resolved against running Python, for the functions that the API is handed."""

from __future__ import annotations

import ast
import dataclasses
import enum
import functools
import importlib
import sys
from collections.abc import Callable, Hashable, Mapping
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from s2s_ad.ir.types import ANY_KEY, UNKNOWN, Dtype, Kind, Spec
from s2s_ad.reading import locating, sparsity
from s2s_ad.reading.files import parse_source
from s2s_ad.reading.modules import (
    Binding,
    Data,
    Library,
    Namespace,
    Transform,
    UserClass,
    UserFunction,
)
from s2s_ad.runtime.trees import parts_of

_DTYPES = {
    "b": Dtype.BOOL,
    "i": Dtype.INT,
    "u": Dtype.INT,
    "f": Dtype.REAL,
    "c": Dtype.COMPLEX,
}
_CONTAINERS: dict[type, int] = {list: Kind.LIST, tuple: Kind.TUPLE, dict: Kind.DICT}
_MOST_ITEMS = 24  # that are described one by one
_MOST_DEPTH = 6
_MISSING = object()
_FIXED_MODULES = ("np", "numpy", "math", "scipy")  # not worth a look on every call
BOUND_METHOD, PARTIAL = "bound method", "partial"
_WRAPPERS: dict[type, str] = {MethodType: BOUND_METHOD, functools.partial: PARTIAL}


def _parts(value: Any) -> dict[Any, Any] | None:
    """What the compiler may look at inside a value."""
    kind = type(value)
    if kind is MethodType and not locating.is_library(value.__module__):
        return {"__self__": value.__self__, "__func__": value.__func__}
    if kind is functools.partial:
        return {"func": value.func, "args": value.args, "keywords": value.keywords}
    if (
        kind in (list, tuple, dict)
        or isinstance(value, tuple)
        and hasattr(value, "_fields")
    ):
        return parts_of(value)
    plain = not isinstance(
        value, (type, np.ndarray, list, dict, tuple, enum.Enum)
    ) and not hasattr(value, "py_func")
    return (
        parts_of(value) if plain and not locating.is_library(kind.__module__) else None
    )


def fingerprint(value: Any, depth: int = 0) -> Any:
    """Equal for two values if code compiled for one is right for the other."""
    kind: Any = type(value)
    if kind is np.ndarray:
        return value.ndim, value.dtype
    if kind is float or kind is int or kind is str:
        return kind
    parts = _parts(value) if depth < _MOST_DEPTH else None
    if parts is None:
        named = (
            isinstance(value, ModuleType)
            or callable(value)
            and isinstance(value, Hashable)
        )
        return value if named else kind
    if len(parts) > _MOST_ITEMS and kind in (list, tuple, dict):
        return kind, frozenset(fingerprint(part, depth + 1) for part in parts.values())
    return kind, tuple(
        (key, fingerprint(part, depth + 1)) for key, part in parts.items()
    )


class World:
    """One compilation's view of live objects, and what it has assumed about them."""

    def __init__(self) -> None:
        self.modules: dict[int, LiveNamespace] = {}
        self.definitions: dict[int, tuple[object, UserFunction | UserClass | None]] = {}
        self.assumptions: list[tuple[Callable[[], object], Hashable]] = []
        self.narrow = False  # a NumPy scalar is not float64

    def still_holds(self) -> bool:
        for read, seen in self.assumptions:
            # A module or a function is its own fingerprint.
            if (value := read()) is not seen and fingerprint(value) != seen:
                return False
        return True

    def module(self, variables: dict[str, Any]) -> LiveNamespace:
        if id(variables) not in self.modules:
            name = str(variables.get("__name__", "module"))
            self.modules[id(variables)] = LiveNamespace(self, name, variables)
        return self.modules[id(variables)]

    def holder(self, name: str, value: object) -> LiveNamespace:
        return LiveNamespace(self, "given", {name: value})

    def binding(self, value: object, home: Namespace, name: str) -> Binding:
        if isinstance(value, ModuleType):
            library = locating.is_library(value.__name__)
            return Library(value.__name__) if library else self.module(vars(value))
        if found := self.callable(value):
            return found
        return Data(home, name, self.spec(value))

    def callable(
        self, value: Any
    ) -> Library | UserFunction | UserClass | Transform | None:
        if isinstance(value, (np.ndarray, int, float, str, list, tuple, dict)):
            return None
        if transform := getattr(type(value), "as_transform", None):
            found: Transform = transform(value, self)
            return found
        function = getattr(value, "py_func", value)  # under Numba's @njit
        if isinstance(function, FunctionType | type):
            code_home = getattr(function, "__globals__", {}).get(
                "__name__", function.__module__
            )
            if not locating.is_library(code_home):
                return self.definition(function)
        path = locating.library_path(value)
        return Library(path) if path else None

    def definition(self, value: FunctionType | type) -> UserFunction | UserClass | None:
        if id(value) not in self.definitions:
            self.definitions[id(value)] = value, None
            found = (
                self._class(value) if isinstance(value, type) else self._function(value)
            )
            self.definitions[id(value)] = value, found
        return self.definitions[id(value)][1]

    def _place(
        self, value: FunctionType | type, module: LiveNamespace
    ) -> tuple[Namespace, str]:
        """Where generated code can find a function or a class."""
        name = value.__name__ if value.__name__.isidentifier() else "function"
        return (
            module if module.variables.get(name) is value else self.holder(name, value)
        ), name

    def _scope(self, function: FunctionType) -> LiveNamespace:
        module = self.module(function.__globals__)
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        return (
            LiveNamespace(self, "closure", _Cells(cells), module) if cells else module
        )

    def _function(self, function: FunctionType) -> UserFunction | None:
        code = function.__code__
        file = locating.source_file(code.co_filename, function.__globals__)
        node = locating.function_node(code, file) if file else None
        if not file or not node:
            return None
        positional = code.co_varnames[: code.co_argcount][::-1]
        defaults = dict(zip(positional, (function.__defaults__ or ())[::-1])) | (
            function.__kwdefaults__ or {}
        )
        home, path = self._place(function, self.module(function.__globals__))
        # The object is whatever its decorators made of the text, so they are done with.
        found = UserFunction(
            node, file, self._scope(function), home, path, decorated=False
        )
        found.defaults = LiveNamespace(self, "defaults", defaults)
        found.owner = self._owner(function)
        return found

    def _owner(self, function: FunctionType) -> UserClass | None:
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        owner = (
            self.definition(cells["__class__"].cell_contents)
            if "__class__" in cells
            else None
        )
        return owner if isinstance(owner, UserClass) else None

    def _class(self, cls: type) -> UserClass | None:
        members = [
            getattr(m, "fget", getattr(m, "__func__", m)) for m in vars(cls).values()
        ]
        methods = [
            m
            for m in members
            if isinstance(m, FunctionType)
            and m.__code__.co_qualname.startswith(f"{cls.__qualname__}.")
        ]
        variables = (
            methods[0].__globals__
            if methods
            else vars(sys.modules.get(cls.__module__, sys))
        )
        path = (
            methods[0].__code__.co_filename
            if methods
            else variables.get("__file__", "")
        )
        file = locating.source_file(path, variables)
        node = file and locating.class_node(
            cls, file, methods[0].__code__.co_firstlineno if methods else None
        )
        module = self.module(variables)
        if not file or not node:
            return None if methods else self._record(cls)
        cells = {
            n: c
            for m in methods
            for n, c in zip(m.__code__.co_freevars, m.__closure__ or ())
        }
        bases = {
            b.id: base
            for b, base in zip(node.bases, cls.__bases__)
            if isinstance(b, ast.Name) and b.id not in variables
        }
        scope = LiveNamespace(self, "bases", bases, module) if bases else module
        scope = (
            LiveNamespace(self, "closure", _Cells(cells), scope)
            if cells.keys() - {"__class__"}
            else scope
        )
        return UserClass(node, file, scope, *self._place(cls, module))

    def _record(self, cls: Any) -> UserClass | None:
        """A named tuple or a dataclass with no source, which its fields describe."""
        if hasattr(cls, "__dataclass_fields__"):
            heading = f"@dataclasses.dataclass(frozen=True)\nclass {cls.__name__}:"
            fields = {f.name: f.default for f in dataclasses.fields(cls)}
        elif hasattr(cls, "_fields"):
            heading = f"class {cls.__name__}(typing.NamedTuple):"
            fields = {
                name: cls._field_defaults.get(name, dataclasses.MISSING)
                for name in cls._fields
            }
        else:
            return None
        lines = [
            f"    {name}: object"
            + f" = default_{name}" * (v is not dataclasses.MISSING)
            for name, v in fields.items()
        ]
        file = parse_source(
            "\n".join([heading, "    pass", *lines]), f"<{cls.__name__}>"
        )
        variables = {f"default_{name}": value for name, value in fields.items()}
        variables |= {
            name: importlib.import_module(name) for name in ("dataclasses", "typing")
        }
        node = file.tree.body[0]
        assert isinstance(node, ast.ClassDef)
        return UserClass(
            node,
            file,
            LiveNamespace(self, "defaults", variables),
            self.holder(cls.__name__, cls),
            cls.__name__,
        )

    def spec(
        self, value: Any, variable: bool = False, promote: bool = True, depth: int = 0
    ) -> Spec:
        """A full description: the caller checks it again before every call."""
        if (
            isinstance(value, (int, float, complex, np.generic))
            or type(value) is np.ndarray
        ):
            return self._numeric_spec(value, variable, promote)
        if value is None or isinstance(value, (str, slice, range)):
            return Spec(
                {type(None): Kind.NONE, slice: Kind.SLICE, range: Kind.RANGE}.get(
                    type(value), Kind.TEXT
                ),
                dtypes=0,
            )
        if variable and isinstance(value, enum.Enum):
            return Spec(Kind.TEXT, dtypes=0)  # a label, with no derivative
        if found := sparsity.live_spec(value, variable):
            return found
        parts = _parts(value) if depth < _MOST_DEPTH else None
        if callable(value) and (target := self.callable(value)):
            return Spec(Kind.FUNCTION, dtypes=0, target=target)
        if parts is None:
            return dataclasses.replace(
                UNKNOWN, promotes=variable and isinstance(value, np.ndarray)
            )
        named = getattr(value, "_fields", ())
        promote = promote and isinstance(value, (list, tuple)) and not named
        many = len(parts) > _MOST_ITEMS and type(value) in (list, tuple, dict)
        if many:
            parts = {fingerprint(part, depth + 1): part for part in parts.values()}
        fields = [
            (ANY_KEY if many else key, self.spec(part, variable, promote, depth + 1))
            for key, part in parts.items()
        ]
        fields += [(name, spec) for name, (_, spec) in zip(named, fields)]
        kind = Kind.TUPLE if named else _CONTAINERS.get(type(value), Kind.OBJECT)
        special = _WRAPPERS.get(type(value))
        cls = special or (
            self.definition(type(value)) if kind == Kind.OBJECT or named else None
        )
        if kind == Kind.OBJECT and cls is None:
            return dataclasses.replace(UNKNOWN, promotes=variable)
        length = len(parts) if kind & Kind.SEQUENCE and not many else None
        return Spec(
            kind,
            None,
            0,
            tuple(fields),
            length,
            cls,
            any(spec.promotes for _, spec in fields),
            exact=True,
        )

    def _numeric_spec(self, value: Any, variable: bool, promote: bool) -> Spec:
        array = np.asarray(value)
        dtypes = (
            Dtype.INT
            if isinstance(value, int) and not isinstance(value, bool)
            else _DTYPES.get(array.dtype.kind)
        )
        if dtypes is None:
            return dataclasses.replace(UNKNOWN, promotes=variable)
        self.narrow |= isinstance(value, np.floating) and not isinstance(value, float)
        kind = Kind.ARRAY if isinstance(value, np.ndarray) else Kind.NUMBER
        if not variable or dtypes == Dtype.REAL:
            return Spec(kind, array.ndim, dtypes)
        if promote or dtypes == Dtype.COMPLEX:  # on entry it is promoted, or refused
            return Spec(kind, array.ndim, Dtype.REAL, promotes=True)
        return Spec(kind, array.ndim, dtypes | Dtype.REAL)


class _Cells(Mapping[str, Any]):
    """A closure's variables, read as they are now."""

    def __init__(self, cells: dict[str, Any]) -> None:
        self.cells = cells

    def __getitem__(self, name: str) -> Any:
        try:
            return self.cells[name].cell_contents
        except ValueError:
            raise KeyError(name) from None

    def __iter__(self) -> Any:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)


class _CellView:
    def __init__(self, cells: dict[str, Any]) -> None:
        object.__setattr__(self, "cells of the closure", cells)

    def __getattr__(self, name: str) -> Any:
        return vars(self)["cells of the closure"][name].cell_contents

    def __setattr__(self, name: str, value: object) -> None:
        vars(self)["cells of the closure"][name].cell_contents = value


class _View:
    """Takes a dict for its `__dict__`, and so shows its entries as attributes."""


class LiveNamespace(Namespace):
    def __init__(
        self,
        world: World,
        name: str,
        variables: Mapping[str, Any],
        outer: LiveNamespace | None = None,
    ) -> None:
        self.world = world
        self.name = name
        self.variables = variables
        self.outer = outer
        self._found: dict[str, Binding] = {}

    def view(self) -> object:
        """The object through which generated code reads these variables."""
        if isinstance(self.variables, _Cells):
            return _CellView(self.variables.cells)
        view = _View()
        view.__dict__ = self.variables  # type: ignore[assignment]
        return view

    def holder_of(self, name: str) -> Namespace:
        return (
            self
            if name in self.variables or not self.outer
            else self.outer.holder_of(name)
        )

    def find(self, name: str) -> Binding | None:
        if name not in self.variables:
            return self.outer.find(name) if self.outer else None
        if name not in self._found:
            value = self.variables[name]
            self._found[name] = found = self.world.binding(value, self, name)
            if (
                isinstance(found, Data)
                and not isinstance(value, (int, float, np.ndarray))
                and not _holds_code(found.spec)
                and not sparsity.holds_sparse(found.spec)
            ):
                # Lists and dicts of data may grow from call to call, as a log does.
                self._found[name] = Data(self, name)
            elif not isinstance(value, ModuleType) or name not in _FIXED_MODULES:
                read = functools.partial(self.variables.get, name, _MISSING)
                self.world.assumptions.append((read, fingerprint(value)))
        return self._found[name]

    def names(self) -> list[str]:
        """Those of its classes and modules, which is all that a search of it is for."""
        found = [
            name
            for name, value in list(self.variables.items())
            if isinstance(value, type)
        ]
        return found + (self.outer.names() if self.outer else [])

    def import_module(self, dotted: str, level: int = 0) -> Binding:
        if self.outer:
            return self.outer.import_module(dotted, level)
        if not level and locating.is_library(dotted):
            return Library(dotted)
        module = importlib.import_module(
            "." * level + dotted, self.variables.get("__package__")
        )
        return self.world.module(vars(module))


def _holds_code(spec: Spec) -> bool:
    return spec.target is not None or any(
        _holds_code(field) for _, field in spec.fields
    )
