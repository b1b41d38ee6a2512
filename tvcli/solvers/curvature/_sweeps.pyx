"""Gauss-Seidel in colours, and the residual. Each kernel covers rows start to stop.

`w[k]` is ω on the faces after each cell along axis k, and is zero on that axis's last line. So
the row above the first is read from the last, and the element before a row of `w[1]` is zero.

The equation of a face is always g(a − gω) + l·Δ(div ω) = 0. On the finest level a and g come from
u. A coarse level holds a correction, and has `frozen` coefficients (A, B, G, ρ) instead: its flux
is A·Δu − Bω, with g² = G and ga = ρ + B·Δu.

`work` is four planes. `rows` is three scratch rows, each one longer than the grid's, that start
with zero.
"""

from tvcli.solvers.curvature.faces cimport length, tangent
from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real, root

cdef enum:
    # A sum cannot be vectorised without reordering it, so each lane has its own.
    LANES = 16


cdef inline const real *address(const real[:, :, :, ::1] frozen) noexcept:
    if frozen is None:
        return NULL
    return &frozen[0, 0, 0, 0]


cdef vectorised slope_row(
    const real *u, Py_ssize_t step, Py_ssize_t back, Py_ssize_t on, real beta, real *a, real *g,
    Py_ssize_t n,
) noexcept nogil:
    """Set a and g. `step` is the offset across a face, and `back` and `on` those along it."""
    cdef const real *v = u + step
    cdef Py_ssize_t j
    cdef real slope
    for j in range(n):
        slope = v[j] - u[j]
        g[j] = length(slope, tangent(u[j + on] - u[j - back], v[j + on] - v[j - back]), beta)
        a[j] = slope


