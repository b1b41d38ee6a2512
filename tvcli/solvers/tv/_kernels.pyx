"""The picture and the duality gap of a dual variable. Each kernel covers rows start to stop."""

from tvcli.solvers.simd cimport magnitude, real, root, vectorised

cdef enum:
    # A compiler may not reorder a sum to vectorise it, so each of this many columns has its own.
    BLOCK = 32
    # After this many columns the sums move into doubles, so that rounding does not accumulate.
    SEGMENT = 8 * BLOCK


cdef vectorised primal_row(
    const real *z, const real *down, const real *up, real has_up, const real *right, real *u,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    u[0] = z[0] + ((down[0] - has_up * up[0]) + right[0])
    for j in range(1, n):
        u[j] = z[j] + ((down[j] - has_up * up[j]) + (right[j] - right[j - 1]))


def primal(
    const real[:, ::1] z, const real[:, :, ::1] p, real[:, ::1] u,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Set u = z + div p."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            primal_row(
                &z[i, 0], &p[0, i, 0], &p[0, max(i - 1, 0), 0], <real>(i > 0), &p[1, i, 0],
                &u[i, 0], z.shape[1],
            )


cdef inline void add_pixel(
    real misfit, real g0, real g1, real p0, real p1, real div, real alpha, bint anisotropic,
    real *energy, real *gap,
) noexcept nogil:
    cdef real tv = alpha * (
        magnitude(g0) + magnitude(g1) if anisotropic else root(g0 * g0 + g1 * g1)
    )
    energy[0] += tv + <real>0.5 * misfit * misfit
    gap[0] += (tv - g0 * p0 - g1 * p1) + <real>0.5 * (misfit - div) * (misfit - div)


cdef vectorised certify_row(
    const real *z, const real *u, const real *below, const real *down, const real *up,
    real has_up, const real *right, real alpha, bint anisotropic, double *sums, Py_ssize_t n,
) noexcept nogil:
    cdef real energy[BLOCK]
    cdef real gap[BLOCK]
    cdef double energies[BLOCK]
    cdef double gaps[BLOCK]
    cdef Py_ssize_t first = 1, j, k
    for k in range(BLOCK):
        energy[k] = gap[k] = 0
        energies[k] = gaps[k] = 0
    for k in range(min(n, 2)):  # These are the first and the last pixel of the row.
        j = k * (n - 1)
        add_pixel(
            u[j] - z[j], below[j] - u[j], u[min(j + 1, n - 1)] - u[j], down[j], right[j],
            (down[j] - has_up * up[j]) + (right[j] - (right[j - 1] if j else <real>0)),
            alpha, anisotropic, &energy[k], &gap[k],
        )
    while True:
        for k in range(min(<Py_ssize_t>BLOCK, n - 1 - first)):
            j = first + k
            add_pixel(
                u[j] - z[j], below[j] - u[j], u[j + 1] - u[j], down[j], right[j],
                (down[j] - has_up * up[j]) + (right[j] - right[j - 1]),
                alpha, anisotropic, &energy[k], &gap[k],
            )
        first += BLOCK
        if first % SEGMENT == 1 or first >= n - 1:
            for k in range(BLOCK):
                energies[k] += energy[k]
                gaps[k] += gap[k]
                energy[k] = gap[k] = 0
            if first >= n - 1:
                break
    sums[0] = sums[1] = 0
    for k in range(BLOCK):
        sums[0] += energies[k]
        sums[1] += gaps[k]


def certify(
    const real[:, ::1] z, const real[:, ::1] u, const real[:, :, ::1] p, double alpha,
    bint anisotropic, double[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop,
):
    """Set sums[i] to row i's share of J(u) and of J(u) − D(p)."""
    cdef Py_ssize_t i, last = z.shape[0] - 1
    with nogil:
        for i in range(start, stop):
            certify_row(
                &z[i, 0], &u[i, 0], &u[min(i + 1, last), 0], &p[0, i, 0],
                &p[0, max(i - 1, 0), 0], <real>(i > 0), &p[1, i, 0], <real>alpha, anisotropic,
                &sums[i, 0], z.shape[1],
            )
