"""Primal-dual iterations for TV in a plane or a volume, with a quadratic or an L1 fit.

Arrays have three axes, and a plane is (rows, 1, columns). The dual variable is zero on the last
line of its own axis, so any such line serves as the one before the first, with no branch.
"""

from tvcli.solvers.pdhg.plane cimport has_avx2, has_avx512, iterate_row
from tvcli.solvers.simd cimport real, vectorised
from tvcli.solvers.tv.ball cimport clip, shrinkage

cdef enum:
    WIDE_FROM = 128  # Shorter rows are quicker with the shorter vectors.


cdef vectorised ascend_in_box(
    const real *u, const real *beyond, real *p, real tau, real radius, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        p[j] = clip(p[j] + tau * (beyond[j] - u[j]), radius)


cdef vectorised ascend_in_disc(
    const real *u, const real *beyond0, const real *beyond1, real *p0, real *p1,
    real tau0, real tau1, real radius, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real a, b, factor
    for j in range(n):
        a = p0[j] + tau0 * (beyond0[j] - u[j])
        b = p1[j] + tau1 * (beyond1[j] - u[j])
        factor = shrinkage(a * a + b * b, radius)
        p0[j], p1[j] = a * factor, b * factor


cdef vectorised ascend_in_ball(
    const real *u, const real *beyond0, const real *beyond1, real *p0, real *p1, real *p2,
    real tau0, real tau1, real tau2, real radius, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef real a, b, c, factor
    for j in range(n):
        a = p0[j] + tau0 * (beyond0[j] - u[j])
        b = p1[j] + tau1 * (beyond1[j] - u[j])
        c = p2[j] + tau2 * (u[j + 1] - u[j])
        factor = shrinkage(a * a + b * b + c * c, radius)
        p0[j], p1[j], p2[j] = a * factor, b * factor, c * factor


cdef inline void ascend_row(
    const real *u, const real *beyond0, const real *beyond1, real *p0, real *p1, real *p2,
    real tau0, real tau1, real tau2, real radius, bint anisotropic, Py_ssize_t n,
) noexcept nogil:
    """p ← Π(p + τ∇u). `p1` is null in a plane."""
    cdef Py_ssize_t j = n - 1  # The last pixel has no difference along the row.
    if anisotropic:
        ascend_in_box(u, beyond0, p0, tau0, radius, n)
        ascend_in_box(u, u + 1, p2, tau2, radius, j)
        if p1:
            ascend_in_box(u, beyond1, p1, tau1, radius, n)
    elif p1:
        ascend_in_ball(u, beyond0, beyond1, p0, p1, p2, tau0, tau1, tau2, radius, j)
        ascend_in_disc(u + j, beyond0 + j, beyond1 + j, p0 + j, p1 + j, tau0, tau1, radius, 1)
    else:
        ascend_in_disc(u, beyond0, u + 1, p0, p2, tau0, tau2, radius, j)
        p0[j] = clip(p0[j] + tau0 * (beyond0[j] - u[j]), radius)


cdef inline void fit_l1(real z, real *u, real *u_bar, real div, real theta) noexcept nogil:
    cdef real misfit = u[0] + theta * div - z
    cdef real moved = z + (misfit - clip(misfit, theta))
    u_bar[0], u[0] = moved + (moved - u[0]), moved


cdef vectorised descend_row(
    const real *z, real *u, real *u_bar, const real *p0, const real *before0, const real *p1,
    const real *p2, real w0, real w1, real w2, real theta, Py_ssize_t n,
) noexcept nogil:
    """The primal half. `p1` is null in a plane, and `u_bar` under the quadratic fit."""
    cdef Py_ssize_t j
    cdef real div
    if p1 and u_bar:
        for j in range(n):
            div = w0 * (p0[j] - before0[j]) + w2 * (p2[j] - p2[j - 1]) + w1 * (p1[j] - p1[j - n])
            fit_l1(z[j], &u[j], &u_bar[j], div, theta)
    elif p1:
        for j in range(n):
            div = w0 * (p0[j] - before0[j]) + w2 * (p2[j] - p2[j - 1]) + w1 * (p1[j] - p1[j - n])
            u[j] += theta * ((z[j] - u[j]) + div)
    elif u_bar:
        for j in range(n):
            div = w0 * (p0[j] - before0[j]) + w2 * (p2[j] - p2[j - 1])
            fit_l1(z[j], &u[j], &u_bar[j], div, theta)
    else:
        for j in range(n):
            div = w0 * (p0[j] - before0[j]) + w2 * (p2[j] - p2[j - 1])
            u[j] += theta * ((z[j] - u[j]) + div)


def advance(
    const real[:, :, ::1] z, real[:, :, ::1] u, real[:, :, ::1] u_bar, real[:, :, :, ::1] p,
    double w0, double w1, double w2, double radius, bint anisotropic,
    const double[:, ::1] steps, const Py_ssize_t[:, ::1] region,
):
    """Do an iteration for each (τ, θ) of `steps`, over a region of `wavefront`.

    With no extrapolation `u_bar`: p ← Π(p + τ∇u), then u ← u + θ(z + div p − u).
    With it, the fit is L1:
    p ← Π(p + τ∇u_bar), u ← u + θ·div p shrunk towards z by θ, and u_bar ← 2u − the old u.
    Differences along the three axes are multiplied by w0, w1 and w2.
    """
    cdef Py_ssize_t lines = z.shape[0], rows = z.shape[1], n = z.shape[2]
    cdef Py_ssize_t depth = steps.shape[0], across = p.shape[0] - 1, front, k, i, j
    cdef double tau
    cdef bint l1 = u_bar is not None, volume = p.shape[0] == 3
    cdef real[:, :, ::1] seen = u_bar if l1 else u
    cdef bint common = not (l1 or volume or anisotropic) and rows == 1 and w0 == w2 and has_avx2()
    cdef bint wide = n >= WIDE_FROM and has_avx512(), dual, primal
    with nogil:
        for front in range(region[0, 0], region[0, 1] + 2 * depth):
            for k in range(depth):
                i, tau = front - k, steps[k, 0]
                dual = region[2 * k, 0] <= i < region[2 * k, 1]
                primal = region[2 * k + 1, 0] <= i < region[2 * k + 1, 1]
                if real is float:
                    if common and (dual or primal):
                        iterate_row(
                            wide, dual, primal, &z[i, 0, 0], &u[i, 0, 0],
                            &u[min(i + 1, lines - 1), 0, 0], &p[0, i, 0, 0],
                            &p[0, i - 1 if i else lines - 1, 0, 0], &p[1, i, 0, 0], w0, tau,
                            steps[k, 1], radius, n,
                        )
                        continue
                if dual:
                    for j in range(rows):
                        ascend_row(
                            &seen[i, j, 0], &seen[min(i + 1, lines - 1), j, 0],
                            &seen[i, min(j + 1, rows - 1), 0], &p[0, i, j, 0],
                            &p[1, i, j, 0] if volume else <real *>NULL, &p[across, i, j, 0],
                            <real>(tau * w0), <real>(tau * w1), <real>(tau * w2), <real>radius,
                            anisotropic, n,
                        )
                if primal:
                    for j in range(rows):
                        descend_row(
                            &z[i, j, 0], &u[i, j, 0], &u_bar[i, j, 0] if l1 else <real *>NULL,
                            &p[0, i, j, 0], &p[0, i - 1 if i else lines - 1, j, 0],
                            &p[1, i, j, 0] if volume else <real *>NULL, &p[across, i, j, 0],
                            <real>w0, <real>w1, <real>w2, <real>steps[k, 1], n,
                        )
