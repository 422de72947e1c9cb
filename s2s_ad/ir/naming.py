"""Names for the values that the user did not name."""

from __future__ import annotations

import itertools

from s2s_ad.ir.nodes import Const, Leaf, Value

TEMPORARY = "t#"  # followed by a serial number, which the code generator makes small
_SERIALS = itertools.count()
_MOST_LETTERS = 18
_PROPERTIES = ("shape", "size", "ndim", "len", "dtype")
_UNCHANGED = ("snapshot", "asarray", "as_float", "private_copy")


def temporary() -> str:
    return f"{TEMPORARY}{next(_SERIALS)}"


def suggest(value: Value) -> str:
    """The value's name, which is made up on first asking: `log_x`, `x_0`, `t1`."""
    if isinstance(value, Leaf):
        return "constant"
    if not value.name:
        described = _describe(value)
        fits = described.isidentifier() and len(described) <= _MOST_LETTERS
        value.name = described if fits else _unnamed(value)
    return value.name


def _unnamed(value: Value) -> str:
    op = value.op
    word = op.name.rpartition(".")[2] if op and op.args else ""
    if op and word in _PROPERTIES and not isinstance(op.args[0], Leaf):
        return f"{suggest(op.args[0])}_{word}"
    return temporary()


def _describe(value: Value) -> str:
    op = value.op
    if op is None or not op.args or op.name.startswith("operator.") or op.blocks:
        return ""
    first = op.args[0]
    subject = first.name or (
        _describe(first) if first.made_by("getitem", "getattr") else ""
    )
    word = op.name.rpartition(".")[2]
    if op.name == "getattr":
        return str(op.detail)
    if op.name == "getitem":
        index = op.args[1]
        parts = [
            _index_word(p)
            for p in (
                index.op.args if index.op and index.op.name == "tuple" else [index]
            )
        ]
        return f"{subject}_{''.join(parts)}" if subject and all(parts) else ""
    if "." not in op.name:
        return ""
    if word in _UNCHANGED:
        return f"{subject}_then" if subject and word == "snapshot" else subject
    if word.endswith("transpose") and len(op.args) == 1:
        return f"{subject}_T" if subject.isidentifier() else ""
    if word in _PROPERTIES:
        return f"{subject}_{word}" if subject.isidentifier() else ""
    if op.name.startswith(("s2s_ad.", "container.")):
        return ""
    return f"{word}_{subject}" if subject.isidentifier() and first.named else ""


def _index_word(part: Value) -> str:
    if isinstance(part, Const):
        return (
            "last"
            if part.value == -1
            else str(part.value) if str(part.value).isalnum() else ""
        )
    return part.name if part.type.integer and part.name.isidentifier() else ""
