"""A lesson as text, with colour for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from s2s_ad.codegen.printing import one_line
from s2s_ad.teaching.faults import Finding
from s2s_ad.teaching.highlight import pieces
from s2s_ad.teaching.layout import INDENT, Cell, laid_out
from s2s_ad.teaching.lesson import Lesson
from s2s_ad.teaching.notes import Note, line_of
from s2s_ad.teaching.table import Table

WIDTH = 120  # of a table, where no terminal says otherwise
_PROSE = 88
_WIDEST_COLUMN = 72
_CODES = {
    "title": "1",
    "comment": "2",
    "fault": "1;31",
    "string": "33",
    "keyword": "1",
    "value": "34",
    "slope": "36",
    "tangent": "32",
    "adjoint": "35",
}


class Terminal:
    def __init__(self, colour: bool = False, width: int = WIDTH) -> None:
        self.colour = colour
        self.width = width

    def painted(self, style: str, text: str) -> str:
        coloured = self.colour and style and text
        return f"\x1b[{_CODES[style]}m{text}\x1b[0m" if coloured else text

    def code(self, text: str) -> str:
        return "\n".join(
            "".join(self.painted(*piece) for piece in pieces(line))
            for line in text.split("\n")
        )

    def lesson(self, lesson: Lesson) -> str:
        parts = [[self.painted("title", lesson.title), *self.prose(lesson.seeding)]]
        parts += [list(self.table(table, lesson.path)) for table in lesson.tables]
        parts += [list(self.note(note)) for note in lesson.notes]
        if lesson.finding:
            parts.append(list(self.finding(lesson.finding)))
        return "\n\n".join("\n".join(part) for part in parts) + "\n"

    def prose(self, text: str, indent: str = "") -> list[str]:
        return textwrap.wrap(
            text,
            min(self.width, _PROSE),
            initial_indent=indent,
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )

    def table(self, table: Table, path: str) -> Iterator[str]:
        labels = [line_of(row.origin, path) for row in table.rows]
        margin = max(map(len, ["line", *labels]))
        grid = laid_out(table, self.width - margin)
        widths = [min(width, _WIDEST_COLUMN) for width in grid.widths]
        yield self.painted("title", table.title)
        headers = "  ".join(c.text.ljust(w) for c, w in zip(grid.headers, widths))
        yield self.painted("comment", f"{'line':>{margin}}  {headers}".rstrip())
        for label, (row, lines) in zip(labels, grid.rows):
            heading = " " * INDENT * row.depth + self.painted("title", row.heading)
            texts = ["  ".join(map(self.cell, line, widths)) for line in lines]
            for text in texts or [heading]:
                yield f"{self.painted('comment', label.rjust(margin))}  {text}".rstrip()
                label = ""

    def cell(self, cell: Cell, width: int) -> str:
        text = (
            self.painted(cell.style, cell.text) if cell.style else self.code(cell.text)
        )
        remark = self.painted("comment", cell.remark and f" ({cell.remark})")
        return " " * cell.indent + text + remark + " " * (width - cell.width)

    def note(self, note: Note) -> Iterator[str]:
        yield self.painted("title", note.title)
        for paragraph in note.paragraphs:
            yield from self.prose(paragraph, "  ")
        for code, remark, example in note.items:
            if len(code) + len(remark) < 60 and not remark.endswith((".", ":")):
                remark = self.painted("comment", remark and f"  ({remark})")
                yield f"  {self.code(code)}{remark}"
            else:
                yield f"  {self.code(code)}"
                yield from self.prose(remark, "      ")
                yield from [f"        {self.code(example)}"] * bool(example)

    def finding(self, finding: Finding) -> Iterator[str]:
        origin = finding.origin
        place = f"{one_line(origin.path)}:{origin.line}: " if origin else ""
        level = "note" if finding.harmless else "warning"
        style = "title" if finding.harmless else "fault"
        yield self.painted(style, f"{place}{level}: {finding.headline}")
        if origin:
            yield "    " + self.code(one_line(origin.text).strip()[:200])
        yield from (f"  {self.code(line)}" for line in finding.details)
