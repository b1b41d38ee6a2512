"""The patch kernels in plain NumPy, one block at a time."""

import numpy as np


def block(stack, corner):
    z, y, x = corner
    return stack[z, y : y + 8, x : x + 8]


def distances(guide, corner, offsets):
    """The squared distance of each candidate from a block; infinite for those outside."""
    last = np.subtract(guide.shape, (1, 8, 8))
    return np.array(
        [
            np.sum((block(guide, other) - block(guide, corner)) ** 2, dtype=float)
            if np.all((other >= 0) & (other <= last))
            else np.inf
            for other in corner + offsets
        ]
    )


def haar(size):
    if size == 1:
        return np.ones((1, 1))
    rows = np.kron(haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])
    return np.vstack(rows) / np.sqrt(2)


def shrink(noisy, pilot, groups, covariances, factors, basis):
    sums, weights = np.zeros(noisy.shape), np.zeros(noisy.shape)
    across, window = haar(groups.members.shape[-1]), np.outer(np.kaiser(8, 2), np.kaiser(8, 2))

    def transform(stack, corners):
        return np.tensordot(across, [basis @ block(stack, c) @ basis.T for c in corners], 1)

    for z, row, column in np.ndindex(groups.members.shape[:3]):
        _, rows, columns, size = groups.members.shape
        if size > 1 and (row + column) % 2 and 0 < row < rows - 1 and 0 < column < columns - 1:
            continue
        offsets = groups.offsets[groups.members[z, row, column]]
        corners = offsets + np.array([z, row * groups.step, column * groups.step])
        dz, dy, dx = np.abs(corners[:, None] - corners).T
        shared = covariances[dy.clip(max=8), dx.clip(max=8)] * (dz == 0)[..., None, None]
        variances = factors[z, row, column] * np.einsum("ka,kb,abij->kij", across, across, shared)
        values = transform(noisy, corners)
        if pilot is None:
            gains = 1.0 * (values**2 > variances)
        else:
            signal = transform(pilot, corners) ** 2
            gains = signal / (signal + variances)
        gains[0, 0, 0] = 1
        weight = window / np.sum(gains**2 * variances)
        for corner, shrunk in zip(corners, np.tensordot(across.T, gains * values, 1), strict=True):
            block(sums, corner)[...] += weight * (basis.T @ shrunk @ basis)
            block(weights, corner)[...] += weight
    return sums / weights
