# A tile is a square of the image. Its copy has the lines side by side, the even apart from the odd.
# Row i + 1 of the copy holds pixel i of every line, whichever axis the lines run along.

from libc.string cimport memset

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real

cdef enum:
    SIDE = 64
    LANES = SIDE // 2
    # Lines 1, 3, … and lines 0, 2, … begin here in a row of the copy. Lines −1 and SIDE, which
    # belong to the neighbours, continue those two runs.
    ODD = 8
    EVEN = ODD + LANES
    ROW = EVEN + LANES + 8
    PLANE = (SIDE + 2) * ROW


cdef struct Window:
    # A window locates a tile. `along` and `across` are the strides within and between lines.
    Py_ssize_t offset, along, across, length, lines
    bint before, after, left, right  # These say on which sides the tile has a neighbour.


cdef extern from "tvcli/solvers/dual_fas/tile.h" nogil:
    void transpose_floats "tvcli_transpose_floats"(const float *, Py_ssize_t, float *, Py_ssize_t)
    void transpose_doubles "tvcli_transpose_doubles"(
        const double *, Py_ssize_t, double *, Py_ssize_t
    )
    # The return type of a long helper that must become part of each version of its caller.
    ctypedef void inlined "__attribute__((always_inline)) void"
    void prefetch "tvcli_prefetch"(const void *start, int size)


cdef inline void transpose4(
    const real *source, Py_ssize_t step, real *target, Py_ssize_t target_step
) noexcept nogil:
    if real is float:
        transpose_floats(source, step, target, target_step)
    else:
        transpose_doubles(source, step, target, target_step)


cdef inline Window window(
    Py_ssize_t top, Py_ssize_t left, Py_ssize_t rows, Py_ssize_t columns, int axis
) noexcept nogil:
    cdef Window at
    at.offset = top * columns + left
    at.along, at.across = columns, 1
    if axis:
        at.along, at.across = 1, columns
        top, left, rows, columns = left, top, columns, rows
    at.length, at.lines = min(rows - top, SIDE), min(columns - left, SIDE)
    at.before, at.after = top > 0, top + SIDE < rows
    at.left, at.right = left > 0, left + SIDE < columns
    return at


cdef inline Py_ssize_t slot(Py_ssize_t i, Py_ssize_t line) noexcept nogil:
    """Where pixel `i` of a line is in the copy."""
    return (i + 1) * ROW + (ODD if line & 1 else EVEN) + (line >> 1)


cdef inline inlined copy_part_in(
    const real *image, real *plane, Window at, Py_ssize_t first, Py_ssize_t stop,
    Py_ssize_t first_line, Py_ssize_t stop_line,
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(first_line, stop_line):
        for i in range(first, stop):
            plane[slot(i, j)] = image[i * at.along + j * at.across]


cdef inline vectorised copy_in(const real *image, real *plane, Window at) noexcept nogil:
    """Copy a tile and the pixels around it; beyond the image they are zero."""
    cdef Py_ssize_t first = -at.before, stop = at.length + at.after, i, j, k
    if at.lines < SIDE:
        memset(plane, 0, (at.length + 2) * ROW * sizeof(real))
    elif not (at.before and at.after and at.left and at.right):
        memset(plane, 0, ROW * sizeof(real))
        memset(plane + (at.length + 1) * ROW, 0, ROW * sizeof(real))
        for i in range(at.length):
            plane[slot(i, -1)] = plane[slot(i, SIDE)] = 0
    image += at.offset
    if at.lines == SIDE and at.across == 1:
        for i in range(first, stop):
            for k in range(LANES):
                plane[slot(i, 0) + k] = image[i * at.along + 2 * k]
                plane[slot(i, 1) + k] = image[i * at.along + 2 * k + 1]
    elif at.lines == at.length == SIDE:
        for k in range(SIDE // 4):
            j = 8 * (k // 2) + k % 2  # One block has lines j, j + 2, j + 4 and j + 6.
            for i in range(0, SIDE, 4):
                transpose4(image + j * at.across + i, 2 * at.across, plane + slot(i, j), ROW)
        copy_part_in(image, plane, at, first, 0, 0, SIDE)
        copy_part_in(image, plane, at, SIDE, stop, 0, SIDE)
    else:
        copy_part_in(image, plane, at, first, stop, 0, at.lines)
    copy_part_in(image, plane, at, first, stop, -at.left, 0)
    copy_part_in(image, plane, at, first, stop, SIDE, SIDE + at.right)


cdef inline vectorised copy_out(const real *plane, real *image, Window at) noexcept nogil:
    cdef Py_ssize_t i, j, k
    image += at.offset
    if at.lines == SIDE and at.across == 1:
        for i in range(at.length):
            for k in range(LANES):
                image[i * at.along + 2 * k] = plane[slot(i, 0) + k]
                image[i * at.along + 2 * k + 1] = plane[slot(i, 1) + k]
    elif at.lines == at.length == SIDE:
        for k in range(SIDE // 4):
            j = 8 * (k // 2) + k % 2
            for i in range(0, SIDE, 4):
                transpose4(plane + slot(i, j), ROW, image + j * at.across + i, 2 * at.across)
    else:
        for j in range(at.lines):
            for i in range(at.length):
                image[i * at.along + j * at.across] = plane[slot(i, j)]
