from rule_samples import numbers, samples

M = numbers(2, 3)
T = numbers(2, 3, 4)
Q = numbers(3, 3)

SAMPLES = [
    *samples(
        "numpy.einsum",
        "{f}('ii', x)",
        "{f}('ii->i', x)",
        "{f}('ji', x)",
        "{f}('ij->j', x)",
        "{f}('i j, j k', x, x)",
        "{f}('ii,ij->j', x, x)",
        "{f}('Ba,ab', x, x)",
        x=Q,
    ),
    *samples(
        "numpy.einsum",
        "{f}('ijk,ij->k', a, b)",
        "{f}('i...,i...->...', a, b[:, :1])",
        "{f}('...jk,...j', a, b[0])",
        "{f}('ijk,lm->ml', a, b)",
        "{f}('ijk,ij->ijk', a, b[:1])",
        "{f}('ijk,ij->k', a[:, :1], b)",
        "{f}(',ij', a[0, 0, 0], b)",
        "{f}('i...i->...', a[:, :, :2] * b[0, 0])",
        "{f}('ijk,ij,lj,l->k', a, b, b, [1.0, 2.0], optimize=True)",
        "{f}('ij,ij,ij,ij,ij,ijk', b, b, b, b, b, a)",
        "{f}('ij,ijk', 1j * b, a)",
        a=T,
        b=M,
    ),
]
