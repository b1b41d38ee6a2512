"""The curvature system in plain float64 NumPy, solved by a route that no solver of ours takes."""

import numpy as np
from scipy.optimize import root

from tests.reference import divergence, gradient


def tangents(u):
    """t on the face after each cell, along each axis."""
    padded = np.pad(u, 1, mode="edge")
    along = [padded[1:-1, 2:] - padded[1:-1, :-2], padded[2:, 1:-1] - padded[:-2, 1:-1]]
    here = np.stack(along) / 2
    there = np.stack([np.roll(part, -1, axis) for axis, part in enumerate(here)])
    return (np.sign(here) + np.sign(there)) / 2 * np.minimum(np.abs(here), np.abs(there))


def faces(u, beta):
    """a and g on those faces."""
    a = gradient(u)
    return a, np.sqrt(a * a + tangents(u) ** 2 + beta)


def averaged(w):
    """The paper's (2.8): at each face, the mean of the four nearest ω of the other axis."""
    cells = [(part + np.roll(part, 1, axis)) / 2 for axis, part in enumerate(w)]
    means = [(part + np.roll(part, -1, axis)) / 2 for axis, part in enumerate(cells[::-1])]
    return np.stack(means) * inner(w.shape[1:])


def inner(shape):
    """Where ω is an unknown."""
    mask = np.ones((2, *shape), bool)
    mask[0, -1] = mask[1, :, -1] = False
    return mask


def residuals(f, u, w, lambda_, gamma, beta, averages=False):
    """Minus the left sides of the paper's (2.7), term by term."""
    a, g = faces(u, beta)
    along = averages * averaged(w)
    v = a - (a * w + tangents(u) * along) / g * a + (w * w + along * along) * a
    cells = f - u + gamma * divergence(v) - gamma * divergence(g * w)
    return cells, gamma * g * a + lambda_ * gradient(divergence(w)) - gamma * g * g * w


def energy(f, u, w, lambda_, gamma, beta):
    a, g = faces(u, beta)
    terms = [(1, u - f), (lambda_, divergence(w)), (gamma, a - g * w)]
    return sum(weight * (term * term).sum() for weight, term in terms) / 2


def solution(f, *model):
    """u and ω by Powell's hybrid method on the whole system. For a few hundred pixels at most."""
    unknown = inner(f.shape)

    def unpack(x):
        w = np.zeros(unknown.shape)
        w[unknown] = x[f.size :]
        return x[: f.size].reshape(f.shape), w

    def equations(x):
        cells, omegas = residuals(f, *unpack(x), *model)
        return np.concatenate([cells.ravel(), omegas[unknown]])

    a, g = faces(f, model[2])
    found = root(equations, np.concatenate([f.ravel(), (a / g)[unknown]]), tol=1e-12)
    assert np.abs(found.fun).max() < 1e-9
    return unpack(found.x)


def sweep_boxes(f, u, w, lambda_, gamma, beta, averages=False, *, local, zeta=1, eta=1):
    """The paper's Algorithm 2 if `local`, or else its Algorithm 1, for one outer iteration."""
    unknown, ell = inner(f.shape), lambda_ / gamma

    def coefficients():
        along = averages * averaged(w)
        return gamma * (1 + w * w + along * along) * unknown, faces(u, beta)[1]

    def right_side():
        cells = residuals(f, u, w, lambda_, gamma, beta, averages)[0]
        return cells + u - divergence(coefficients()[0] * gradient(u))

    def solve_box(i, j, f1, stiffness, g):
        diagonal = 1 + stiffness[:, i, j].sum() + stiffness[0, i - 1, j] + stiffness[1, i, j - 1]
        u[i, j] += (f1 - u + divergence(stiffness * gradient(u)))[i, j] / diagonal
        rho = g * (gradient(u) - g * w) + ell * gradient(divergence(w))
        free = unknown[:, i, j]
        matrix = np.diag(g[:, i, j] ** 2 + ell) + ell
        w[free, i, j] += np.linalg.solve(matrix[free][:, free], rho[free, i, j])

    if local:
        for i, j, _ in np.ndindex(*f.shape, zeta):
            f1 = right_side()
            for _ in range(eta):
                solve_box(i, j, f1, *coefficients())
    else:
        frozen = right_side(), *coefficients()
        for _, i, j in np.ndindex(zeta, *f.shape):
            solve_box(i, j, *frozen)
