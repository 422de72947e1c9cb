"""Each call goes through several rules, since compiling sparse code takes a while."""

from rule_samples import numbers, samples

SETUP = """import scipy.sparse as sp
import scipy.sparse.linalg as la
A = sp.coo_array((v, ([0, 1, 2, 0, 0], [0, 1, 2, 2, 2])))
"""
V = numbers(5, low=1.0, high=2.0)
PREFIXES = {
    "sp": "scipy.sparse",
    "graph": "scipy.sparse.csgraph",
    "la": "scipy.sparse.linalg",
    **{
        name: f"s2s_ad.runtime.sparse_{name}"
        for name in ("arithmetic", "layouts", "solves", "storage", "writes")
    },
}


def through(call, float32=True, second_order=True, **rules):
    first, *others = (
        f"{PREFIXES[prefix]}.{name}"
        for prefix, names in rules.items()
        for name in names.split()
    )
    how = {"float32": float32, "second_order": second_order, "also": others}
    return samples(first, SETUP + call, v=V, **how)


def each(names, call):
    return ", ".join(call.replace("{}", name) for name in names.split())


FORMATS = "bsr coo csc csr dia dok lil".split()
CLASSES = " ".join(f"{name}_{kind}" for name in FORMATS for kind in ("array", "matrix"))
NESTED = "".join(f"sp.{name}(" for name in CLASSES.split()) + "A" + ")" * 14
KRYLOV = "bicg bicgstab cg cgs gmres lgmres"

SAMPLES = [
    *through(
        f"{NESTED} @ v[:3]",
        sp=CLASSES,
        layouts="assembly conversion rearranged",
        solves="sparse_times outer_on",
    ),
    *through(
        "B = sp.block_diag([sp.diags(v[:2], 1), sp.diags_array([v[0]], shape=(1, 1))])\n"
        "C = sp.vstack([sp.hstack([A, A.T * 1j]), sp.spdiags(v, 1, 2, 6)])\n"
        "np.abs(sp.bmat([[sp.block_array([[B]]), None], [None, C]]).toarray() + 1)",
        sp="block_diag diags diags_array vstack hstack spdiags bmat block_array",
        layouts="selection",
        storage="complex_entries filled dense_shape",
    ),
    *through(
        "K = sp.kron(sp.tril(A), sp.triu(A) @ A + A).tocsr()[1:, ::2]\n"
        "la.norm(K) * K.sum(axis=0) ** 2",
        sp="kron tril triu",
        la="norm",
        arithmetic="kronecker product addition",
        layouts="indexing merged summation require_array_result",
        storage="sparse_pattern",
    ),
    *through(
        "b = v[:3]\nB = A.tocsc()\n"
        "la.spsolve(B, b) + la.splu(B).solve(b, 'T') + la.factorized(B)(b)",
        la="spsolve splu factorized",
        solves="lu_solver sparse_solve",
    ),
    *through(
        "B = A @ A.T\n" + each(KRYLOV, "la.{}(B, v[:3], rtol=1e-13)[0]"),
        float32=False,
        la=KRYLOV,
        solves="iterated",
    ),
    *through(
        "B = A.tocsr()\nB.sum_duplicates()\nfirst = B.data[0]\nB.setdiag(v[1:3], 1)\n"
        "kept = [B]\nB += A\nkept[0] @ (B @ v[:3]) * first",
        writes="claim diagonal_index tidying require_rebinding",
        storage="require_scipy_storage pattern_of",
    ),
    *through(
        "S = sp.eye(3, format='csc')\nB = S.tocsr()\nB[0, 1] = v[0]\nb = S * v[:3]\n"
        "for _ in range(2):\n    b = S * b\n"
        "la.splu(S).solve(np.sin(b)) + la.spsolve(B, v[:3]) + np.add(S * np.ones(3), b)",
        storage="entries",
        arithmetic="multiplies_dense",
        solves="solver_of solution_shape",
    ),
    *through(
        "S = sp.eye(3, format='csc')\nB = S.tocsr()\nB[1, 1] = v[0]\n"
        "(B @ S).toarray()",
        layouts="may_share require_unshared",
    ),
    *through(
        "from s2s_ad.runtime.sparse_storage import dense, dense_copy\n"
        "(A**2 * v[0]) @ dense_copy(dense(v[:3], ''), '')",
        arithmetic="multiplies_as_matrices",
        storage="dense dense_copy is_sparse",
    ),
    *through(
        "G = sp.csgraph.laplacian(A + A.T, normed=True)\n"
        "la.eigsh(G + A @ A.T, 2, sp.diags(v[:3]).tocsc(), v0=np.ones(3))[0]",
        float32=False,
        second_order=False,
        la="eigsh",
        graph="laplacian",
        solves="constant_columns",
    ),
]
