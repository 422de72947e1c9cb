"""Whole programs from mechanics, chemistry and structural engineering."""

import itertools
import math
from collections import namedtuple

import numpy as np


def accelerations(pos, mass, softening=0.05):
    d = pos[np.newaxis, :, :] - pos[:, np.newaxis, :]
    r2 = np.sum(d**2, axis=-1) + softening**2
    np.fill_diagonal(r2, np.inf)
    return np.einsum("ijk,ij,j->ik", d, r2**-1.5, mass)


def n_body(vel0, pos0, mass, target, dt=0.05, steps=6):
    """How far the last body ends from its target, by leapfrog."""
    pos, vel = pos0.copy(), vel0.copy()
    vel -= np.average(vel, axis=0, weights=mass)
    acc = accelerations(pos, mass)
    for _ in range(steps):
        vel += 0.5 * dt * acc
        pos += dt * vel
        acc = accelerations(pos, mass)
        vel += 0.5 * dt * acc
    return np.linalg.norm(pos[-1] - target)


Bond = namedtuple("Bond", "i j k r0")
FORCE_FIELD = {"angle": (50.0, math.radians(109.5)), "torsion": 1.4, "lj": (0.1, 2.5)}


def unit(v):
    return v / np.linalg.norm(v)


def dihedral(p0, p1, p2, p3):
    b0, b1, b2 = p1 - p0, p2 - p1, p3 - p2
    n1, n2 = np.cross(b0, b1), np.cross(b1, b2)
    return np.arctan2(np.dot(np.cross(n1, n2), unit(b1)), np.dot(n1, n2))


def molecular_energy(flat, bonds, charges):
    """Force-field energy of a chain molecule."""
    xyz = flat.reshape(-1, 3)
    terms = {"bond": 0.0, "angle": 0.0, "torsion": 0.0, "nonbonded": 0.0}
    for bond in bonds:
        r = np.linalg.norm(xyz[bond.i] - xyz[bond.j])
        terms["bond"] += bond.k * (r - bond.r0) ** 2
    k_angle, theta0 = FORCE_FIELD["angle"]
    for a, b, c in zip(xyz, xyz[1:], xyz[2:]):
        cosine = np.clip(unit(a - b) @ unit(c - b), -1.0, 1.0)
        terms["angle"] += k_angle * (math.acos(cosine) - theta0) ** 2
    for i in range(len(xyz) - 3):
        phi = dihedral(*xyz[i : i + 4])
        terms["torsion"] += FORCE_FIELD["torsion"] * (1 + math.cos(3 * phi))
    epsilon, sigma = FORCE_FIELD["lj"]
    for i, j in itertools.combinations(range(len(xyz)), 2):
        if j - i < 3:
            continue
        r = np.linalg.norm(xyz[i] - xyz[j])
        s6 = (sigma / r) ** 6
        terms["nonbonded"] += 4 * epsilon * (s6**2 - s6)
        terms["nonbonded"] += 332.06 * charges[i] * charges[j] / r
    return sum(terms.values())


def lu_in_place(A):
    """Factor A with partial pivoting, and return the order of its rows."""
    n = A.shape[0]
    order = np.arange(n)
    for k in range(n - 1):
        p = k + np.argmax(np.abs(A[k:, k]))
        if p != k:
            A[[k, p]] = A[[p, k]]
            order[k], order[p] = order[p], order[k]
        for i in range(k + 1, n):
            A[i, k] /= A[k, k]
            A[i, k + 1 :] -= A[i, k] * A[k, k + 1 :]
    return order


def lu_solve(A, b):
    LU = A.copy()
    x = b[lu_in_place(LU)]
    for i in range(1, len(x)):
        x[i] -= LU[i, :i] @ x[:i]
    for i in range(len(x) - 1, -1, -1):
        x[i] = (x[i] - LU[i, i + 1 :] @ x[i + 1 :]) / LU[i, i]
    return x


def truss_compliance(areas, nodes, members, loads, fixed, young=200.0):
    """Work done by the loads on a plane truss."""
    ndof = 2 * len(nodes)
    K = np.zeros((ndof, ndof))
    for area, (a, b) in zip(areas, members):
        dx, dy = nodes[b] - nodes[a]
        length = math.hypot(dx, dy)
        t = np.array([-dx, -dy, dx, dy]) / length
        dofs = [2 * a, 2 * a + 1, 2 * b, 2 * b + 1]
        K[np.ix_(dofs, dofs)] += young * area / length * np.outer(t, t)
    free = np.setdiff1d(np.arange(ndof), fixed)
    u = np.zeros(ndof)
    u[free] = lu_solve(K[free][:, free], loads[free])
    return float(loads @ u)


rng = np.random.default_rng(1)
CASES = {
    "n_body": (
        0.3 * rng.normal(size=(3, 2)),
        np.array([[0.0, 0.0], [1.0, 0.2], [-0.7, 1.1]]),
        np.array([2.0, 0.5, 0.1]),
        np.array([0.0, 1.5]),
    ),
    "molecular_energy": (
        np.array([0, 0, 0, 1.5, 0.1, 0, 2, 1.4, 0.2, 3.4, 1.5, 0.8, 4, 2.9, 0.5]),
        [Bond(i, i + 1, 300.0, 1.53) for i in range(4)],
        [0.2, -0.1, 0.0, 0.1, -0.2],
    ),
    "truss_compliance": (
        np.array([0.2, 0.1, 2.0, 0.3, 0.5]),
        np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.4, 1.2]]),
        [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)],
        np.array([0, 0, 0, 0, 0, -10.0, 2.0, 0]),
        [0, 1, 2, 3],
    ),
}
