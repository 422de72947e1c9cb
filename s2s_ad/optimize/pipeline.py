"""The order of the optimiser's passes."""

from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import analyse
from s2s_ad.ir.nodes import Function
from s2s_ad.optimize.dead_code import remove_dead_code
from s2s_ad.optimize.simplify import drop_needless_copies, simplify


def prune(function: Function) -> Heap:
    """Remove dead code, and return the analysis of what was there."""
    heap = analyse(function)
    remove_dead_code(function, heap)
    return heap


def optimize(function: Function, rounds: int = 2) -> Heap:
    """One simplification uncovers another, so they alternate for a few rounds."""
    heap = prune(function)
    for _ in range(rounds):
        simplify(function, heap)
        remove_dead_code(function, heap)
        heap = analyse(function)
        drop_needless_copies(function, heap)
        heap = prune(function)
    return heap
