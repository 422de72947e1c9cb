"""Programs that use scipy.sparse as its users do."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from scipy.sparse.linalg import cg, factorized, gmres, splu, spsolve

N = 5
W = np.cos(np.arange(N * N)).reshape(N, N)
F = np.linspace(1.0, 2.0, N)
EDGES = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [0, 3]])
KE = np.array([[1.0, -1.0], [-0.8, 1.2]])


def convection(n):
    ones = np.ones(n)
    return sp.diags([1.3 * ones[1:], -2 * ones, 0.7 * ones[1:]], [-1, 0, 1]).tocsr()


L = convection(N)
L_ARRAY = sp.csr_array(L)
MASS = sp.identity(N, format="csc") * 3.0
LU = splu((MASS - L).tocsc())


def score(a):
    return np.sum(np.sin(W * a.toarray()))


def topology(density):
    rows = np.repeat(EDGES, 2, axis=1).ravel()
    cols = np.tile(EDGES, 2).ravel()
    values = (KE.flatten()[np.newaxis].T * (1e-3 + density**3)).flatten(order="F")
    K = sp.coo_matrix((values, (rows, cols)), shape=(N, N)).tocsc()
    free = np.arange(1, N)
    K = K[free, :][:, free]
    u = np.zeros((N, 1))
    u[free, 0] = spsolve(K, F[free])
    return F @ u[:, 0]


def elements_in_lil(k):
    K = sp.lil_matrix((N, N))
    for e, (i, j) in enumerate(EDGES):
        K[i, i] += k[e]
        K[j, j] += k[e] ** 2
        K[i, j] -= k[e]
        K[j, i] = K[j, i] - 0.5 * k[e]
    K[0, :] = 0
    K[0, 0] = 1.0
    return np.sum(spsolve(K.tocsr(), F) ** 2)


def add_element(K, dofs, ke):
    K[np.ix_(dofs, dofs)] += ke


def blocks_in_a_helper(k):
    K = sp.lil_array((N, N))
    for e in range(len(EDGES)):
        add_element(K, EDGES[e], k[e] * KE)
    K.setdiag(K.diagonal() + k)
    return spsolve(K.tocsc(), F) @ F


def elements_in_dok(k):
    K = sp.dok_matrix((N, N), dtype=np.float64)
    for i in range(N):
        K[i, i] = 2 + k[i]
        if i:
            K[i, i - 1] += np.sin(k[i])
    return score(K.tocsr() @ K.T)


def triplets_in_lists(k):
    rows, cols, values = [], [], []
    for e, dofs in enumerate(EDGES):
        for a in range(2):
            for b in range(2):
                rows.append(dofs[a])
                cols.append(dofs[b])
                values.append(k[e] * KE[a, b])
    K = sp.csr_matrix((values, (rows, cols)), shape=(N, N)) + sp.eye(N)
    K[0, 4] = k[1]
    u = spsolve(K, F)
    return u @ K @ u + u.dot(K.dot(u))


def graph_laplacian(w):
    A = sp.coo_matrix((w, (EDGES[:, 0], EDGES[:, 1])), shape=(N, N))
    A = A + A.T
    degree = np.asarray(A.sum(axis=1)).ravel()
    D = sp.diags(1 / np.sqrt(degree))
    normalised = sp.eye(N) - D @ A * D
    return F @ (normalised @ F) + A.sum(axis=0).A1 @ F


def pagerank(w):
    A = sp.csr_array((np.exp(w), (EDGES[:, 0], EDGES[:, 1])), shape=(N, N))
    P = A / (A.sum(axis=1)[:, None] + 1)
    r = np.ones(N) / N
    for _ in range(4):
        r = 0.85 * P.T @ r + 0.15 / N
    return r @ F


def implicit_steps(p, stiffness, u0, dt=0.1):
    A = sp.eye(N) - dt * p[0] * stiffness
    lu = splu(A.tocsc())
    u = u0
    for _ in range(3):
        u = lu.solve(u + dt * p * np.tanh(u))
    return u @ lu.solve(u, trans="T")


def crank_nicolson(p):
    solve = factorized((MASS - 0.5 * p[0] * L).tocsc())
    B = MASS + 0.5 * p[1] * L
    u = F.copy()
    for _ in range(3):
        u = solve(B * u + p)
    return np.sum(u**2)


def affine_parts(p, K0, parts):
    K = K0.copy()
    for i in range(len(parts)):
        K += p[i] * parts[i]
    return spsolve(K, F) @ F


def scaled_arguments(p, A, M):
    return spsolve(M / p[0] - A * p[1] ** 2, F) @ F


def never_said_to_be_sparse(p, K0, K1):
    return np.sum(((K0 + p[0] * K1) @ p) ** 2)


def static_operators(x, A):
    dense = np.outer(x, x**2)
    return np.sum((A @ x + x @ A) ** 2 + A.T.dot(x) * (L * x)) + np.sum(W * (dense @ A))


def star_of_an_argument(x, A):
    return np.sum(F * (A * x)) if sp.isspmatrix(A) else score(A * x)


def static_factors(x):
    return LU.solve(x**2) @ LU.solve(x, "T") + spsolve(L, x) @ x


def newton(p):
    u = np.zeros(N)
    for _ in range(4):
        J = L - sp.diags(3 * p * u**2)
        u -= spsolve(J, L @ u - p * u**3 + 0.1 * F)
    return u @ F


def saddle_point(p):
    A = sp.diags(p) - L
    B = sp.csr_matrix(np.outer(p[:2], F) + W[:2])
    K = sp.bmat([[A, B.T], [B, None]], format="csr")
    return np.sum(spsolve(K, np.concatenate([F, p[:2]])) ** 2)


def poisson_2d(p):
    T = sp.diags([-p[0], 2 + p[1], -p[2]], [-1, 0, 1], shape=(3, 3))
    A = sp.kron(sp.identity(2), T) + sp.kron(T.tocsr()[:2, :2], sp.eye(3), "csr")
    return spsolve(A, np.arange(6.0)) @ np.cos(np.arange(6))


def preconditioned(p):
    A = (sp.diags(p) + L.T @ L).tocsr()
    x, info = cg(A, F * p, rtol=1e-13, M=sp.diags(1 / A.diagonal()))
    assert info == 0
    B = (A + p[0] * L).tocsc()
    M = spla.LinearOperator(B.shape, spla.spilu(B).solve)
    y, _ = gmres(B, x, x0=x, rtol=1e-13, M=M)
    return y @ F


def matrix_free(p):
    operator = spla.LinearOperator((N, N), matvec=lambda v: p * v - L @ v)
    return gmres(operator, F * p, rtol=1e-13)[0] @ F


def explicit_steps(p):
    u = F
    for _ in range(3):
        u = u + p[0] * (L * u) + p[1] * L @ u
        u[0] = 0.0
    return u @ u


def written_data(p):
    A = L.copy()
    A.data[:N] *= p
    A.data = A.data + p[0]
    A *= p[1]
    return score(A) + np.sum(A.data[A.indices > 2] ** 2) / A.nnz


def zero_only_here(p):
    z = p - np.linspace(0.6, 1.4, N)
    A = sp.diags([z[1:], p], [1, 0], format="csc") + z[0] * L
    K = sp.lil_matrix((N, N))
    K[3, 0] = z[2]
    A = A @ sp.csr_matrix(np.eye(N) + np.outer(z, F)) + K
    A.eliminate_zeros()
    return spsolve(A, F) @ F


def helmholtz(p):
    A = L + sp.diags(p * (1 + 0.3j))
    return np.sum(np.abs(spsolve(A.tocsc(), F + 0j)) ** 2)


@dataclass
class Model:
    K: object
    load: np.ndarray

    def solve(self):
        return spsolve(self.K, self.load)


def kept_in_an_object(p):
    models = [Model(sp.diags(p**k).tocsr() - L, F) for k in (1, 2)]
    return sum(model.solve() @ p for model in models)


P = np.linspace(0.6, 1.4, N)
CASES = {
    f.__name__: (P, *static)
    for f, *static in [
        [topology],
        [blocks_in_a_helper],
        [elements_in_dok],
        [elements_in_lil],
        [triplets_in_lists],
        [pagerank],
        [graph_laplacian],
        [crank_nicolson],
        [affine_parts, MASS, [L, L.T]],
        [implicit_steps, L, F],
        [never_said_to_be_sparse, L_ARRAY, L_ARRAY.T],
        [star_of_an_argument, L],
        [static_operators, L_ARRAY],
        [newton],
        [saddle_point],
        [zero_only_here],
        [poisson_2d],
        [written_data],
        [preconditioned],
        [matrix_free],
        [helmholtz],
        [explicit_steps],
        [kept_in_an_object],
        [static_factors],
        [scaled_arguments, L, MASS],
    ]
}
