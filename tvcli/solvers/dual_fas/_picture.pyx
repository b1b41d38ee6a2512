"""Smooth away the part of a picture's gradient that the dual field does not account for."""

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport real
from tvcli.solvers.tv.ball cimport shrinkage
from tvcli.solvers.tv.precise cimport precise


cdef inline void flux(
    real h, real v, real p0, real p1, real alpha, real rho, real *f0, real *f1
) noexcept nogil:
    cdef real q0 = p0 + rho * h, q1 = p1 + rho * v, shrink = shrinkage(q0 * q0 + q1 * q1, alpha)
    f0[0], f1[0] = q0 * shrink - p0, q1 * shrink - p1


cdef vectorised flux_row(
    const precise *u, const precise *below, const real *p0, const real *p1, real alpha, real rho,
    real *f0, real *f1, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n - 1):
        flux(
            <real>(below[j] - u[j]), <real>(u[j + 1] - u[j]), p0[j], p1[j], alpha, rho, &f0[j],
            &f1[j],
        )
    j = n - 1
    flux(<real>(below[j] - u[j]), <real>0, p0[j], p1[j], alpha, rho, &f0[j], &f1[j])


cdef vectorised move_row(
    const precise *u, const real *down, const real *up, const real *right, real step,
    precise *out, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        out[j] = u[j] + step * ((down[j] - up[j]) + (right[j] - right[j - 1]))


def diffuse(
    const precise[:, ::1] u, const real[:, :, ::1] p, double alpha, double rho, double tau,
    precise[:, ::1] out, real[:, ::1] scratch, Py_ssize_t start, Py_ssize_t stop,
):
    """Set rows of `out` to u + τ·div(Π(p + ρ∇u) − p)/ρ, where Π projects on the disc.

    `scratch` is three rows of zeros, longer than those of u: the flux along axis 0 for even and
    for odd rows, and that along axis 1.
    """
    cdef Py_ssize_t i, last = u.shape[0] - 1, n = u.shape[1]
    with nogil:
        for i in range(max(start - 1, 0), stop):
            flux_row(
                &u[i, 0], &u[min(i + 1, last), 0], &p[0, i, 0], &p[1, i, 0], <real>alpha,
                <real>rho, &scratch[i & 1, 0], &scratch[2, 0], n,
            )
            if i >= start:
                move_row(
                    &u[i, 0], &scratch[i & 1, 0], &scratch[1 - (i & 1), 0], &scratch[2, 0],
                    <real>(tau / rho), &out[i, 0], n,
                )
