"""The energy and the duality gap of `_kernels`' problems, at little more than an iteration's cost.

Terms are formed in the working precision and summed in float64. None of them is negative.
"""

from tvcli.solvers.pdhg.plane_avx2 cimport has_avx2, measure_row
from tvcli.solvers.simd cimport larger, magnitude, real, root, vectorised

cdef enum:
    BLOCK = 512  # The terms of this many pixels of a row are held at once.
    LANES = 16  # A sum cannot be vectorised without reordering it, so it is kept in parts.


cdef inline real size_of(real g, bint anisotropic) noexcept nogil:
    return magnitude(g) if anisotropic else g * g


cdef vectorised gather_plane(
    const real *u, const real *beyond, const real *p0, const real *before, const real *p2,
    real w0, real w2, bint anisotropic, real *size, real *pairing, real *div, Py_ssize_t n,
    bint ends_row,
) noexcept nogil:
    """Set |∇u| (or its square), ∇u·p and div p, from the first and the last axis."""
    cdef Py_ssize_t j, last = n - 1
    cdef real g0, g2
    for j in range(n - ends_row):
        g0, g2 = w0 * (beyond[j] - u[j]), w2 * (u[j + 1] - u[j])
        size[j] = size_of(g0, anisotropic) + size_of(g2, anisotropic)
        pairing[j] = g0 * p0[j] + g2 * p2[j]
        div[j] = w0 * (p0[j] - before[j]) + w2 * (p2[j] - p2[j - 1])
    if ends_row:
        g0 = w0 * (beyond[last] - u[last])
        size[last], pairing[last] = size_of(g0, anisotropic), g0 * p0[last]
        div[last] = w0 * (p0[last] - before[last]) - w2 * p2[last - 1]


cdef vectorised gather_middle(
    const real *u, const real *beyond, const real *p, const real *before, real w1,
    bint anisotropic, real *size, real *pairing, real *div, Py_ssize_t n,
) noexcept nogil:
    """Add the share of a volume's middle axis."""
    cdef Py_ssize_t j
    cdef real g
    for j in range(n):
        g = w1 * (beyond[j] - u[j])
        size[j] += size_of(g, anisotropic)
        pairing[j] += g * p[j]
        div[j] += w1 * (p[j] - before[j])


cdef vectorised form_terms(
    const real *z, const real *u, real *size, real *pairing, const real *div, real alpha,
    bint anisotropic, bint l1, real low, real high, Py_ssize_t n,
) noexcept nogil:
    """Replace `size` with each pixel's share of the energy, and `pairing` with that of the gap."""
    cdef Py_ssize_t j
    cdef real tv, misfit, excess
    if l1:
        for j in range(n):
            tv, misfit = alpha * (size[j] if anisotropic else root(size[j])), u[j] - z[j]
            excess = larger((div[j] - <real>1) * (high - z[j]), (div[j] + <real>1) * (low - z[j]))
            size[j] = tv + magnitude(misfit)
            pairing[j] = (
                (tv - pairing[j]) + (magnitude(misfit) - misfit * div[j]) + larger(excess, <real>0)
            )
    else:
        for j in range(n):
            tv, misfit = alpha * (size[j] if anisotropic else root(size[j])), u[j] - z[j]
            excess = misfit - div[j]
            size[j] = tv + <real>0.5 * misfit * misfit
            pairing[j] = (tv - pairing[j]) + <real>0.5 * excess * excess


cdef vectorised add_up(const real *terms, Py_ssize_t n, double *total) noexcept nogil:
    cdef double parts[LANES]
    cdef double rest = 0
    cdef Py_ssize_t whole = n // LANES, j, k
    for k in range(LANES):
        parts[k] = 0
    for j in range(whole):
        for k in range(LANES):
            parts[k] += terms[j * LANES + k]
    for k in range(LANES):
        rest += parts[k]
    for j in range(whole * LANES, n):
        rest += terms[j]
    total[0] += rest


def measure(
    const real[:, :, ::1] z, const real[:, :, ::1] u, const real[:, :, :, ::1] p,
    double w0, double w1, double w2, double alpha, bint anisotropic, bounds,
    double[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop,
):
    """Set sums[i] to line i's share of J(u) and of J(u) − D(p).

    `bounds` is None for the squared error. The absolute error would have an infinite gap wherever
    |div p| > 1, so D is the dual of the problem confined to `bounds`, which hold its minimiser.
    """
    cdef bint l1 = bounds is not None
    cdef double low = bounds[0] if l1 else 0, high = bounds[1] if l1 else 0
    cdef Py_ssize_t lines = z.shape[0], rows = z.shape[1], columns = z.shape[2]
    cdef Py_ssize_t across = p.shape[0] - 1, i, j, k, n
    cdef real size[BLOCK]
    cdef real pairing[BLOCK]
    cdef real div[BLOCK]
    cdef bint common = not (l1 or anisotropic) and across == rows == 1 and w0 == w2 and has_avx2()
    with nogil:
        for i in range(start, stop):
            sums[i, 0] = sums[i, 1] = 0
            if real is float:
                if common:
                    measure_row(
                        &z[i, 0, 0], &u[i, 0, 0], &u[min(i + 1, lines - 1), 0, 0], &p[0, i, 0, 0],
                        &p[0, i - 1 if i else lines - 1, 0, 0], &p[1, i, 0, 0], w0, alpha,
                        &sums[i, 0], columns,
                    )
                    continue
            for j in range(rows):
                k = 0
                while k < columns:
                    n = min(columns - k, <Py_ssize_t>BLOCK)
                    gather_plane(
                        &u[i, j, k], &u[min(i + 1, lines - 1), j, k], &p[0, i, j, k],
                        &p[0, i - 1 if i else lines - 1, j, k], &p[across, i, j, k], <real>w0,
                        <real>w2, anisotropic, size, pairing, div, n, k + n == columns,
                    )
                    if across == 2:
                        gather_middle(
                            &u[i, j, k], &u[i, min(j + 1, rows - 1), k], &p[1, i, j, k],
                            &p[1, i, j, k] - columns, <real>w1, anisotropic, size, pairing, div, n,
                        )
                    form_terms(
                        &z[i, j, k], &u[i, j, k], size, pairing, div, <real>alpha, anisotropic, l1,
                        <real>low, <real>high, n,
                    )
                    add_up(size, n, &sums[i, 0])
                    add_up(pairing, n, &sums[i, 1])
                    k += n
