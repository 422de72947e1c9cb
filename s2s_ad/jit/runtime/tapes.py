"""Tapes: typed lists that keep the room that they were given."""

from typing import Any

from numba import typed, types
from numba.core.typing import templates
from numba.cpython.listobj import ListInstance
from numba.extending import intrinsic, lower_builtin

from s2s_ad.jit.runtime.kinds import generic, is_settled


@templates.infer_getattr
class Tape(templates.AttributeTemplate):
    """Gives lists `push`. Only a method can tell Numba what an empty list will hold."""

    key = types.List

    @templates.bound_function("tape.push")
    def resolve_push(self, tape: Any, args: Any, keywords: Any) -> Any:
        entry = self.context.unify_pairs(tape.dtype, types.unliteral(args[0]))
        if entry is None or not is_settled(entry):
            return None
        return types.none(entry).replace(recvr=tape.copy(dtype=entry))

    @staticmethod
    @lower_builtin("tape.push", types.List, types.Any)
    def push(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        tape = ListInstance(target, builder, signature.args[0], args[0])
        size = tape.size
        grown = builder.add(size, size.type(1))
        with builder.if_then(
            builder.icmp_signed("==", size, tape._payload.allocated), False
        ):
            tape.resize(grown)
        tape.size = grown
        tape.inititem(size, args[1])
        return target.get_dummy_value()


@intrinsic
def reserve(context: Any, tape: Any, count: Any) -> Any:
    """Make room in an empty tape for all its entries."""

    def build(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        instance = ListInstance(target, builder, tape, args[0])
        with builder.if_then(
            builder.icmp_signed(">", args[1], instance._payload.allocated)
        ):
            instance.resize(args[1])
            instance.size = args[1].type(0)
        return target.get_dummy_value()

    return types.none(tape, types.intp), build


@intrinsic
def pop(context: Any, tape: Any) -> Any:
    """The last entry of a tape. Unlike `list.pop`, it never moves the others."""

    def build(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        instance = ListInstance(target, builder, tape, args[0])
        last = builder.sub(instance.size, instance.size.type(1))
        instance.guard_index(last, "the tape is empty")
        instance.size = last
        return instance.getitem(last)

    return (tape.dtype(tape), build) if isinstance(tape, types.List) else None


@generic
def kept(values: Any) -> Any:
    """A handle that Python can hold, with no copy made of the tapes in it."""

    def keep(values: Any) -> Any:
        handle = typed.List()
        handle.append(values)
        return handle

    return keep
