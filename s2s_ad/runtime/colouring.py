"""Grouping the columns of a sparse matrix, so that one sweep gives a whole group.

A sweep multiplies a seed by a matrix: the Jacobian in forward mode, its transpose in
reverse. Rows and columns here are those of that matrix.
"""

from typing import Any

import numpy as np


def heavy_rows(counts: Any) -> Any:
    """The rows that take fewer sweeps one by one, in the other mode, than by colours."""
    ordered = np.append(np.sort(counts)[::-1], 0)
    cost = ordered + np.arange(len(ordered))
    return counts > ordered[np.argmin(cost)]


def colour_columns(rows: Any, columns: Any, size: int) -> Any:
    """Colours from 0 up, unlike for columns that share a row. An empty column has -1."""
    colours = np.full(size, -1)
    if not len(rows):
        return colours
    fewest = np.bincount(rows).max()
    slots = np.sort(rows * fewest + columns % fewest)
    if np.all(slots[1:] != slots[:-1]):  # as for any band
        colours[columns] = columns % fewest
        return colours
    taken = [0] * (rows.max() + 1)  # a bit for each colour in the row
    for column, entries in enumerate(positions_by_value(columns)):
        shared, used = rows[entries].tolist(), 0
        for row in shared:
            used |= taken[row]
        free = ~used & (used + 1)
        for row in shared:
            taken[row] |= free
        colours[column] = free.bit_length() - 1 if shared else -1
    return colours


def positions_by_value(values: Any) -> Any:
    """Where each of 0, 1, 2... stands in an array."""
    ends = np.cumsum(np.bincount(values))
    return np.split(np.argsort(values, kind="stable"), ends)[:-1]
