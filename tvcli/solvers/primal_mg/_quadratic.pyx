"""The two halves of a V-cycle for m·c − div(w∇c) = b, the correction to J with frozen weights.

`w[k]` joins each cell to the next along axis k, and is zero on that axis's last line. So a cell
past the edge need only be finite, and any such line of w serves as the one before the first. The
mass m of a cell is the number of pixels in it, `heights[i]·widths[j]`.

Each half is one pass. Its stages follow one row behind each other, and hand their rows on through
rings of three in `scratch`, which starts as zeros. A band works out the rows around it again, so
bands share nothing that they write.
"""

from libc.string cimport memcpy

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real
from tvcli.solvers.tv.lanes cimport add_up

cdef enum:
    # These are the rows of `scratch`. The first is a margin, as is the end of each.
    FIRST_RING = 1
    SECOND_RING = 4
    SPARE = 7
    SEGMENT = 512

SCRATCH_ROWS = SPARE + 1

cdef struct Row:
    Py_ssize_t length
    # These are the offsets from w[0, i] to w[0, i − 1] and to w[1, i].
    Py_ssize_t up, right
    # These are the offsets from a row of a ring to the rows around it.
    Py_ssize_t above, below
    int parity


cdef inline Row row_at(
    Py_ssize_t i, Py_ssize_t rows, Py_ssize_t n, Py_ssize_t pitch
) noexcept nogil:
    return Row(
        n, -n if i else (rows - 1) * n, rows * n, ((i + 2) % 3 - i % 3) * pitch,
        ((i + 1) % 3 - i % 3) * pitch, i & 1,
    )


cdef inline bint is_red(Row at, Py_ssize_t j) noexcept nogil:
    return (<int>j & 1) == at.parity


cdef inline real pull(const real *x, const real *w, Row at, Py_ssize_t j) noexcept nogil:
    """The sum of the neighbours' values, each times its weight."""
    return (
        (w[j] * x[at.below + j] + w[at.up + j] * x[at.above + j])
        + (w[at.right + j] * x[j + 1] + w[at.right + j - 1] * x[j - 1])
    )


cdef inline real diagonal(real mass, const real *w, Row at, Py_ssize_t j) noexcept nogil:
    return mass + (w[j] + w[at.up + j]) + (w[at.right + j] + w[at.right + j - 1])


cdef vectorised start_red(
    const real *b, const real *w, real height, const real *widths, Row at, real *out
) noexcept nogil:
    """Relax the red cells from zero."""
    cdef real solved
    cdef Py_ssize_t j
    for j in range(at.length):
        solved = b[j] / diagonal(height * widths[j], w, at, j)
        out[j] = solved if is_red(at, j) else <real>0


cdef vectorised relax(
    const real *x, const real *b, const real *w, real height, const real *widths, Row at, bint red,
    real *out,
) noexcept nogil:
    """Copy a row, with each cell of one colour of the chequerboard moved to its own minimum."""
    cdef real old, solved
    cdef Py_ssize_t j
    at.parity ^= not red
    for j in range(at.length):
        old, solved = x[j], (b[j] + pull(x, w, at, j)) / diagonal(height * widths[j], w, at, j)
        out[j] = solved if is_red(at, j) else old


cdef vectorised gather_residual(const real *x, const real *w, Row at, real *out) noexcept nogil:
    """Set or, for an odd row, add the residuals after a sweep from zero. Only red ones are left."""
    cdef real other, residual, keep = at.parity
    cdef Py_ssize_t j
    for j in range(at.length):
        other, residual = keep * out[j], pull(x, w, at, j)
        out[j] = residual if is_red(at, j) else other


