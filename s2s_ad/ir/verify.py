"""The invariants of the IR, as a check that tests run after every pass."""

from s2s_ad.ir.nodes import LOOPS, Block, Function, Leaf, Loop, Op, Value
from s2s_ad.ir.printer import show
from s2s_ad.ir.rewrite import defined_in


class InvalidIR(Exception):
    """A fault of the compiler, never of the user's program."""


def verify(function: Function, scoped: bool = True) -> None:
    """Check single definition, scope and arity.

    Until its tape is laid out, a reverse sweep reads values straight from the blocks
    of the forward sweep. `scoped=False` allows that.
    """
    family = function.family()
    values = [v for f in family for block in f.body.blocks() for v in defined_in(block)]
    try:
        _require(len(values) == len(set(values)), "a value is defined twice")
        for member in family:
            _check_block(member.body, set() if scoped else set(values), scoped)
    except InvalidIR as fault:
        raise InvalidIR(f"{fault}\n{show(function)}") from None


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise InvalidIR(fault)


def _check_uses(values: list[Value], visible: set[Value], user: str) -> None:
    for value in values:
        known = isinstance(value, Leaf) or value in visible
        _require(known, f"{user} uses %{value.name} outside its scope")


def _check_block(block: Block, visible: set[Value], scoped: bool) -> None:
    visible.update(block.params)
    for op in block.ops:
        _check_uses(op.args, visible, op.name)
        _check_arity(op)
        for inner in op.blocks:
            borrowed = op.blocks[0].params if inner is not op.blocks[0] else []
            visible.update(borrowed)  # a while loop's test reads the carried values
            _check_block(inner, visible, scoped)
            visible.difference_update(borrowed if scoped else [])
        _require(all(r.op is op for r in op.results), f"{op.name} disowns a result")
        visible.update(op.results)
    _check_uses(block.results, visible, "a yield")
    if scoped:
        visible.difference_update(defined_in(block))


def _check_arity(op: Op) -> None:
    counts = {len(op.results)}
    if op.name in LOOPS:
        loop = Loop(op)
        counts |= {len(loop.initial), len(loop.params), len(loop.yields)}
    elif op.name == "if":
        counts |= {len(block.results) for block in op.blocks}
    elif op.name == "invoke":
        counts.add(len(op.detail.body.results))
        _require(len(op.args) == len(op.detail.body.params), "invoke miscounts")
    _require(len(counts) == 1, f"the values of {op.name} do not line up")
