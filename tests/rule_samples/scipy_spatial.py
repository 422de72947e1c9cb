import numpy as np

from rule_samples import numbers, samples

METRICS = "euclidean sqeuclidean cityblock chebyshev minkowski cosine correlation"
OPTIONS = [
    *map(repr, METRICS.split()),
    *(f"'minkowski', p={p}" for p in ("0.5", "1", "3", "np.inf")),
]
A, B = numbers(4, 3), numbers(2, 3)
MODULE = "scipy.spatial.distance"

SAMPLES = [
    *samples(f"{MODULE}.cdist", *(f"{{f}}(a, b, {how})" for how in OPTIONS), a=A, b=B),
    *samples(f"{MODULE}.cdist", "{f}(a, a)", "{f}([a[0], a[1]], [[1, 2, 3]])", a=A),
    *samples(f"{MODULE}.pdist", *(f"{{f}}(a, {how})" for how in OPTIONS), a=A),
    *samples(f"{MODULE}.squareform", "{f}(a[0])", "{f}(a[:3], checks=False)", a=A),
    *samples(
        " ".join(f"{MODULE}.{name}" for name in METRICS.split()),
        "{f}(u, v)",
        u=A[0],
        v=B[0],
    ),
    *samples(f"{MODULE}.minkowski", "{f}(u, [1, 2, 3], 3)", u=A[0]),
    *samples(
        f"{MODULE}.mahalanobis", "{f}(u, v, m)", u=A[0], v=B[0], m=A[:3] + 3 * np.eye(3)
    ),
    *samples(f"{MODULE}.pdist", "{f}(a, metric)", a=A, metric="cosine"),
]
