"""An abstract model of memory: which sites exist, and what each may hold.

It only grows, and in program order, so it says what may be true so far. Loops are
visited again until `version` stops changing.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager

from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.types import (
    ANY_KEY,
    NOTHING,
    Dtype,
    Kind,
    Site,
    Spec,
    Type,
    join_all,
    reachable,
)

_ArrayLike = tuple[int | None, int]


def key_of(index: Value) -> Hashable:
    return index.value if isinstance(index, Const) else ANY_KEY


class Heap:
    def __init__(self) -> None:
        self.sites: dict[Hashable, Site] = {}
        self.version = 0
        self.module_state = self.site("module state", Kind.UNKNOWN, outside=True)
        self.module_state.shared = True

    def site(self, key: Hashable, kind: int, outside: bool = False) -> Site:
        if (key, kind) not in self.sites:
            self.sites[key, kind] = Site(kind, outside)
        return self.sites[key, kind]

    def container(
        self, key: Hashable, kind: int, items: Iterable[tuple[Hashable, Type]]
    ) -> Type:
        site = self.site(key, kind)
        for field, item in items:
            if field is ANY_KEY:
                self.shuffle(site)
            self.store_in(site, field, item)
        return Type(kind, sites=frozenset([site]))

    def sequence(self, key: Hashable, kind: int, items: list[Type]) -> Type:
        site = self.site(key, kind)
        if site.length not in (None, len(items)):
            self.shuffle(site)
        made = self.container(key, kind, enumerate(items))
        if ANY_KEY not in site.fields and len(site.fields) == len(items):
            site.length = len(items)
        else:
            self.shuffle(site)
        return made

    def numeric(self, key: Hashable, kinds: int, rank: int | None, dtypes: int) -> Type:
        """A fresh number or array."""
        sites = [self.site(key, Kind.ARRAY)] if kinds & Kind.ARRAY else []
        return Type(kinds, rank, dtypes, frozenset(sites))

    def unknown(self, key: Hashable, aliases: Iterable[Site] = ()) -> Type:
        """A value that may be any of these sites, or hold them at any depth."""
        site = self.site(key, Kind.UNKNOWN, outside=True)
        made = Type(Kind.UNKNOWN, None, Dtype.ANY, frozenset([site, *aliases]))
        # A load keeps the sites that are outside by itself.
        if inside := frozenset(each for each in made.sites if not each.outside):
            self.store_in(site, ANY_KEY, Type(Kind.UNKNOWN, sites=inside))
        return made

    def from_spec(self, key: Hashable, spec: Spec, active: bool) -> Type:
        if spec.kinds & Kind.CONTAINER:
            parts = [(k, self.from_spec((key, k), s, active)) for k, s in spec.fields]
            made = self.container(key, spec.kinds, parts)
            site = self.site(key, spec.kinds)
            site.length, site.target = spec.length, spec.target
            site.outside = spec.kinds == Kind.OBJECT and not spec.exact
        elif spec.kinds & Kind.UNKNOWN:
            made = Type(Kind.UNKNOWN, None, Dtype.REAL if active else spec.dtypes)
            made = Type(made.kinds, None, made.dtypes, self.unknown(key).sites)
        elif spec.kinds & Kind.NUMERIC:
            made = self.numeric(key, spec.kinds, spec.rank, spec.dtypes)
        elif spec.target is not None:
            return self.function(spec.target, spec.target)
        else:
            return Type(spec.kinds)
        if active and not made.discrete:
            for site in made.sites:
                self.activate(site)
            return made.varying(True)
        return made

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Forget whatever happens to the heap meanwhile."""
        sites, version = dict(self.sites), self.version
        states = [
            (s, vars(s) | {"fields": dict(s.fields), "holders": set(s.holders)})
            for s in sites.values()
        ]
        try:
            yield
        finally:
            self.sites, self.version = sites, version
            for site, state in states:
                vars(site).update(state)

    def function(self, key: Hashable, target: object) -> Type:
        site = self.site(key, Kind.FUNCTION)
        site.target = target
        return Type(Kind.FUNCTION, sites=frozenset([site]))

    def activate(self, site: Site) -> None:
        pending = [site]
        while pending:
            site = pending.pop()
            if not site.active and not site.shared:
                site.active = True
                self.version += 1
                pending += site.holders

    def store_in(self, site: Site, key: Hashable, item: Type) -> None:
        if site.shared:
            return
        if site.kind & Kind.SEQUENCE and isinstance(key, int):
            key = key if ANY_KEY not in site.fields else ANY_KEY
            key = self._position(site, key)
        old = site.fields.get(key, NOTHING)
        site.fields[key] = new = old.join(item)
        self.version += new != old
        for inner in item.sites:
            inner.holders.add(site)
        if item.active:
            self.activate(site)

    @staticmethod
    def _position(site: Site, key: Hashable) -> Hashable:
        if isinstance(key, int) and key < 0:
            return ANY_KEY if site.length is None else key + site.length
        return key

    def shuffle(self, site: Site) -> None:
        """Forget which item of a sequence is where, and how many there are."""
        if site.kind & Kind.SEQUENCE and (site.length is not None or not site.fields):
            self.version += site.length is not None
            site.fields = {ANY_KEY: join_all(site.fields.values())}
            site.length = None

    def load(self, base: Type, key: Hashable, numbered: bool = False) -> Type:
        """What a container may hold under a key."""
        found = NOTHING
        for site in base.sites:
            if site.kind & (Kind.ARRAY | Kind.FUNCTION):
                continue
            field = self._position(site, key) if site.kind & Kind.SEQUENCE else key
            if field is ANY_KEY:
                held = (
                    t
                    for k, t in site.fields.items()
                    if not (numbered and isinstance(k, str))
                )
                found = found.join(join_all(held))
            else:
                for each in (field, ANY_KEY):
                    found = found.join(site.fields.get(each, NOTHING))
            if site.outside:
                found = found.join(self._part_of_unknown(site, base, key))
        return found

    @staticmethod
    def _part_of_unknown(site: Site, base: Type, key: Hashable) -> Type:
        dtypes = base.dtypes or (Dtype.REAL if site.active else Dtype.ANY)
        if isinstance(key, str):
            dtypes |= Dtype.INT  # a record may hold a count or an index
        return Type(
            Kind.UNKNOWN, None, dtypes, frozenset([site]), site.active or base.varied
        )

    def as_array(self, value: Type) -> _ArrayLike:
        """The rank and dtypes that NumPy would find in an array-like value."""
        return self._as_array(value, {})

    def _as_array(self, value: Type, seen: dict[Type, _ArrayLike]) -> _ArrayLike:
        if value.only(Kind.RANGE):
            return 1, Dtype.INT
        if not value.may_be(Kind.SEQUENCE):
            known = not value.may_be(~(Kind.NUMERIC | Kind.NONE))
            return (value.rank if known else None), value.dtypes
        if value in seen:
            return seen[value]
        seen[value] = None, Dtype.ANY  # the answer for a list that holds itself
        items = [t for site in value.sites for t in site.fields.values() if t.kinds]
        found = [self._as_array(item, seen) for item in items]
        ranks = {rank for rank, _ in found} or {0}
        rank = ranks.pop() if len(ranks) == 1 and value.only(Kind.SEQUENCE) else None
        dtypes = value.dtypes
        for _, each in found:
            dtypes |= each
        if value.length and len(value.sites) == 1:  # every item is present
            dtypes = promote([each for _, each in found])
        seen[value] = (None if rank is None else rank + 1), dtypes or Dtype.REAL
        return seen[value]

    def mark_written(self, sites: Iterable[Site]) -> None:
        for site in sites:
            self.version += not site.written
            site.written = True

    def expose(self, types: list[Type], key: Hashable) -> None:
        """Let unseen code write to these values, and store them in one another."""
        sites = {site for site in reachable(types) if site.kind != Kind.FUNCTION}
        self.mark_written(site for site in sites if site.kind != Kind.TUPLE)
        anything = self.unknown(key, sites)
        for site in sites:
            if site.kind & (Kind.LIST | Kind.DICT | Kind.OBJECT):
                self.shuffle(site)
                self.store_in(site, ANY_KEY, anything)


def state_of(types: list[Type]) -> object:
    """All that code given these values can depend on, to tell when it has changed."""
    sites = reachable(types)
    return types, {s: (s.active, s.written, s.length, dict(s.fields)) for s in sites}


def promote(operands: list[int]) -> int:
    """The dtypes that arithmetic on operands of these dtypes may give."""
    dtypes = 0
    for each in operands:
        dtypes |= each
    if Dtype.COMPLEX in operands:
        return Dtype.COMPLEX
    if any(each and not each & Dtype.DISCRETE for each in operands):
        return dtypes & ~Dtype.DISCRETE
    if any(each and not each & Dtype.BOOL for each in operands):
        return dtypes & ~Dtype.BOOL
    return dtypes
