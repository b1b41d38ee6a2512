"""Two solvers of α·Σ√(|∇u|² + β) + ½Σ(u − z)², each with a direct sparse solve in every step.

Both stop when a step changes u by no more than `tol` times the norm of z about its mean, as
`primal-mg --stop paper` does. They return u and the number of steps.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

MOST_STEPS = 500


def _gradient(shape: tuple[int, ...]) -> sparse.csr_array:
    """Forward differences down the rows and then along them, zero past the edge."""
    down, along = (
        sparse.diags_array(
            [np.r_[-np.ones(n - 1), 0], np.ones(n - 1)], offsets=[0, 1], shape=(n, n)
        )
        for n in shape
    )
    rows, columns = map(sparse.eye_array, shape)
    return sparse.vstack([sparse.kron(down, columns), sparse.kron(rows, along)], format="csr")


def _solve(grad: sparse.csr_array, weights: sparse.sparray, load: np.ndarray) -> np.ndarray:
    """Solve (I + ∇ᵀ·weights·∇) x = load, which is positive definite and needs no pivoting."""
    matrix = (sparse.eye_array(len(load)) + grad.T @ weights @ grad).tocsc()
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(load)


def lagged_diffusivity(
    z: np.ndarray, alpha: float, beta: float, tol: float
) -> tuple[np.ndarray, int]:
    """Vogel and Oman's fixed point: freeze 1/√(|∇u|² + β), and solve what is left."""
    grad, data = _gradient(z.shape), z.ravel().astype(float)
    u, steps, change = data, 0, np.inf
    while change > tol * np.linalg.norm(data - data.mean()) and steps < MOST_STEPS:
        eta = np.sqrt(((grad @ u).reshape(2, -1) ** 2).sum(axis=0) + beta)
        u, before = _solve(grad, sparse.diags_array(np.tile(alpha / eta, 2)), data), u
        steps, change = steps + 1, np.linalg.norm(u - before)
    return u.reshape(z.shape), steps


def chan_golub_mulet(
    z: np.ndarray, alpha: float, beta: float, tol: float
) -> tuple[np.ndarray, int]:
    """Newton's method on u and w = ∇u/√(|∇u|² + β) together, with w kept inside the unit ball."""
    grad, data = _gradient(z.shape), z.ravel().astype(float)
    u, w = data, np.zeros((2, z.size))
    steps, change = 0, np.inf
    while change > tol * np.linalg.norm(data - data.mean()) and steps < MOST_STEPS:
        g = (grad @ u).reshape(2, -1)
        eta = np.sqrt((g * g).sum(axis=0) + beta)
        outer = w[:, None] * g / eta
        tensor = (np.eye(2)[..., None] - (outer + outer.swapaxes(0, 1)) / 2) / eta
        weights = sparse.block_array([list(map(sparse.diags_array, row)) for row in tensor])
        du = _solve(grad, alpha * weights, data - u - alpha * (grad.T @ (g / eta).ravel()))
        dg = (grad @ du).reshape(2, -1)
        dw = (g + dg - w * (g * dg).sum(axis=0) / eta) / eta - w
        u, w = u + du, w + min(1, 0.99 * _room(w, dw)) * dw
        steps, change = steps + 1, np.linalg.norm(du)
    return u.reshape(z.shape), steps


def _room(w: np.ndarray, dw: np.ndarray) -> float:
    """The largest s for which |w + s·dw| ≤ 1 everywhere."""
    a, b = (dw * dw).sum(axis=0), (w * dw).sum(axis=0)
    c = np.maximum(1 - (w * w).sum(axis=0), 1e-15)
    return 1 / max(((b + np.sqrt(b * b + a * c)) / c).max(), 1e-15)
