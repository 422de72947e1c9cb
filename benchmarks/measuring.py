"""Timing calls against each other, and printing the results."""

import time
import tracemalloc
from collections.abc import Callable, Sequence

ROUNDS = 9
BATCH_SECONDS = 0.02
BUDGET_SECONDS = 1.5


def seconds(call: Callable, repeats: int = 1) -> float:
    # CPU time leaves out what other processes take, and counts every thread of ours.
    start = time.process_time()
    for _ in range(repeats):
        call()
    return time.process_time() - start


def best_times(calls: dict[str, Callable], rounds: int = ROUNDS) -> dict[str, float]:
    """Seconds a call. The calls take turns, so that a slow spell hits them alike."""
    repeats, best = dict.fromkeys(calls, 1), {}
    for label, call in calls.items():
        while (taken := seconds(call, repeats[label])) < BATCH_SECONDS:
            repeats[label] *= 2
        best[label] = taken / repeats[label]
    for number in range(1, rounds):
        for label, n in repeats.items():
            # A call that takes seconds gets fewer rounds.
            if number * n * best[label] < BUDGET_SECONDS:
                best[label] = min(best[label], seconds(calls[label], n) / n)
    return best


def peak_bytes(call: Callable) -> int:
    """A peer that allocates out of tracemalloc's sight brings its own way."""
    if hasattr(call, "peak_bytes"):
        return call.peak_bytes()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def duration(value: float) -> str:
    return f"{figure(value * 1e6)} µs" if value < 1e-3 else f"{figure(value * 1e3)} ms"


def print_table(title: str, rows: Sequence[dict[str, str]]) -> None:
    keys = list(max(rows, key=len))
    print(f"{title}\n")
    for row in (dict(zip(keys, keys)), dict.fromkeys(keys, "---"), *rows):
        print("|", " | ".join(row.get(key, "-") for key in keys), "|")
    print(flush=True)
