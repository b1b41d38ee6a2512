"""Shrinkage of the DCT coefficients of 16×16 blocks.

The blocks of one strip share the vertical transform of each column, forward and back. A transformed
column is a vector of 16 floats, so the horizontal transform is a sum of whole vectors.
"""

from tvcli.solvers.simd cimport vectorised
from tvcli.solvers.sums cimport total


cdef extern from "combine.h" nogil:
    void combine "tvcli_combine" (
        const float *weights, Py_ssize_t stride, const float *vectors, int count, float *out
    )

cdef enum:
    SIDE = 16
    HALF = 8
    AREA = 256


cdef vectorised transform_columns(
    const float *u, Py_ssize_t width, const float *transposed, float *columns, float *shrunken,
    float *shares, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        combine(u + j, width, transposed, SIDE, columns + j * SIDE)
        shares[j] = 0
    for j in range(n * SIDE):
        shrunken[j] = 0


cdef vectorised shrink_block(
    const float *columns, float *shrunken, float *shares, const float *dct, float threshold
) noexcept nogil:
    """Even frequencies see only the sum of mirrored columns, and odd ones only the difference."""
    cdef float folded[AREA]
    cdef float block[AREA]
    cdef float gains[AREA]
    cdef float knee = threshold * threshold * threshold * threshold, mean, power, weight
    cdef const float *mirrored
    cdef Py_ssize_t j, k, odd = AREA // 2
    for k in range(HALF):
        mirrored = columns + (SIDE - 1 - k) * SIDE
        for j in range(SIDE):
            folded[k * SIDE + j] = columns[k * SIDE + j] + mirrored[j]
            folded[odd + k * SIDE + j] = columns[k * SIDE + j] - mirrored[j]
    for k in range(HALF):
        combine(dct + 2 * k * SIDE, 1, &folded[0], HALF, &block[k * SIDE])
        combine(dct + (2 * k + 1) * SIDE, 1, &folded[odd], HALF, &block[odd + k * SIDE])

    mean, block[0] = block[0], 0
    for j in range(AREA):
        # Coefficients far below the threshold become exactly 0, and so never denormal.
        power = block[j] * block[j]
        power = power if power > <float>1e-3 * threshold * threshold else <float>0
        gains[j] = power * power / (power * power + knee)
        block[j] *= gains[j]
    block[0] = mean
    weight = <float>(1 / (1 + total(&gains[0], AREA)))

    for k in range(HALF):
        combine(dct + k, 2 * SIDE, &block[0], HALF, &folded[k * SIDE])
        combine(dct + SIDE + k, 2 * SIDE, &block[odd], HALF, &folded[odd + k * SIDE])
    for k in range(HALF):
        for j in range(SIDE):
            block[k * SIDE + j] = folded[k * SIDE + j] + folded[odd + k * SIDE + j]
            block[(SIDE - 1 - k) * SIDE + j] = folded[k * SIDE + j] - folded[odd + k * SIDE + j]
    for j in range(AREA):
        shrunken[j] += weight * block[j]
    for j in range(SIDE):
        shares[j] += weight


cdef vectorised add_column(
    const float *shrunken, float share, const float *dct, float *sums, float *weights
) noexcept nogil:
    cdef float column[SIDE]
    cdef Py_ssize_t i
    combine(shrunken, 1, dct, SIDE, &column[0])
    for i in range(SIDE):
        sums[i] += column[i]
    for i in range(SIDE):
        weights[i] += share


def shrink(
    const float[:, ::1] u, float[:, ::1] sums, float[:, ::1] weights,
    const unsigned char[:, ::1] gaps, const unsigned char[:, ::1] wanted,
    const float[:, :, ::1] dct, float threshold, const Py_ssize_t[::1] tops,
    const Py_ssize_t[::1] offsets, Py_ssize_t stride, float[:, :, ::1] scratch,
):
    """Add shrunken blocks to `sums`, each weighted by 1/(coefficients kept), and add the weights.

    In the strip at row tops[k], blocks start at column offsets[k] ≤ 0 and then every `stride`
    columns; those that overhang move inside. `wanted` marks the top left corners of the blocks that
    hold a missing pixel, and `gaps` the tops of such columns. `sums` and `weights` are transposed.
    `dct` holds the transform and its transpose, and `scratch` has shape (3, width, 16).
    """
    cdef Py_ssize_t k, i, j, left, ready, width = u.shape[1]
    cdef float *shares = &scratch[2, 0, 0]
    with nogil:
        for k in range(tops.shape[0]):
            i, left, ready = tops[k], offsets[k], 0
            while left < width - SIDE + stride:
                j = min(max(left, 0), width - SIDE)
                left += stride
                if not wanted[i, j]:
                    continue
                ready = max(ready, j)
                if ready < width:
                    transform_columns(
                        &u[i, ready], width, &dct[1, 0, 0], &scratch[0, ready, 0],
                        &scratch[1, ready, 0], shares + ready, j + SIDE - ready,
                    )
                ready = j + SIDE
                shrink_block(
                    &scratch[0, j, 0], &scratch[1, j, 0], shares + j, &dct[0, 0, 0], threshold
                )
            for j in range(ready):
                if gaps[i, j]:
                    add_column(
                        &scratch[1, j, 0], shares[j], &dct[0, 0, 0], &sums[j, i], &weights[j, i]
                    )


def update(
    float[:, ::1] u, float[:, ::1] sums, float[:, ::1] weights, const int[::1] rows,
    const int[::1] columns, float factor,
):
    """Move each listed pixel by `factor` times its distance to sums/weights, and clear those.

    Return the sum of the squared distances.
    """
    cdef Py_ssize_t k, i, j
    cdef float distance
    cdef double squares = 0
    with nogil:
        for k in range(rows.shape[0]):
            i, j = rows[k], columns[k]
            distance = sums[j, i] / weights[j, i] - u[i, j]
            u[i, j] += factor * distance
            sums[j, i] = weights[j, i] = 0
            squares += distance * distance
    return squares
