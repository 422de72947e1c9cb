"""The type of a library call's result, from the traits of its rule."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap, promote
from s2s_ad.ir.nodes import Const, Op, Symbol, Value, is_const
from s2s_ad.ir.types import ANY_KEY, BOOLEAN, INTEGER, Dtype, Kind, Type, reachable
from s2s_ad.rules.model import Mismatch, Rule

_FIXED = {
    "int": INTEGER,
    "bool": BOOLEAN,
    "range": Type(Kind.RANGE),
    "nothing": Type(Kind.NONE),
}
_PLAIN = Kind.NUMERIC | Kind.UNKNOWN
_ELEMENTWISE: dict[Hashable, Type] = {}
_DTYPE_PREFIXES = {
    ("float", "double", "single", "half", "f4", "f8"): Dtype.REAL,
    ("int", "uint", "i4", "i8"): Dtype.INT,
    ("bool",): Dtype.BOOL,
    ("complex", "cdouble"): Dtype.COMPLEX,
}


def bound_arguments(op: Op, rule: Rule) -> dict[str, Value] | None:
    try:
        return None if rule.definition else rule.bind(op)
    except Mismatch:
        return None


def elementwise_type(op: Op, rule: Rule, heap: Heap, key: Hashable) -> Type | None:
    """The commonest case, remembered: plain operands of a function that broadcasts."""
    if op.keywords or rule.steps or any(arg.type.kinds & ~_PLAIN for arg in op.args):
        return None
    operands = [(a.type.kinds, a.type.rank, a.type.dtypes) for a in op.args]
    last = op.args[-1]
    whole = isinstance(last, Const) and isinstance(last.value, int) and last.value >= 0
    case = (op.name, op.active, whole, *operands)
    if case not in _ELEMENTWISE:
        found = result_type(op, rule, rule.bind(op), heap, key)
        _ELEMENTWISE[case] = replace(found, sites=frozenset())
        return found
    found = _ELEMENTWISE[case]
    if found.kinds == Kind.NUMBER:
        return found
    if found.kinds & Kind.UNKNOWN:
        return None
    sites = frozenset([heap.site(key, Kind.ARRAY)])
    return Type(found.kinds, found.rank, found.dtypes, sites, found.varied)


def viewed_argument(op: Op, rule: Rule) -> Value | None:
    """The argument of which the call may return a view."""
    if not rule.view or not op.args:
        return None
    if rule.form != "multilinear":
        return op.args[0]
    factors = [
        a for name, a in zip(rule.argument_names(op), op.args) if name in rule.adjoints
    ]
    return factors[0] if len(factors) == 1 else None  # a product of several is new


def result_type(
    op: Op, rule: Rule, arguments: dict[str, Value], heap: Heap, key: Hashable
) -> Type:
    given = rule.argument_names(op)
    varied = any(
        arguments[name].type.active for name in given if rule.varies_with(name)
    )
    first = (
        arguments[given[0] if rule.signature is None else rule.parameters[0]]
        if given
        else None
    )
    if rule.returns in _FIXED:
        return _FIXED[rule.returns]
    if rule.returns == "unknown" or first is None:
        return heap.unknown(key).varying(varied)
    if rule.returns == "shape":
        rank, _ = heap.as_array(first.type)
        if rank is None:
            return heap.container(key, Kind.TUPLE, [(ANY_KEY, INTEGER)])
        return heap.sequence(key, Kind.TUPLE, [INTEGER] * rank)
    if rule.returns.startswith("like "):
        like = arguments[rule.returns.removeprefix("like ")].type
        shared = rule.view == "leaves"
        return mirror(like, heap, key, varied, rule.dtype, shared)

    def array(rank_rule: Any, site_key: Hashable, part: int = 0) -> Type:
        dtype = rule.dtype if isinstance(rule.dtype, str) else rule.dtype[part]
        dtypes = _dtypes(op, rule, dtype, arguments, heap)
        rank = rank_of(rank_rule, rule, arguments, heap)
        made = heap.numeric(site_key, _kinds(op, rule, rank), rank, dtypes)
        base = viewed_argument(op, rule)
        if base and base.type.may_be(Kind.ARRAY | Kind.UNKNOWN):
            shared = frozenset(
                s for s in base.type.sites if s.kind & (Kind.ARRAY | Kind.UNKNOWN)
            )
            if rule.view == "read-only":  # it sees writes to its base, and makes none
                for site in made.sites:
                    heap.store_in(
                        site, "base", replace(base.type, sites=shared, varied=False)
                    )
            else:
                sure = rule.view == "always" and base.type.only(Kind.ARRAY)
                made = replace(made, sites=shared if sure else made.sites | shared)
        return made.varying(varied and not made.discrete)

    if isinstance(rule.rank, tuple):
        if rule.tuple_if and is_const(arguments[rule.tuple_if], None, False):
            return array(rule.rank[0], key)
        parts = [array(rank, (key, i), i) for i, rank in enumerate(rule.rank)]
        return heap.sequence(key, Kind.TUPLE, parts)
    made = array(rule.rank, key)
    if rule.returns == "arrays":
        return heap.container(key, Kind.LIST, [(ANY_KEY, made)])
    if op.name.startswith("operator.") and not varied and _may_be_overloaded(op):
        inner = [site for site in reachable(a.type for a in op.args) if site.fields]
        return replace(made.join(heap.unknown(key, inner)), dtypes=made.dtypes)
    return made


def _may_be_overloaded(op: Op) -> bool:
    """Whether a static operator may be that of a list, a string or some object."""
    kinds = [arg.type for arg in op.args]
    floats = any(each.dtypes and not each.dtypes & Dtype.DISCRETE for each in kinds)
    return not floats and not all(each.only(Kind.NUMERIC) for each in kinds)


def mirror(
    like: Type,
    heap: Heap,
    key: Hashable,
    varied: bool,
    dtype: str,
    shared: bool = False,
) -> Type:
    """A type of the same structure in new memory, or around the same arrays."""

    def copied(old: Type) -> Type:
        sites = []
        for site in old.sites:
            if site.kind == Kind.FUNCTION or (shared and site.kind == Kind.ARRAY):
                sites.append(site)
                continue
            new = heap.site((key, site.original), site.kind, site.outside)
            new.original = site.original  # or copies of copies would never end
            sites += [new, site] if shared and site.outside else [new]
            if site not in visited:
                visited.add(site)
                new.length, new.target = site.length, site.target
                for field, item in list(site.fields.items()):
                    heap.store_in(new, field, copied(item))
                if varied and site.outside:
                    heap.activate(new)
        kinds, dtypes = old.kinds, old.dtypes
        if dtype in ("float", "boxed") and dtypes & Dtype.DISCRETE:
            dtypes = dtypes & ~Dtype.DISCRETE | Dtype.REAL
        if dtype == "boxed" and kinds & (Kind.NUMBER | Kind.NONE):
            kinds = kinds & ~(Kind.NUMBER | Kind.NONE) | Kind.ARRAY
            dtypes = dtypes or Dtype.REAL
            sites.append(heap.site(key, Kind.ARRAY))
        active = varied and (old.varied or old.active or dtype != "promote")
        return Type(kinds, old.rank, dtypes, frozenset(sites), active)

    visited: set[object] = set()
    return copied(like)


def _kinds(op: Op, rule: Rule, rank: int | None) -> int:
    if rank:
        return Kind.ARRAY
    if op.name == runtime.KEEP_ZEROS and op.args[0].type.only(Kind.NUMBER):
        return Kind.NUMBER
    if rule.array or rule.view:
        on_array = not op.spelling or op.args[0].type.only(Kind.ARRAY)
        return Kind.ARRAY if rule.array and on_array else Kind.NUMERIC
    return Kind.NUMBER if rank == 0 else Kind.NUMERIC


def _operands(arguments: dict[str, Value]) -> list[Value]:
    return [a for a in arguments.values() if not a.type.only(Kind.NONE | Kind.TEXT)]


def _count(value: Value) -> int | None:
    """How many entries a shape or a tuple of axes has."""
    return 1 if value.type.only(Kind.NUMBER) else value.type.length


def rank_of(
    how: Any, rule: Rule, arguments: dict[str, Value], heap: Heap
) -> int | None:
    if rule.scalars:
        return 0
    if how is None or isinstance(how, int):
        return how
    ranks = {name: heap.as_array(arg.type)[0] for name, arg in arguments.items()}
    first = ranks.get(rule.parameters[0] if rule.parameters else "0")
    axis = arguments.get("axis", Const(None))
    if how == "broadcast":
        found = [heap.as_array(arg.type)[0] for arg in _operands(arguments)]
        return None if None in found else max(filter(None, found), default=0)
    if how == "same":
        return first
    if how == "shape":
        return _count(arguments["shape"])
    if how == "joined":
        return 1 if is_const(axis, None) else first and first - 1
    if how == "along":
        return 1 if is_const(axis, None) else first if _count(axis) else None
    if how == "reduce":
        operands = [ranks[n] for n in rule.adjoints if not is_const(arguments[n], None)]
        if operands[1:]:  # they broadcast first
            first = None if None in operands else max(filter(None, operands), default=0)
        keepdims = arguments.get("keepdims", Const(False))
        if not isinstance(keepdims, Const):
            return None
        if keepdims.value or is_const(axis, None):
            return first if keepdims.value else 0
        count = _count(axis)
        return None if first is None or count is None else max(first - count, 0)
    known = {name: rank for name, rank in ranks.items() if rank is not None}
    if (count := _count(axis)) is not None:
        known["axis"] = count
    else:
        known.pop("axis", None)
    try:
        # An expression from a rule file, over the ranks of the arguments.
        return max(int(eval(how, {"__builtins__": {"max": max, "min": min}}, known)), 0)
    except NameError:
        return None


def named_dtype(value: Value, heap: Heap) -> int:
    """What a `dtype=` argument may stand for."""
    if source := value.made_by("numpy.ndarray.dtype"):
        return heap.as_array(source.args[0].type)[1]
    name = value.path.rpartition(".")[2] if isinstance(value, Symbol) else ""
    name = str(value.value) if isinstance(value, Const) else name
    for prefixes, dtypes in _DTYPE_PREFIXES.items():
        if name.startswith(prefixes):
            return dtypes
    return Dtype.ANY


def _dtypes(
    op: Op, rule: Rule, dtype: str, arguments: dict[str, Value], heap: Heap
) -> int:
    requested = arguments.get("dtype") or op.named_args.get("dtype")
    if requested and not is_const(requested, None):
        return named_dtype(requested, heap)
    fixed = {"bool": Dtype.BOOL, "int": Dtype.INT, "complex": Dtype.COMPLEX}
    if dtype in fixed:
        return fixed[dtype]
    if dtype == "double" or rule.scalars and dtype == "float":
        return Dtype.REAL
    if dtype == "whole":
        return Dtype.INT if len(op.args) == 1 else Dtype.INT | Dtype.REAL
    if dtype == "same":
        return heap.as_array(next(iter(op.args)).type)[1] or Dtype.ANY
    data = [arguments[name] for name in rule.adjoints] or _operands(arguments)
    data += [
        a for name, a in arguments.items() if a.type.active and rule.varies_with(name)
    ]
    dtypes = promote([heap.as_array(arg.type)[1] for arg in data]) or Dtype.ANY
    if dtype == "maybe complex" and dtypes != Dtype.COMPLEX:
        return Dtype.REAL | Dtype.COMPLEX
    if "real" in dtype and dtypes & (Dtype.COMPLEX | Dtype.FOREIGN):
        dtypes = dtypes & Dtype.DISCRETE | Dtype.REAL
    if "float" in dtype:
        return promote([dtypes, Dtype.REAL])
    if dtype == "power" and dtypes & Dtype.DISCRETE:
        exponent = op.args[-1]
        whole = exponent.type.integer and getattr(exponent, "value", -1) >= 0
        return dtypes | Dtype.INT | (0 if whole else Dtype.REAL)
    # Python adds booleans up to integers, and NumPy's sums do.
    return (
        dtypes | Dtype.INT
        if dtypes & Dtype.BOOL
        and rule.form == "elementwise"
        or op.name.endswith("sum")
        and dtypes & Dtype.BOOL
        else dtypes
    )
