"""The smoother and the transfers for m·u − div(w∇u) = b, which is J with its local weights frozen.

`w[k]` joins each cell to the next along axis k, and is zero on that axis's last line. The mass m
of a cell is the number of pixels in it, `heights[i]·widths[j]`. A kernel that takes `start` and
`stop` covers those rows.
"""

from tvcli.solvers.simd cimport real, vectorised

cdef enum:
    # Rows are processed in segments of this even length, so that buffers fit on the stack.
    SEGMENT = 512


cdef vectorised residual(
    const real *u, const real *b, const real *w, real height, const real *widths,
    Py_ssize_t rows, Py_ssize_t n, Py_ssize_t i, Py_ssize_t first, Py_ssize_t count,
    bint divide, real *out,
) noexcept nogil:
    """The residuals of `count` cells of row i, or with `divide` the steps that cancel them."""
    cdef const real *down = w + i * n
    cdef const real *up = w + (i - 1 if i else rows - 1) * n  # The last row of w is zero.
    cdef const real *right = down + rows * n
    cdef const real *here = u + i * n
    cdef const real *above = here - (n if i else 0)
    cdef const real *below = here + (n if i < rows - 1 else 0)
    cdef Py_ssize_t j, end = min(first + count, n - <Py_ssize_t>(i == rows - 1))
    cdef real r, mass
    b += i * n
    # Past either end of a row lies a cell of another row, joined by a zero weight. Only the
    # first and the last cell of all have no such neighbour to read.
    for j in range(max(first, <Py_ssize_t>(i == 0)), end):
        mass = height * widths[j]
        r = (
            (b[j] - mass * here[j])
            + (down[j] * (below[j] - here[j]) + up[j] * (above[j] - here[j]))
            + (right[j] * (here[j + 1] - here[j]) + right[j - 1] * (here[j - 1] - here[j]))
        )
        if divide:
            r /= mass + (down[j] + up[j]) + (right[j] + right[j - 1])
        out[j - first] = r
    if i == 0 and first == 0:
        mass = height * widths[0]
        r = b[0] - mass * here[0] + down[0] * (below[0] - here[0])
        r += right[0] * (here[n > 1] - here[0])
        out[0] = r / (mass + down[0] + right[0]) if divide else r
    if end < first + count:
        mass = height * widths[end]
        r = b[end] - mass * here[end] + up[end] * (above[end] - here[end])
        r += right[end - 1] * (here[end - (n > 1)] - here[end])
        out[end - first] = r / (mass + up[end] + right[end - 1]) if divide else r


def smooth(
    real[:, ::1] u, const real[:, ::1] b, const real[:, :, ::1] w, const real[::1] heights,
    const real[::1] widths, int colour, Py_ssize_t start, Py_ssize_t stop,
):
    """Move each cell of one colour of the chequerboard to its own minimum."""
    cdef real step[SEGMENT]
    cdef real *row
    cdef Py_ssize_t i, k, part, first, count, n = u.shape[1]
    with nogil:
        for i in range(start, stop):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                residual(
                    &u[0, 0], &b[0, 0], &w[0, 0, 0], heights[i], &widths[0], u.shape[0], n, i,
                    first, count, True, step,
                )
                row = &u[i, first]
                for k in range((i + colour) & 1, count, 2):
                    row[k] += step[k]


