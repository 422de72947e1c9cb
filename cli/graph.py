"""`s2sad graph`."""

from __future__ import annotations

import argparse
from pathlib import Path

from s2s_ad.teaching.graph import SIGNATURE, dot_text, graphviz, svg_text

from .lessons import Subject


def run(options: argparse.Namespace) -> int:
    output = Path(options.output)
    suffix = output.suffix.lower()
    if suffix not in (".svg", ".dot"):
        options.usage_error("-o takes a path that ends in .svg or .dot")
    subject = Subject(options)
    if suffix == ".dot":
        subject.write(output, dot_text(subject.lesson()))
    else:
        graphviz()  # refuse before the user's code runs
        subject.write(output, f"<!-- {SIGNATURE} -->\n{svg_text(subject.lesson())}")
    return 0
