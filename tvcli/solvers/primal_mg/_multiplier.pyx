"""Kernels for the augmented Lagrangian: frozen weights, momentum, and the multiplier's update.

Each kernel covers rows `start` to `stop`.
"""

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport larger, magnitude, real
from tvcli.solvers.tv.ball cimport shrinkage
from tvcli.solvers.tv.precise cimport precise


cdef inline void projection(
    real g0, real g1, real alpha, bint anisotropic, real *t0, real *t1
) noexcept nogil:
    """The factors that project g on the ball of radius α."""
    if anisotropic:
        t0[0] = alpha / larger(alpha, magnitude(g0))
        t1[0] = alpha / larger(alpha, magnitude(g1))
    else:
        t0[0] = t1[0] = shrinkage(g0 * g0 + g1 * g1, alpha)


cdef inline real slope(
    const precise *u, const real *v, Py_ssize_t offset, real beta
) noexcept nogil:
    """The difference of u + βv from this pixel to the one at `offset`."""
    return <real>(u[offset] - u[0]) + beta * (v[offset] - v[0])


cdef inline void linearise_pixel(
    real h, real v, real p0, real p1, real alpha, real rho, real bend, bint anisotropic,
    real *f0, real *f1, real *w0, real *w1,
) noexcept nogil:
    cdef real g0 = p0 + rho * h, g1 = p1 + rho * v, t0, t1
    projection(g0, g1, alpha, anisotropic, &t0, &t1)
    g0 *= t0
    g1 *= t1
    # A flux of length α can turn but not grow, so Newton's method has no curvature along it.
    w0[0] = t0 * rho * (<real>1 - (bend * g0 * g0 if t0 < 1 else <real>0))
    w1[0] = t1 * rho * (<real>1 - (bend * g1 * g1 if t1 < 1 else <real>0))
    f0[0] = g0
    f1[0] = g1


cdef vectorised linearise_row(
    const precise *u, const real *v, Py_ssize_t below, real beta, const real *p0, const real *p1,
    real alpha, real rho, real bend, bint anisotropic, real *f0, real *f1, real *w0, real *w1,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    if anisotropic:
        for j in range(n - 1):
            linearise_pixel(
                slope(u + j, v + j, below, beta), slope(u + j, v + j, 1, beta), p0[j], p1[j],
                alpha, rho, bend, True, &f0[j], &f1[j], &w0[j], &w1[j],
            )
    else:
        for j in range(n - 1):
            linearise_pixel(
                slope(u + j, v + j, below, beta), slope(u + j, v + j, 1, beta), p0[j], p1[j],
                alpha, rho, bend, False, &f0[j], &f1[j], &w0[j], &w1[j],
            )
    j = n - 1
    linearise_pixel(
        slope(u + j, v + j, below, beta), <real>0, p0[j], p1[j], alpha, rho, bend, anisotropic,
        &f0[j], &f1[j], &w0[j], &w1[j],
    )
    w1[j] = 0


cdef vectorised residual_row(
    const real *z, const precise *u, const real *v, real beta, const real *down, const real *up,
    const real *right, real *b, Py_ssize_t n,
) noexcept nogil:
    """`right[-1]` is zero."""
    cdef Py_ssize_t j
    for j in range(n):
        b[j] = (<real>(z[j] - u[j]) - beta * v[j]) + ((down[j] - up[j]) + (right[j] - right[j - 1]))


def linearise(
    const real[:, ::1] z, const precise[:, ::1] u, const real[:, ::1] v, double beta,
    const real[:, :, ::1] p, double alpha, double rho, double newton, bint anisotropic,
    real[:, ::1] b, real[:, :, ::1] w, real[:, ::1] scratch, Py_ssize_t start, Py_ssize_t stop,
):
    """Set the residual b = z − y + div f and the weights w, at the picture y = u + βv.

    The flux f is p + ρ∇y, projected on the ball of radius α. `newton` is the share of the way from
    Richardson's weights to Newton's. `scratch` is five rows of zeros, longer than those of z: f
    along axis 0 for even and for odd rows, f along axis 1, and two to discard. The last row of
    w[0] must be zero, and is not written, since the band of the first row may be reading it.
    """
    cdef Py_ssize_t i, last = u.shape[0] - 1, n = u.shape[1]
    with nogil:
        for i in range(max(start - 1, 0), stop):
            linearise_row(
                &u[i, 0], &v[i, 0], n if i < last else 0, <real>beta, &p[0, i, 0], &p[1, i, 0],
                <real>alpha, <real>rho, <real>(newton / (alpha * alpha)), anisotropic,
                &scratch[i & 1, 0], &scratch[2, 0],
                &w[0, i, 0] if start <= i < last else &scratch[3, 0],
                &w[1, i, 0] if i >= start else &scratch[4, 0], n,
            )
            if i >= start:
                residual_row(
                    &z[i, 0], &u[i, 0], &v[i, 0], <real>beta, &scratch[i & 1, 0],
                    &scratch[1 - (i & 1), 0], &scratch[2, 0], &b[i, 0], n,
                )


cdef inline void update_pixel(
    real h, real v, real alpha, real rho, bint anisotropic, real *p0, real *p1
) noexcept nogil:
    cdef real g0 = p0[0] + rho * h, g1 = p1[0] + rho * v, t0, t1
    projection(g0, g1, alpha, anisotropic, &t0, &t1)
    p0[0] = t0 * g0
    p1[0] = t1 * g1


cdef vectorised update_row(
    const precise *u, const precise *below, real alpha, real rho, bint anisotropic, real *p0,
    real *p1, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n - 1):
        update_pixel(
            <real>(below[j] - u[j]), <real>(u[j + 1] - u[j]), alpha, rho, anisotropic, &p0[j],
            &p1[j],
        )
    j = n - 1
    update_pixel(<real>(below[j] - u[j]), <real>0, alpha, rho, anisotropic, &p0[j], &p1[j])


def update(
    const precise[:, ::1] u, real[:, :, ::1] p, double alpha, double rho, bint anisotropic,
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


cdef vectorised move_row(precise *u, const real *v, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        u[j] += v[j]


def move(precise[:, ::1] u, const real[:, ::1] v, Py_ssize_t start, Py_ssize_t stop):
    """Add v to u."""
    with nogil:
        if start < stop:
            move_row(&u[start, 0], &v[start, 0], (stop - start) * u.shape[1])
