"""`s2sad explain`."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from pathlib import Path

from s2s_ad.teaching.page import page_text
from s2s_ad.teaching.stages import stage_text
from s2s_ad.teaching.text import Terminal

from .lessons import Subject


def run(options: argparse.Namespace) -> int:
    if options.stage and options.html:
        options.usage_error("--stage prints text, so it cannot go with --html")
    subject, terminal = Subject(options), _terminal()
    if options.html:
        subject.write(Path(options.html), page_text(subject.lesson()))
        return 0
    if options.stage:
        text = terminal.code(stage_text(subject.request, options.stage, options.mode))
    else:
        text = terminal.lesson(subject.lesson())
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _terminal() -> Terminal:
    if not sys.stdout.isatty():
        return Terminal()
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return Terminal(not plain, max(shutil.get_terminal_size().columns, 40))
