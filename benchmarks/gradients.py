"""Time, memory and compile time of every gradient, side by side."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import programs
from contenders import UNIT, gradients
from measuring import best_times, duration, figure, peak_bytes, print_table

Figures = dict[str, dict[str, float]]  # by workload, and then by contender
OURS = ("gen", "API")


def measure(
    size: float, names: Sequence[str], labels: Sequence[str]
) -> tuple[Figures, Figures, Figures]:
    times, peaks, starts = {}, {}, {}
    for name, args in programs.inputs(size).items():
        if name in names:
            calls, first = gradients(name, args, labels)
            function = partial(getattr(programs, name), *args)
            times[name] = best_times({"function": function, **calls})
            peaks[name] = {label: peak_bytes(call) for label, call in calls.items()}
            starts[name] = {k: max(t - times[name][k], 0) for k, t in first.items()}
    return times, peaks, starts


def relative(figures: Figures, spell) -> list[dict[str, str]]:
    return [
        {"workload": name, UNIT: spell(row[UNIT])}
        | {k: figure(value / row[UNIT]) for k, value in row.items() if k != UNIT}
        for name, row in figures.items()
    ]


def misses(times: Figures, peaks: Figures) -> list[str]:
    found = []
    for name, row in times.items():
        limits = [(label, UNIT, 1.5) for label in OURS]
        limits += [(label, p, 1.0) for label in OURS for p in ("autograd", "PyTorch")]
        limits += [("gen, Numba", "jax.jit", 0.05 if name == "seidel" else 1.0)]
        limits += [("gen, Numba", "written out, Numba", 2.0)]
        found += [
            f"{name}: {ours} takes {figure(row[ours] / row[other])} times {other}"
            for ours, other, most in limits
            if ours in row and other in row and row[ours] > most * row[other]
        ]
        found += [
            f"{name}: {ours} peaks at {figure(ratio)} times {UNIT}"
            for ours in OURS
            if (ratio := peaks[name].get(ours, 0) / peaks[name][UNIT]) > 1.5
        ]
    return found


def report(
    sizes: Sequence[float],
    names: Sequence[str],
    labels: Sequence[str],
    plot: Path | None,
) -> None:
    measure(0.1, ["rosenbrock"], labels)  # so that no row pays for the imports
    for size in sizes:
        times, peaks, starts = measure(size, names, labels)
        at = f"at size {size:g}"
        print_table(
            f"Time {at}, as multiples of the written-out adjoint's.",
            relative(times, duration),
        )
        print_table(
            f"Peak memory {at}, likewise.",
            relative(peaks, lambda value: f"{figure(value / 1e3)} kB"),
        )
        compiled = ("gen", "API", "gen, Numba", "jax.jit")
        rows = [
            {"workload": name} | {k: f"{row[k]:.2f}" for k in compiled if k in row}
            for name, row in starts.items()
        ]
        print_table(f"Compile time {at}, in seconds.", rows)
        print(f"Targets missed {at}:", *misses(times, peaks) or ["none"], sep="\n- ")
        print()
        if plot and size == sizes[0]:
            draw(times, plot)


def draw(times: Figures, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    marks = {
        "gen": ("s2sad gen", "o", "#0b5cad"),
        "gen, Numba": ("s2sad gen --backend numba", "D", "#0b9aad"),
        "jax.jit": ("jax.jit", "^", "#c77700"),
        "PyTorch": ("PyTorch", "s", "#a33b3b"),
        "autograd": ("autograd", "x", "#555555"),
    }
    picture = Figure(figsize=(8, 4.2), layout="constrained")
    axes = picture.subplots()
    for label, (title, marker, colour) in marks.items():
        rows = [(i, row) for i, row in enumerate(times.values()) if label in row]
        ratios = [row[label] / row[UNIT] for _, row in rows]
        axes.plot(ratios, [i for i, _ in rows], marker, color=colour, label=title)
    axes.axvline(1.0, color="black", linewidth=0.8)
    axes.set_xscale("log")
    axes.set_yticks(range(len(times)), list(times))
    axes.invert_yaxis()
    axes.grid(color="#e4e4e4")
    axes.set_xlabel("Time, as a multiple of the NumPy adjoint written out directly")
    picture.legend(loc="outside upper center", ncols=5, frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "s2s_ad"}):
        picture.savefig(path, metadata={"Date": None, "Creator": None})
