"""The statistics of each block of 16×16 pixels, in one pass and with no copy of the planes."""

from libc.string cimport memcpy

from tvcli.solvers.simd cimport real, vectorised

cdef enum:
    SIDE = 16
    AREA = SIDE * SIDE


cdef vectorised load(
    const real *corner, Py_ssize_t stride, double gain, float *block
) noexcept nogil:
    """Pixels are taken from the block's first, so that float32 holds the noise at any offset."""
    cdef double first = corner[0]
    cdef int i, j
    for i in range(SIDE):
        for j in range(SIDE):
            block[i * SIDE + j] = <float>((corner[i * stride + j] - first) * gain)


# Below, the loop over columns runs to `side`, which is SIDE. Given a constant, the compiler would
# unroll that loop, where it should vectorise it and unroll the one inside.

cdef vectorised multiply(const float *a, const float *b, float *product, int side) noexcept nogil:
    cdef float row[SIDE]
    cdef float total
    cdef Py_ssize_t i, j, k
    for i in range(SIDE):
        for j in range(side):
            total = 0
            for k in range(SIDE):
                total += a[i * SIDE + k] * b[k * SIDE + j]
            row[j] = total
        memcpy(&product[i * SIDE], row, sizeof(row))


cdef vectorised measure_steps(const float *block, double *steps, int side) noexcept nogil:
    """Each column has its own sums. The last is left out, as it has no step across."""
    cdef float squares[SIDE]
    cdef float fourths[SIDE]
    cdef int zeros[SIDE]
    cdef float down, across
    cdef Py_ssize_t i, j
    cdef double count = 2 * (SIDE - 1) * (SIDE - 1)
    for j in range(SIDE):
        squares[j] = fourths[j] = zeros[j] = 0
    for i in range(SIDE - 1):
        for j in range(side):
            down = block[(i + 1) * SIDE + j] - block[i * SIDE + j]
            across = block[i * SIDE + j + 1] - block[i * SIDE + j]
            zeros[j] += (down == 0) + (across == 0)
            down, across = down * down, across * across
            squares[j] += down + across
            fourths[j] += down * down + across * across
    for j in range(1, SIDE - 1):
        squares[0] += squares[j]
        fourths[0] += fourths[j]
        zeros[0] += zeros[j]
    steps[0] = count * fourths[0] / squares[0] / squares[0] if fourths[0] > 0 else 1
    steps[1] = zeros[0] / count


cdef inline bint flat_above(const real *line, Py_ssize_t step, double black) noexcept nogil:
    cdef int k
    for k in range(1, SIDE):
        if line[k * step] != line[0]:
            return False
    return line[0] > black


def survey(
    const real[:, :, ::1] planes, double offset, double unit, double black,
    const float[:, :, ::1] cosines, const Py_ssize_t[::1] slots,
    double[:, ::1] sums, double[:, ::1] steps, unsigned char[::1] flat,
):
    """Fill a row of each output for each whole block of (planes − offset)/unit.

    `cosines` is the transform's matrix and its transpose. The mean goes to `sums[0]`, and every
    other squared coefficient k is added to `sums[slots[k]]`. `steps` has the kurtosis of the steps
    between neighbours and the share that are zero. `flat` says whether a side is constant at a
    value above `black`.
    """
    cdef float block[AREA]
    cdef float half[AREA]
    cdef float waves[AREA]
    cdef const real *corner
    cdef int side = cosines.shape[1]
    cdef Py_ssize_t stride = planes.shape[2], last = SIDE - 1
    cdef Py_ssize_t across = planes.shape[2] // SIDE, down = planes.shape[1] // SIDE, n, k
    with nogil:
        for n in range(flat.shape[0]):
            corner = &planes[n // (down * across), n // across % down * SIDE, n % across * SIDE]
            load(corner, stride, 1 / unit, &block[0])
            multiply(&cosines[0, 0, 0], block, half, side)
            multiply(half, &cosines[1, 0, 0], waves, side)
            sums[n, 0] = (corner[0] - offset) / unit + waves[0] / SIDE
            for k in range(1, AREA):
                sums[n, slots[k]] += <double>waves[k] * waves[k]
            measure_steps(block, &steps[n, 0], side)
            flat[n] = (
                flat_above(corner, 1, black) or flat_above(corner + last * stride, 1, black)
                or flat_above(corner, stride, black) or flat_above(corner + last, stride, black)
            )
