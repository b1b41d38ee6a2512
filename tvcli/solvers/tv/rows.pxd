# The picture of a dual variable, a row at a time.

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real


cdef inline vectorised primal_row(
    const real *z, const real *down, const real *up, const real *right, real *u, Py_ssize_t n
) noexcept nogil:
    """Set u = z + div p. `right[-1]` is zero, and so is `up` for the first row."""
    cdef Py_ssize_t j
    for j in range(n):
        u[j] = z[j] + ((down[j] - up[j]) + (right[j] - right[j - 1]))
