"""Finding which entries of a Jacobian may be other than zero, in few sweeps.

`sweeps` is `(pushforward, pullback)` on flat arrays. Either may be None.
"""

from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.colouring import colour_columns, heavy_rows, positions_by_value


def find_pattern(sweeps: Any, shape: Any, marks: Any, most: int) -> Any:
    """The entries that seeds from `marks(size)` reach. None past `most` candidates."""
    reverse = sweeps[1] is not None
    height, width = shape[::-1] if reverse else shape
    sweep, other = sweeps[reverse], sweeps[not reverse]
    found = narrow_down(sweep, marks(width), np.arange(width), most, bool(other))
    if found is None:
        return None
    rows, columns, heavy = found
    if len(heavy):
        found = narrow_down(other, marks(height), heavy, most, False)
        if found is None:
            return None
        rows, columns = np.append(rows, found[1]), np.append(columns, found[0])
    entries = (columns, rows) if reverse else (rows, columns)
    return scipy.sparse.csr_array((np.ones(len(rows), bool), entries), shape=shape)


def narrow_down(sweep: Any, marks: Any, columns: Any, most: int, skips: bool) -> Any:
    """The (rows, columns) of the entries in these columns, and the rows left out.

    The columns start as one block. Each round cuts every block in four, and marks many
    blocks at once to see which rows they reach. A block may stay a candidate because
    another of its colour reached the row, but later rounds weed those out.
    """

    def reached(chosen: Any) -> Any:
        seed = np.zeros(len(marks))
        seed[columns[chosen]] = marks[columns[chosen]]
        return sweep(seed) != 0

    def confirmed(rows: Any, blocks: Any, colours: Any) -> Any:
        of_column = colours[np.arange(len(columns)) // width]
        keep = np.zeros(len(rows), bool)
        for colour, entries in enumerate(positions_by_value(colours[blocks])):
            if len(entries):
                keep[entries] = reached(of_column == colour)[rows[entries]]
        return rows[keep], blocks[keep]

    rows = np.flatnonzero(reached(slice(None))) if len(columns) else np.arange(0)
    blocks, skipped = np.zeros_like(rows), np.arange(0)
    width, count, period = 1, 1, 1
    while width < len(columns):
        width *= 4
    while width > 1 and len(rows):
        width //= 4
        count = -(-len(columns) // width)
        if skips:
            cost = 4 * np.bincount(rows)
            heavy = heavy_rows(cost) | (cost > 64)
            skipped = np.append(skipped, np.flatnonzero(heavy))
            rows, blocks = rows[~heavy[rows]], blocks[~heavy[rows]]
        if 4 * len(rows) > most:
            return None
        rows, blocks = np.repeat(rows, 4), (4 * blocks[:, None] + np.arange(4)).ravel()
        rows, blocks = rows[blocks < count], blocks[blocks < count]
        period = np.bincount(rows).max(initial=0) | 1  # odd, unlike the blocks' widths
        rows, blocks = confirmed(rows, blocks, np.arange(count) % period)
    if period < count:  # with colours that no row has twice, nothing is left in doubt
        rows, blocks = confirmed(rows, blocks, colour_columns(rows, blocks, count))
    return rows, columns[blocks], skipped


def random_marks(size: int) -> Any:
    """Seeds whose products cancel only by a chance that can be ignored."""
    return np.random.default_rng(size).uniform(1.0, 2.0, size)
