"""The energy and the duality gap of TV in a plane or a volume, with a quadratic or an L1 fit.

Arrays have three axes, and a plane is (rows, 1, columns). For a single row, p may have just one
component, with a zero before it in memory. Terms are formed in the precision of p and summed in
float64. None of them is negative, so nothing cancels.
"""

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport larger, magnitude, real, root
from tvcli.solvers.tv.lanes cimport add_up
from tvcli.solvers.tv.precise cimport precise
from tvcli.solvers.tv.rows cimport primal_row

cdef enum:
    BLOCK = 512  # The terms of this many pixels of a row are held at once.


cdef inline real size_of(real g, bint anisotropic) noexcept nogil:
    return magnitude(g) if anisotropic else g * g


cdef vectorised gather_plane(
    const precise *u, const precise *beyond, const real *p0, const real *before, const real *p2,
    real w0, real w2, bint anisotropic, real *size, real *pairing, real *div, Py_ssize_t n,
    bint ends_row,
) noexcept nogil:
    """Set |∇u| (or its square), ∇u·p and div p, from the first and the last axis."""
    cdef Py_ssize_t j, last = n - 1
    cdef real g0, g2
    for j in range(n - ends_row):
        g0, g2 = w0 * <real>(beyond[j] - u[j]), w2 * <real>(u[j + 1] - u[j])
        size[j] = size_of(g0, anisotropic) + size_of(g2, anisotropic)
        pairing[j] = g0 * p0[j] + g2 * p2[j]
        div[j] = w0 * (p0[j] - before[j]) + w2 * (p2[j] - p2[j - 1])
    if ends_row:
        g0 = w0 * <real>(beyond[last] - u[last])
        size[last], pairing[last] = size_of(g0, anisotropic), g0 * p0[last]
        div[last] = w0 * (p0[last] - before[last]) - w2 * p2[last - 1]


cdef vectorised gather_middle(
    const precise *u, const precise *beyond, const real *p, const real *before, real w1,
    bint anisotropic, real *size, real *pairing, real *div, Py_ssize_t n,
) noexcept nogil:
    """Add the share of a volume's middle axis."""
    cdef Py_ssize_t j
    cdef real g
    for j in range(n):
        g = w1 * <real>(beyond[j] - u[j])
        size[j] += size_of(g, anisotropic)
        pairing[j] += g * p[j]
        div[j] += w1 * (p[j] - before[j])


cdef vectorised form_terms(
    const real *z, const precise *u, real *size, real *pairing, real *div, real alpha,
    bint anisotropic, bint l1, real low, real high, Py_ssize_t n,
) noexcept nogil:
    """Replace `size`, `pairing` and `div` with the terms of the three sums of `measure`."""
    cdef Py_ssize_t j
    cdef real tv, misfit, excess
    if l1:
        for j in range(n):
            tv, misfit = alpha * (size[j] if anisotropic else root(size[j])), <real>(u[j] - z[j])
            excess = larger((div[j] - <real>1) * (high - z[j]), (div[j] + <real>1) * (low - z[j]))
            size[j], pairing[j] = tv + magnitude(misfit), tv - pairing[j]
            div[j] = (magnitude(misfit) - misfit * div[j]) + larger(excess, <real>0)
    else:
        for j in range(n):
            tv, misfit = alpha * (size[j] if anisotropic else root(size[j])), <real>(u[j] - z[j])
            excess = misfit - div[j]
            size[j], pairing[j] = tv + <real>0.5 * misfit * misfit, tv - pairing[j]
            div[j] = <real>0.5 * excess * excess


def measure(
    const real[:, :, ::1] z, precise[:, :, ::1] u, const real[:, :, :, ::1] p,
    double w0, double w1, double w2, double alpha, bint anisotropic, bounds, bint derives,
    double[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop,
):
    """Set sums[i] to line i's share of J(u), and of the TV term's and the fit's parts of the gap.

    `bounds` is None for the squared error. The absolute error would have an infinite gap wherever
    |div p| > 1, so D is the dual of the problem confined to `bounds`, which hold its minimiser.
    If it `derives`, which is for a plane with slopes of 1, it first sets u = z + div p. Two bands
    then both set the line where they meet, to the same values.
    """
    cdef bint l1 = bounds is not None
    cdef double low = bounds[0] if l1 else 0, high = bounds[1] if l1 else 0
    cdef Py_ssize_t lines = z.shape[0], rows = z.shape[1], columns = z.shape[2]
    cdef Py_ssize_t across = p.shape[0] - 1, i, j, k, n
    cdef real size[BLOCK]
    cdef real pairing[BLOCK]
    cdef real div[BLOCK]
    with nogil:
        for i in range(start, stop):
            if real is precise:
                if derives:
                    for j in range(i + (i > start), min(i + 2, lines)):
                        primal_row(
                            &z[j, 0, 0], &p[0, j, 0, 0], &p[0, j - 1 if j else lines - 1, 0, 0],
                            &p[1, j, 0, 0], &u[j, 0, 0], columns,
                        )
            sums[i, 0] = sums[i, 1] = sums[i, 2] = 0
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
                    add_up(div, n, &sums[i, 2])
                    k += n
