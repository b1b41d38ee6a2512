"""The dual variable of a signal that is, or is near, the minimiser."""

from tvcli.solvers.simd cimport larger, smaller, vectorised

cdef enum:
    BLOCK = 512


cdef vectorised fill_block(
    const double *z, const double *u, double alpha, double *flux, double *p, Py_ssize_t n
) noexcept nogil:
    cdef double carried[BLOCK]
    cdef double added[BLOCK]
    cdef double jump, residual, total = flux[0]
    cdef Py_ssize_t j
    for j in range(n):
        jump, residual = u[j + 1] - u[j], u[j] - z[j]
        carried[j] = 0.0 if jump else 1.0
        added[j] = (alpha if jump > 0 else -alpha) if jump else residual
    for j in range(n):  # Jumps come unpredictably, so this loop has no branch.
        total = carried[j] * total + added[j]
        p[j] = smaller(larger(total, -alpha), alpha)
    flux[0] = total


def fill(const double[::1] z, const double[::1] u, double alpha, double[::1] p):
    """Set p to ±α at the jumps of u, and between them to the running sum of u − z, up to ±α."""
    cdef Py_ssize_t last = z.shape[0] - 1, first = 0
    cdef double flux = 0
    with nogil:
        while first < last:
            fill_block(
                &z[first], &u[first], alpha, &flux, &p[first], min(last - first, <Py_ssize_t>BLOCK)
            )
            first += BLOCK
        p[last] = 0
