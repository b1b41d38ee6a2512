"""The pointwise steps of ADMM for TV deconvolution, on a periodic grid.

Arrays are passed as rows. `neighbours[i]` holds the two rows that are next to row i along each axis
but the last. Each kernel covers the rows from start to stop.
"""

from tvcli.solvers.simd cimport larger, real, root, smaller, vectorised
from tvcli.solvers.sums cimport BLOCK, total

cdef double RELAXATION = 1.8


cdef struct Segment:
    # Part of a row, in which the neighbour in each direction is at a constant offset.
    Py_ssize_t first, size, directions
    Py_ssize_t offsets[6]


cdef inline bint next_segment(
    Segment *segment, const Py_ssize_t[:, ::1] neighbours, Py_ssize_t row, Py_ssize_t width
) noexcept nogil:
    """Move on along the row. Its two ends wrap around, so each is a segment of its own."""
    cdef Py_ssize_t k, across = neighbours.shape[1]
    cdef Py_ssize_t first = segment.first + segment.size
    if first == width:
        return False
    segment.first, segment.directions = first, across + 2
    segment.size = min(<Py_ssize_t>BLOCK, width - 1 - first) if 0 < first < width - 1 else 1
    for k in range(across):
        segment.offsets[k] = (neighbours[row, k] - row) * width
    segment.offsets[across] = 1 if first < width - 1 else 1 - width
    segment.offsets[across + 1] = -1 if first else width - 1
    return True


cdef inline real shortfall(real f, real value, real ceiling) noexcept nogil:
    """f − value, or 0 if f is NaN, or is saturated and so allows any greater value."""
    return f - value if f < ceiling else larger(f - value, 0)


cdef vectorised fit_block(
    const real *f, const real *u, const real *previous, real *blurred, real *t, real share,
    real ceiling, double *sums, Py_ssize_t n,
) noexcept nogil:
    cdef real misfits[BLOCK]
    cdef real changes[BLOCK]
    cdef real relaxation = <real>RELAXATION, misfit, moved
    cdef Py_ssize_t j
    for j in range(n):
        misfit = shortfall(f[j], blurred[j], ceiling)
        moved = u[j] - previous[j] if f[j] == f[j] else <real>0
        misfits[j], changes[j] = misfit * misfit, moved * moved
        moved = t[j] + relaxation * (blurred[j] - t[j] - share * shortfall(f[j], t[j], ceiling))
        t[j] = moved
        blurred[j] = moved + <real>2 * share * shortfall(f[j], moved, ceiling)
    sums[0] += total(misfits, n)
    sums[1] += total(changes, n)


def fit(
    const real[:, ::1] f, const real[:, ::1] u, const real[:, ::1] previous,
    real[:, ::1] blurred, real[:, ::1] t, double share, double ceiling, double[:, ::1] sums,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Update t = v + d from Ku in `blurred`, and leave v − d there. f is NaN where unobserved.

    sums[i, :2] become row i's squared misfit and the squared change of u, over observed pixels.
    """
    cdef Py_ssize_t i, j, width = f.shape[1]
    with nogil:
        for i in range(start, stop):
            sums[i, 0] = sums[i, 1] = 0
            j = 0
            while j < width:
                fit_block(
                    &f[i, j], &u[i, j], &previous[i, j], &blurred[i, j], &t[i, j], <real>share,
                    <real>ceiling, &sums[i, 0], min(<Py_ssize_t>BLOCK, width - j),
                )
                j += BLOCK


cdef vectorised shrink_segment(
    const real *u, real *t, Py_ssize_t stride, real *kept, const real *scales, real threshold,
    real corner, double *penalty, const Segment *segment,
) noexcept nogil:
    cdef real lengths[BLOCK]
    cdef real slopes[BLOCK]
    cdef real relaxation = <real>RELAXATION, scale, slope, moved, quadratic
    cdef const real *beside
    cdef real *component
    cdef Py_ssize_t j, k, n = segment.size
    for j in range(n):
        lengths[j] = slopes[j] = 0
    for k in range(segment.directions):
        beside, component, scale = u + segment.offsets[k], t + k * stride, scales[k // 2]
        for j in range(n):
            slope = scale * (beside[j] - u[j])
            moved = component[j] + relaxation * (slope - kept[j] * component[j])
            component[j] = moved
            lengths[j] += moved * moved
            slopes[j] += slope * slope
    for j in range(n):
        kept[j] = <real>1 - threshold / larger(root(lengths[j]), threshold + corner)
        slope = root(slopes[j])
        quadratic = smaller(slope, corner)
        slopes[j] = slope - quadratic + quadratic * quadratic * (<real>0.5 / corner)
    penalty[0] += total(slopes, n)


def shrink(
    const real[:, ::1] u, real[:, :, ::1] t, real[:, ::1] kept,
    const Py_ssize_t[:, ::1] neighbours, const real[::1] scales, double threshold, double corner,
    double[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop,
):
    """Update t = z + e from Du, and `kept` so that z = kept·t. sums[i, 2] becomes Σ Huber(|Du|)."""
    cdef Py_ssize_t i, j, stride = t.shape[1] * t.shape[2]
    cdef Segment segment
    with nogil:
        for i in range(start, stop):
            sums[i, 2] = 0
            segment.first = segment.size = 0
            while next_segment(&segment, neighbours, i, u.shape[1]):
                j = segment.first
                shrink_segment(
                    &u[i, j], &t[0, i, j], stride, &kept[i, j], &scales[0], <real>threshold,
                    <real>corner, &sums[i, 2], &segment,
                )


cdef vectorised adjoint_segment(
    const real *t, Py_ssize_t stride, const real *kept, const real *scales, real *out,
    const Segment *segment,
) noexcept nogil:
    cdef const real *component
    cdef Py_ssize_t j, k, back, n = segment.size
    cdef real scale
    for j in range(n):
        out[j] = 0
    for k in range(segment.directions):
        component, back, scale = t + k * stride, segment.offsets[k ^ 1], scales[k // 2]
        for j in range(n):
            out[j] += scale * (
                (<real>2 * kept[j + back] - <real>1) * component[j + back]
                - (<real>2 * kept[j] - <real>1) * component[j]
            )


def adjoint(
    const real[:, :, ::1] t, const real[:, ::1] kept, const Py_ssize_t[:, ::1] neighbours,
    const real[::1] scales, real[:, ::1] out, Py_ssize_t start, Py_ssize_t stop,
):
    """Set out = Dᵀ(z − e)."""
    cdef Py_ssize_t i, j, stride = t.shape[1] * t.shape[2]
    cdef Segment segment
    with nogil:
        for i in range(start, stop):
            segment.first = segment.size = 0
            while next_segment(&segment, neighbours, i, out.shape[1]):
                j = segment.first
                adjoint_segment(&t[0, i, j], stride, &kept[i, j], &scales[0], &out[i, j], &segment)
