"""Transfer a plane to the next level, by three taps along each axis, with the ends repeated.

Place i of a coarse line takes 2i, 2i + 1 and 2i + 2 of the fine one. Place i of a fine line takes
i//2 − 1, i//2 and i//2 + 1 of the coarse one. `down[k, i]` and `across[k, j]` weigh tap k. `row`
is scratch, four longer than a fine row. Each kernel covers rows start to stop of its target.
"""

from tvcli.solvers.simd cimport real, vectorised

ctypedef fused other:
    float
    double


cdef vectorised restrict_row(
    const real *a, const real *b, const real *c, real x, real y, real z, Py_ssize_t n, real *row,
    const float *weights, other *target,
) noexcept nogil:
    cdef Py_ssize_t j, half = n // 2 or 1
    for j in range(n):
        row[j] = x * a[j] + y * b[j] + z * c[j]
    row[n] = row[n + 1] = row[n - 1]
    for j in range(half):
        target[j] = <other>(
            weights[j] * row[2 * j] + weights[half + j] * row[2 * j + 1]
            + weights[2 * half + j] * row[2 * j + 2]
        )


def restrict(
    const real[:, ::1] fine, other[:, ::1] coarse, const float[:, ::1] down,
    const float[:, ::1] across, real[::1] row, Py_ssize_t start, Py_ssize_t stop,
):
    cdef Py_ssize_t i, last = fine.shape[0] - 1
    with nogil:
        for i in range(start, stop):
            restrict_row(
                &fine[2 * i, 0], &fine[min(2 * i + 1, last), 0], &fine[min(2 * i + 2, last), 0],
                <real>down[0, i], <real>down[1, i], <real>down[2, i], fine.shape[1], &row[0],
                &across[0, 0], &coarse[i, 0],
            )


cdef vectorised prolong_row(
    const real *a, const real *b, const real *c, real x, real y, real z, Py_ssize_t n, real *row,
    const float *weights, other *target,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real value
    for j in range(n // 2 or 1):
        value = x * a[j] + y * b[j] + z * c[j]
        row[2 * j + 2] = value
        row[2 * j + 3] = value
    row[0] = row[1] = row[2]
    row[n + 1] = row[n + 2] = row[n + 3] = row[n]
    for j in range(n):
        target[j] += <other>(
            weights[j] * row[j] + weights[n + j] * row[j + 2] + weights[2 * n + j] * row[j + 4]
        )


def prolong(
    const real[:, ::1] coarse, other[:, ::1] fine, const float[:, ::1] down,
    const float[:, ::1] across, real[::1] row, Py_ssize_t start, Py_ssize_t stop,
):
    """Add to `fine`."""
    cdef Py_ssize_t i, k, last = coarse.shape[0] - 1
    with nogil:
        for i in range(start, stop):
            k = i // 2
            prolong_row(
                &coarse[max(k - 1, 0), 0], &coarse[min(k, last), 0], &coarse[min(k + 1, last), 0],
                <real>down[0, i], <real>down[1, i], <real>down[2, i], fine.shape[1], &row[0],
                &across[0, 0], &fine[i, 0],
            )
