"""A sparse Jacobian, from one sweep for each colour of its pattern."""

from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.colouring import colour_columns, heavy_rows, positions_by_value
from s2s_ad.runtime.patterns import random_marks


class Plan:
    """The sweeps that give all the entries of a pattern, in the modes allowed.

    One mode does most of the work. Dense rows or columns, which would need a colour for
    each of their entries, are left to the other.
    """

    def __init__(self, pattern: Any, forward: bool, reverse: bool) -> None:
        self.pattern = pattern
        rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
        self.lines = rows, pattern.indices.astype(int)
        self.count = np.inf
        for mode in [True] * reverse + [False] * forward:
            counts = np.bincount(self.lines[mode])
            heavy = heavy_rows(counts) & (forward and reverse)
            if counts[~heavy].max(initial=0) + heavy.any() < self.count:
                left = heavy[self.lines[mode]]
                parts = [self.part(mode, ~left), self.part(not mode, left)]
                count = sum(len(groups) for _, _, groups in parts)
                if count < self.count:
                    self.parts, self.count, self.reverse = parts, count, mode

    def part(self, reverse: bool, chosen: Any) -> Any:
        """The mode, each seed's colour, and the entries that each colour gives."""
        entries = np.flatnonzero(chosen)
        outputs, inputs = self.lines[reverse][entries], self.lines[not reverse][entries]
        colours = colour_columns(outputs, inputs, self.pattern.shape[not reverse])
        groups = positions_by_value(colours[inputs])
        return reverse, colours, [entries[group] for group in groups]

    def matrix(self, sweeps: Any, by_colour: Any) -> Any:
        data = np.zeros(self.pattern.nnz)
        for reverse, colours, groups in self.parts:
            results = by_colour(sweeps, reverse, colours, range(len(groups)))
            for entries, result in zip(groups, results):
                data[entries] = result[self.lines[reverse][entries]]
        return scipy.sparse.csr_array(
            (data, self.pattern.indices.copy(), self.pattern.indptr.copy()),
            shape=self.pattern.shape,
        )

    def confirms(self, matrix: Any, sweeps: Any, epsilon: float) -> bool:
        """Whether one more sweep, in a random direction, agrees to within rounding."""
        if 0 in matrix.shape:
            return True
        if not np.isfinite(matrix.data).all():
            return False
        product = matrix.T if self.reverse else matrix
        sizes = abs(product)
        # Scaled, so that the entries of a large column do not hide those of a small one.
        scales = sizes.sum(axis=0)
        scales[scales == 0] = scales[scales > 0].min(initial=1.0)
        seed = random_marks(len(scales)) / np.clip(scales, epsilon**2, epsilon**-2)
        gap = np.abs(sweeps[self.reverse](seed) - product @ seed)
        return bool(np.all(gap <= 100 * epsilon * (sizes @ seed)))


def each_colour(sweeps: Any, reverse: bool, colours: Any, wanted: Any) -> Any:
    return (sweeps[reverse](1.0 * (colours == colour)) for colour in wanted)


def planned_jacobian(
    plan: Any, sweeps: Any, searches: Any, modes: Any, epsilon: float, by_colour: Any
) -> Any:
    """`(plan, matrix)`, where an earlier plan is kept for as long as it is confirmed.

    The last search must find every entry that is not zero here: after it, a gap can
    only be rounding. If that one gives up, both results are None.
    """
    if plan:
        matrix = plan.matrix(sweeps, by_colour)
        if plan.confirms(matrix, sweeps, epsilon):
            return plan, matrix
    for search in searches:
        found = search()
        if found is None:
            continue
        both = found + plan.pattern if plan else found
        if not plan or both.nnz > plan.pattern.nnz:
            # A pattern that keeps moving must not fill the matrix in the end.
            plan = Plan(both if both.nnz <= 4 * found.nnz else found, *modes)
            matrix = plan.matrix(sweeps, by_colour)
            if plan.confirms(matrix, sweeps, epsilon):
                break
    return (None, None) if found is None else (plan, matrix)
