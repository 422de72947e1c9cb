"""Derivatives inside differentiated code, which is how transforms nest.

The inner call is lowered into a function of its own, that is differentiated, and the
result is spliced in as ordinary code for the outer transform to work on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from s2s_ad import runtime
from s2s_ad.analysis.infer import analyse_block
from s2s_ad.analysis.memory import written_by
from s2s_ad.analysis.results import mirror
from s2s_ad.errors import DifferentiationError
from s2s_ad.frontend import names, passthrough
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.frontend.names import Closure, Made
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Function, Op, Value, is_const
from s2s_ad.ir.rewrite import Copier, free_in
from s2s_ad.ir.types import UNKNOWN, Kind, Spec, Type, reachable
from s2s_ad.reading.modules import Transform, UserFunction
from s2s_ad.reading.scopes import parameters
from s2s_ad.rules.table import own_module

KINDS = ("grad", "value_and_grad", "jvp", "vjp", "jacobian", "hvp", "hessian")
# Two more modes of a Jacobian, for the API: its sweeps alone, and a sparse one.
SWEEPS, SPARSE = "sweeps", "sparse"
_MOST_DEPTH = 6
_SPARSE_CAUSE = "a sparse Jacobian has no derivative"


@dataclass(frozen=True)
class Derivative:
    """Which derivative of which function."""

    kind: str
    callee: Value
    wrt: tuple[int | str, ...]
    several: bool
    mode: str = "auto"  # of a Jacobian
    unit_seeds: bool = False  # the seeds are mostly exact zeros
    live: Value | None = None  # the API's own function for it


@dataclass(eq=False)
class Transformed(Made):
    derivative: Derivative


@dataclass(eq=False)
class Pullback(Made):
    body: Block
    transposes: bool = True  # it was compiled so that it can be differentiated


@dataclass(eq=False)
class Fixed(Made):
    """A call with all but its variables fixed, as a function of those alone."""

    callee: Value
    args: list[Value]
    keywords: Keywords
    places: list[int | str]
    several: bool


def made_function(cx: Context, kind: type[Made], *fields: object) -> Value:
    """A function that exists only while compiling."""
    cause = "a derivative function is handed to code that the compiler does not see"
    remedy = "call it here, or make it at the top level of the module"
    value = cx.build.value("unwritten", [], detail=cx.refusal(cause, remedy))
    made = kind(value, cx.build.block, cx.loop_depth > 0, *fields)
    return names.function_value(cx, cx.key("transform"), made)


def transform(kind: str, cx: Context, args: list[Value], keywords: Keywords) -> Value:
    """`s2s_ad.grad(f, wrt)` and its kin."""
    given = dict(zip(("f", "wrt"), args)) | keywords
    wrt, mode = given.pop("wrt", Const(0)), given.pop("mode", Const("auto"))
    for name in ("backend", "executor"):  # these change no number
        given.pop(name, None)
    if not is_const(given.pop("sparse", Const(False)), False):
        raise cx.refusal(
            f"{_SPARSE_CAUSE}, and cannot be made in differentiated code",
            "leave `sparse` out; for s2s_ad.implicit, pass jacobian='sparse'",
        )
    literal = wrt.made_by("tuple")
    chosen = literal.args if literal else [wrt]
    places = tuple(each.value for each in chosen if isinstance(each, Const))
    if (
        list(given) != ["f"]
        or len(places) != len(chosen)
        or not isinstance(mode, Const)
    ):
        raise cx.refusal(
            f"the options of `{kind}` are not known while compiling",
            "write them out as literals",
        )
    derivative = Derivative(
        kind, given["f"], places, bool(literal), mode.value, unit_seeds=cx.internal
    )
    return made_function(cx, Transformed, derivative)


def of_live(cx: Context, live: Transform) -> Derivative:
    callee = names.value_of(cx, live.function)
    places = tuple(live.parameters.index(name) for name in live.variables)
    itself = names.value_of(cx, live)
    return Derivative(live.kind, callee, places, live.several, live.mode, live=itself)


def _parameter_names(callee: Value) -> Sequence[str]:
    match names.targets_of(callee):
        case [Closure(function=function)] | [UserFunction() as function]:
            return [arg.arg for arg in parameters(function.node.args)]
        case [Transformed(derivative=inner)]:
            return _parameter_names(inner.callee)
        case [Transform(parameters=found)]:
            return found
    return ()


def _places(
    cx: Context,
    how: Derivative,
    args: list[Value],
    keywords: Keywords,
    known: Sequence[str],
) -> list[int | str]:
    """Where each variable stands in this call: a position or a keyword."""
    places: list[int | str] = []
    for each in how.wrt:
        position = (
            each
            if isinstance(each, int)
            else known.index(each) if each in known else len(args)
        )
        name = (
            each if isinstance(each, str) else known[each] if each < len(known) else ""
        )
        if position >= len(args) and name not in keywords:
            raise cx.refusal(
                f"this call does not give the variable `{name or each}`", "pass it"
            )
        places.append(position if position < len(args) else name)
    return places


def _with(
    args: list[Value], keywords: Keywords, places: list[int | str], values: list[Value]
) -> tuple[list[Value], Keywords]:
    changed = dict(zip(places, values))
    return [changed.get(i, arg) for i, arg in enumerate(args)], {
        k: changed.get(k, v) for k, v in keywords.items()
    }


def call_fixed(cx: Context, fixed: Fixed, variable: Value) -> Value:
    positions = range(len(fixed.places))
    values = (
        [cx.build.call("getitem", variable, i) for i in positions]
        if fixed.several
        else [variable]
    )
    return cx.call(
        fixed.callee, *_with(fixed.args, fixed.keywords, fixed.places, values)
    )


def call_derivative(
    cx: Context,
    how: Derivative,
    args: list[Value],
    keywords: Keywords,
    known: Sequence[str] = (),
) -> Value:
    known = known or _parameter_names(how.callee)
    if how.live and how.mode == SPARSE:
        return passthrough.opaque_call(
            cx,
            how.live,
            args,
            keywords,
            Effects(aliases=False),
            cause=_SPARSE_CAUSE,
            remedy=f"leave `sparse` out, or {passthrough.STOP_GRADIENT}",
        )
    if how.kind == "hvp" or how.kind == "hessian" and not how.several:
        gradient = made_function(cx, Transformed, replace(how, kind="grad"))
        outer = replace(
            how,
            kind="jvp" if how.kind == "hvp" else "jacobian",
            callee=gradient,
            mode="reverse",
        )
        result = call_derivative(cx, outer, args, keywords, known)
        return cx.build.call("getitem", result, 1) if how.kind == "hvp" else result

    seeds: list[Value] = []
    if how.kind == "jvp":
        keywords = dict(keywords)
        wanted = [
            f"{known[p] if isinstance(p, int) and p < len(known) else p}_dot"
            for p in how.wrt
        ]
        offered = [name for name in keywords if name.endswith("_dot")]
        if not set(wanted) <= set(offered) and (known or len(offered) != len(wanted)):
            raise cx.refusal(
                f"this call needs `{wanted[0]}=`, and one for each variable",
                "pass the tangents by keyword",
            )
        seeds = [keywords.pop(name) for name in (wanted if known else offered)]
    places = _places(cx, how, args, keywords, known)
    variables = [
        _promoted(cx, args[p] if isinstance(p, int) else keywords[p]) for p in places
    ]
    if how.kind in ("jacobian", "hessian"):
        function = made_function(
            cx, Fixed, how.callee, args, keywords, places, how.several
        )
        x = cx.build.value("tuple", variables) if how.several else variables[0]
        if how.kind == "hessian":
            return _by_definition(cx, "hessian_blocks", function, x)
        if how.mode == SWEEPS:
            return _by_definition(cx, "sweeps", function, x)
        rule = "s2s_ad.jacobians_of" if how.several else "s2s_ad.jacobian_of"
        return cx.call_library(rule, [function, x, Const(how.mode)], {})

    inner, captured = lower_inner(cx, how.callee, args, keywords, places, variables)

    def derive(again: bool) -> Function:
        derived = cx.facts.differentiate(
            Copier().function(inner),
            how.kind,
            how.several,
            how.unit_seeds,
            cx.where,
            again,
        )
        _raise_refusal(derived)
        return derived

    again = cx.nested or cx.internal  # a rule may go on to transpose the pullback
    try:
        derived = derive(again)
    except DifferentiationError:
        if cx.nested or not again:
            raise
        # A custom rule may be opaque. Then it runs as written, and has no transpose.
        derived = derive(again := False)
    results = splice(cx, derived.body, [*variables, *captured, *seeds], again)
    return results[0] if len(results) == 1 else cx.build.value("tuple", results)


def _by_definition(cx: Context, name: str, *args: Value) -> Value:
    definition = own_module("s2s_ad.rules.library.transforms").find(name)
    assert isinstance(definition, UserFunction)
    return cx.call_function(definition, list(args), {})


def _promoted(cx: Context, value: Value) -> Value:
    if value.type.floating or value.type.active and not value.type.may_be(Kind.NUMERIC):
        return value
    return cx.build.call(
        runtime.AS_VARIABLE,
        value,
        f"{cx.where}: the variable",
        int(not value.type.may_be(Kind.UNKNOWN)),
    )


def lower_inner(
    cx: Context,
    callee: Value,
    args: list[Value],
    keywords: Keywords,
    places: list[int | str],
    variables: list[Value],
) -> tuple[Function, list[Value]]:
    """The call as a function of its variables, and then of all else that it reads."""
    params = [
        Value(
            v.name or "x",
            mirror(v.type, cx.heap, cx.key("variable"), True, "float"),
            True,
        )
        for v in variables
    ]
    before, inlines, nested = dict(cx.variables), cx.inline_helpers, cx.nested
    cx.inline_helpers = cx.nested = True
    cx.order += 1
    try:
        with cx.build.inside(Block(list(params))) as body:
            body.results.append(cx.call(callee, *_with(args, keywords, places, params)))
    finally:
        cx.inline_helpers, cx.nested = inlines, nested
        cx.order -= 1
    if any(
        cx.variables.get(name, value) is not value for name, value in before.items()
    ):
        raise cx.refusal(
            "a function that is differentiated here assigns to a nonlocal variable",
            "return the value",
        )
    function = Function("inner", body, variables=tuple(range(len(params))))
    _raise_refusal(function)
    captured = free_in(body)
    twins = {value: Value(value.name, value.type, value.named) for value in captured}
    function = Copier(dict(twins)).function(function)
    function.body.params += twins.values()
    function.specs = [_spec_of(param.type) for param in function.body.params]
    return function, captured


def _raise_refusal(function: Function) -> None:
    for op in function.walk():
        if op.name == "refusal":
            raise op.detail


def _spec_of(kind: Type, depth: int = 0) -> Spec:
    if kind.only(Kind.NUMERIC):
        return Spec(kind.kinds, kind.rank, kind.dtypes)
    if kind.only(Kind.CONTAINER) and len(kind.sites) == 1 and depth < _MOST_DEPTH:
        (site,) = kind.sites
        fields = tuple(
            (key, _spec_of(item, depth + 1))
            for key, item in site.fields.items()
            if item.kinds
        )
        return Spec(
            kind.kinds,
            None,
            0,
            fields,
            site.length,
            site.target,
            exact=not site.outside,
        )
    if kind.only(Kind.NONE | Kind.TEXT | Kind.SLICE | Kind.RANGE | Kind.FUNCTION):
        return Spec(kind.kinds, dtypes=0)
    return replace(UNKNOWN, dtypes=kind.dtypes or UNKNOWN.dtypes)


def splice(
    cx: Context, body: Block, args: list[Value], transposes: bool = True
) -> list[Value]:
    """Append a copy of a block, with these values for its parameters."""
    copier = Copier(dict(zip(body.params, args)))
    block = Block(ops=[copier.op(op) for op in body.ops])
    key = cx.key("splice")
    for position, op in enumerate(Function("", block).walk()):
        op.key = key, position
        op.origin = op.origin or cx.build.origin
        if cx.nested or cx.build.sweep:  # to the next transform it is the user's code
            op.sweep = cx.build.sweep
            op.spelling = "" if op.spelling == "on entry" else op.spelling
        if op.name == "if" and transposes:
            _admit_unset(op)
    closures = [op for op in block.ops if op.name == "function"]
    block.ops = [op for op in block.ops if op not in closures]
    analyse_block(block, cx.heap)
    cx.build.block.ops += block.ops
    made = {
        op.result: made_function(cx, Pullback, op.blocks[0], transposes)
        for op in closures
    }
    return [made.get(value := copier.use(result), value) for result in body.results]


def _admit_unset(branch: Op) -> None:
    """A tape may record an array that only one arm sets. Its adjoint must allow for None."""
    for arm in branch.blocks:
        for position, result in enumerate(branch.results):
            if arm.results[position] is UNDEFINED and result.type.may_be(Kind.ARRAY):
                arm.results[position] = Const(None)


def is_pure(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    """Whether a pullback writes to nothing but its own memory, and so transposes."""
    (pullback,) = names.targets_of(args[0])
    assert isinstance(pullback, Pullback)
    if not pullback.transposes:
        return Const(False)
    with cx.heap.undone(), cx.build.inside(Block()) as trial:
        splice(cx, pullback.body, [Value(type=cx.heap.unknown(cx.key("seed")))])
        outside = reachable(value.type for value in free_in(trial))
        ops: list[Op] = list(Function("", trial).walk())
        return Const(not any(written_by(op, cx.heap) & outside for op in ops))
