"""Kernels for signals, where the best constant for a block or a patch has a closed form."""

from libc.float cimport DBL_EPSILON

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


def merge(
    const double[::1] z, const double[::1] u, double alpha, Py_ssize_t[::1] starts,
    double[::1] sums, double[::1] heights,
):
    """Relax each run of equal values of u, and again whenever it meets a neighbour and joins it.

    Return the number of patches left. Patch k begins at `starts[k]`, where z sums to `sums[k]`,
    and is to lie at `heights[k]`.
    """
    cdef Py_ssize_t count = 0, start, stop = 0, n = u.shape[0]
    cdef double total, height
    with nogil:
        while stop < n:
            start, total, height = stop, 0, u[stop]
            while True:
                while stop < n and u[stop] == height:
                    total += z[stop]
                    stop += 1
                height = best_constant(
                    total / (stop - start), alpha / (stop - start), heights[max(count - 1, 0)],
                    u[min(stop, n - 1)], count > 0, stop < n,
                )
                if count and height == heights[count - 1]:
                    count -= 1
                    start = starts[count]
                    total += sums[count]
                elif stop == n or height != u[stop]:
                    break
            starts[count], sums[count], heights[count] = start, total, height
            count += 1
        starts[count] = n
    return count


def split(
    const double[::1] z, double[::1] u, double alpha, const Py_ssize_t[::1] starts,
    const double[::1] sums, const double[::1] heights, Py_ssize_t count,
):
    """Write the patches to u, cutting each where its flux most exceeds α and relaxing the pieces.

    Return whether any sample moved by more than rounding.
    """
    cdef Py_ssize_t k, j, start, stop, cut, n = u.shape[0]
    cdef double height, left, right, before, flux, worst, partial, total, slack
    cdef bint moved = False
    with nogil:
        for k in range(count):
            start, stop = starts[k], starts[k + 1]
            left = right = height = heights[k]
            before = u[max(start - 1, 0)]
            flux = 0 if k == 0 else alpha if height > before else -alpha
            slack = 16 * DBL_EPSILON * (1 + smaller(alpha, n) / (stop - start))
            worst, cut, total, partial = alpha + slack * (stop - start), stop, 0, 0
            for j in range(start, stop - 1):
                total += z[j]
                flux += height - z[j]
                if fabs(flux) > worst:
                    worst, cut, partial = fabs(flux), j + 1, total
            if cut < stop:
                left = best_constant(
                    partial / (cut - start), alpha / (cut - start), before, height, k > 0, True
                )
                right = best_constant(
                    (sums[k] - partial) / (stop - cut), alpha / (stop - cut), left,
                    heights[min(k + 1, count - 1)], True, stop < n,
                )
            for j in range(start, stop):
                height = left if j < cut else right
                moved |= fabs(height - u[j]) > slack
                u[j] = height
    return moved
