"""Connected flat regions, by union-find over the runs of each row, and the transfers to them.

Noise makes every comparison unpredictable, so the loops over pixels choose with masks, which are
−1 or 0, and not with branches.
"""

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport magnitude, real

cdef enum:
    # Rows are processed in segments of this length, so that buffers fit on the stack.
    SEGMENT = 512


cdef inline int within(real a, real b, real epsilon) noexcept nogil:
    return -<int>(magnitude(a - b) < epsilon)


cdef inline int find(int *parent, int a) noexcept nogil:
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    return a


cdef vectorised mark_links(
    const real *here, const real *above, real epsilon, bint at_edge, int *left, int *uplink,
    Py_ssize_t n,
) noexcept nogil:
    """Mark links to the left, and those upward that the pixel to the left has not made already."""
    cdef Py_ssize_t j
    if at_edge:
        left[0] = 0
        uplink[0] = within(here[0], above[0], epsilon)
    for j in range(at_edge, n):
        left[j] = within(here[j], here[j - 1], epsilon)
        uplink[j] = within(here[j], above[j], epsilon) & ~(
            left[j]
            & within(here[j - 1], above[j - 1], epsilon)
            & within(above[j], above[j - 1], epsilon)
        )


def link(const real[:, ::1] u, double epsilon, int[:, ::1] parents):
    """Join each pixel to those left of and above it that are within ε of it.

    A pixel's parent is the flat index of an earlier pixel of its patch, or its own if it is the
    first.
    """
    cdef int left[SEGMENT]
    cdef int uplink[SEGMENT]
    cdef int *parent = &parents[0, 0]
    cdef Py_ssize_t i, k, part, first, count, uplinks, n = u.shape[1]
    cdef int pixel, run = 0, a, b
    with nogil:
        for i in range(u.shape[0]):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                mark_links(
                    &u[i, first], &u[max(i - 1, 0), first], <real>epsilon, first == 0, left, uplink,
                    count,
                )
                uplinks = 0
                for k in range(count):
                    pixel = <int>(i * n + first + k)
                    run = (run & left[k]) | (pixel & ~left[k])
                    parent[pixel] = run
                    a = uplink[k]
                    uplink[uplinks] = pixel  # The list overwrites marks that have been read.
                    uplinks -= a
                for k in range(uplinks if i else 0):
                    a = find(parent, parent[uplink[k]])
                    b = find(parent, parent[uplink[k] - n])
                    parent[max(a, b)] = min(a, b)


cdef vectorised mark_firsts(
    const real *here, const real *below, real epsilon, int has_below, bint at_edge,
    const int *parent, int pixel, int *opens, int n,
) noexcept nogil:
    """Mark the pixels that are their own parents, and have a neighbour in their patch."""
    cdef int j
    for j in range(n):
        opens[j] = has_below & within(here[j], below[j], epsilon)
    for j in range(n - at_edge):
        opens[j] |= within(here[j], here[j + 1], epsilon)
    for j in range(n):
        opens[j] &= -<int>(parent[j] == pixel + j)


def number(const real[:, ::1] u, double epsilon, int[:, ::1] labels):
    """Turn parents into patch numbers from 1, or 0 for a lone pixel. Return the last number."""
    cdef int opens[SEGMENT]
    cdef int *label = &labels[0, 0]
    cdef Py_ssize_t i, k, part, first, count, pixel, last = u.shape[0] - 1, n = u.shape[1]
    cdef int patches = 0, parent
    with nogil:
        for i in range(last + 1):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                pixel = i * n + first
                mark_firsts(
                    &u[i, first], &u[min(i + 1, last), first], <real>epsilon, -<int>(i < last),
                    first + count == n, label + pixel, <int>pixel, opens, <int>count,
                )
                for k in range(count):
                    parent = label[pixel + k]
                    patches -= opens[k]
                    # Any other parent is an earlier pixel, and has its number already.
                    label[pixel + k] = (
                        (patches & opens[k]) | (label[parent] & -<int>(parent != pixel + k))
                    )
    return patches


cdef vectorised stiffness(
    const int *labels, const real *w, Py_ssize_t rows, Py_ssize_t n, Py_ssize_t i,
    Py_ssize_t first, Py_ssize_t count, real *out,
) noexcept nogil:
    """For `count` pixels of row i: 1, plus the weights that lead out of the pixel's patch."""
    cdef const real *down = w + i * n
    cdef const real *up = w + (i - 1 if i else rows - 1) * n  # The last row of w is zero.
    cdef const real *right = down + rows * n
    cdef const int *here = labels + i * n
    cdef const int *above = here - (n if i else 0)
    cdef const int *below = here + (n if i < rows - 1 else 0)
    cdef Py_ssize_t j
    for j in range(first, first + count):
        out[j - first] = (
            <real>1 + down[j] * <real>(below[j] != here[j]) + up[j] * <real>(above[j] != here[j])
        )
    for j in range(first, min(first + count, n - 1)):
        out[j - first] += right[j] * <real>(here[j + 1] != here[j])
    for j in range(max(first, 1), first + count):
        out[j - first] += right[j - 1] * <real>(here[j - 1] != here[j])


cdef inline void add_runs(
    const int *label, const real *b, const real *d, Py_ssize_t count, double *sums
) noexcept nogil:
    """Add b and d to their patches' sums, a run of pixels at a time, from running totals."""
    cdef double totals[SEGMENT][2]
    cdef int owners[SEGMENT]
    cdef double residual = 0, stiffness = 0
    cdef Py_ssize_t k, run = 0
    cdef int owner = label[0]
    for k in range(count):
        run += label[k] != owner
        owner = label[k]
        residual += b[k]
        stiffness += d[k]
        owners[run], totals[run][0], totals[run][1] = owner, residual, stiffness
    residual = stiffness = 0
    for k in range(run + 1):
        sums[2 * owners[k]] += totals[k][0] - residual
        sums[2 * owners[k] + 1] += totals[k][1] - stiffness
        residual, stiffness = totals[k][0], totals[k][1]


def restrict(const real[:, :, ::1] equation, const int[:, ::1] labels, double[:, ::1] sums):
    """Add to sums[k] the residual of patch k, and its diagonal entry in the coarse matrix.

    `equation` is that of `_quadratic`.
    """
    cdef real d[SEGMENT]
    cdef Py_ssize_t i, part, first, count, rows = labels.shape[0], n = labels.shape[1]
    with nogil:
        for i in range(rows):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                stiffness(&labels[0, 0], &equation[0, 0, 0], rows, n, i, first, count, &d[0])
                add_runs(&labels[i, first], &equation[2, i, first], &d[0], count, &sums[0, 0])


def prolong(
    const double[::1] c, const int[:, ::1] labels, real[:, ::1] u, Py_ssize_t start, Py_ssize_t stop
):
    """Add c[k] to each pixel of patch k."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(start, stop):
            for j in range(u.shape[1]):
                u[i, j] += c[labels[i, j]]
