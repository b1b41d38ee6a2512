"""Momentum, and the sums that the log keeps. Each kernel covers the rows from start to stop."""

from tvcli.solvers.simd cimport larger, magnitude, real, root, smaller, vectorised
from tvcli.solvers.sums cimport BLOCK, total


cdef vectorised add_squares(
    const real *a, const real *b, double *result, Py_ssize_t n
) noexcept nogil:
    """Add Σ(b − a)² to the result."""
    cdef real terms[BLOCK]
    cdef Py_ssize_t first = 0, count, k
    while first < n:
        count = min(<Py_ssize_t>BLOCK, n - first)
        for k in range(count):
            terms[k] = (b[first + k] - a[first + k]) * (b[first + k] - a[first + k])
        result[0] += total(terms, count)
        first += BLOCK


cdef vectorised add_variation(
    const real *row, const real *below, double *result, Py_ssize_t n
) noexcept nogil:
    cdef real terms[BLOCK]
    cdef real down, right
    cdef Py_ssize_t first = 0, count, k
    while first < n - 1:
        count = min(<Py_ssize_t>BLOCK, n - 1 - first)
        for k in range(count):
            down, right = below[first + k] - row[first + k], row[first + k + 1] - row[first + k]
            terms[k] = root(down * down + right * right)
        result[0] += total(terms, count)
        first += BLOCK
    result[0] += magnitude(below[n - 1] - row[n - 1])


cdef vectorised extrapolate_row(
    real *u, real *last, real momentum, real low, real high, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real stepped
    for j in range(n):
        stepped = u[j]
        u[j] = smaller(larger(stepped + momentum * (stepped - last[j]), low), high)
        last[j] = stepped


def squares(
    const real[:, ::1] a, const real[:, ::1] b, double[::1] sums, Py_ssize_t start, Py_ssize_t stop
):
    """Add Σ(b − a)² over row i to sums[i]."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            add_squares(&a[i, 0], &b[i, 0], &sums[i], a.shape[1])


def variation(const real[:, ::1] u, double[::1] sums, Py_ssize_t start, Py_ssize_t stop):
    """Add Σ|∇u| over row i to sums[i], by forward differences."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            add_variation(&u[i, 0], &u[min(i + 1, u.shape[0] - 1), 0], &sums[i], u.shape[1])


def extrapolate(
    real[:, ::1] u, real[:, ::1] last, real momentum, real low, real high, Py_ssize_t start,
    Py_ssize_t stop,
):
    """Move u on by `momentum` times its way from `last`, within bounds. `last` gets the old u."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            extrapolate_row(&u[i, 0], &last[i, 0], momentum, low, high, u.shape[1])
