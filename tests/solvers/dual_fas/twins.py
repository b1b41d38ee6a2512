"""Each kernel again, slowly, in the matrices of the textbook."""

from itertools import product

import numpy as np

from tests.reference import divergence, gradient, norm
from tvcli.solvers.dual_fas._smoother import DAMPING, TILE
from tvcli.solvers.dual_fas._transfer import ON_CIRCLE


def free(shape):
    """Which components do not cross the image's edge."""
    mask = np.ones((2, *shape), bool)
    mask[0, -1] = mask[1, :, -1] = False
    return mask


def turn(p):
    return p[::-1].swapaxes(1, 2)


def project(p, alpha):
    return p / np.maximum(1, norm(p) / alpha)


def residual(z, f, w, p):
    return (gradient(z + divergence(p)) + f - w * p) * free(z.shape)


def newton_line(p, g, w, movable, alpha):
    """The new values on one line. Each argument has a row (along, across) for each pixel."""
    steps, inverses, s, c = [], [], 0, 0
    for here, slope, stiffness, keep in zip(p, g, w, movable, strict=True):
        schur = np.diag(1 + DAMPING + stiffness) + 1 - s
        q = here + slope / 2
        length = np.hypot(*q)
        if length > alpha:
            d = alpha * q / length - here
            basis = np.array([[-q[1]], [q[0]]])[:, : int(keep.all())] / length
            bending = 2 * (length - alpha) / alpha
        else:
            d, basis, bending = np.zeros(2), np.eye(2)[:, keep], 0
        inverse = basis @ np.linalg.inv(basis.T @ (schur + bending * np.eye(2)) @ basis) @ basis.T
        steps.append(d + inverse @ (slope + c - schur @ d))
        inverses.append(inverse)
        s, c = inverse[0, 0], steps[-1][0]
    new, b = p.copy(), 0
    for i in reversed(range(len(p))):
        step = steps[i] + b * inverses[i][:, 0]
        new[i], b = project(p[i] + step, alpha), step.sum()
    return new


def smooth(z, f, w, p, alpha, *axes):
    """Even rows of tiles and then odd; within a tile and for each axis, even lines and then odd."""
    p, movable = p.copy(), free(z.shape)
    tops = range(0, z.shape[0], TILE)
    for top in [*tops[::2], *tops[1::2]]:
        for left in range(0, z.shape[1], TILE):
            tile = np.s_[:, top : top + TILE, left : left + TILE]
            for axis, parity in product(axes, (0, 1)):
                parts = [part[tile] for part in (p, residual(z, f, w, p), w, movable)]
                parts = [turn(part) if axis else part for part in parts]
                for line in range(parity, parts[0].shape[2], 2):
                    columns = (part[:, :, line].T for part in parts)
                    parts[0][:, :, line] = newton_line(*columns, alpha).T
    return p


def prolongation(shape):
    """For each component, the matrices L and R of δ ↦ L·δ·Rᵀ."""

    def constant(size):
        return (np.arange(size)[:, None] // 2 == np.arange(max(size // 2, 1))).astype(float)

    def linear(size):
        hat = np.maximum(
            0, 2 - abs(np.arange(size)[:, None] - 2 * np.arange(max(size // 2, 1)) - 1)
        )
        hat[:, -1] = 0  # the coarse grid's edge
        return hat

    rows, columns = shape
    return (linear(rows), constant(columns)), (constant(rows), linear(columns))


def prolong(delta, shape):
    return np.array(
        [a @ part @ b.T for part, (a, b) in zip(delta, prolongation(shape), strict=True)]
    )


def normals(p, alpha):
    return p / alpha * (norm(p) ** 2 >= ON_CIRCLE * alpha**2)


def restrict(z, f, w, p, alpha):
    g, n = residual(z, f, w, p), normals(p, alpha)
    push = (g * n).sum(axis=0)
    fine = [*(g - push * n) / 4, *(w + np.maximum(push, 0) / alpha + 2 * n**2) / 2]
    coarse = [a.T @ part @ b for part, (a, b) in zip(fine, 2 * prolongation(z.shape), strict=True)]
    return np.array(coarse) * (2 if len(z) == 1 else 1)


def correct(p, delta, alpha):
    e, n = prolong(delta, p.shape[1:]), normals(p, alpha)
    return project(p + e - (n * e).sum(axis=0) * n, alpha)


def matrix(operator, shape):
    """The dense matrix of a linear map between fields."""
    units = np.eye(2 * shape[0] * shape[1]).reshape(-1, 2, *shape) * free(shape)
    return np.array([(operator(unit) * free(shape)).ravel() for unit in units]).T


def laplacian(p):
    padded = np.pad(p, [(0, 0), (1, 1), (1, 1)])
    return np.diff(padded, 2, axis=1)[:, :, 1:-1] + np.diff(padded, 2, axis=2)[:, 1:-1]


def published_sweep(p, r, mass, diffusion, gamma, alpha):
    """Each column in turn is solved by dense Newton steps."""
    shape = p.shape[1:]
    linear = matrix(lambda q: mass * q - diffusion * laplacian(q) - gradient(divergence(q)), shape)
    p, index = p.ravel().copy(), np.arange(p.size).reshape(p.shape)
    for column in np.repeat(range(shape[1]), 30):
        jacobian, defect = linear.copy(), r.ravel() - linear @ p
        for pixel in index[:, :, column].T:
            here = p[pixel]
            if (length := np.hypot(*here)) > alpha:
                block = (1 - alpha / length) * np.eye(2) + alpha * np.outer(here, here) / length**3
                jacobian[np.ix_(pixel, pixel)] += gamma * block
                defect[pixel] -= gamma * (1 - alpha / length) * here
        line = index[:, :, column][free(shape)[:, :, column]]
        p[line] += np.linalg.solve(jacobian[np.ix_(line, line)], defect[line])
    return p.reshape(index.shape)