cdef vectorised frozen_slope_row(
    const real *u, Py_ssize_t step, const real *B, const real *G, const real *rho, real *a,
    real *g, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real size
    for j in range(n):
        size = root(G[j])
        a[j] = (rho[j] + B[j] * (u[j + step] - u[j])) / size
        g[j] = size


cdef inline Py_ssize_t slopes(
    const real *u, const real *frozen, int axis, Py_ssize_t i, Py_ssize_t m, Py_ssize_t n,
    real beta, real *a, real *g,
) noexcept nogil:
    """Set a and g on the inner faces of row i, and return how many of those there are."""
    cdef Py_ssize_t count = n - 1 if axis else n * (i < m - 1), field = 2 * m * n
    u += i * n
    if frozen:
        frozen += (axis * m + i) * n
        frozen_slope_row(
            u, 1 if axis else n, frozen + field, frozen + 2 * field, frozen + 3 * field, a, g, count
        )
    elif axis:
        slope_row(u, 1, n * (i > 0), n * (i < m - 1), beta, a, g, count)
    elif count:
        slope_row(u, n, 0, n > 1, beta, a, g, 1)
        slope_row(u + 1, n, 1, 1, beta, a + 1, g + 1, n - 2)
        slope_row(u + n - 1, n, n > 1, 0, beta, a + n - 1, g + n - 1, 1)
    return count


cdef vectorised flux_row(
    const real *a, const real *g, const real *w, real ell, real *F, real *C, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real size, omega, share
    for j in range(n):
        size, omega = g[j], w[j]
        # The flux is the derivative of ½(a − gω)² with respect to a.
        F[j] = (a[j] - size * omega) * (<real>1 - a[j] * omega / size)
        # The paper's 1 + ω² holds ω still. But on a steep face ω follows u, and eliminating it
        # leaves at most this share of the stiffness.
        share = <real>8 * ell / (size * size + <real>8 * ell)
        omega *= share
        C[j] = share * (<real>1 + omega * omega)


cdef vectorised frozen_flux_row(
    const real *u, Py_ssize_t step, const real *A, const real *B, const real *w, real *F, real *C,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        F[j] = A[j] * (u[j + step] - u[j]) - B[j] * w[j]
        C[j] = A[j]


cdef inline void fluxes(
    const real *u, const real *frozen, int axis, Py_ssize_t i, Py_ssize_t m, Py_ssize_t n,
    Py_ssize_t count, const real *a, const real *g, const real *w, real ell, real *F, real *C,
) noexcept nogil:
    """Set the flux F and the stiffness C on all the faces of row i."""
    cdef Py_ssize_t j
    if frozen:
        frozen += (axis * m + i) * n
        frozen_flux_row(u + i * n, 1 if axis else n, frozen, frozen + 2 * m * n, w, F, C, count)
    else:
        flux_row(a, g, w, ell, F, C, count)
    for j in range(count, n):
        F[j] = C[j] = 0


cdef inline real relaxed(real a, real g, real others, real ell) noexcept nogil:
    """The ω that solves its own equation, where Δ(div ω) = others − 2ω."""
    return (g * a + ell * others) / (g * g + ell + ell)


cdef vectorised relax_down_row(
    const real *a, const real *g, const real *above, const real *across, real ell, real *w,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        w[j] = relaxed(
            a[j], g[j],
            above[j] + w[j + n] + (across[j + n] - across[j + n - 1]) - (across[j] - across[j - 1]),
            ell,
        )


cdef vectorised relax_across_row(
    const real *a, const real *g, const real *down, const real *up, real ell, int colour,
    const real *old, real *new, int n,
) noexcept nogil:
    # Working out both colours and keeping one is faster than a stride of two.
    cdef Py_ssize_t j
    cdef real value, kept
    cdef int parity = colour
    for j in range(n):
        kept = old[j]
        value = relaxed(
            a[j], g[j],
            old[j - 1] + old[j + 1] + (down[j + 1] - up[j + 1]) - (down[j] - up[j]), ell,
        )
        new[j] = kept if parity & 1 else value
        parity += 1


cdef vectorised cell_row(
    const real *f, const real *u, const real *F_down, const real *F_up, const real *F,
    const real *C_down, const real *C_up, const real *C_right, const real *C_left, real gamma,
    real *y, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        y[j] = (f[j] - u[j] + gamma * ((F_down[j] - F_up[j]) + (F[j] - F[j - 1]))) / (
            <real>1 + gamma * ((C_down[j] + C_up[j]) + (C_right[j] + C_left[j]))
        )


def relax_down(
    const real[:, ::1] u, real[:, :, ::1] w, const real[:, :, :, ::1] frozen, real ell, real beta,
    real[:, :, ::1] work, int colour, real[:, ::1] rows, Py_ssize_t start, Py_ssize_t stop,
):
    """Relax ω₁ on the even or the odd rows. Leave its stiffness in work[0], its flux in work[3]."""
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, count
    cdef const real *known = address(frozen)
    cdef real *a = &rows[0, 1]
    cdef real *g = &rows[1, 1]
    with nogil:
        for i in range(start + (start + colour) % 2, stop, 2):
            count = slopes(&u[0, 0], known, 0, i, m, n, beta, a, g)
            relax_down_row(a, g, &w[0, (i or m) - 1, 0], &w[1, i, 0], ell, &w[0, i, 0], count)
            fluxes(
                &u[0, 0], known, 0, i, m, n, count, a, g, &w[0, i, 0], ell, &work[3, i, 0],
                &work[0, i, 0],
            )


def relax_across(
    const real[:, ::1] f, const real[:, ::1] u, real[:, :, ::1] w,
    const real[:, :, :, ::1] frozen, real ell, real gamma, real beta, real[:, :, ::1] work,
    real[:, ::1] rows, Py_ssize_t start, Py_ssize_t stop,
):
    """Relax ω₂. Leave its stiffness in work[1], and the Jacobi step of u in work[2]."""
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, up, first, k
    cdef const real *known = address(frozen)
    cdef real *a = &rows[0, 1]
    cdef real *g = &rows[1, 1]
    cdef real *t = &rows[2, 1]
    cdef real *C
    with nogil:
        for i in range(start, stop):
            up, C = (i or m) - 1, &work[1, i, 0]
            slopes(&u[0, 0], known, 1, i, m, n, beta, a, g)
            t[n - 1] = 0
            relax_across_row(a, g, &w[0, i, 0], &w[0, up, 0], ell, 0, &w[1, i, 0], t, n - 1)
            relax_across_row(a, g, &w[0, i, 0], &w[0, up, 0], ell, 1, t, &w[1, i, 0], n - 1)
            fluxes(&u[0, 0], known, 1, i, m, n, n - 1, a, g, &w[1, i, 0], ell, t, C)
            # The first cell is done apart, since another thread writes the element before C.
            for first in range(min(n, 2)):
                k = n - 1 if first else 1
                cell_row(
                    &f[i, first], &u[i, first], &work[3, i, first], &work[3, up, first], t + first,
                    &work[0, i, first], &work[0, up, first], C + first, C if first else C + n - 1,
                    gamma, &work[2, i, first], k,
                )


cdef vectorised relax_cells_row(
    const real *y, const real *y_down, const real *y_up, const real *C_down, const real *C_up,
    const real *C, real gamma, int parity, real step, real momentum, real *x, real *u, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real black, moved, zero = 0
    for j in range(n):
        black = gamma * (
            (C_down[j] * y_down[j] + C_up[j] * y_up[j]) + (C[j] * y[j + 1] + C[j - 1] * y[j - 1])
        ) / (<real>1 + gamma * ((C_down[j] + C_up[j]) + (C[j] + C[j - 1])))
        moved = u[j] + step * (y[j] + (black if parity & 1 else zero))
        u[j] = moved + momentum * (moved - x[j])
        x[j] = moved
        parity += 1


def relax_cells(
    real[:, ::1] u, real[:, ::1] x, const real[:, :, ::1] work, real gamma, real step,
    real momentum, Py_ssize_t start, Py_ssize_t stop,
):
    """Move u by `step` times a red-black sweep, then extrapolate from its last such value x."""
    cdef Py_ssize_t m = u.shape[0], i, up
    with nogil:
        for i in range(start, stop):
            up = (i or m) - 1
            relax_cells_row(
                &work[2, i, 0], &work[2, min(i + 1, m - 1), 0], &work[2, up, 0], &work[0, i, 0],
                &work[0, up, 0], &work[1, i, 0], gamma, i % 2, step, momentum, &x[i, 0], &u[i, 0],
                u.shape[1],
            )


cdef vectorised add_squares(const real *x, Py_ssize_t n, double *total) noexcept nogil:
    cdef double lanes[LANES]
    cdef Py_ssize_t first = 0, k
    for k in range(LANES):
        lanes[k] = 0
    while first + LANES <= n:
        for k in range(LANES):
            lanes[k] += <double>x[first + k] * x[first + k]
        first += LANES
    for k in range(first, n):
        total[0] += <double>x[k] * x[k]
    for k in range(LANES):
        total[0] += lanes[k]


cdef vectorised divergence_row(
    const real *down, const real *up, const real *across, real *div, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        div[j] = (down[j] - up[j]) + (across[j] - across[j - 1])


cdef vectorised face_residual_row(
    const real *w, const real *div, const real *div_next, real ell, real *a, real *g, real *rho,
    Py_ssize_t n,
) noexcept nogil:
    """Also turn a into a − gω, and g into the change of gω that relaxing the face would make."""
    cdef Py_ssize_t j
    cdef real size, misfit, residual
    for j in range(n):
        size = g[j]
        misfit = a[j] - size * w[j]
        residual = size * misfit + ell * (div_next[j] - div[j])
        rho[j] = residual
        a[j] = misfit
        g[j] = size * (residual / (size * size + ell + ell))


def face_residual(
    const real[:, ::1] u, const real[:, :, ::1] w, const real[:, :, :, ::1] frozen, real ell,
    real beta, real[:, :, ::1] work, double[:, ::1] sums, real[:, ::1] rows, Py_ssize_t start,
    Py_ssize_t stop,
):
    """Set work[:2] to the residuals of ω, work[2] to the flux across and work[3] to that down.

    Add to sums[i, :3] the squares of div ω, of a − gω, and of the change that relaxing makes to gω.
    """
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, count
    cdef const real *known = address(frozen)
    cdef real *a = &rows[0, 1]
    cdef real *g = &rows[1, 1]
    cdef real *div = &rows[2, 1]
    cdef real *below
    cdef real *rho
    cdef int axis
    with nogil:
        for i in range(start, stop):
            divergence_row(&w[0, i, 0], &w[0, (i or m) - 1, 0], &w[1, i, 0], div, n)
            add_squares(div, n, &sums[i, 0])
            below = &work[1, i, 0]  # This row is free until the second axis is reached.
            if i < m - 1:
                divergence_row(&w[0, i + 1, 0], &w[0, i, 0], &w[1, i + 1, 0], below, n)
            for axis in range(2):
                rho = &work[axis, i, 0]
                count = slopes(&u[0, 0], known, axis, i, m, n, beta, a, g)
                fluxes(
                    &u[0, 0], known, axis, i, m, n, count, a, g, &w[axis, i, 0], ell,
                    &work[3 - axis, i, 0], rho,
                )
                face_residual_row(
                    &w[axis, i, 0], div, div + 1 if axis else below, ell, a, g, rho, count
                )
                add_squares(a, count, &sums[i, 1])
                add_squares(g, count, &sums[i, 2])


cdef vectorised cell_residual_row(
    const real *f, const real *u, real gamma, const real *div, real *removed, real *r, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real change
    for j in range(n):
        change = f[j] - u[j]
        r[j] = change + gamma * div[j]
        removed[j] = change


def cell_residual(
    const real[:, ::1] f, const real[:, ::1] u, real gamma, real[:, :, ::1] work,
    double[:, ::1] sums, real[:, ::1] rows, Py_ssize_t start, Py_ssize_t stop,
):
    """After `face_residual`, set work[2] to the residual of u.

    Add to sums[i, 3:] the squares of f − u and of that residual.
    """
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, j
    cdef real *across = &rows[0, 1]
    cdef real *div = &rows[1, 1]
    cdef real *removed = &rows[2, 1]
    cdef real *r
    with nogil:
        for i in range(start, stop):
            r = &work[2, i, 0]
            for j in range(n):
                across[j] = r[j]
            divergence_row(&work[3, i, 0], &work[3, (i or m) - 1, 0], across, div, n)
            cell_residual_row(&f[i, 0], &u[i, 0], gamma, div, removed, r, n)
            add_squares(removed, n, &sums[i, 3])
            add_squares(r, n, &sums[i, 4])


cdef vectorised linearise_row(
    const real *a, const real *g, const real *w, real *A, real *B, real *G, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real size, c
    for j in range(n):
        size = g[j]
        c = <real>1 - a[j] * w[j] / size
        A[j], B[j], G[j] = c * c, c * size, size * size


def linearise(
    const real[:, ::1] u, const real[:, :, ::1] w, real beta, int axis, real[:, :, ::1] work,
    real[:, ::1] rows, Py_ssize_t start, Py_ssize_t stop,
):
    """Set work[:3] to the Gauss-Newton coefficients A, B and G on the inner faces of one axis."""
    cdef Py_ssize_t i, count
    cdef const real *known = NULL
    cdef real *a = &rows[0, 1]
    cdef real *g = &rows[1, 1]
    with nogil:
        for i in range(start, stop):
            count = slopes(&u[0, 0], known, axis, i, u.shape[0], u.shape[1], beta, a, g)
            linearise_row(
                a, g, &w[axis, i, 0], &work[0, i, 0], &work[1, i, 0], &work[2, i, 0], count
            )
