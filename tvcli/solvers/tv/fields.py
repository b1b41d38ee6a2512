"""Operators on whole fields in NumPy, for the steps that are too rare to need a kernel."""

import numpy as np

from tvcli.solvers.base import Floats


def gradient(u: Floats) -> Floats:
    g = np.zeros((2, *u.shape), u.dtype)
    np.subtract(u[1:], u[:-1], out=g[0, :-1])
    np.subtract(u[:, 1:], u[:, :-1], out=g[1, :, :-1])
    return g


def divergence(p: Floats) -> Floats:
    div: Floats = p[0] + p[1]
    div[1:] -= p[0, :-1]
    div[:, 1:] -= p[1, :, :-1]
    return div


def laplacian(p: Floats) -> Floats:
    """The five-point Laplacian of each component, with zeros beyond the image."""
    result = -4 * p
    result[:, 1:] += p[:, :-1]
    result[:, :-1] += p[:, 1:]
    result[:, :, 1:] += p[:, :, :-1]
    result[:, :, :-1] += p[:, :, 1:]
    return zero_edges(result)


def zero_edges(p: Floats) -> Floats:
    """Zero, in place, the components that would cross the image's edge."""
    p[0, -1] = p[1, :, -1] = 0
    return p


def project(p: Floats, radius: float) -> Floats:
    """The nearest field with |p| ≤ `radius`."""
    projected: Floats = p * (radius / np.maximum(length(p), radius))
    return projected


def length(p: Floats) -> Floats:
    """|p| at each pixel."""
    squares: Floats = np.einsum("kij,kij->ij", p, p)
    return np.sqrt(squares, out=squares)


def norm(p: Floats) -> float:
    """The Euclidean norm of the whole field."""
    return float(np.sqrt(np.einsum("kij,kij->", p, p)))


def poisson_start(z: Floats) -> Floats:
    """The gradient field p whose picture z + div p is `z` under a 7×7 Gaussian of width 1."""
    from scipy.fft import dctn, idctn
    from scipy.ndimage import gaussian_filter

    down, across = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in z.shape)
    eigenvalues = down[:, None] + across
    eigenvalues[0, 0] = np.inf  # The potential's mean is arbitrary, and this sets it to zero.
    spectrum = dctn(gaussian_filter(z, 1, radius=3) - z)
    return gradient(idctn(spectrum / eigenvalues))
