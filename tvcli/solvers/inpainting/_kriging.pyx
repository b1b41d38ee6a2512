"""The kernel of `kriging`. A spectrum has a row for each frequency across, with 16 down."""

from tvcli.solvers.simd cimport larger, vectorised
from tvcli.solvers.sums cimport total


cdef extern from "combine.h" nogil:
    void combine "tvcli_combine" (
        const float *weights, Py_ssize_t stride, const float *vectors, int count, float *out
    )

cdef enum:
    REACH = 7
    SIDE = 2 * REACH + 1
    HALF = REACH + 1
    LANES = 16
    # A real picture needs half of the frequencies. One more row at each end serves for smoothing.
    ROWS = LANES // 2
    COUNT = ROWS * LANES
    PADDED = COUNT + 2 * LANES


cdef inline Py_ssize_t reflected(Py_ssize_t i, Py_ssize_t size) noexcept nogil:
    return -i if i < 0 else i if i < size else 2 * (size - 1) - i


cdef inline void smooth(const float *padded, float *out) noexcept nogil:
    """The mean of each 3×3 frequencies. Those down wrap around."""
    cdef float sums[ROWS * (LANES + 2)]
    cdef float *line
    cdef Py_ssize_t row, k
    for row in range(ROWS):
        line = &sums[row * (LANES + 2)]
        for k in range(LANES):
            line[k + 1] = padded[k] + padded[k + LANES] + padded[k + 2 * LANES]
        line[0], line[LANES + 1] = line[LANES], line[1]
        padded += LANES
    for row in range(ROWS):
        line = &sums[row * (LANES + 2)]
        for k in range(LANES):
            out[row * LANES + k] = (line[k] + line[k + 1] + line[k + 2]) * <float>(1.0 / 9)


cdef vectorised find_change(
    const float *block, const float *window, const float *down, const float *across, float floor,
    int steps, float *change,
) noexcept nogil:
    """Set `change` to what the middle of `block` should add to each Fourier coefficient."""
    cdef float even[2 * HALF * LANES]
    cdef float odd[2 * HALF * LANES]
    cdef float cosines[SIDE * LANES]
    cdef float sines[SIDE * LANES]
    cdef float real[PADDED]
    cdef float power[PADDED]
    cdef float mean_real[COUNT]
    cdef float mean_power[COUNT]
    cdef float weights[COUNT]
    cdef float products[SIDE * LANES]
    cdef float mean, a, b, c, d, shift = 0
    cdef Py_ssize_t j, k
    for k in range(SIDE * LANES):
        products[k] = block[k] * window[k]
    mean = <float>total(&products[0], SIDE * LANES)
    # Cosines see only the sum of two mirrored lines, and sines only the difference.
    for j in range(HALF):
        for k in range(LANES):
            a, b = block[(REACH + j) * LANES + k], block[(REACH - j) * LANES + k]
            even[j * LANES + k], odd[j * LANES + k] = (a - mean) + (b - mean), a - b
    for j in range(SIDE):
        combine(&even[j], LANES, down, HALF, &cosines[j * LANES])
        combine(&odd[j], LANES, down + HALF * LANES, HALF, &sines[j * LANES])
    for j in range(HALF):
        for k in range(LANES):
            a, b = cosines[(REACH + j) * LANES + k], cosines[(REACH - j) * LANES + k]
            c, d = sines[(REACH + j) * LANES + k], sines[(REACH - j) * LANES + k]
            even[j * LANES + k], even[(HALF + j) * LANES + k] = a + b, d - c
            odd[j * LANES + k], odd[(HALF + j) * LANES + k] = c + d, a - b
    for k in range(ROWS + 2):
        combine(across + 2 * HALF * k, 1, &even[0], 2 * HALF, &real[k * LANES])
        combine(across + 2 * HALF * k, 1, &odd[0], 2 * HALF, &power[k * LANES])
    for k in range(PADDED):
        power[k] = real[k] * real[k] + power[k] * power[k]
    smooth(&real[0], &mean_real[0])
    smooth(&power[0], &mean_power[0])
    for _ in range(steps):
        for k in range(COUNT):
            weights[k] = <float>1 / (
                floor + larger(mean_power[k] + shift * (<float>2 * mean_real[k] + shift), <float>0)
            )
            products[k] = weights[k] * real[LANES + k]
        shift = <float>(-total(&products[0], COUNT) / total(&weights[0], COUNT))
    change[0] = shift


def predict(
    float[:, ::1] u, const int[::1] rows, const int[::1] columns, const float[:, ::1] window,
    const float[:, :, ::1] down, const float[:, :, ::1] across, float gain, float floor,
    int steps,
):
    """Set each listed pixel in turn from the 15×15 around it. Each side of `u` is at least 8.

    `window` is 15×16 and sums to 1. `down[part, offset, frequency]` and `across[frequency, part,
    offset]` are the windowed cosines and sines, with offset 0 halved. A pixel moves by `gain` times
    the best change of the coefficients.
    """
    cdef float block[SIDE * LANES]
    cdef float change
    cdef const float *line
    cdef Py_ssize_t hole, i, j, top, left, height = u.shape[0], width = u.shape[1]
    with nogil:
        for hole in range(rows.shape[0]):
            top, left = rows[hole] - <int>REACH, columns[hole] - <int>REACH
            for i in range(SIDE):
                line = &u[reflected(top + i, height), 0]
                if 0 <= left <= width - LANES:
                    for j in range(LANES):
                        block[i * LANES + j] = line[left + j]
                else:
                    for j in range(SIDE):
                        block[i * LANES + j] = line[reflected(left + j, width)]
                block[i * LANES + SIDE] = 0
            find_change(
                &block[0], &window[0, 0], &down[0, 0, 0], &across[0, 0, 0], floor, steps, &change
            )
            if change - change == 0:  # It is not finite if the squares have overflowed.
                u[rows[hole], columns[hole]] += gain * change


def count_near(
    const unsigned char[:, ::1] known, const int[::1] rows, const int[::1] columns, int reach,
    int most, unsigned char[::1] few,
):
    """Clear `few` for the listed pixels that have over `most` holes within `reach`."""
    cdef Py_ssize_t hole, i, j, left, right
    cdef int count
    with nogil:
        for hole in range(rows.shape[0]):
            if not few[hole]:
                continue
            count = 0
            left = max(columns[hole] - reach, 0)
            right = min(columns[hole] + reach + 1, known.shape[1])
            for i in range(max(rows[hole] - reach, 0), min(rows[hole] + reach + 1, known.shape[0])):
                for j in range(left, right):
                    count += not known[i, j]
            few[hole] = count <= most
