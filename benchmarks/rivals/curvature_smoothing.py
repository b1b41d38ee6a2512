"""Local Fourier analysis of Sun and Chen's printed smoothers (their section 3.2)."""

import numpy as np

from tests.solvers.curvature.reference import averaged, faces

FREQUENCIES = 16
"""Along each axis."""


def smoothing_rates(
    u: np.ndarray, w: np.ndarray, lambda_: float, gamma: float, beta: float
) -> np.ndarray:
    """At each inner pixel, the most that a sweep leaves of a rough error, coefficients frozen.

    The amplification matrix is block triangular: one eigenvalue is of u, and two are of ω.
    """
    angles = np.linspace(-np.pi, np.pi, FREQUENCIES, endpoint=False)
    theta = np.stack(np.meshgrid(angles, angles)).reshape(2, -1)
    y, x = np.exp(1j * theta[:, np.abs(theta).max(axis=0) >= np.pi / 2 - 1e-9])

    c = gamma * (1 + w * w + averaged(w) ** 2)[..., None]
    up, down, left, right = c[0, :-2, 1:-1], c[0, 1:-1, 1:-1], c[1, 1:-1, :-2], c[1, 1:-1, 1:-1]
    of_u = (down * y + right * x) / (1 + up + down + left + right - up / y - left / x)

    # det(μ·new − old) = 0, where the 2×2 matrices hold the terms already swept and the rest.
    d1, d2 = 2 + gamma / lambda_ * faces(u, beta)[1][:, 1:-1, 1:-1, None] ** 2
    n11, n12, n21, n22 = d1 - 1 / y, 1 - 1 / x, 1 - 1 / y + x / y, d2 - 1 / x
    o11, o12, o21, o22 = y, y - y / x, x, x
    a, c = n11 * n22 - n12 * n21, o11 * o22 - o12 * o21
    b = (n11 * o22 + o11 * n22 - n12 * o21 - o12 * n21) / 2
    root = np.sqrt(b * b - a * c)
    return np.abs([of_u, (b + root) / a, (b - root) / a]).max(axis=(0, -1))
