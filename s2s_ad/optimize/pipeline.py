"""The order of the optimiser's passes."""

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import analyse
from s2s_ad.ir.nodes import Function
from s2s_ad.optimize.dead_code import remove_dead_code
from s2s_ad.optimize.hoisting import hoist_invariants
from s2s_ad.optimize.simplify import simplify
from s2s_ad.optimize.unread import drop_needless_copies, spare_shape_sources


def prune(function: Function) -> Heap:
    """Remove dead code, and return the analysis of what was there."""
    heap = analyse(function)
    remove_dead_code(function, heap)
    return heap


def optimize(function: Function) -> Heap:
    """Dropping a copy uncovers more to simplify, so that runs on both sides of it."""
    heap = prune(function)
    simplify(function, heap)
    remove_dead_code(function, heap)
    if any(op.name == runtime.SNAPSHOT for op in function.walk()):
        drop_needless_copies(function, analyse(function))
        heap = prune(function)
    simplify(function, heap)
    remove_dead_code(function, heap)
    hoist_invariants(function, heap)
    if spare_shape_sources(function):
        heap = prune(function)
    return heap
