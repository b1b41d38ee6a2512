"""Find the most similar blocks for a strip of reference blocks."""

from libc.stdint cimport int32_t, uint16_t

from tvcli.solvers.simd cimport vectorised


cdef extern from "tvcli/solvers/patches/matching.h" nogil:
    enum: RUN
    void cell_distances(const float*, const int32_t*, int, float*)
    void nearest(const float*, const float*, int, int, uint16_t*)


cdef vectorised _row_distances(
    const float* cells, const int32_t* shifts, int count, int columns, float* out
) noexcept nogil:
    cdef int first
    for first in range(0, columns, 8):
        cell_distances(cells + first, shifts, count, out + first)


cdef vectorised _row_matches(
    const float* upper, const float* lower, int count, int columns, uint16_t* out
) noexcept nogil:
    cdef int first
    for first in range(0, columns, 8):
        nearest(upper + first, lower + first, count, min(8, columns - first), out + RUN * first)


def match(
    const float[:, :, :, ::1] phases, Py_ssize_t z, Py_ssize_t y, Py_ssize_t cell,
    const int32_t[:, ::1] shifts, float[:, :, ::1] distances, uint16_t[:, :, :] out,
):
    """Fill `out` with the numbers of the nearest candidates, for the blocks from (z, y, cell) on.

    `distances` is room for two rows of cells, by candidate and column. It starts infinite, and
    has one candidate more than a whole number of runs.
    """
    cdef Py_ssize_t row
    with nogil:
        for row in range(out.shape[0] + 1):
            _row_distances(
                &phases[z, y + 4 * row, 0, cell], &shifts[0, 0], shifts.shape[0], out.shape[1] + 1,
                &distances[row % 2, 0, 0],
            )
            if row:
                _row_matches(
                    &distances[0, 0, 0], &distances[1, 0, 0], distances.shape[1] - 1, out.shape[1],
                    &out[row - 1, 0, 0],
                )