cdef vectorised add_pairs(const real *fine, real *coarse, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        coarse[j] += fine[2 * j] + fine[2 * j + 1]
    if n & 1:
        coarse[n // 2] += fine[n - 1]


def restrict(
    const real[:, ::1] u, const real[:, ::1] b, const real[:, :, ::1] w, const real[::1] heights,
    const real[::1] widths, real[:, ::1] coarse, Py_ssize_t start, Py_ssize_t stop,
):
    """Set each coarse cell to the sum of the residuals of its 2×2 cells."""
    cdef real r[SEGMENT]
    cdef Py_ssize_t i, j, part, first, count, n = u.shape[1]
    with nogil:
        for i in range(2 * start, min(2 * stop, u.shape[0])):
            if not i & 1:
                for j in range(coarse.shape[1]):
                    coarse[i // 2, j] = 0
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                residual(
                    &u[0, 0], &b[0, 0], &w[0, 0, 0], heights[i], &widths[0], u.shape[0], n, i,
                    first, count, False, r,
                )
                add_pairs(r, &coarse[i // 2, first // 2], count)


cdef vectorised add_odd(const real *fine, real *coarse, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        coarse[j] += fine[2 * j + 1]


def coarsen(const real[:, :, ::1] w, real[:, :, ::1] coarse, Py_ssize_t start, Py_ssize_t stop):
    """Join coarse cells by the sum of the weights that cross their common side."""
    cdef Py_ssize_t i, j, n = w.shape[2]
    with nogil:
        for i in range(start, stop):
            for j in range(coarse.shape[2]):
                coarse[0, i, j] = coarse[1, i, j] = 0
            add_odd(&w[1, 2 * i, 0], &coarse[1, i, 0], n)
            if 2 * i + 1 < w.shape[1]:
                add_odd(&w[1, 2 * i + 1, 0], &coarse[1, i, 0], n)
                add_pairs(&w[0, 2 * i + 1, 0], &coarse[0, i, 0], n)


cdef vectorised add_products(
    const real *c, const real *b, const real *r, double *work, double *energy, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        work[j] += <double>c[j] * b[j]
        energy[j] += <double>c[j] * (b[j] - r[j])


def step_length(
    const real[:, ::1] c, const real[:, ::1] b, const real[:, :, ::1] w, const real[::1] heights,
    const real[::1] widths,
):
    """The multiple of c that lowers the energy most: c·b / c·Ac."""
    cdef real r[SEGMENT]
    cdef double work[SEGMENT]
    cdef double energy[SEGMENT]
    cdef Py_ssize_t i, k, part, first, count, n = c.shape[1]
    with nogil:
        for k in range(SEGMENT):
            work[k] = energy[k] = 0
        for i in range(c.shape[0]):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                residual(
                    &c[0, 0], &b[0, 0], &w[0, 0, 0], heights[i], &widths[0], c.shape[0], n, i,
                    first, count, False, r,
                )
                add_products(&c[i, first], &b[i, first], r, work, energy, count)
        for k in range(1, SEGMENT):
            work[0] += work[k]
            energy[0] += energy[k]
    return work[0] / energy[0] if energy[0] > 0 else 1.0


cdef vectorised prolong_row(const real *c, real step, real *u, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        u[2 * j] += step * c[j]
        u[2 * j + 1] += step * c[j]
    if n & 1:
        u[n - 1] += step * c[n // 2]


def prolong(const real[:, ::1] c, double step, real[:, ::1] u, Py_ssize_t start, Py_ssize_t stop):
    """Add `step` times each coarse cell's constant to its 2×2 cells."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            prolong_row(&c[i // 2, 0], <real>step, &u[i, 0], u.shape[1])


cdef vectorised stiffness(
    const int *labels, const real *w, Py_ssize_t rows, Py_ssize_t n, Py_ssize_t i,
    Py_ssize_t first, Py_ssize_t count, real *out,
) noexcept nogil:
    """For `count` pixels of row i: 1, plus the weights that lead out of the pixel's patch."""
    cdef const real *down = w + i * n
    cdef const real *up = w + (i - 1 if i else rows - 1) * n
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


def restrict_patches(
    const real[:, ::1] u, const real[:, ::1] b, const real[:, :, ::1] w, const real[::1] widths,
    const int[:, ::1] labels, double[:, ::1] sums,
):
    """Add to sums[k] the residual of patch k, and its diagonal entry in the coarse matrix."""
    cdef real r[SEGMENT]
    cdef real d[SEGMENT]
    cdef Py_ssize_t i, k, part, first, count, rows = u.shape[0], n = u.shape[1]
    cdef double *patch
    with nogil:
        for i in range(rows):
            for part in range((n + SEGMENT - 1) // SEGMENT):
                first = part * SEGMENT
                count = min(<Py_ssize_t>SEGMENT, n - first)
                residual(
                    &u[0, 0], &b[0, 0], &w[0, 0, 0], <real>1, &widths[0], rows, n, i, first, count,
                    False, r,
                )
                stiffness(&labels[0, 0], &w[0, 0, 0], rows, n, i, first, count, d)
                for k in range(count):
                    patch = &sums[labels[i, first + k], 0]
                    patch[0] += r[k]
                    patch[1] += d[k]


def prolong_patches(
    const real[::1] c, const int[:, ::1] labels, real[:, ::1] u, Py_ssize_t start, Py_ssize_t stop
):
    """Add c[k] to each pixel of patch k."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(start, stop):
            for j in range(u.shape[1]):
                u[i, j] += c[labels[i, j]]
