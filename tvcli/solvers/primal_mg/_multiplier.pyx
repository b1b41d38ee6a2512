"""Kernels for the augmented Lagrangian: momentum, frozen weights, and the multiplier's update.

Each kernel covers rows `start` to `stop`.
"""

from tvcli.solvers.simd cimport larger, magnitude, real, vectorised
from tvcli.solvers.tv.ball cimport shrinkage


cdef inline void projection(
    real g0, real g1, real alpha, bint anisotropic, real *t0, real *t1
) noexcept nogil:
    """The factors that project g on the ball of radius α."""
    if anisotropic:
        t0[0] = alpha / larger(alpha, magnitude(g0))
        t1[0] = alpha / larger(alpha, magnitude(g1))
    else:
        t0[0] = t1[0] = shrinkage(g0 * g0 + g1 * g1, alpha)


cdef inline void linearise_pixel(
    real h, real v, real p0, real p1, real alpha, real rho, real bend, bint anisotropic,
    real *f0, real *f1, real *w0, real *w1,
) noexcept nogil:
    cdef real g0 = p0 + rho * h, g1 = p1 + rho * v, t0, t1
    projection(g0, g1, alpha, anisotropic, &t0, &t1)
    g0 *= t0
    g1 *= t1
    # A flux of length α can turn but not grow, so Newton's method has no curvature along it.
    t0 *= rho * (<real>1 - (bend * g0 * g0 if t0 < 1 else <real>0))
    t1 *= rho * (<real>1 - (bend * g1 * g1 if t1 < 1 else <real>0))
    w0[0] = t0
    w1[0] = t1
    f0[0] = g0 - t0 * h
    f1[0] = g1 - t1 * v


cdef vectorised linearise_row(
    const real *u, const real *below, const real *p0, const real *p1, real alpha, real rho,
    real bend, bint anisotropic, real *f0, real *f1, real *w0, real *w1, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n - 1):
        linearise_pixel(
            below[j] - u[j], u[j + 1] - u[j], p0[j], p1[j], alpha, rho, bend, anisotropic,
            &f0[j], &f1[j], &w0[j], &w1[j],
        )
    j = n - 1
    linearise_pixel(
        below[j] - u[j], <real>0, p0[j], p1[j], alpha, rho, bend, anisotropic,
        &f0[j], &f1[j], &w0[j], &w1[j],
    )
    w1[j] = 0


cdef vectorised load_row(
    const real *z, const real *down, const real *up, const real *right, real *b, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    b[0] = z[0] + ((down[0] - up[0]) + right[0])
    for j in range(1, n):
        b[j] = z[j] + ((down[j] - up[j]) + (right[j] - right[j - 1]))


def linearise(
    const real[:, ::1] z, const real[:, ::1] u, const real[:, :, ::1] p, double alpha, double rho,
    double newton, bint anisotropic, real[:, ::1] b, real[:, :, ::1] w, real[:, ::1] scratch,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Write the flux, p + ρ∇u projected on the ball of radius α, as f + w∇u; set b = z + div f.

    `newton` is the share of the way from Richardson's weights to Newton's. `scratch` is five
    rows of zeros: f along axis 0 for even and for odd rows, f along axis 1, and two to discard.
    """
    cdef Py_ssize_t i, j, last = u.shape[0] - 1, n = u.shape[1]
    with nogil:
        for i in range(max(start - 1, 0), stop):
            linearise_row(
                &u[i, 0], &u[min(i + 1, last), 0], &p[0, i, 0], &p[1, i, 0], <real>alpha,
                <real>rho, <real>(newton / (alpha * alpha)), anisotropic, &scratch[i & 1, 0],
                &scratch[2, 0], &w[0, i, 0] if i >= start else &scratch[3, 0],
                &w[1, i, 0] if i >= start else &scratch[4, 0], n,
            )
            if i >= start:
                load_row(
                    &z[i, 0], &scratch[i & 1, 0], &scratch[1 - (i & 1), 0], &scratch[2, 0],
                    &b[i, 0], n,
                )
            if i == last:
                for j in range(n):
                    w[0, i, j] = 0


cdef inline void update_pixel(
    real h, real v, real alpha, real rho, bint anisotropic, real *p0, real *p1
) noexcept nogil:
    cdef real g0 = p0[0] + rho * h, g1 = p1[0] + rho * v, t0, t1
    projection(g0, g1, alpha, anisotropic, &t0, &t1)
    p0[0] = t0 * g0
    p1[0] = t1 * g1


cdef vectorised update_row(
    const real *u, const real *below, real alpha, real rho, bint anisotropic, real *p0, real *p1,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n - 1):
        update_pixel(below[j] - u[j], u[j + 1] - u[j], alpha, rho, anisotropic, &p0[j], &p1[j])
    j = n - 1
    update_pixel(below[j] - u[j], <real>0, alpha, rho, anisotropic, &p0[j], &p1[j])


def update(
    const real[:, ::1] u, real[:, :, ::1] p, double alpha, double rho, bint anisotropic,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Set p to p + ρ∇u, projected on the ball of radius α."""
    cdef Py_ssize_t i, last = u.shape[0] - 1
    with nogil:
        for i in range(start, stop):
            update_row(
                &u[i, 0], &u[min(i + 1, last), 0], <real>alpha, <real>rho, anisotropic,
                &p[0, i, 0], &p[1, i, 0], u.shape[1],
            )


cdef vectorised extrapolate_row(real *u, real *previous, real beta, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    cdef real now
    for j in range(n):
        now = u[j]
        u[j] = now + beta * (now - previous[j])
        previous[j] = now


def extrapolate(
    real[:, ::1] u, real[:, ::1] previous, double beta, Py_ssize_t start, Py_ssize_t stop
):
    """Carry u on by β times its move from `previous`, and keep where it was there."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            extrapolate_row(&u[i, 0], &previous[i, 0], <real>beta, u.shape[1])
