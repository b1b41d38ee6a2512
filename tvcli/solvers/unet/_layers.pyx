"""The two kinds of layer. `width` is the floats in a vector: 4, 8 or 16, and at most `WIDEST`."""

from libc.stddef cimport ptrdiff_t


cdef extern from "tvcli/solvers/unet/dispatch.h" nogil:
    enum: BATCH, LARGEST_CELL

    ctypedef struct Cells:
        float* start
        ptrdiff_t step
        ptrdiff_t offsets[LARGEST_CELL]
        int size

    ctypedef struct Convolution:
        const float* source
        const float* matrices
        const float* gains
        const float* biases
        float* target
        ptrdiff_t pitch
        int channels, tiles_across, adds

    int widest()
    void project_row(int, const Cells*, const Cells*, int, const float*)
    void convolve_tiles(int, const Convolution*, int, int, float*)


WIDEST = widest()
ROOM = 2 * 36 * BATCH


cdef void _describe(const float[:, :, :, :, :] array, Cells* cells) noexcept nogil:
    cdef int y, x, channel
    cells.step, cells.size = &array[0, 1, 0, 0, 0] - &array[0, 0, 0, 0, 0], 0
    for y in range(array.shape[2]):
        for x in range(array.shape[3]):
            for channel in range(array.shape[4]):
                cells.offsets[cells.size] = &array[0, 0, y, x, channel] - &array[0, 0, 0, 0, 0]
                cells.size += 1


def project(
    const float[:, :, :, :, :] source, const float[:, :, ::1] panels, float[:, :, :, :, :] target,
    int width, int start, int stop,
):
    """Add to rows of `target` the product of each cell of `source` with a matrix.

    The first two axes count cells, and the others lie within one. In a cell of `target`, each 16
    values must be side by side.
    """
    cdef Cells inputs, outputs
    cdef int row
    with nogil:
        _describe(source, &inputs)
        _describe(target, &outputs)
        for row in range(start, stop):
            inputs.start, outputs.start = <float*>&source[row, 0, 0, 0, 0], &target[row, 0, 0, 0, 0]
            project_row(width, &inputs, &outputs, source.shape[1], &panels[0, 0, 0])


def convolve(
    const float[:, :, ::1] source, const float[:, :, :, ::1] panels, const float[:, ::1] affine,
    float[:, :, ::1] target, bint adds, float[:, ::1] room, int width, int start, int stop,
):
    """Convolve the rows of 4×4 tiles from `start` to `stop`, as `Convolution` describes.

    `affine` holds the gains and the biases, and `room` has `ROOM` rows of one value a channel.
    """
    cdef Convolution c
    cdef int tile
    c.source, c.target, c.matrices = &source[0, 0, 0], &target[0, 0, 0], &panels[0, 0, 0, 0]
    c.gains, c.biases, c.adds = &affine[0, 0], &affine[1, 0], adds
    c.channels, c.tiles_across = source.shape[2], source.shape[1] // 4
    c.pitch = source.shape[1] * c.channels
    tile, stop = start * c.tiles_across, stop * c.tiles_across
    with nogil:
        while tile < stop:
            convolve_tiles(width, &c, tile, min(<int>BATCH, stop - tile), &room[0, 0])
            tile += BATCH
