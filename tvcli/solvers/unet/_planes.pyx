"""The passes over whole planes that come before the network and after it."""

from tvcli.solvers.simd cimport larger, magnitude, root, smaller, vectorised


cdef vectorised _spikes(
    const float* above, const float* row, const float* below, int count, const float* limits,
    float* out,
) noexcept nogil:
    cdef float least = limits[0], ranges = limits[1], shoulder = limits[2], share = limits[3]
    cdef float low, high, excess, size, spread
    cdef int x
    for x in range(count):
        low = smaller(
            smaller(smaller(above[x], above[x + 1]), smaller(above[x + 2], row[x])),
            smaller(smaller(below[x], below[x + 1]), smaller(below[x + 2], row[x + 2])),
        )
        high = larger(
            larger(larger(above[x], above[x + 1]), larger(above[x + 2], row[x])),
            larger(larger(below[x], below[x + 1]), larger(below[x + 2], row[x + 2])),
        )
        excess = row[x + 1] - smaller(larger(row[x + 1], low), high)
        size = magnitude(excess)
        spread = <float>0.25 * magnitude(
            (above[x + 1] + below[x + 1] + row[x] + row[x + 2])
            - (above[x] + above[x + 2] + below[x] + below[x + 2])
        )
        out[x] = excess if (
            (size > larger(ranges * (high - low), least)) & (spread < shoulder + share * size)
        ) else 0


def spikes(const float[:, ::1] padded, const float[::1] limits, float[:, ::1] out):
    """Fill `out` as `spikes.spikes` describes. `padded` has a border of one pixel."""
    cdef int y
    with nogil:
        for y in range(out.shape[0]):
            _spikes(
                &padded[y, 0], &padded[y + 1, 0], &padded[y + 2, 0], out.shape[1], &limits[0],
                &out[y, 0],
            )


cdef vectorised _compress(
    const float* values, Py_ssize_t count, float knee, float* out
) noexcept nogil:
    cdef Py_ssize_t x
    cdef float slope = 1 / knee
    for x in range(count):
        out[x] = values[x] / root(1 + magnitude(values[x]) * slope)


def compress(const float[::1] values, float knee, float[::1] out):
    """Let values grow only as a square root beyond `knee`."""
    with nogil:
        _compress(&values[0], values.shape[0], knee, &out[0])
