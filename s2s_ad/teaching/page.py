"""A lesson as one HTML page. All its text is written here; the script only reveals it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from html import escape
from importlib import resources
from pathlib import PurePath
from string import Template

from s2s_ad.codegen.printing import one_line
from s2s_ad.errors import DifferentiationError, Origin
from s2s_ad.teaching.graph import SIGNATURE, node_id, svg_text
from s2s_ad.teaching.highlight import pieces
from s2s_ad.teaching.layout import Cell, laid_out
from s2s_ad.teaching.lesson import Lesson
from s2s_ad.teaching.notes import Note, line_of
from s2s_ad.teaching.sources import source_lines
from s2s_ad.teaching.table import Row, Table

_TABLE_WIDTH = 98  # in letters


def page_text(lesson: Lesson, finished: bool = False) -> str:
    """`finished` opens the page at its last step, with every number showing."""
    page = _Page(lesson)
    return Template(_asset("page.html")).substitute(
        signature=SIGNATURE,
        title=escape(lesson.title),
        seeding=escape(lesson.seeding),
        start="end" if finished else "",
        mode=lesson.mode,
        finding=page.finding(),
        file=escape(one_line(PurePath(lesson.path).name)),
        source="".join(page.source()),
        generated_name=escape(lesson.listing.name),
        generated="".join(page.generated()),
        tables="".join(text for each in lesson.tables for text in page.table(each)),
        notes="".join(text for note in lesson.notes for text in _note(note)),
        graph=page.graph(),
        style=_asset("page.css"),
        script=_asset("page.js"),
    )


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _code(text: str) -> str:
    return "".join(
        f'<span class="{style}">{escape(piece)}</span>' if style else escape(piece)
        for style, piece in pieces(one_line(text.expandtabs(4)))
    )


def _element(tag: str, inner: str, css: str = "", **data: object) -> str:
    """`inner` is HTML already."""
    given = {"class": css} | {f"data-{key}": value for key, value in data.items()}
    attributes = "".join(f' {k}="{escape(str(v))}"' for k, v in given.items() if v)
    return f"<{tag}{attributes}>{inner}</{tag}>"


def _note(note: Note) -> Iterator[str]:
    yield _element("h3", escape(note.title))
    yield from (_element("p", escape(text)) for text in note.paragraphs)
    for code, remark, example in note.items:
        more = escape(remark) + (example and " " + _element("code", _code(example)))
        item = _element("code", _code(code)) + (more and _element("small", more))
        yield _element("p", item, "item" + " result" * note.is_result)


class _Page:
    def __init__(self, lesson: Lesson) -> None:
        self.lesson = lesson
        self.serials: dict[Hashable, int] = {}

    def serial(self, thing: Hashable) -> int:
        return self.serials.setdefault(thing, len(self.serials) + 1)

    def statement(self, origin: Origin | None) -> int:
        """What links a source line, its generated lines and its rows."""
        return self.serial((origin.path, origin.statement_line)) if origin else 0

    def source(self) -> Iterator[str]:
        lesson = self.lesson
        origins = [step.origin for step in lesson.outline.steps()]
        origins += [op.origin for op in lesson.listing.ops.values()]
        path, number = lesson.path, 0
        for line in source_lines(lesson.source, origins):
            if line.path != path:
                name = escape(one_line(PurePath(line.path).name))
                yield _element("div", name, "gap")
            elif number and line.number != number + 1:
                yield _element("div", "", "gap")
            path, number = line.path, line.number
            link = self.serial((path, line.statement))
            yield _element("div", _code(line.text), "line", number=number, line=link)

    def generated(self) -> Iterator[str]:
        listing = self.lesson.listing
        for number, text in enumerate(
            listing.lines[listing.first - 1 :], listing.first
        ):
            op = listing.ops.get(number)
            yield _element(
                "div",
                _code(text),
                "line",
                number=number - listing.first + 1,
                line=op and self.statement(op.origin),
                sweep="reverse" if op and op.sweep == "reverse" else "forward",
            )

    def table(self, table: Table) -> Iterator[str]:
        grid = laid_out(table, _TABLE_WIDTH)
        headers = [Cell("line"), *grid.headers]
        yield _element("h3", escape(table.title))
        yield f'<table data-sweep="{"reverse" if table.reverse else "forward"}"><thead>'
        yield _element("tr", "".join(_element("th", escape(c.text)) for c in headers))
        yield "</thead>"
        for row, lines in grid.rows:
            label = escape(line_of(row.origin, self.lesson.path))
            heading = escape("  " * row.depth + row.heading)
            texts = ["".join(map(self.cell, line)) for line in lines]
            texts = texts or [f'<td colspan="{len(grid.headers)}">{heading}</td>']
            inner = "".join(
                _element("tr", _element("td", "" if i else label, "label") + text)
                for i, text in enumerate(texts)
            )
            yield self.row(row, inner)
        yield "</table>"

    def row(self, row: Row, inner: str) -> str:
        return _element(
            "tbody",
            inner,
            "step" if row.step else "heading",
            line=self.statement(row.origin),
            node=row.step and node_id(row.step),
            visit=" ".join(f"{self.serial(region)}:{n}" for region, n in row.visit),
            value=row.value,
            derivative=row.derivative,
        )

    def cell(self, cell: Cell) -> str:
        if cell.style:
            return _element("td", escape(cell.text), f"number {cell.style}")
        remark = cell.remark and " " + _element("small", escape(cell.remark))
        return _element("td", " " * cell.indent + _code(cell.text) + remark)

    def finding(self) -> str:
        if not (finding := self.lesson.finding):
            return ""
        line = line_of(finding.origin, self.lesson.path)
        headline = (line and f"Line {line}: ") + finding.headline + ". "
        details = "; ".join(text.rstrip(".") for text in finding.details) + "."
        return _element(
            "p",
            _element("strong", escape(headline)) + escape(details),
            "finding" + " harmless" * finding.harmless,
            line=self.statement(finding.origin),
        )

    def graph(self) -> str:
        try:
            return svg_text(self.lesson, roomy=True)
        except DifferentiationError as error:
            (refusal,) = error.refusals
            text = f"There is no graph, as {refusal.cause}: {refusal.remedy}."
            return _element("p", escape(text), "missing")
