# A compiler may not reorder a sum to vectorise it, so the sum is kept in separate lanes.

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real

cdef enum:
    LANES = 32


cdef inline vectorised add_up(const real *terms, Py_ssize_t n, double *total) noexcept nogil:
    """Add a few hundred terms to `total`. More would lose precision in float32."""
    cdef real lanes[LANES]
    cdef double parts[8]
    cdef double rest = 0
    cdef Py_ssize_t whole = n // LANES, j, k
    for j in range(whole * LANES, n):
        rest += terms[j]
    if whole:
        for k in range(LANES):
            lanes[k] = terms[k]
        for j in range(1, whole):
            for k in range(LANES):
                lanes[k] += terms[j * LANES + k]
        for k in range(8):
            parts[k] = <double>(lanes[k] + lanes[k + 8]) + <double>(lanes[k + 16] + lanes[k + 24])
        for k in range(4):
            rest += parts[k] + parts[k + 4]
    total[0] += rest
