"""Types, activity and aliases: one transfer function for each operation."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace

from s2s_ad.analysis import indexing
from s2s_ad.analysis.heap import Heap, key_of, state_of
from s2s_ad.analysis.results import bound_arguments, elementwise_type, result_type
from s2s_ad.ir.nodes import LOOPS, Block, Const, Function, Loop, Op, Template, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.types import (
    ANY_KEY,
    INTEGER,
    NOTHING,
    Dtype,
    Kind,
    Type,
    join_all,
    leaves_of,
    reachable,
)
from s2s_ad.rules.table import rule_of

_MEMORY = Kind.ARRAY | Kind.UNKNOWN


def infer(op: Op, heap: Heap) -> None:
    """Type the results of an operation without blocks, and apply it to the heap."""
    op.active = any(arg.type.active for arg in op.args)
    key = op if op.key is None else op.key
    transfer = (
        _structural if op.name in STRUCTURAL else _TRANSFERS.get(op.name, _library)
    )
    found = transfer(op, heap, key)
    for position, result in enumerate(op.results):
        result.type = found[position] if isinstance(found, list) else found


def item_type(base: Type, index: Value, heap: Heap, key: Hashable) -> Type:
    """The type of `base[index]`."""
    found = NOTHING
    if base.may_be(Kind.NUMERIC):
        rank = indexing.rank_after(base.rank, index)
        kinds = Kind.NUMBER if rank == 0 else Kind.NUMERIC
        if rank or indexing.gives_array(index):
            kinds = Kind.ARRAY
        found = Type(kinds, rank, base.dtypes)
        if kinds != Kind.NUMBER:
            viewed = frozenset(site for site in base.sites if site.kind & _MEMORY)
            fresh = heap.numeric(key, kinds, rank, base.dtypes).sites
            if indexing.is_fancy(index):
                viewed = fresh
            elif not indexing.is_basic(index):
                viewed |= fresh
            found = replace(found, sites=viewed)
        found = found.varying(base.active and not found.discrete)
    if base.may_be(Kind.RANGE | Kind.TEXT):
        whole = base.may_be(Kind.TEXT) or not index.type.integer
        found = found.join(Type(base.kinds, varied=base.varied) if whole else INTEGER)
    if base.may_be(Kind.CONTAINER | Kind.UNKNOWN):
        found = found.join(_part_type(base, index, heap, key))
    return found


def _part_type(base: Type, index: Value, heap: Heap, key: Hashable) -> Type:
    items = heap.load(base, key_of(index), index.type.integer)
    if index.made_by("slice") and base.may_be(Kind.SEQUENCE):
        kind = Kind.TUPLE if base.only(Kind.TUPLE) else Kind.LIST
        part = _sliced(base, index, heap, key, kind)
        return part.join(items) if base.may_be(Kind.UNKNOWN) else part
    if base.only(Kind.UNKNOWN | Kind.NUMERIC) and base.active:
        # Only an array takes such an index.
        if index.made_by("tuple") or indexing.is_fancy(index):
            kinds = Kind.ARRAY if indexing.gives_array(index) else Kind.NUMERIC
            items = replace(items, kinds=kinds)
            if indexing.is_fancy(index):
                items = heap.numeric(key, kinds, None, items.dtypes).varying(True)
    return items.varying(items.varied or base.varied and base.may_be(Kind.UNKNOWN))


def _sliced(base: Type, index: Value, heap: Heap, key: Hashable, kind: int) -> Type:
    bounds = index.op.args if index.op else []
    fixed = [bound.value for bound in bounds if isinstance(bound, Const)]
    if base.length is not None and len(fixed) == 3 and fixed[2] != 0:
        positions = range(base.length)[slice(*fixed)]
        return heap.sequence(key, kind, [heap.load(base, p) for p in positions])
    return _unordered(key, kind, heap.load(base, ANY_KEY), heap)


def _unordered(key: Hashable, kind: int, items: Type, heap: Heap) -> Type:
    heap.shuffle(heap.site(key, kind))
    return heap.container(key, kind, [(ANY_KEY, items)])


def iterated_type(iterable: Value, heap: Heap, key: Hashable) -> Type:
    """The type of what a loop over this value gets."""
    kind = iterable.type
    if kind.only(Kind.RANGE):
        return INTEGER
    if keys := iterable.made_by("keys"):
        held = keys.args[0].type
        named = all(isinstance(k, str) for site in held.sites for k in site.fields)
        if named and (held.active or not held.may_be(Kind.UNKNOWN)):
            return Type(Kind.TEXT)  # a variable with other keys is refused on entry
    if kind.may_be(Kind.DICT | Kind.OBJECT | Kind.FUNCTION):
        return heap.unknown(key, reachable([kind]) if kind.may_be(Kind.OBJECT) else ())
    adapter = iterable.op.name.rpartition(".")[2] if iterable.op else ""
    if iterable.op and iterable.op.name.startswith(("builtins.", "itertools.")):
        inner = [
            iterated_type(arg, heap, (key, position))
            for position, arg in enumerate(iterable.op.positional)
        ]
        if adapter in ("reversed", "islice", "cycle"):
            return inner[0]
        if adapter == "count" and all(a.type.integer for a in iterable.op.args):
            return INTEGER
        items = {
            "zip": inner,
            "enumerate": [INTEGER, *inner[:1]],
            "pairwise": inner * 2,
        }
        repeat = iterable.op.named_args.get("repeat", Const(1))
        if isinstance(repeat, Const) and isinstance(repeat.value, int):
            items["product"] = inner * repeat.value
        if isinstance(size := iterable.op.args[-1], Const) and size.type.integer:
            for name in (
                "combinations",
                "permutations",
                "combinations_with_replacement",
            ):
                items[name] = inner[:1] * min(size.value, 32)
        if adapter in items:
            return heap.sequence((key, "item"), Kind.TUPLE, items[adapter])
    return item_type(kind, Value(type=INTEGER), heap, key)


def _write(base: Type, index: Value | None, value: Type, heap: Heap) -> None:
    """`base[index] = value`, or a write to all of it."""
    slot = index is not None and indexing.is_container_access(base, index)
    heap.mark_written(site for site in base.sites if site.kind != Kind.TUPLE)
    for site in base.sites:
        if site.kind & _MEMORY and not slot:
            if (value.active or base.varied) and not base.discrete:
                heap.activate(site)
        elif index is None or index.made_by("slice"):
            heap.shuffle(site)
            heap.store_in(site, ANY_KEY, heap.load(value, ANY_KEY))
        elif site.kind != Kind.ARRAY:
            heap.store_in(site, key_of(index), value)


def _setitem(op: Op, heap: Heap, key: Hashable) -> Type:
    base, index, value = op.args
    _write(base.type, index, value.type, heap)
    return NOTHING


def _add_into(target: Type, value: Type, heap: Heap) -> Type:
    """An update of an array, or of all the arrays in an adjoint that is a container."""
    _write(replace(target, sites=frozenset(leaves_of(target))), None, value, heap)
    return NOTHING


def _inplace(op: Op, heap: Heap, key: Hashable) -> Type:
    """`a += b` writes to an array, and makes a new number."""
    target, operand = (arg.type for arg in op.args)
    if not op.results:
        return _add_into(target, operand, heap)
    _write(target, None, operand, heap)
    if target.only(Kind.ARRAY | Kind.LIST):
        return target
    fresh = _library(replace(op, name=op.detail, results=[]), heap, key)
    kept = replace(target, varied=target.varied and not target.only(Kind.NUMBER))
    return fresh.join(kept) if target.may_be(~Kind.NUMBER) else fresh


def _setattr(op: Op, heap: Heap, key: Hashable) -> Type:
    base, value = (arg.type for arg in op.args)
    heap.mark_written(base.sites)
    for site in base.sites:
        heap.store_in(site, op.detail, value)
    return NOTHING


def _getattr(op: Op, heap: Heap, key: Hashable) -> Type:
    base = op.args[0].type
    found = heap.load(base, op.detail)
    if not found.kinds or base.may_be(Kind.NUMERIC | Kind.TEXT):
        other = heap.unknown(key, base.sites if base.may_be(Kind.ARRAY) else ())
        return found.join(
            other.varying(base.varied and not base.may_be(Kind.CONTAINER))
        )
    return found


def _unpack(op: Op, heap: Heap, key: Hashable) -> list[Type]:
    source = op.args[0]
    if source.type.may_be(Kind.DICT | Kind.OBJECT):
        return [iterated_type(source, heap, key)] * len(op.results)
    positions = range(len(op.results))
    return [item_type(source.type, Const(i), heap, (key, i)) for i in positions]


def _structural(op: Op, heap: Heap, key: Hashable) -> Type:
    how = STRUCTURAL[op.name]
    target = op.args[0].type
    if how.mutates:
        heap.mark_written(target.sites)
        for site in target.sites:
            heap.shuffle(site)
            if how.stores is not None:
                heap.store_in(site, ANY_KEY, op.args[how.stores].type)
            if how.spreads is not None:
                heap.store_in(
                    site, ANY_KEY, heap.load(op.args[how.spreads].type, ANY_KEY)
                )
    items = join_all(heap.load(op.args[i].type, ANY_KEY) for i in how.payload)
    if how.returns != "copy":
        return items
    kind = Kind.DICT if target.only(Kind.DICT) else Kind.LIST
    keeps_tuple = target.only(Kind.TUPLE) and op.name != "container.list"
    kind = Kind.TUPLE if keeps_tuple or op.name == "container.tuple" else kind
    if kind == Kind.DICT:
        fields = [item for site in target.sites for item in list(site.fields.items())]
        return heap.container(key, kind, fields)
    lengths = [op.args[i].type.length for i in how.payload]
    if None not in lengths and op.name != "container.repeat":
        sources = [(op.args[i].type, n or 0) for i, n in zip(how.payload, lengths)]
        each = [heap.load(source, p) for source, n in sources for p in range(n)]
        return heap.sequence(key, kind, each)
    return _unordered(key, kind, items, heap)


def _opaque(op: Op, heap: Heap, key: Hashable) -> list[Type]:
    template: Template = op.detail
    types = [arg.type for arg in op.args]
    held = reachable(types) if template.aliases else set()
    aliases = {site for site in held if site.kind != Kind.FUNCTION}
    if template.writes:
        heap.expose(types, (key, "stored"))
    if template.foreign:
        aliases.add(heap.module_state)
        if template.writes:
            heap.mark_written([heap.module_state])
    if template.result:
        made = heap.from_spec(key, template.result, False)
        if made.may_be(Kind.ARRAY):
            made = replace(
                made, sites=made.sites | {s for s in aliases if s.kind & _MEMORY}
            )
        return [made.varying(op.active and not made.discrete)]
    positions = range(len(op.results))
    return [heap.unknown((key, i), aliases).varying(op.active) for i in positions]


def _library(op: Op, heap: Heap, key: Hashable) -> Type:
    rule = rule_of(op)
    if (
        rule
        and rule.form == "elementwise"
        and (known := elementwise_type(op, rule, heap, key))
    ):
        return known
    arguments = bound_arguments(op, rule) if rule else None
    if rule is None or arguments is None:
        return heap.unknown(key).varying(op.active)
    if rule.writes:
        values = join_all(arguments[name].type for name in rule.differentiable[1:])
        _add_into(op.args[0].type, values, heap)
    return result_type(op, rule, arguments, heap, key)


def _global(op: Op, heap: Heap, key: Hashable) -> Type:
    spec = op.detail.target
    if spec.kinds & Kind.NUMERIC:
        shared = [heap.module_state] if spec.kinds & Kind.ARRAY else []
        return Type(spec.kinds, spec.rank, spec.dtypes, frozenset(shared))
    if spec.kinds & Kind.UNKNOWN:
        return Type(Kind.UNKNOWN, None, Dtype.ANY, frozenset([heap.module_state]))
    made = heap.from_spec((op.detail.home, op.detail.path), spec, False)
    for site in reachable([made]):
        site.shared = True
    return made


def _literal(op: Op, heap: Heap, key: Hashable) -> Type:
    types = [arg.type for arg in op.args]
    if op.name == "dict":
        return heap.container(
            key, Kind.DICT, zip(map(key_of, op.args[::2]), types[1::2])
        )
    return heap.sequence(key, Kind.TUPLE if op.name == "tuple" else Kind.LIST, types)


def _new(op: Op, heap: Heap, key: Hashable) -> Type:
    """An instance of a user's class: empty, or a named tuple with its fields."""
    types = [arg.type for arg in op.args]
    if op.keywords:
        made = heap.sequence(key, Kind.TUPLE, types)
        heap.site(key, Kind.TUPLE).fields.update(zip(op.keywords, types))
    else:
        made = heap.container(key, Kind.OBJECT, [])
    heap.site(key, made.kinds).target = op.detail.target
    return made


