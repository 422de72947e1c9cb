from rule_samples import numbers, samples

V = numbers(4)
T = numbers(2, 3, 4)
HOLES = "x = x + np.array([0, np.nan, 0, 0])\n"

SAMPLES = [
    *samples(
        "numpy.nansum numpy.nanprod numpy.nanmean numpy.nanvar numpy.nanstd "
        "numpy.nancumsum numpy.nancumprod",
        HOLES + "{f}(x**2)",
        HOLES + "{f}(x, axis=-1)",
        x=T,
    ),
    *samples(
        "numpy.nansum numpy.nanprod numpy.nanmean numpy.nanvar numpy.nanstd",
        HOLES + "{f}(x, (0, 2), keepdims=True)",
        x=T,
    ),
    *samples("numpy.nanvar numpy.nanstd", HOLES + "{f}(x, ddof=1)", x=T),
    *samples(
        "numpy.nan_to_num", HOLES + "{f}(x**2, nan=2.0)", "{f}(x + 1j * x**2)", x=V
    ),
]
