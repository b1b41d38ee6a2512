"""Kernels for signals, where the best constant for a block or a patch has a closed form."""

from libc.float cimport DBL_EPSILON
from libc.string cimport memmove

from tvcli.solvers.simd cimport fabs, larger, smaller


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return smaller(larger(x, low), high)


cdef inline double best_constant(
    double w, double pull, double a, double b, bint has_a, bint has_b
) noexcept nogil:
    """The c that minimises pull·(|c − a| + |c − b|) + ½(c − w)², for those of a, b that exist."""
    if has_a and has_b:  # This is the median of a, b, w and w ± 2·pull.
        return clamp(clamp(w, smaller(a, b), larger(a, b)), w - 2 * pull, w + 2 * pull)
    if has_a or has_b:
        return clamp(a if has_a else b, w - pull, w + pull)
    return w


def smooth(const double[::1] z, double[::1] u, double alpha, Py_ssize_t size, double epsilon):
    """Add its best constant to each block in turn, and return how many there are.

    A block ends after `size` samples, or at a jump of ε or more.
    """
    cdef Py_ssize_t j, start, end, stop = 0, count = 0, n = u.shape[0]
    cdef double residual, c
    with nogil:
        while stop < n:
            start, end = stop, min(stop + size, n)
            residual = z[start] - u[start]
            stop += 1
            while stop < end and fabs(u[stop] - u[stop - 1]) < epsilon:
                residual += z[stop] - u[stop]
                stop += 1
            c = best_constant(
                residual / (stop - start), alpha / (stop - start), u[max(start - 1, 0)] - u[start],
                u[min(stop, n - 1)] - u[stop - 1], start > 0, stop < n,
            )
            for j in range(start, stop):
                u[j] += c
            count += 1
    return count


cdef struct Patch:
    # A patch begins where the one before it stops. `total` is the sum of z over it.
    Py_ssize_t stop
    double total, height

PATCH = [("stop", "intp"), ("total", "f8"), ("height", "f8")]


cdef inline Patch first_piece(
    const double *z, Py_ssize_t start, Patch patch, double flux, double alpha
) noexcept nogil:
    """The part of a patch up to where its flux most exceeds α, or all of it if that never does."""
    cdef Patch piece = patch
    cdef double total = 0, worst = alpha + 16 * DBL_EPSILON * (patch.stop - start + alpha)
    cdef Py_ssize_t j
    for j in range(start, patch.stop - 1):
        total += z[j]
        flux += patch.height - z[j]
        if fabs(flux) > worst:
            worst, piece.stop, piece.total = fabs(flux), j + 1, total
    return piece


def settle(
    const double[::1] z, double alpha, Patch[::1] patches, Py_ssize_t waiting, Py_ssize_t readings
):
    """Relax the patches in turn, joining those that meet and cutting those whose flux exceeds α.

    A patch that is at rest stays so until a neighbour meets or passes it, and is then taken up
    again. So one pass is enough, but it stops cutting once it has read the samples about `readings`
    times over.

    There is room for as many `patches` as samples, and they are those from `waiting` on. Return
    where they then start, and whether none is left to cut.
    """
    cdef Py_ssize_t n = z.shape[0], count = 0, visits = 0, start
    cdef double before, after, share, flux
    cdef bint settled = True, was_above
    cdef Patch patch, piece
    with nogil:
        # Meanwhile, the patches at rest fill the array from its start.
        while waiting < n:
            patch, waiting = patches[waiting], waiting + 1
            while True:
                start = patches[count - 1].stop if count else 0
                before = patches[count - 1].height if count else 0
                after = patches[min(waiting, n - 1)].height
                share, was_above = 1 / <double>(patch.stop - start), patch.height > before
                patch.height = best_constant(
                    patch.total * share, alpha * share, before, after, count > 0, waiting < n
                )
                if count and patch.height == before:
                    count -= 1
                    patch.total += patches[count].total
                elif count and was_above != (patch.height > before):
                    waiting, count = waiting - 1, count - 1
                    piece = patches[count]
                    patches[waiting] = patch
                    patch = piece
                elif waiting < n and patch.height == after:
                    patch.stop = patches[waiting].stop
                    patch.total += patches[waiting].total
                    waiting += 1
                elif visits >= readings * (n + start):
                    settled = False
                    break
                else:
                    flux = (alpha if patch.height > before else -alpha) if count else 0
                    piece = first_piece(&z[0], start, patch, flux, alpha)
                    visits += patch.stop - start
                    if piece.stop == patch.stop:
                        break
                    waiting -= 1
                    patches[waiting] = Patch(patch.stop, patch.total - piece.total, patch.height)
                    patch = piece
            patches[count] = patch
            count += 1
        memmove(&patches[n - count], &patches[0], count * sizeof(Patch))
    return n - count, settled
