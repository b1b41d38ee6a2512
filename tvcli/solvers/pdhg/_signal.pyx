"""Two ways to the exact TV minimiser of a signal: one is quick, and the other never slow.

The flux is the running sum of u − z. It stays within ±α, and is ±α where u jumps up or down.
"""

from libc.math cimport INFINITY

from tvcli.solvers.simd cimport larger, smaller

cdef enum:
    MOST_VISITS = 6  # `scan` gives up once it has read the samples this many times over,
    GRACE = 1 << 16  # and this many more.
    SHORT = 8


def scan(const double[::1] z, double alpha, double[::1] u):
    """Set u one flat segment at a time. Return how many samples are done, and the flux after them.

    This is the idea of Condat's "A direct algorithm for 1D total variation denoising". Each further
    sample narrows the heights at which the segment keeps the flux in bounds. When none is left, the
    segment ends at the sample that set the bound which was crossed, and the next starts from there.
    So samples are read again, and on a smooth signal very often.
    """
    cdef Py_ssize_t last = z.shape[0] - 1, start = 0, visits = 0, j, k, stop
    cdef Py_ssize_t at_low, at_high
    cdef double flux = 0, total, count, share, slack, lower, upper, low, high, height
    cdef bint rises
    # Noise makes each comparison unpredictable, so choices are made with masks and with tables.
    cdef double pair[2]
    cdef double fluxes[2]
    cdef double limits[2]
    fluxes[0], fluxes[1] = -alpha, alpha
    limits[0], limits[1] = INFINITY, -INFINITY
    with nogil:
        while start <= last:
            j = at_low = at_high = start
            total, count, slack = z[j] - flux, 1, alpha if j < last else 0
            low, high = total - slack, total + slack
            while low <= high and j < last:
                j += 1
                if j == last:
                    slack = 0
                total, count = total + z[j], count + 1
                share = 1 / count
                lower, upper = (total - slack) * share, (total + slack) * share
                at_low += (j - at_low) & -<Py_ssize_t>(lower >= low)
                at_high += (j - at_high) & -<Py_ssize_t>(upper <= high)
                low, high = larger(low, lower), smaller(high, upper)
            rises, stop = at_low == j, min(at_low, at_high) + 1
            pair[0], pair[1] = low, high
            # Rounding must not turn a jump of zero against its flux.
            height = larger(smaller(pair[rises], limits[0]), limits[1])
            limits[0], limits[1] = INFINITY, -INFINITY
            limits[rises] = height
            if start + SHORT <= last:
                for k in range(SHORT):
                    u[start + k] = height
                for k in range(start + SHORT, stop):
                    u[k] = height
            else:
                for k in range(start, stop):
                    u[k] = height
            visits += j - start
            start, flux = stop, fluxes[rises]
            if visits > MOST_VISITS * j + GRACE:
                break
    return start, flux


def programme(
    const double[::1] z, double alpha, double inflow, double[::1] u, double[::1] highs,
    double[::1] knots, int[::1] bends,
):
    """Set u in linear time, given the flux before it. The other arrays are workspace.

    This is Johnson's "A dynamic programming algorithm for the fused lasso and L0-segmentation". The
    least energy of the first i samples, as a function of u[i], has a rising, piecewise linear
    derivative. Each step clips that to ±α and adds the next sample's u − z[i]. `knots` and `bends`
    are twice as long as z.
    """
    cdef Py_ssize_t n = z.shape[0], left = n, right = n, i
    cdef int slope
    cdef double offset, least = inflow, most = inflow
    # The derivative's slope grows by bends[k] at knots[k], for k from left up to right. Beyond
    # them it is u − z[i] plus `least` or `most`. Until the way back, u and `highs` hold where it
    # meets −α and α.
    with nogil:
        for i in range(n):
            slope, offset = 1, (alpha if i < n - 1 else 0) + least - z[i]
            while left < right and slope * knots[left] + offset < 0:
                slope += bends[left]
                offset -= bends[left] * knots[left]
                left += 1
            u[i] = -offset / slope
            if i == n - 1:
                break
            left -= 1
            knots[left], bends[left] = u[i], slope

            slope, offset = 1, most - alpha - z[i]
            while left < right - 1 and slope * knots[right - 1] + offset > 0:
                right -= 1
                slope -= bends[right]
                offset += bends[right] * knots[right]
            highs[i] = larger(-offset / slope, u[i])
            knots[right], bends[right] = highs[i], -slope
            right += 1
            least, most = -alpha, alpha

        for i in range(n - 2, -1, -1):
            u[i] = smaller(larger(u[i + 1], u[i]), highs[i])
