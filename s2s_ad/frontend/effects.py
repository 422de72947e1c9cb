"""What code that is left opaque may do, judged from its names and its syntax."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from s2s_ad.frontend.outputs import names_from_output
from s2s_ad.reading.modules import Binding, Data, Library, UserClass, UserFunction
from s2s_ad.reading.scopes import assigned_names, body_of, local_names, parameters


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


NUMERICAL = _words("numpy scipy math cmath")
_HARMLESS_MODULES = NUMERICAL | _words(
    """builtins collections contextlib copy csv dataclasses datetime decimal enum
    fractions functools itertools json logging matplotlib operator os pathlib pprint
    random re s2s_ad statistics string sys time tqdm typing warnings"""
)
_WRITING_FUNCTIONS = _words(
    """shuffle copyto put putmask place put_along_axis fill_diagonal at setattr delattr
    setitem delitem iadd isub imul itruediv next nditer"""
)
_VIEWING_FUNCTIONS = _words(
    """as_strided sliding_window_view nditer ndenumerate asanyarray asmatrix require
    ascontiguousarray asfortranarray asarray_chkfinite broadcast_arrays frombuffer
    real_if_close trim_zeros unstack matrix masked_array array asarray nan_to_num
    reshape ravel squeeze transpose einsum meshgrid ix_ broadcast_to astype diagonal"""
)
FRESH_METHODS = _words(
    """all any argmax argmin argsort beta binomial choice clip count cumprod cumsum
    decode dot encode endswith exponential flatten format gamma index integers item join
    lower max mean min multivariate_normal nonzero normal permutation poisson prod rand
    randint randn random read readline readlines replace round searchsorted split
    standard_normal startswith std strip sum toarray tolist trace uniform upper var"""
)
LOGGING_METHODS = _words("debug info warning error critical exception")
_READING_METHODS = (
    FRESH_METHODS
    | LOGGING_METHODS
    | _words(
        """astype conj copy diagonal get items keys ravel reshape squeeze swapaxes take
        to_numpy tocsc tocsr transpose values view"""
    )
)
INTROSPECTION = frozenset(
    f"builtins.{n}" for n in ("eval", "exec", "locals", "globals")
)


@dataclass(frozen=True)
class Effects:
    writes: bool = False  # to its arguments
    foreign: bool = False  # touches module state
    aliases: bool = True

    def __or__(self, other: Effects) -> Effects:
        return Effects(self.writes or other.writes, self.foreign or other.foreign)


ANYTHING = Effects(True, True)


def library_effects(path: str, keywords: Iterable[str | None] = ()) -> Effects:
    package, name = path.partition(".")[0], path.rpartition(".")[2]
    if package not in _HARMLESS_MODULES:
        return ANYTHING
    overwrites = any(
        k in ("out", "output", "copy") or "overwrite" in (k or "") for k in keywords
    )
    writes = name in _WRITING_FUNCTIONS or overwrites
    aliases = writes or package not in NUMERICAL or name in _VIEWING_FUNCTIONS
    # What another library returns may be a container of any kind, with ways of its own.
    foreign = not writes and package in ("collections", "json", "csv", "itertools")
    return Effects(writes, foreign, aliases)


def method_effects(name: str, keywords: Iterable[str | None] = ()) -> Effects:
    if name in _READING_METHODS and "out" not in keywords:
        return Effects(aliases=name not in FRESH_METHODS)
    return Effects(writes=True)


Resolver = Callable[[ast.expr], Binding | None]


def function_effects(
    function: UserFunction, seen: set[UserFunction] | None = None
) -> Effects:
    seen = set() if seen is None else seen
    if function in seen:
        return Effects()
    seen.add(function)
    names = local_names(function.node)

    def resolve(node: ast.expr) -> Binding | None:
        return None if _root(node) in names else function.scope.resolve(node)

    inputs = [arg.arg for arg in parameters(function.node.args)]
    if function.name == "__init__":
        inputs = inputs[1:]
    found = syntax_effects(body_of(function.node), inputs, resolve, seen)
    # A decorator may keep what the function returns, as a cache does.
    return Effects(found.writes, found.foreign or bool(function.decorators))


def class_effects(cls: UserClass, seen: set[UserFunction] | None = None) -> Effects:
    found = (
        ANYTHING
        if any(not isinstance(cls.scope.resolve(b), Library) for b in cls.node.bases)
        else Effects()
    )
    for name in ("__new__", "__init__", "__post_init__"):
        for method in cls.methods.get(name, []):
            found |= function_effects(method, seen)
    return found


def syntax_effects(
    body: Sequence[ast.AST],
    inputs: Iterable[str],
    resolve: Resolver,
    seen: set[UserFunction] | None = None,
) -> Effects:
    """Whether code may write to what it is given, or to the globals that it names."""
    nodes = [node for top in body for node in ast.walk(top)]
    outside = set(inputs)
    foreign = False
    for node in nodes:
        if isinstance(node, ast.Global):
            return ANYTHING
        if isinstance(node, ast.Name | ast.Attribute):
            found = resolve(node)
            if isinstance(found, Data) and found.spec.rank != 0:
                foreign = True
                outside.add(_root(node))

    def borrowed(node: ast.AST) -> bool:
        """Whether an expression may be, or hold, memory from outside."""
        if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare):
            return any(isinstance(c, ast.List) and borrowed(c) for c in ast.walk(node))
        if isinstance(node, ast.Call):
            callee = resolve(node.func)
            if isinstance(callee, Library):
                viewing = (
                    library_effects(callee.path).aliases
                    and callee.path != "numpy.array"
                )
                if not viewing or callee.path in ("builtins.len", "builtins.range"):
                    return False
            elif isinstance(node.func, ast.Attribute) and node.func.attr in (
                *FRESH_METHODS,
                "copy",
            ):
                return False
        if isinstance(node, ast.Name):
            return node.id in outside
        parts = (
            [node.value]
            if isinstance(node, ast.Subscript)
            else ast.iter_child_nodes(node)
        )
        return any(borrowed(part) for part in parts)

    flows = list(_flows(nodes))
    size = -1
    while size != len(outside):
        size = len(outside)
        outside.update(n for names, source in flows if borrowed(source) for n in names)

    writes = False
    for node in nodes:
        if isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(
            node.ctx, ast.Load
        ):
            writes |= borrowed(node.value)
        elif isinstance(node, ast.AugAssign):
            writes |= borrowed(node.target)
        elif isinstance(node, ast.Call):
            effects = _call_effects(node, resolve, seen)
            foreign |= effects.foreign
            handed = [node.func, *node.args, *node.keywords]
            writes |= effects.writes and (effects.foreign or any(map(borrowed, handed)))
    return Effects(writes, foreign)


def _flows(nodes: list[ast.AST]) -> Iterable[tuple[list[str], ast.expr]]:
    """(names, expression) wherever the names may come to hold that value."""
    for node in nodes:
        match node:
            case ast.Assign(targets, value):
                yield assigned_names(targets) + [
                    _root(t) for t in targets if isinstance(t, ast.Attribute)
                ], value
            case ast.AnnAssign(
                target=target, value=ast.expr() as value
            ) | ast.NamedExpr(target=target, value=value):
                yield assigned_names([target]), value
            case ast.For(target=target, iter=value) | ast.comprehension(
                target=target, iter=value
            ):
                yield assigned_names([target]), value


def _outputs(node: ast.Call, path: str, receivers: int) -> list[str]:
    stored = any(
        isinstance(a, ast.Name | ast.Attribute | ast.Subscript)
        for a in node.args[1 - receivers :]
    )
    return names_from_output(path, len(node.args) + receivers) if stored else []


def _call_effects(
    node: ast.Call, resolve: Resolver, seen: set[UserFunction] | None
) -> Effects:
    callee = resolve(node.func)
    keywords = [keyword.arg for keyword in node.keywords]
    if isinstance(callee, Library):
        return library_effects(callee.path, keywords + _outputs(node, callee.path, 0))
    if isinstance(callee, UserFunction):
        return function_effects(callee, seen)
    if isinstance(callee, UserClass):
        return class_effects(callee, seen)
    if isinstance(node.func, ast.Attribute):
        name = node.func.attr
        return method_effects(name, keywords + _outputs(node, f"numpy.{name}", 1))
    return Effects(writes=True)


def _root(node: ast.expr) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""
