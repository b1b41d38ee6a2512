"""Shrinkage of the Fourier coefficients of windowed 16×16 blocks.

The rows of `basis` are eight windowed cosines and then eight windowed sines. The blocks of a strip
share the vertical transform of each column, forward and back. A transformed column is a vector of
16 floats, so the horizontal transform is a sum of whole vectors.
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
    SINES = 128  # This is where the sines start in a basis, or in a transformed block.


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


cdef inline float gain(float power, float knee) noexcept nogil:
    # Coefficients far below the threshold become exactly 0, and so never denormal.
    power = power if power > <float>1e-6 * knee else <float>0
    return power / (power + knee)


cdef inline float shrink_waves(float *block, float threshold) noexcept nogil:
    """Shrink a transformed block, and return the sum of the gains.

    The four products of a cosine or a sine along each axis hold two plane waves, one rising and
    one falling to the right. Shrinking these apart lets a slanted edge keep only its own direction.
    """
    cdef float gains[HALF * HALF]
    cdef float lowest[4]
    cdef float knee = <float>4 * threshold * threshold, a, b, c, d, rising, falling
    cdef Py_ssize_t j, k, at
    for k in range(4):
        lowest[k] = block[k // 2 * SINES + k % 2 * HALF]
    for k in range(HALF):
        for j in range(HALF):
            at = k * SIDE + j
            a, b = block[at] - block[at + SINES + HALF], block[at + HALF] + block[at + SINES]
            c, d = block[at] + block[at + SINES + HALF], block[at + HALF] - block[at + SINES]
            rising = <float>0.5 * gain(a * a + b * b, knee)
            falling = <float>0.5 * gain(c * c + d * d, knee)
            a, b, c, d = a * rising, b * rising, c * falling, d * falling
            block[at], block[at + SINES + HALF] = c + a, c - a
            block[at + HALF], block[at + SINES] = b + d, b - d
            gains[k * HALF + j] = rising + falling
    for k in range(4):  # The lowest frequencies hold the block's mean, and are kept whole.
        block[k // 2 * SINES + k % 2 * HALF] = lowest[k]
    gains[0] = 1
    return <float>total(&gains[0], HALF * HALF)


cdef vectorised shrink_block(
    const float *columns, float *shrunken, float *shares, const float *basis,
    const float *coverage, float threshold,
) noexcept nogil:
    """Cosines see only the sum of two mirrored columns, and sines only the difference."""
    cdef float folded[AREA]
    cdef float block[AREA]
    cdef float weight
    cdef const float *mirrored
    cdef Py_ssize_t j, k
    for k in range(HALF):
        mirrored = columns + (SIDE - 1 - k) * SIDE
        for j in range(SIDE):
            folded[k * SIDE + j] = columns[k * SIDE + j] + mirrored[j]
            folded[SINES + k * SIDE + j] = columns[k * SIDE + j] - mirrored[j]
    for k in range(HALF):
        combine(basis + k * SIDE, 1, &folded[0], HALF, &block[k * SIDE])
        combine(basis + SINES + k * SIDE, 1, &folded[SINES], HALF, &block[SINES + k * SIDE])

    weight = <float>1 / shrink_waves(&block[0], threshold)

    for k in range(HALF):
        combine(basis + k, SIDE, &block[0], HALF, &folded[k * SIDE])
        combine(basis + SINES + k, SIDE, &block[SINES], HALF, &folded[SINES + k * SIDE])
    for k in range(HALF):
        for j in range(SIDE):
            block[k * SIDE + j] = folded[k * SIDE + j] + folded[SINES + k * SIDE + j]
            block[(SIDE - 1 - k) * SIDE + j] = folded[k * SIDE + j] - folded[SINES + k * SIDE + j]
    for j in range(AREA):
        shrunken[j] += weight * block[j]
    for j in range(SIDE):
        shares[j] += weight * coverage[j]


cdef vectorised add_column(
    const float *shrunken, float share, const float *basis, const float *coverage, float *sums,
    float *weights,
) noexcept nogil:
    cdef float column[SIDE]
    cdef Py_ssize_t i
    combine(shrunken, 1, basis, SIDE, &column[0])
    for i in range(SIDE):
        sums[i] += column[i]
    for i in range(SIDE):
        column[i] = share * coverage[i]
    for i in range(SIDE):
        weights[i] += column[i]


def shrink(
    const float[:, ::1] u, float[:, ::1] sums, float[:, ::1] weights,
    const unsigned char[:, ::1] gaps, const unsigned char[:, ::1] wanted,
    const float[:, :, ::1] bases, const float[::1] coverage, float threshold, Py_ssize_t top,
    Py_ssize_t bottom, Py_ssize_t left, float[:, :, ::1] scratch,
):
    """Add shrunken blocks to `sums`, each weighted by 1/(sum of its gains), and add the weights.

    The blocks' top left corners lie every 8 pixels from (top, left), above row `bottom`. `wanted`
    marks the corners of the blocks that hold a missing pixel, and `gaps` the tops of such columns.
    `sums` and `weights` are transposed. `bases` holds the basis and its transpose, `coverage` is
    the square of the window, and `scratch` has shape (3, width, 16).
    """
    cdef Py_ssize_t j, ready, width = u.shape[1]
    cdef const float *basis = &bases[0, 0, 0]
    cdef float *shares = &scratch[2, 0, 0]
    with nogil:
        while top < bottom:
            j, ready = left, 0
            while j <= width - SIDE:
                if wanted[top, j]:
                    ready = max(ready, j)
                    transform_columns(
                        &u[top, ready], width, &bases[1, 0, 0], &scratch[0, ready, 0],
                        &scratch[1, ready, 0], shares + ready, j + SIDE - ready,
                    )
                    ready = j + SIDE
                    shrink_block(
                        &scratch[0, j, 0], &scratch[1, j, 0], shares + j, basis, &coverage[0],
                        threshold,
                    )
                j += HALF
            for j in range(ready):
                if gaps[top, j]:
                    add_column(
                        &scratch[1, j, 0], shares[j], basis, &coverage[0], &sums[j, top],
                        &weights[j, top],
                    )
            top += HALF


def update(
    float[:, ::1] u, float[:, ::1] sums, float[:, ::1] weights, const int[::1] rows,
    const int[::1] columns, float[::1] steps, float factor, float momentum,
):
    """Move each listed pixel by `factor` times its distance to sums/weights, and clear those.

    Each also repeats `momentum` times its last step. Return the sum of the squared steps.
    """
    cdef Py_ssize_t k, i, j
    cdef double squares = 0
    with nogil:
        for k in range(rows.shape[0]):
            i, j = rows[k], columns[k]
            steps[k] = momentum * steps[k] + factor * (sums[j, i] / weights[j, i] - u[i, j])
            u[i, j] += steps[k]
            sums[j, i] = weights[j, i] = 0
            squares += steps[k] * steps[k]
    return squares
