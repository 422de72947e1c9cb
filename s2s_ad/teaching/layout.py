"""A table's cells: side by side where there is room, else one formula a line."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

from s2s_ad.teaching.table import Entry, Row, Table

INDENT = 2


@dataclass(frozen=True)
class Cell:
    text: str = ""
    style: str = ""  # of a number: "value", "slope", "tangent" or "adjoint"
    remark: str = ""
    indent: int = 0

    @property
    def width(self) -> int:
        return (
            self.indent + len(self.text) + (self.remark and len(self.remark) + 3 or 0)
        )


@dataclass
class Grid:
    headers: list[Cell]
    rows: list[tuple[Row, list[list[Cell]]]]  # a heading has no lines of cells

    @property
    def widths(self) -> list[int]:
        lines = [self.headers, *(line for _, lines in self.rows for line in lines)]
        return [max(cell.width for cell in column) for column in zip(*lines)]


def laid_out(table: Table, width: int) -> Grid:
    wide = _side_by_side(table)
    return wide if sum(each + 2 for each in wide.widths) <= width else _stacked(table)


def _styles(table: Table) -> list[str]:
    return ["adjoint"] * 2 if table.reverse else ["value", "slope", "tangent"]


def _cells(entry: Entry | None, style: str, count: int, indent: int = 0) -> list[Cell]:
    entry = entry or Entry("")
    numbers = entry.numbers + [""] * (count - len(entry.numbers))
    return [
        Cell(entry.formula, "", entry.remark, indent),
        *(Cell(number, style) for number in numbers),
    ]


def _side_by_side(table: Table) -> Grid:
    styles, counts = _styles(table), [len(each.numbers) for each in table.headers]

    def line(entries: tuple[Entry | None, ...], depth: int) -> list[Cell]:
        return [
            cell
            for i, entry in enumerate(entries)
            for cell in _cells(entry, styles[i], counts[i], INDENT * depth * (i == 0))
        ]

    return Grid(
        line(tuple(table.headers), 0),
        [
            (
                row,
                [line(each, row.depth) for each in itertools.zip_longest(*row.columns)],
            )
            for row in table.rows
        ],
    )


def _stacked(table: Table) -> Grid:
    styles, numbers = _styles(table), table.headers[-1].numbers
    # With several seeds, the tangents stand to the right of the values.
    skipped = [""] * (len(numbers) > 1 and not table.reverse)
    numbers = (
        ["value"] * len(skipped) + numbers if numbers[1:] else ["value"][: len(numbers)]
    )
    header = Entry(", ".join(each.formula for each in table.headers), numbers)

    def line(entry: Entry, column: int, depth: int) -> list[Cell]:
        if styles[column] == "tangent":
            entry = replace(entry, numbers=skipped + entry.numbers)
        return _cells(
            entry, styles[column], len(numbers), INDENT * (depth + bool(column))
        )

    return Grid(
        _cells(header, "", len(numbers)),
        [
            (row, [line(e, i, row.depth) for i, c in enumerate(row.columns) for e in c])
            for row in table.rows
        ],
    )