_TRANSFERS: dict[str, Callable[[Op, Heap, Hashable], Type | list[Type]]] = {
    "tuple": _literal,
    "list": _literal,
    "dict": _literal,
    "new": _new,
    "slice": lambda op, heap, key: Type(Kind.SLICE),
    "getitem": lambda op, heap, key: item_type(op.args[0].type, op.args[1], heap, key),
    "unpack": _unpack,
    "setitem": _setitem,
    "update": lambda op, heap, key: _add_into(op.args[0].type, op.args[2].type, heap),
    "inplace": _inplace,
    "getattr": _getattr,
    "setattr": _setattr,
    "global": _global,
    "opaque": _opaque,
    "literal": lambda op, heap, key: op.args[0].type,
    "detached": lambda op, heap, key: heap.unknown(key),
    "keys": lambda op, heap, key: heap.unknown(key),
    "enter": lambda op, heap, key: heap.unknown(key),
    "unwritten": lambda op, heap, key: Type(Kind.FUNCTION),
    "exit": lambda op, heap, key: NOTHING,
    "refusal": lambda op, heap, key: heap.unknown(key).varying(True),
}


class _Analysis:
    """Runs the transfer functions over whole functions, to a fixed point."""

    def __init__(self, heap: Heap) -> None:
        self.heap = heap
        self.widenings = 0
        self.settled: dict[Function, object] = {}
        self.recursive: set[Function] = set()
        self.running: set[Function] = set()
        self.returns: dict[Function, list[Type]] = {}
        self.seen: set[Value] = set()

    def widen(self, value: Value, more: Type) -> None:
        old = value.type if value in self.seen else NOTHING
        value.type = old.join(more)
        self.widenings += value in self.seen and value.type != old
        self.seen.add(value)

    def block(self, block: Block) -> None:
        for op in block.ops:
            if op.name in LOOPS:
                self.loop(op)
            elif op.name == "invoke":
                self.invoke(op)
            elif op.blocks:
                self.region(op)
            else:
                infer(op, self.heap)

    def region(self, op: Op) -> None:
        for block in op.blocks:
            self.block(block)
        for position, result in enumerate(op.results):
            if op.name == "function":
                result.type = Type(Kind.FUNCTION)
            else:
                result.type = join_all(b.results[position].type for b in op.blocks)

    def loop(self, op: Op) -> None:
        loop = Loop(op)
        for param, initial in zip(loop.params, loop.initial):
            self.widen(param, initial.type)
        version = -1
        while version != self.heap.version + self.widenings:
            version = self.heap.version + self.widenings
            if op.name == "for":
                loop.body.params[0].type = iterated_type(
                    op.args[0], self.heap, op.key or op
                )
            for block in reversed(op.blocks):
                self.block(block)
            for param, yielded in zip(loop.params, loop.yields):
                self.widen(param, yielded.type)
        for param, result in zip(loop.params, op.results):
            result.type = param.type

    def state(self, callee: Function) -> object:
        waiting = [
            t
            for f in self.returns
            if f in self.running & self.recursive
            for t in self.returns[f]
        ]
        return state_of([*(param.type for param in callee.body.params), *waiting])

    def invoke(self, op: Op) -> None:
        callee: Function = op.detail
        op.active = any(arg.type.active for arg in op.args)
        for param, arg in zip(callee.body.params, op.args):
            self.widen(param, arg.type)
        returns = self.returns.setdefault(callee, [NOTHING] * len(op.results))
        if callee in self.running:
            self.recursive.add(callee)
        else:
            self.running.add(callee)
            while self.settled.get(callee) != (now := self.state(callee)):
                self.settled[callee] = now
                self.block(callee.body)
                found = [a.join(b.type) for a, b in zip(returns, callee.body.results)]
                self.widenings += found != returns
                returns[:] = found
            self.running.remove(callee)
        for result, found_type in zip(op.results, returns):
            result.type = found_type


def analyse(function: Function) -> Heap:
    """Give every value its type afresh."""
    analysis = _Analysis(Heap())
    type_parameters(function, analysis.heap)
    analysis.block(function.body)
    return analysis.heap


def analyse_block(block: Block, heap: Heap) -> None:
    """Type new code whose free values have their types in this heap."""
    _Analysis(heap).block(block)


def type_parameters(function: Function, heap: Heap) -> None:
    for position, (param, spec) in enumerate(zip(function.body.params, function.specs)):
        param.type = heap.from_spec(position, spec, position in function.variables)
