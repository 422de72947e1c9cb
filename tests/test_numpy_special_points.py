"""NumPy's rules at zeros, ties, NaNs and empty arrays, where differences say nothing."""

import numpy as np
import pytest
from support import assert_derivatives, generated, load

# An expression in x, a point, and the gradient of the expression's sum there.
CASES = [
    ("np.abs(x)", [0.0, -2.0], [0, -1]),
    ("np.abs(x * (1 + 1j))", [0.0], [0]),
    ("np.angle(x * (1 + 1j))", [0.0], [0]),
    ("np.hypot(x[0], x[1])", [0.0, 0.0], [0, 0]),
    ("np.sinc(x)", [0.0], [0]),
    ("x ** np.arange(3)", [0.0, 0.0, 0.0], [0, 1, 0]),
    ("0.0**x", [2.0], [0]),
    ("np.vander(x, 3)", [0.0, 1.0], [1, 3]),
    ("np.polyval(x, 0.0) + np.polyval([3, 2, 1], x[0])", [0.0, 0.0], [2, 1]),
    ("np.prod(x)", [2.0, 0.0, 3.0], [0, 6, 0]),
    ("np.prod(x)", [2.0, 0.0, 0.0], [0, 0, 0]),
    ("np.cumprod(x)", [2.0, 0.0, 3.0], [1, 8, 0]),
    ("np.std(x) + np.nanstd(x)", [1.0, 1.0], [0, 0]),
    ("np.logaddexp(0.0, x)", [-1000.0, 0.0, 1000.0], [0, 0.5, 1]),
    # Ties
    ("np.maximum(x[0], x[1])", [1.0, 1.0], [0.5, 0.5]),
    ("np.fmin(x[0], x[1])", [1.0, 1.0], [0.5, 0.5]),
    ("np.max(x)", [1.0, 0.0, 1.0], [0.5, 0, 0.5]),
    ("np.minimum.reduce(x)", [1.0, 1.0], [0.5, 0.5]),
    ("np.max(x, initial=1.0)", [1.0, 0.0], [0.5, 0]),
    ("np.sort(x) * [1, 2, 3]", [1.0, 1.0, 0.0], [2, 3, 1]),
    ("np.interp(x, [0, 1, 2], [0, 1, 3])", [-1.0, 0.0, 1.0, 2.0, 3.0], [0, 1, 2, 2, 0]),
    ("np.interp([0, 1, 2], [0, 1, 1], x)", [1.0, 2.0, 3.0], [1, 0, 2]),
    # What does not reach the result gets exactly zero.
    ("np.nansum(np.sqrt(x))", [-1.0, 4.0], [0, 0.25]),
    ("np.nanprod(np.sqrt(x))", [-1.0, 4.0, 9.0], [0, 0.75, 1 / 3]),
    ("np.nanmean(np.sqrt(x))", [-1.0, 4.0, 1.0], [0, 0.125, 0.25]),
    ("np.nanvar(np.sqrt(x))", [-1.0, 9.0, 1.0], [0, 1 / 6, -0.5]),
    ("np.nanstd(np.sqrt(x))", [-1.0, 9.0, 1.0], [0, 1 / 12, -0.25]),
    ("np.nanmax(np.sqrt(x))", [-1.0, 4.0], [0, 0.25]),
    ("np.nanmedian(np.sqrt(x))", [-1.0, 4.0], [0, 0.25]),
    ("np.fmax(np.sqrt(x), 0.0)", [-1.0, 4.0], [0, 0.25]),
    ("np.nan_to_num(np.log(x), neginf=0.0)", [-1.0, 0.0, 2.0], [0, 0, 0.5]),
    ("np.nanmean(np.sqrt(x)[:, None], 1)[1]", [-1.0, 4.0], [0, 0.25]),
    ("np.nanmedian(np.sqrt(x)[:, None], 1)[1]", [-1.0, 4.0], [0, 0.25]),
    ("np.max(np.sqrt(x)[:, None], 1)[1]", [-1.0, 4.0], [0, 0.25]),
    ("np.prod(np.sqrt(x).reshape(2, 2), 1)[1]", [-1.0, 1.0, 4.0, 1.0], [0, 0, 0.25, 1]),
    (
        "np.std(np.sqrt(x).reshape(2, 2), 1)[1]",
        [-1.0, 1.0, 4.0, 1.0],
        [0, 0, 0.125, -0.25],
    ),
    ("np.median(np.sqrt(x))", [0.0, 4.0, 9.0], [0, 0.25, 0]),
    ("np.sum(np.sqrt(x), where=x > 0)", [0.0, -1.0, 4.0], [0, 0, 0.25]),
    ("np.select([x > 0], [np.sqrt(x)])", [0.0, -1.0, 4.0], [0, 0, 0.25]),
    ("np.choose([0, 1], [x, np.sqrt(x)])", [-1.0, 4.0], [1, 0.25]),
    ("np.delete(np.sqrt(x), 0)", [0.0, 4.0], [0, 0.25]),
    ("np.repeat(np.sqrt(x), [0, 2])", [0.0, 4.0], [0, 0.5]),
    ("np.split(np.sqrt(x), 2)[1]", [0.0, 4.0], [0, 0.25]),
    (
        "np.einsum('ii', np.sqrt(x).reshape(2, 2))",
        [4.0, 0.0, 0.0, 1.0],
        [0.25, 0, 0, 0.5],
    ),
    ("np.fft.fft(np.sqrt(x), 1).real", [4.0, 0.0], [0.25, 0]),
    ("np.interp(np.log(x), [0, 1], [0, 1])", [0.0, 2.0], [0, 0.5]),
    ("np.logaddexp.reduce(x + [0, -np.inf])", [1.0, 2.0], [1, 0]),
    ("np.logaddexp.accumulate(x + [-np.inf, 0])[1]", [1.0, 2.0], [0, 1]),
    ("np.logaddexp(np.logaddexp(x[0] - np.inf, -np.inf), x[1])", [1.0, 2.0], [0, 1]),
    # Empty, and of size one
    ("np.sum(x[:0]) + np.prod(x[:0]) + x[:0] @ x[:0] + x", [2.0], [1]),
    (
        "np.concatenate([np.cumprod(x[:0]), np.cumsum(x[:0]), np.diff(x), x])",
        [2.0],
        [1],
    ),
    (
        "np.concatenate([np.tile(x[:0], 2), np.repeat(x, 0), np.sort(x[:0]), x])",
        [2.0],
        [1],
    ),
    ("np.pad(x[:0], 1, constant_values=x[0]) + np.resize(x[:0], 2)", [2.0], [2]),
    ("np.einsum('i,j->j', x[:0], x) + np.kron(x[:0], x).sum() + x", [2.0], [1]),
    ("np.prod(x) + np.cumprod(x) + np.median(x) + np.var(x)", [2.0], [3]),
    ("np.pad(x, 2, 'reflect') + np.convolve(x, x) + np.trapezoid(x)", [2.0], [25]),
    ("np.fft.irfft(np.fft.rfft(x), 1) + np.linspace(x[0], 5 * x[0], 1)", [2.0], [2]),
]


@pytest.mark.parametrize(
    ("expression", "point", "gradient"), CASES, ids=[case[0] for case in CASES]
)
def test_gradient(expression, point, gradient, tmp_path):
    path = tmp_path / "special.py"
    path.write_text(f"import numpy as np\ndef f(x):\n    return np.sum({expression})\n")
    assert_derivatives(load(path).f, generated(path, "f"), (np.array(point),), gradient)
