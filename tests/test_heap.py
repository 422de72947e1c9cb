"""The model of memory, on shapes that few programs reach."""

from s2s_ad.analysis.heap import Heap
from s2s_ad.ir.types import Dtype, Kind


def test_lists_that_hold_one_another_are_each_visited_once():
    """Following every path through these would never end."""
    heap = Heap()
    lists = [heap.container(key, Kind.LIST, []) for key in range(20)]
    for key in range(20):
        heap.sequence(key, Kind.LIST, lists)
    assert heap.as_array(lists[0]) == (None, Dtype.ANY)
