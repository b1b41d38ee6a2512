"""Filter the groups of a strip of reference blocks, and average the blocks into pixels."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint16_t

from tvcli.solvers.simd cimport vectorised


cdef extern from "tvcli/solvers/patches/shrinking.h" nogil:
    enum: GROUP, MOST_ROWS

    ctypedef struct Filter:
        const float* window
        const float* covariances
        const float* noisy
        const float* pilot
        float* sums
        ptrdiff_t rows[MOST_ROWS]

    ctypedef struct Group:
        int size
        int row[GROUP]
        int column[GROUP]

    void transform_row(const float*, const float*, int, float*)
    void restore_row(float*, const float*, int, float*)
    float shrink_group(const Filter*, const Group*, float)


cdef vectorised _transform(
    const float* pixels, const float* matrix, int count, float* out
) noexcept nogil:
    transform_row(pixels, matrix, count, out)


cdef vectorised _restore(float* sums, const float* matrix, int count, float* pixels) noexcept nogil:
    restore_row(sums, matrix, count, pixels)


cdef vectorised _shrink(
    const Filter* f, const Group* group, float factor, float* weight
) noexcept nogil:
    weight[0] = shrink_group(f, group, factor)


def filter_strip(
    const float[:, :, ::1] noisy, const float[:, :, ::1] pilot, int z,
    const uint16_t[:, :, :] members, const int32_t[:, ::1] offsets, int step, int radius,
    const float[:, :, ::1] matrices, const float[::1] window,
    const float[:, :, :, ::1] covariances, const float[:, :] factors,
    float[:, :, :, :, ::1] rows, float[:, :, ::1] sums, float[:, :, ::1] weights,
    int start, int stop,
):
    """Add to `sums` the groups whose references are in slice `z` and columns `start` to `stop`.

    Each block's weight is added to `weights` at its first pixel. `matrices` holds the horizontal
    analysis and synthesis. `rows` is zeroed room for the transformed rows of the noisy stack, the
    pilot and the sums, by row, slice and column. It holds the rows within `radius` of a reference.
    Groups cover each pixel many times, so away from the edges only every other one is filtered.
    """
    cdef int height = noisy.shape[1], ring = rows.shape[1], pitch = rows.shape[3]
    cdef int left = max(0, start * step - radius)
    cdef int count = min(noisy.shape[2] - 8, (stop - 1) * step + radius) + 1 - left
    cdef int other, row, column, k, needed, entered = 0, finished = 0
    cdef const int32_t* offset
    cdef float weight
    cdef bint inside
    cdef Group group
    cdef Filter f
    f.window, f.covariances = &window[0], &covariances[0, 0, 0, 0]
    f.noisy, f.pilot, f.sums = &rows[0, 0, 0, 0, 0], NULL, &rows[2, 0, 0, 0, 0]
    if pilot is not None:
        f.pilot = &rows[1, 0, 0, 0, 0]
    group.size = members.shape[2]
    with nogil:
        for row in range(members.shape[0]):
            while entered < min(height, row * step + radius + 8):
                for other in range(noisy.shape[0]):
                    _transform(
                        &noisy[other, entered, left], &matrices[0, 0, 0], count,
                        &rows[0, entered % ring, other, 0, 0],
                    )
                    if f.pilot:
                        _transform(
                            &pilot[other, entered, left], &matrices[0, 0, 0], count,
                            &rows[1, entered % ring, other, 0, 0],
                        )
                entered += 1

            for k in range(ring):
                f.rows[k] = (row * step - radius + k + ring) % ring * rows.shape[2] * pitch * 8
            for column in range(start, stop):
                inside = 0 < row < members.shape[0] - 1 and 0 < column < members.shape[1] - 1
                if group.size > 1 and inside and (row + column) % 2:
                    continue
                for k in range(group.size):
                    offset = &offsets[members[row, column, k], 0]
                    group.row[k] = radius + offset[1]
                    group.column[k] = (z + offset[0]) * pitch + column * step + offset[2] - left
                _shrink(&f, &group, factors[row, column], &weight)
                for k in range(group.size):
                    offset = &offsets[members[row, column, k], 0]
                    weights[
                        z + offset[0], row * step + offset[1], column * step + offset[2]
                    ] += weight

            needed = (row + 1) * step - radius if row + 1 < members.shape[0] else height
            while finished < needed:
                for other in range(noisy.shape[0]):
                    _restore(
                        &rows[2, finished % ring, other, 0, 0], &matrices[1, 0, 0], count,
                        &sums[other, finished, left],
                    )
                finished += 1


cdef vectorised _add_scaled(const float* row, float factor, int count, float* out) noexcept nogil:
    cdef int x
    for x in range(count):
        out[x] += factor * row[x]


cdef vectorised _divide(
    const float* weights, const float* window, int count, float* sums
) noexcept nogil:
    cdef int x, i
    cdef float total
    for x in range(count):
        total = 0
        for i in range(8):
            total += window[i] * weights[x + 7 - i]
        sums[x] /= total


def normalise(
    float[:, ::1] sums, const float[:, ::1] weights, const float[::1] window, float[::1] line,
    int start, int stop,
):
    """Divide rows of `sums` by the windowed weights of the blocks that cover each pixel.

    `line` is room for a row and seven more values.
    """
    cdef int width = sums.shape[1], y, i
    with nogil:
        for y in range(start, stop):
            line[:] = 0
            for i in range(min(8, y + 1)):
                _add_scaled(&weights[y - i, 0], window[i], width, &line[7])
            _divide(&line[0], &window[0], width, &sums[y, 0])
