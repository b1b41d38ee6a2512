# Kernels work on blocks that are small enough to keep their intermediate values on the stack.

from tvcli.solvers.simd cimport real

cdef enum:
    BLOCK = 256
    LANES = 8


cdef inline double total(const real *terms, Py_ssize_t n) noexcept nogil:
    """The sum of a block, taken in separate lanes so that the compiler may vectorise it."""
    cdef real lanes[LANES]
    cdef double result = 0
    cdef Py_ssize_t j, k
    for k in range(LANES):
        lanes[k] = 0
    for j in range(n // LANES):
        for k in range(LANES):
            lanes[k] += terms[LANES * j + k]
    for j in range(n - n % LANES, n):
        result += terms[j]
    for k in range(LANES):
        result += lanes[k]
    return result
