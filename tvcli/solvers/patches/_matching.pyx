"""Find the most similar blocks for a strip of reference blocks."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint16_t

from tvcli.solvers.simd cimport vectorised


cdef extern from "tvcli/solvers/patches/matching.h" nogil:
    enum: CANDIDATE_BITS, RUN
    void cell_distances(const float*, ptrdiff_t, const int32_t*, int, float*, ptrdiff_t)
    void least_keys(const float*, const float*, ptrdiff_t, const float*, int, int, int32_t*)


cdef vectorised _row_distances(
    const float* cells, ptrdiff_t phase, const int32_t* shifts, int count, float* out, int pitch
) noexcept nogil:
    cdef int vector
    for vector in range(pitch // 8):
        cell_distances(cells + 8 * vector, phase, shifts, count, out + 8 * vector, pitch)


cdef vectorised _row_matches(
    const float* upper, const float* lower, int pitch, const float* penalties, int count,
    uint16_t* out, int columns, int size,
) noexcept nogil:
    cdef int32_t keys[64 * 8]
    cdef int first, lane, k
    for first in range(0, columns, 8):
        least_keys(
            upper + first, lower + first, pitch, penalties, count, (size + RUN - 1) // RUN, keys
        )
        for lane in range(min(8, columns - first)):
            for k in range(size):
                out[(first + lane) * size + k] = keys[8 * k + lane] & CANDIDATE_BITS


def match(
    const float[:, :, :, ::1] phases, Py_ssize_t z, Py_ssize_t y, Py_ssize_t cell,
    const int32_t[:, ::1] shifts, const float[::1] penalties, float[:, :, ::1] distances,
    uint16_t[:, :, :] out,
):
    """Fill `out` with the numbers of the nearest candidates, for the blocks from (z, y, cell) on.

    `distances` is room for two rows of cells, by candidate and column, and a third that is only
    read past the end of the second.
    """
    cdef int count = penalties.shape[0], pitch = distances.shape[2]
    cdef Py_ssize_t row
    with nogil:
        for row in range(out.shape[0] + 1):
            _row_distances(
                &phases[z, y + 4 * row, 0, cell], phases.shape[3], &shifts[0, 0], shifts.shape[0],
                &distances[row % 2, 0, 0], pitch,
            )
            if row:
                _row_matches(
                    &distances[0, 0, 0], &distances[1, 0, 0], pitch, &penalties[0], count,
                    &out[row - 1, 0, 0], out.shape[1], out.shape[2],
                )