cdef vectorised add_pairs(const real *fine, real *coarse, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        coarse[j] = fine[2 * j] + fine[2 * j + 1]
    if n & 1:
        coarse[n // 2] = fine[n - 1]


cdef vectorised add_odd(
    const real *top, const real *bottom, real share, real *coarse, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        coarse[j] = top[2 * j + 1] + share * bottom[2 * j + 1]
    coarse[(n - 1) // 2] = 0


def descend(
    const real[:, :, ::1] equation, const real[::1] heights, const real[::1] widths,
    real[:, ::1] swept, real[:, :, ::1] coarse, real[:, ::1] scratch, Py_ssize_t start,
    Py_ssize_t stop,
):
    """Set `swept` by one sweep from zero, and `coarse`, if any, to the equation for what is left.

    An equation is the planes w₀, w₁ and b. Blocks are joined by the sum of the weights that cross
    their common side. `start` and `stop` count pairs of rows.
    """
    cdef Py_ssize_t rows = swept.shape[0], n = swept.shape[1], pitch = scratch.shape[1], front, i
    cdef bint restricts = coarse is not None
    start, stop = 2 * start, min(2 * stop, rows)
    with nogil:
        for front in range(max(start - 2, 0), stop + 2):
            i = front
            if i < rows:
                start_red(
                    &equation[2, i, 0], &equation[0, i, 0], heights[i], &widths[0],
                    row_at(i, rows, n, pitch), &scratch[FIRST_RING + i % 3, 0],
                )
            i = front - 1
            if max(start - 1, 0) <= i < rows:
                relax(
                    &scratch[FIRST_RING + i % 3, 0], &equation[2, i, 0], &equation[0, i, 0],
                    heights[i], &widths[0], row_at(i, rows, n, pitch), False,
                    &scratch[SECOND_RING + i % 3, 0],
                )
            i = front - 2
            if i < start:
                continue
            memcpy(&swept[i, 0], &scratch[SECOND_RING + i % 3, 0], n * sizeof(real))
            if restricts:
                gather_residual(
                    &scratch[SECOND_RING + i % 3, 0], &equation[0, i, 0], row_at(i, rows, n, pitch),
                    &scratch[SPARE, 0],
                )
                if i & 1 or i == rows - 1:
                    add_pairs(&equation[0, i, 0], &coarse[0, i // 2, 0], n)
                    add_odd(
                        &equation[1, i & ~1, 0], &equation[1, i, 0], <real>(i & 1),
                        &coarse[1, i // 2, 0], n,
                    )
                    add_pairs(&scratch[SPARE, 0], &coarse[2, i // 2, 0], n)


cdef vectorised prolong(
    const real *x, const real *coarse, real step, real *out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n // 2):
        out[2 * j] = x[2 * j] + step * coarse[j]
        out[2 * j + 1] = x[2 * j + 1] + step * coarse[j]
    if n & 1:
        out[n - 1] = x[n - 1] + step * coarse[n // 2]


cdef vectorised accumulate(
    const real *x, real factor, real keep, real *out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        out[j] = keep * out[j] + factor * x[j]


cdef vectorised add_products(
    const real *x, const real *c, const real *b, const real *w, Row at, double *sums
) noexcept nogil:
    """Add a row's share of c·b and of c·(b − Ac), where the black half-sweep made c from x.

    That left a residual only in the red cells: the pull of the black ones' changes.
    """
    cdef real work[SEGMENT]
    cdef real left[SEGMENT]
    cdef Py_ssize_t first = 0, count, j
    while first < at.length:
        count = min(at.length - first, <Py_ssize_t>SEGMENT)
        for j in range(first, first + count):
            work[j - first] = c[j] * b[j]
            left[j - first] = (c[j] - x[j]) * pull(x, w, at, j)
        add_up(&work[0], count, &sums[0])
        add_up(&left[0], count, &sums[1])
        first += count


def ascend(
    const real[:, :, ::1] equation, const real[::1] heights, const real[::1] widths,
    const real[:, ::1] swept, const real[:, ::1] coarse, double step, real[:, ::1] out,
    double factor, double keep, double[:, ::1] sums, real[:, ::1] scratch, Py_ssize_t start,
    Py_ssize_t stop,
):
    """Add `step` times `coarse`, if any, to `swept`. One sweep then gives the correction c.

    Set `out` to factor·c + keep·out. If there are `sums`, add to sums[i] row i's share of
    c·b and of c·(b − Ac).
    """
    cdef Py_ssize_t rows = swept.shape[0], n = swept.shape[1], pitch = scratch.shape[1], front, i
    cdef bint prolongs = coarse is not None, measures = sums is not None
    with nogil:
        for front in range(max(start - 2, 0), stop + 2):
            i = front
            if i < rows:
                prolong(
                    &swept[i, 0], &coarse[i // 2, 0] if prolongs else &scratch[0, 0], <real>step,
                    &scratch[FIRST_RING + i % 3, 0], n,
                )
            i = front - 1
            if max(start - 1, 0) <= i < rows:
                relax(
                    &scratch[FIRST_RING + i % 3, 0], &equation[2, i, 0], &equation[0, i, 0],
                    heights[i], &widths[0], row_at(i, rows, n, pitch), True,
                    &scratch[SECOND_RING + i % 3, 0],
                )
            i = front - 2
            if i < start:
                continue
            relax(
                &scratch[SECOND_RING + i % 3, 0], &equation[2, i, 0], &equation[0, i, 0],
                heights[i], &widths[0], row_at(i, rows, n, pitch), False, &scratch[SPARE, 0],
            )
            accumulate(&scratch[SPARE, 0], <real>factor, <real>keep, &out[i, 0], n)
            if measures:
                add_products(
                    &scratch[SECOND_RING + i % 3, 0], &scratch[SPARE, 0], &equation[2, i, 0],
                    &equation[0, i, 0], row_at(i, rows, n, pitch), &sums[i, 0],
                )
