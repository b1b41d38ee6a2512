"""The extremes and the sum of an array, in one pass."""

from tvcli.solvers.simd cimport larger, real, smaller, vectorised

cdef enum:
    # A reduction cannot be vectorised without reordering it, so each of these lanes has its own.
    LANES = 32


cdef vectorised accumulate(
    const real *values, Py_ssize_t lanes, Py_ssize_t rows, real *low, real *high, double *total
) noexcept nogil:
    cdef Py_ssize_t i, k
    for i in range(rows):
        for k in range(lanes):
            low[k] = smaller(low[k], values[i * lanes + k])
            high[k] = larger(high[k], values[i * lanes + k])
            total[k] += values[i * lanes + k]


def extremes_and_sum(const real[::1] values):
    """The least and the greatest of some finite values, and their sum in float64."""
    cdef real low[LANES]
    cdef real high[LANES]
    cdef double total[LANES]
    cdef Py_ssize_t rows = values.shape[0] // LANES, k
    with nogil:
        for k in range(LANES):
            low[k], high[k], total[k] = values[0], values[0], 0
        accumulate(&values[0], LANES, rows, low, high, total)
        accumulate(&values[0] + rows * LANES, values.shape[0] % LANES, 1, low, high, total)
        for k in range(1, LANES):
            low[0], high[0] = smaller(low[0], low[k]), larger(high[0], high[k])
            total[0] += total[k]
    return low[0], high[0], total[0]
