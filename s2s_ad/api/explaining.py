"""`explain`: the steps of a derivative, for a terminal or a notebook."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

from s2s_ad.api.callables import Wrt, signature_of, unwrapped
from s2s_ad.api.derived import Derived
from s2s_ad.reading.live import World
from s2s_ad.teaching.lesson import MODES, Lesson
from s2s_ad.teaching.page import page_text
from s2s_ad.teaching.running import Point
from s2s_ad.teaching.text import Terminal


class Explanation:
    """Prints as text, and shows as a page in a notebook."""

    def __init__(self, lesson: Lesson) -> None:
        self._lesson = lesson
        self._text = Terminal().lesson(lesson).rstrip("\n")

    def __repr__(self) -> str:
        return self._text

    def html(self) -> str:
        """One self-contained page, as `s2sad explain --html` writes it."""
        return page_text(self._lesson)

    def _repr_html_(self) -> str:
        # A frame keeps the page's style and keys apart from the notebook's.
        page = html.escape(page_text(self._lesson, finished=True))
        return (
            f'<iframe sandbox="allow-scripts" title="{html.escape(self._lesson.title)}" '
            f'style="width: 100%; height: 720px; border: 0" srcdoc="{page}"></iframe>'
        )


def explain(
    f: Callable[..., Any], *args: Any, wrt: Wrt = 0, mode: str = "reverse"
) -> Explanation:
    """Each step of the derivative of `f`, with its numbers at `args`.

    With no arguments it gives the formulas alone, and `f` is not run.
    """
    if mode not in MODES:
        raise ValueError(f"mode must be 'forward' or 'reverse', not {mode!r}")
    if not callable(f):
        raise TypeError(f"explain takes a function, not a {type(f).__name__}")
    function, leading, keywords = unwrapped(f)
    given = leading + args if args else None
    request = Derived(f, "vjp", wrt).request(World(), given, keywords)
    point = None
    if given:
        bound = signature_of(function).bind(*given, **keywords)
        bound.apply_defaults()
        point = Point(given, keywords, bound.arguments)
    return Explanation(Lesson(request, point, mode))
