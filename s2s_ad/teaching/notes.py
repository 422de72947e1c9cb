"""The paragraphs under the tables: the result, what is stored, and the cheaper mode."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from s2s_ad import runtime
from s2s_ad.errors import Origin
from s2s_ad.ir.nodes import Function, Op
from s2s_ad.teaching.glimpses import shown_in_full
from s2s_ad.teaching.listing import Listing
from s2s_ad.teaching.running import Sweep, leaves
from s2s_ad.teaching.spelling import shortened
from s2s_ad.teaching.steps import Outline
from s2s_ad.teaching.storage import Stored
from s2s_ad.teaching.table import counted

_MOST_ITEMS = 30  # of one list


class Item(NamedTuple):
    code: str
    remark: str = ""
    example: str = ""  # code that ends the remark


@dataclass
class Note:
    """Paragraphs, and a list under them."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    is_result: bool = False  # which the page holds back until the last step

    def __post_init__(self) -> None:
        if more := self.items[_MOST_ITEMS:]:
            self.items[_MOST_ITEMS:] = [Item(f"... and {len(more):,} more")]


def line_of(origin: Origin | None, path: str) -> str:
    """`12`, or `helpers.py:12` in another file than the function's own."""
    if origin is None:
        return ""
    file = (
        "" if origin.path == path else shortened(PurePath(origin.path).name, 24) + ":"
    )
    return f"{file}{origin.line}"


def result_note(
    name: str, variables: list[str], sweeps: list[Sweep], mode: str
) -> Note:
    def equations(label: str, value: Any, remark: str = "") -> list[Item]:
        found = leaves(value, label) if value is not None else ()
        return [Item(f"{n} = {shown_in_full(v)}", remark) for n, v in found]

    items = equations(name, sweeps[0].value)
    for sweep in sweeps:
        if mode == "forward":
            by = sweep.seeded and f"the derivative by {sweep.seeded}"
            items += equations(f"{name}_dot", sweep.derivative, by)
        else:
            of = sweep.seeded and f"the gradient of {sweep.seeded}"
            for variable, adjoint in zip(variables, sweep.derivative or ()):
                items += equations(f"{variable}_bar", adjoint, of)
    return Note("Result", items=items, is_result=True)


def storage_note(stored: list[Stored], listing: Listing, path: str, ran: bool) -> Note:
    title = "What the reverse sweep stores"
    if not stored:
        why = "needs only its arguments, and works the rest out from them"
        return Note(title, [f"Nothing. The reverse sweep of {listing.name} {why}."])
    total = (
        f" Their numbers take {_bytes(sum(each.size for each in stored))} here." * ran
    )
    why = (
        "Local derivatives depend on values of the forward sweep. These are the ones "
        f"that the reverse sweep reads, by their names in {listing.name}.{total}"
    )
    items = []
    for each in stored:
        made = listing.statement_with(each.value.op) if each.value.op else ""
        name = listing.names[each.value]
        code = made if made.startswith(f"{name} = ") else name
        lines = [*filter(None, {line_of(op.origin, path): 0 for op in each.readers})]
        where = f" of line{'s' * (len(lines) > 1)} {', '.join(lines[:6])}" * bool(lines)
        reader = next(filter(None, map(listing.statement_with, each.readers)), "")
        remark = (
            f"{_kept(each, path)}{_amount(each) * ran}. "
            f"The derivative{where} needs it{':' if reader else '.'}"
        )
        items.append(Item(shortened(code, 84), remark, shortened(reader, 80)))
    return Note(title, [why], items)


def _kept(stored: Stored, path: str) -> str:
    keeper, copied = stored.keeper, stored.value.made_by(runtime.SNAPSHOT)
    how = "A copy, since the original is overwritten. " * bool(copied)
    if isinstance(keeper, Op):
        loop = line_of(keeper.origin, path)
        return f"{how}On a tape, since the loop on line {loop} replaces it"
    if isinstance(keeper, Function):
        return f"{how}Saved by each call of {keeper.name.removesuffix('_forward')}"
    return f"{how}Kept in a variable"


def _amount(stored: Stored) -> str:
    if not stored.times:
        return ": not reached here"
    if None in stored.shapes:
        return f": {counted(stored.times, 'value')}"
    what = counted(stored.times, "number" if stored.shapes == {()} else "array")
    if len(stored.shapes) == 1 and (shape := next(iter(stored.shapes))):
        what += f" of shape {shape}"
    return f": {what}, {_bytes(stored.size) if stored.size else 'in no new memory'}"


def _bytes(count: int) -> str:
    for unit, size in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return counted(count, "byte")


def cost_note(inputs: int | None, outputs: int | None, assumed: bool) -> Note:
    """`assumed` says that the result is only taken to be a scalar."""
    n, m = (
        letter if count is None else f"{count:,}"
        for letter, count in (("n", inputs), ("m", outputs))
    )
    sweeps = [
        f"{text} sweep{'s' * (count != 1)}"
        for text, count in ((n, inputs), (m, outputs))
    ]
    facts = (
        f"{'If the result is a scalar, the' if assumed else 'The'} Jacobian is {m} by {n} "
        f"(outputs by inputs). Forward mode takes {sweeps[0]}, one for each input. "
        f"Reverse mode takes {sweeps[1]}, one for each output."
    )
    if inputs == outputs is not None:
        verdict = "Forward mode is cheaper, by a little: it stores nothing."
    elif inputs is not None and outputs is not None:
        verdict = f"{'Forward' if inputs < outputs else 'Reverse'} mode is cheaper."
    elif outputs == 1:
        verdict = "Reverse mode is cheaper, unless n is 1."
    elif inputs == 1:
        verdict = "Forward mode is cheaper."
    else:
        verdict = f"Reverse mode is cheaper if {m} < {n}, and forward mode otherwise."
    return Note("Which mode is cheaper", [f"{facts} {verdict}"])


def helper_notes(outline: Outline, path: str) -> list[Note]:
    found = []
    if lines := {line_of(step.origin, path): 0 for step in outline.solvers}:
        how = (
            f"The solver on line {', '.join(lines)} runs as written, and its iterations "
            "are not differentiated. The table follows the residual r(y, x) at the "
            "solution y, and then solve_frozen, which solves with dr/dy. Together they "
            "give dy/dx = -inv(dr/dy) @ dr/dx, by the implicit function theorem. "
            "A differential equation has such a residual for each step in time."
        )
        found.append(Note("Solvers", [how]))
    items = [Item(*each) for each in outline.glossary.items()]
    return found + [Note("Helpers in the formulas", items=items)] * bool(items)
