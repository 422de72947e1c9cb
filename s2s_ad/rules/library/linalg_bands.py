"""Banded systems, whose derivatives stay in banded storage."""

from typing import Any

from s2s_ad.rules.declare import constant, multilinear, primitive
from s2s_ad.runtime.linalg_bands import band_factors, band_outer, band_solve, band_times


def on_band(left: Any, right: Any, ab: Any, upper: Any, transposed: Any) -> Any:
    if transposed:
        return band_outer(right, left, upper, len(ab))
    return band_outer(left, right, upper, len(ab))


def tangent_by_band(
    ab_dot: Any, y: Any, factors: Any, ab: Any, upper: Any, transposed: Any
) -> Any:
    moved = band_times(ab_dot, y, upper, transposed)
    return -band_solve(factors, ab, moved, upper, transposed)


def tangent_by_right_side(
    b_dot: Any, factors: Any, ab: Any, upper: Any, transposed: Any
) -> Any:
    return band_solve(factors, ab, b_dot, upper, transposed)


def adjoint_of_right_side(
    y_bar: Any, factors: Any, ab: Any, upper: Any, transposed: Any
) -> Any:
    return band_solve(factors, ab, y_bar, upper, not transposed)


def adjoint_of_band(
    y_bar: Any, y: Any, factors: Any, ab: Any, upper: Any, transposed: Any
) -> Any:
    w = adjoint_of_right_side(y_bar, factors, ab, upper, transposed)
    return on_band(-w, y, ab, upper, transposed)


constant(band_factors, "ab, lower, upper, positive=False", returns="unknown")
primitive(
    band_solve,
    "factors, ab, b, upper, transposed",
    {"ab": tangent_by_band, "b": tangent_by_right_side},
    {"ab": adjoint_of_band, "b": adjoint_of_right_side},
    rank="b",
    dtype="float",
    steps=("factors", "upper", "transposed"),
    selects=True,
)
multilinear(
    band_times,
    "ab, x, upper, transposed",
    {
        "ab": lambda y_bar, ab, x, upper, transposed: on_band(
            y_bar, x, ab, upper, transposed
        ),
        "x": lambda y_bar, ab, upper, transposed: band_times(
            ab, y_bar, upper, not transposed
        ),
    },
    rank="x",
    steps=("upper", "transposed"),
    selects=True,
)
multilinear(
    band_outer,
    "left, right, upper, count",
    {
        "left": lambda y_bar, right, upper: band_times(y_bar, right, upper, False),
        "right": lambda y_bar, left, upper: band_times(y_bar, left, upper, True),
    },
    rank=2,
    steps=("upper", "count"),
)
