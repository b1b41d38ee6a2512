"""Convolution along Z of slices that are held as spectra."""

from tvcli.solvers.simd cimport real, vectorised

cdef enum:
    WIDTH = 32

FREQUENCIES = WIDTH
"""The frequencies that are summed at once. Their sums fill eight AVX2 registers."""


cdef vectorised add_products(
    const real *taps, Py_ssize_t step, const real *values, Py_ssize_t count, real *sums
) noexcept nogil:
    """Add the products of `count` rows of `values` with rows of taps that are `step` apart."""
    cdef real re[WIDTH]
    cdef real im[WIDTH]
    cdef Py_ssize_t j
    for j in range(WIDTH):
        re[j] = im[j] = 0
    for _ in range(count):
        for j in range(WIDTH):
            re[j] += taps[j] * values[j]
            im[j] += taps[j] * values[WIDTH + j]
        taps += step
        values += 2 * WIDTH
    for j in range(WIDTH):
        sums[2 * j] += re[j]
        sums[2 * j + 1] += im[j]


def convolve(
    real[:, ::1] spectra, const real[:, :, :, ::1] taps, real[:, :, ::1] scratch, bint adjoint,
    Py_ssize_t margin, Py_ssize_t start, Py_ssize_t stop,
):
    """Convolve the columns of `spectra` in place, in the blocks of frequencies from start to stop.

    Each row is a slice's spectrum, with real and imaginary parts in turn. taps[block, 0, k] holds
    the real part of the PSF's slice k, and taps[block, 1, k] any imaginary part. The first and last
    `margin` rows are not written, or by the `adjoint` not read.
    """
    cdef Py_ssize_t depth = spectra.shape[0], parts = taps.shape[1], reach = taps.shape[2] // 2
    cdef Py_ssize_t unread = margin if adjoint else 0, unwritten = margin - unread
    cdef Py_ssize_t way = 1 if adjoint else -1, block, part, z, j, low, high
    cdef real *row
    cdef real *copy
    with nogil:
        for block in range(start, stop):
            for z in range(unread, depth - unread):
                row, copy = &spectra[z, 2 * WIDTH * block], &scratch[0, z, 0]
                for j in range(WIDTH):
                    copy[j], copy[WIDTH + j] = row[2 * j], row[2 * j + 1]
                if parts == 2:  # The second copy is multiplied by i, or for the adjoint by −i.
                    copy = &scratch[1, z, 0]
                    for j in range(WIDTH):
                        copy[j], copy[WIDTH + j] = way * row[2 * j + 1], -way * row[2 * j]
            for z in range(unwritten, depth - unwritten):
                row = &spectra[z, 2 * WIDTH * block]
                low, high = max(unread, z - reach), min(depth - unread, z + reach + 1)
                for j in range(2 * WIDTH):
                    row[j] = 0
                for part in range(parts):
                    add_products(
                        &taps[block, part, reach + way * (low - z), 0], way * WIDTH,
                        &scratch[part, low, 0], high - low, row,
                    )
