"""The transfer from a coarse grid to a fine one."""

from tvcli.solvers.simd cimport vectorised


cdef vectorised enlarge_row(
    const float *row, const float *other, bint linear, Py_ssize_t n, float *out, Py_ssize_t length
) noexcept nogil:
    """Set `out` from the mean of two coarse rows."""
    cdef Py_ssize_t j
    if length == n:
        for j in range(n):
            out[j] = <float>0.5 * (row[j] + other[j])
    elif linear:
        out[0], out[1] = <float>0.5 * row[0], row[0]
        for j in range(1, n):
            out[2 * j], out[2 * j + 1] = <float>0.5 * (row[j - 1] + row[j]), row[j]
    else:
        for j in range(n):
            out[2 * j] = out[2 * j + 1] = <float>0.5 * (row[j] + other[j])
    if length > 2 * n:
        out[2 * n] = out[2 * n - 1]


cdef inline (Py_ssize_t, Py_ssize_t) parents(
    Py_ssize_t i, Py_ssize_t fine, Py_ssize_t coarse, bint linear
) noexcept nogil:
    """The two coarse lines that fine line i is the mean of. They are usually the same."""
    cdef Py_ssize_t own = i if fine == coarse else min(i // 2, coarse - 1)
    if linear and fine != coarse and i == 2 * own:
        return own, own - 1 if own else coarse - 1  # A flux is zero on its last line.
    return own, own


def enlarge(
    const float[:, :, ::1] coarse, float[:, :, ::1] fine, int axis, Py_ssize_t start,
    Py_ssize_t stop,
):
    """Set lines of `fine`, whose axes are as long as those of `coarse` or twice as long.

    A flux is linear along its own `axis` and constant across it, so that its divergence is constant
    on each block. A picture is constant too, and has −1 for `axis`. An odd last line is a copy.
    """
    cdef Py_ssize_t i, j, i0, i1, j0, j1
    with nogil:
        for i in range(start, stop):
            i0, i1 = parents(i, fine.shape[0], coarse.shape[0], axis == 0)
            for j in range(fine.shape[1]):
                j0, j1 = parents(j, fine.shape[1], coarse.shape[1], axis == 1)
                enlarge_row(
                    &coarse[i0, j0, 0], &coarse[i1, j1, 0], axis == 2, coarse.shape[2],
                    &fine[i, j, 0], fine.shape[2],
                )
