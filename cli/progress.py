"""A line on the terminal that says how far a long run has got."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 0.5  # seconds before a run counts as long


class Progress:
    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.begun = 0
        self.due = time.monotonic() + PATIENCE
        self.width = 0  # of the line on show

    @contextmanager
    def step(self, what: str) -> Iterator[None]:
        """Show `what` while the block runs, and leave the line blank for other output."""
        self.begun += 1
        if not sys.stderr.isatty():
            yield
            return
        line = f"[{self.begun}/{self.steps}] {what}"
        timer = threading.Timer(self.due - time.monotonic(), self._show, [line])
        timer.start()
        if timer.interval <= 0:
            timer.join()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            if self.width:
                print(f"\r{' ' * self.width}\r", end="", file=sys.stderr, flush=True)
                self.width = 0

    def _show(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        self.width = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
