"""Measure s2s_ad against written-out adjoints and whichever peers are installed."""

import os

# BLAS, XLA and PyTorch's profiler read these once, when they are loaded.
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    VECLIB_MAXIMUM_THREADS="1",
    XLA_FLAGS="--xla_cpu_multi_thread_eigen=false",
    KINETO_LOG_LEVEL="6",
)

import argparse
from pathlib import Path

import contenders
import features
import gradients
import programs


def main() -> None:
    names, parts = list(programs.inputs(0.1)), ["gradients", *features.PARTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--workloads", nargs="+", choices=names, default=names)
    parser.add_argument("--sizes", nargs="+", type=float, default=[1, 10])
    parser.add_argument("--without", nargs="+", default=[], metavar="PACKAGE")
    parser.add_argument("--plot", type=Path, metavar="PATH.svg")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # one core, whatever threads a peer starts
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    labels = contenders.installed(options.without)
    if absent := [label for label in contenders.CONTENDERS if label not in labels]:
        print(f"Not measured: {'; '.join(absent)}. See the extra `benchmarks`.\n")
    for part in options.parts:
        if part == "gradients":
            gradients.report(options.sizes, options.workloads, labels, options.plot)
        else:
            features.PARTS[part]()


if __name__ == "__main__":
    main()
