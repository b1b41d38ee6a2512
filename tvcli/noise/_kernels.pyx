"""The statistics of each block of 32×32 pixels, in one pass and with no copy of the planes."""

from tvcli.solvers.simd cimport fabsf, larger, real, smaller, vectorised

cdef enum:
    SIDE = 32
    AREA = SIDE * SIDE
    BANDS = 7
    PART = 8  # The side of a part of a block, and of a block of JPEG.
    PARTS = 4

# These three are in units of a typical step between neighbours.
cdef float LIMIT = 1e7  # Values are cut off here, so that their fourth powers fit in float32.
cdef float EQUAL = 1e-3  # A smaller step is rounding error.
cdef float SPIKE = 8  # For Gaussian noise this is nine standard deviations.
cdef double SPIKY = 8  # One spike gives a block's steps at least this kurtosis.

# Below, loops over columns run to `side`, which is SIDE. Given a constant, the compiler would
# unroll such a loop, where it should vectorise it and unroll the one inside.


cdef vectorised load(
    const real *corner, Py_ssize_t stride, double origin, double gain, float *block, int side
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef float value, limit = LIMIT
    for i in range(SIDE):
        for j in range(side):
            value = <float>((corner[i * stride + j] - origin) * gain)
            block[i * SIDE + j] = smaller(larger(value, -limit), limit)


cdef vectorised transform_columns(
    const float *cosines, const float *block, float *result, int side
) noexcept nogil:
    """Cosines are even or odd about the middle, which halves the work. The result is transposed."""
    cdef float folded[AREA]
    cdef float rows[AREA]
    cdef float total
    cdef Py_ssize_t i, j, k
    for k in range(SIDE // 2):
        for j in range(side):
            folded[2 * k * SIDE + j] = block[k * SIDE + j] + block[(SIDE - 1 - k) * SIDE + j]
            folded[(2 * k + 1) * SIDE + j] = block[k * SIDE + j] - block[(SIDE - 1 - k) * SIDE + j]
    for i in range(SIDE):
        for j in range(side):
            total = 0
            for k in range(SIDE // 2):
                total += cosines[i * SIDE + k] * folded[(2 * k + (i & 1)) * SIDE + j]
            rows[i * SIDE + j] = total
    for j in range(SIDE):
        for i in range(SIDE):
            result[j * SIDE + i] = rows[i * SIDE + j]


cdef vectorised sum_bands(
    const float *waves, const Py_ssize_t *band, float *sums, int side
) noexcept nogil:
    cdef float columns[BANDS * SIDE]
    cdef Py_ssize_t i, j
    for j in range(BANDS * SIDE):
        columns[j] = 0
    for i in range(SIDE):
        for j in range(side):
            columns[band[i] * SIDE + j] += waves[i * SIDE + j] * waves[i * SIDE + j]
    for j in range(SIDE):
        for i in range(BANDS):
            sums[i * BANDS + band[j]] += columns[i * SIDE + j]


cdef vectorised measure_steps(const float *block, float *steps, int side) noexcept nogil:
    """Each column has its own sums. The last row and column start no step."""
    cdef float squares[PARTS * SIDE]
    cdef float fourths[SIDE]
    cdef float sizes[SIDE]
    cdef int zeros[SIDE]
    cdef float down, across, part, least = 1e30, most = 0, mean = 0, equal = EQUAL * EQUAL
    cdef double square = 1e-30, fourth = 0, count = 2 * (SIDE - 1) * (SIDE - 1)
    cdef Py_ssize_t i, j, k, zero = 0
    for j in range(SIDE):
        fourths[j] = sizes[j] = zeros[j] = 0
    for j in range(PARTS * SIDE):
        squares[j] = 0
    for i in range(SIDE - 1):
        for j in range(side):
            down = block[(i + 1) * SIDE + j] - block[i * SIDE + j]
            across = block[i * SIDE + j + 1] - block[i * SIDE + j]
            sizes[j] += fabsf(across)
            down, across = down * down, across * across
            zeros[j] += (down < equal) + (across < equal)
            squares[i // PART * SIDE + j] += down + across
            fourths[j] += down * down + across * across
    for i in range(PARTS):
        squares[i * SIDE + SIDE - 1] = 0
    for k in range(PARTS * PARTS):
        part = 0
        for j in range(PART):
            part += squares[k * PART + j]
        square += part
        least = smaller(least, part)
    for j in range(SIDE - 1):
        fourth += fourths[j]
        zero += zeros[j]
    for j in range(PART):
        part = sizes[j] + sizes[j + PART] + sizes[j + 2 * PART]
        most, mean = larger(most, part), mean + part / PART
    steps[0] = count * fourth / square / square if zero < count else 1
    steps[1] = zero / count
    steps[2] = least * PARTS * PARTS / square
    steps[3] = most / mean if mean > EQUAL else 1


cdef vectorised mean_step(const float *block, float limit, float *mean, int side) noexcept nogil:
    """The mean size of the vertical steps that are neither zero nor above `limit`."""
    cdef float sums[SIDE]
    cdef float counts[SIDE]
    cdef float size, counted, equal = EQUAL
    cdef Py_ssize_t i, j
    for j in range(SIDE):
        sums[j] = counts[j] = 0
    for i in range(SIDE - 1):
        for j in range(side):
            size = fabsf(block[(i + 1) * SIDE + j] - block[i * SIDE + j])
            counted = (size > equal) & (size <= limit)
            sums[j] += counted * size
            counts[j] += counted
    for j in range(1, SIDE):
        sums[0] += sums[j]
        counts[0] += counts[j]
    mean[0] = sums[0] / counts[0] if counts[0] else limit


cdef vectorised count_neighbours_apart(
    const float *row, const float *above, const float *below, float limit, int *counts, int side
) noexcept nogil:
    """For each pixel, count the four neighbours that are over `limit` away, mirroring the ends."""
    cdef Py_ssize_t j
    for j in range(side):
        counts[j] = (fabsf(row[j] - above[j]) > limit) + (fabsf(row[j] - below[j]) > limit)
    for j in range(1, side - 1):
        counts[j] += (fabsf(row[j] - row[j - 1]) > limit) + (fabsf(row[j] - row[j + 1]) > limit)
    counts[0] += 2 * (fabsf(row[0] - row[1]) > limit)
    counts[SIDE - 1] += 2 * (fabsf(row[SIDE - 1] - row[SIDE - 2]) > limit)


cdef inline Py_ssize_t mirror(Py_ssize_t k) noexcept nogil:
    return 1 if k < 0 else SIDE - 2 if k == SIDE else k


cdef inline real median(real a, real b, real c) noexcept nogil:
    return larger(smaller(a, b), smaller(larger(a, b), c))


cdef bint remove_spikes(float *block, int side) noexcept nogil:
    """Replace each pixel that is far from three of its neighbours, and say if there was one."""
    cdef int counts[SIDE]
    cdef float step = LIMIT
    cdef float *row
    cdef float *above
    cdef float *below
    cdef bint found = False
    cdef Py_ssize_t i, j, _
    for _ in range(3):
        mean_step(block, 4 * step, &step, side)
    for i in range(SIDE):
        row = &block[i * SIDE]
        above, below = &block[mirror(i - 1) * SIDE], &block[mirror(i + 1) * SIDE]
        count_neighbours_apart(row, above, below, SPIKE * step, counts, side)
        for j in range(SIDE):
            if counts[j] >= 3:
                row[j] = median(above[j], row[mirror(j - 1)], below[mirror(j + 1)])
                found = True
    return found


cdef inline bint flat_above(const real *line, Py_ssize_t step, double black) noexcept nogil:
    cdef int k
    for k in range(1, SIDE):
        if line[k * step] != line[0]:
            return False
    return line[0] > black


def survey(
    const real[:, :, ::1] planes, const Py_ssize_t[::1] tops, const Py_ssize_t[::1] lefts,
    double unit, double black, const float[:, ::1] cosines, const Py_ssize_t[::1] band,
    double[::1] means, float[:, ::1] sums, float[:, ::1] steps, unsigned char[::1] flat,
):
    """Fill a row of each output for the block at each of `tops` and `lefts` in each plane.

    Spikes are removed first. Then the square of cosine coefficient (i, j), in units of `unit`, is
    added to `sums` at (band[i], band[j]), except for the mean. `steps` is as in `Blocks`. `flat`
    says whether a side of the block is constant at a value above `black`.
    """
    cdef float block[AREA]
    cdef float half[AREA]
    cdef const real *corner
    cdef double origin
    cdef int side = cosines.shape[1]
    cdef Py_ssize_t stride = planes.shape[2], last = SIDE - 1
    cdef Py_ssize_t down = tops.shape[0], across = lefts.shape[0], n
    with nogil:
        for n in range(flat.shape[0]):
            corner = &planes[n // (down * across), tops[n // across % down], lefts[n % across]]
            # Values are taken from one of the block's own, so float32 holds them at any offset.
            origin = median(corner[0], corner[last], corner[last * stride])
            load(corner, stride, origin, 1 / unit, &block[0], side)
            measure_steps(block, &steps[n, 0], side)
            if steps[n, 0] > SPIKY and remove_spikes(block, side):
                measure_steps(block, &steps[n, 0], side)
            transform_columns(&cosines[0, 0], block, half, side)
            transform_columns(&cosines[0, 0], half, block, side)
            means[n] = origin + unit * block[0] / SIDE
            block[0] = 0
            sum_bands(block, &band[0], &sums[n, 0], side)
            flat[n] = (
                flat_above(corner, 1, black) or flat_above(corner + last * stride, 1, black)
                or flat_above(corner, stride, black) or flat_above(corner + last, stride, black)
            )
