"""One name for each value of a table: the user's where there is one, else v1, v2..."""

from __future__ import annotations

from s2s_ad.ir.nodes import Block, Loop, Value
from s2s_ad.ir.rewrite import defined_in


class Names:
    """The names within one function."""

    def __init__(self, body: Block) -> None:
        self.given: dict[Value, str] = {}
        self._taken: set[str] = set()
        self._wishes = {v.name for block in body.blocks() for v in defined_in(block)}
        self._serial = 0
        self._instead: dict[Value, str] = {}
        self._same: dict[Value, Value] = {}
        for op in body.walk():
            if op.name in ("for", "while"):
                self._plan(Loop(op))

    def _plan(self, loop: Loop) -> None:
        """A carried `y` starts as `y_0`, and each iteration makes `y_next`."""
        for initial, param, yielded, result in loop.carried():
            self._same[result] = param
            for value, suffix in ((initial, "_0"), (yielded, "_next")):
                made = value.op and value.op.name not in ("for", "while")
                if made and value.name == param.name and param.name.isidentifier():
                    self._instead.setdefault(value, param.name + suffix)

    def of(self, value: Value) -> str:
        value = self._same.get(value, value)
        if value not in self.given:
            self.given[value] = name = self._unused(value)
            self._taken.add(name)
        return self.given[value]

    def _unused(self, value: Value) -> str:
        wish = self._instead.get(value, value.name)
        if wish.endswith(("_bar", "_dot")) and wish[:-4] in self._wishes:
            wish = ""  # from an inner derivative; the table needs that name itself
        name, serial = wish, 1
        while (
            not name.isidentifier()
            or name in self._taken
            or name != value.name
            and name in self._wishes
        ):
            if wish.isidentifier():
                serial += 1
                name = f"{wish}_{serial}"
            else:
                self._serial += 1
                name = f"v{self._serial}"
        return name
