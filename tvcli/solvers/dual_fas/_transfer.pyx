"""Restriction and prolongation between two `DualLevel`s, and the momentum step between cycles.

A coarse cell is 2×2 fine ones. The prolongation P is Raviart-Thomas: each component is linear
between the coarse faces that it crosses and constant along them, so that div Pδ is div δ on all
four fine cells. An odd last line has no parent. A single row stands for both rows of its parents.
"""

from libc.math cimport INFINITY

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport larger, real
from tvcli.solvers.tv.ball cimport shrinkage
from tvcli.solvers.tv.rows cimport primal_row

# A p whose squared length is this share of α² counts as on the circle, to allow for rounding.
cdef double NEARLY_ONE = 1 - 1e-5

ON_CIRCLE = NEARLY_ONE


cdef inline void project(real p0, real p1, real alpha, real *out0, real *out1) noexcept nogil:
    cdef real shrink = shrinkage(p0 * p0 + p1 * p1, alpha)
    out0[0], out1[0] = p0 * shrink, p1 * shrink


cdef inline real normal_scale(real p0, real p1, real alpha) noexcept nogil:
    """The factor that turns p into the outer normal n on the circle, and into zero inside it."""
    cdef bint on_circle = p0 * p0 + p1 * p1 >= <real>NEARLY_ONE * alpha * alpha
    return <real>1 / alpha if on_circle else <real>0


cdef inline void model_pixel(
    real g0, real g1, const real *p, const real *load, Py_ssize_t plane, real alpha, bint loaded,
    real *model, Py_ssize_t pitch,
) noexcept nogil:
    """Set the residual and the stiffness (g₀, g₁, w₀, w₁) from g = ∇u.

    Where p is on the circle, keep the tangential residual and add the circle's stiffness.
    """
    cdef real p0 = p[0], p1 = p[plane], w0 = 0, w1 = 0
    if loaded:
        w0, w1 = load[2 * plane], load[3 * plane]
        g0 += load[0] - w0 * p0
        g1 += load[plane] - w1 * p1
    cdef real scale = normal_scale(p0, p1, alpha), n0 = scale * p0, n1 = scale * p1
    cdef real push = g0 * n0 + g1 * n1, bending = larger(push, <real>0) * scale
    model[0], model[pitch] = g0 - push * n0, g1 - push * n1
    model[2 * pitch] = w0 + bending + <real>2 * n0 * n0
    model[3 * pitch] = w1 + bending + <real>2 * n1 * n1


cdef vectorised model_row(
    const real *u, const real *below, const real *p, const real *load, Py_ssize_t plane,
    real alpha, real *model, Py_ssize_t pitch, Py_ssize_t n,
) noexcept nogil:
    """`u[n]` equals `u[n − 1]`. `plane` is the distance between the planes of p, and of `load`."""
    cdef Py_ssize_t j
    if not load:
        for j in range(n):
            model_pixel(
                below[j] - u[j], u[j + 1] - u[j], p + j, load, plane, alpha, False,
                model + j, pitch,
            )
    else:
        for j in range(n):
            model_pixel(
                below[j] - u[j], u[j + 1] - u[j], p + j, load + j, plane, alpha, True,
                model + j, pitch,
            )


cdef vectorised restrict_down(
    const real *top, const real *middle, const real *bottom, real scale, real *coarse, Py_ssize_t n
) noexcept nogil:
    """Apply Pᵀ to the component along axis 0."""
    cdef Py_ssize_t j
    for j in range(n):
        coarse[j] = scale * (
            (top[2 * j] + <real>2 * middle[2 * j] + bottom[2 * j])
            + (top[2 * j + 1] + <real>2 * middle[2 * j + 1] + bottom[2 * j + 1])
        )


cdef vectorised restrict_right(
    const real *top, real *middle, real scale, real *coarse, Py_ssize_t n
) noexcept nogil:
    """Apply Pᵀ to the component along axis 1. This overwrites `middle`."""
    cdef Py_ssize_t j
    for j in range(2 * n):
        middle[j] = (top[j] + middle[j]) + (top[j + 1] + middle[j + 1])
    for j in range(n):
        coarse[j] = scale * (middle[2 * j] + middle[2 * j + 1])
    coarse[n - 1] = 0


def restrict(
    const real[:, :, ::1] p, const real[:, ::1] z, const real[:, :, ::1] load, double alpha,
    real[:, :, ::1] coarse, real[:, ::1] scratch, Py_ssize_t start, Py_ssize_t stop,
):
    """Set rows of the `coarse` load to (Pᵀg/4, Pᵀw/2), from the quadratic model about `p`.

    None stands for zeros, as `z` or as `load`. `scratch` is 15 rows of zeros, longer than those of
    p: three rows of the model with four planes each, two of u, and one that stays zero.
    """
    cdef Py_ssize_t n = p.shape[2], last = p.shape[1] - 1, pitch = scratch.shape[1], front, i, k
    cdef real *top = &scratch[0, 0]
    cdef real *middle = &scratch[4, 0]
    cdef real *bottom = &scratch[8, 0]
    cdef real *u = &scratch[12, 0]
    cdef real *below = &scratch[13, 0]
    cdef bint has_data = z is not None, loaded = load is not None
    cdef real scale, inside
    with nogil:
        for front in range(2 * start, 2 * stop + 2):
            i, u, below = min(front, last), below, u
            primal_row(
                &z[i, 0] if has_data else <const real *>&scratch[14, 0], &p[0, i, 0],
                &p[0, i - 1 if i else last, 0], &p[1, i, 0], below, n,
            )
            below[n] = below[n - 1]
            if front == 2 * start:
                continue
            i, top, middle, bottom = min(front - 1, last), middle, bottom, top
            model_row(
                u, below, &p[0, i, 0], &load[0, i, 0] if loaded else <const real *>NULL,
                (last + 1) * n, <real>alpha, bottom, pitch, n,
            )
            if front % 2 == 0 or front == 2 * start + 1:
                continue
            i = (front - 3) // 2
            inside = i < coarse.shape[1] - 1
            for k in range(0, 4, 2):
                scale = 0.5 if k else 0.25
                restrict_down(
                    top + k * pitch, middle + k * pitch, bottom + k * pitch, scale * inside,
                    &coarse[k, i, 0], n // 2,
                )
                restrict_right(
                    top + (k + 1) * pitch, middle + (k + 1) * pitch, scale, &coarse[k + 1, i, 0],
                    n // 2,
                )


cdef vectorised prolong_row(
    const real *down, const real *other, real share, const real *right, real *e0, real *e1,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        e0[2 * j] = e0[2 * j + 1] = down[j] + share * other[j]
    e1[0], e1[1] = right[0], <real>2 * right[0]
    for j in range(1, n):
        e1[2 * j] = right[j - 1] + right[j]
        e1[2 * j + 1] = <real>2 * right[j]


cdef vectorised correct_row(
    const real *e0, const real *e1, real alpha, real *p0, real *p1, Py_ssize_t n
) noexcept nogil:
    cdef real scale, outward
    cdef Py_ssize_t j
    if alpha == INFINITY:
        for j in range(n):
            p0[j] += e0[j]
            p1[j] += e1[j]
        return
    for j in range(n):
        scale = normal_scale(p0[j], p1[j], alpha)
        outward = (e0[j] * p0[j] + e1[j] * p1[j]) * scale * scale
        project(
            p0[j] + (e0[j] - outward * p0[j]), p1[j] + (e1[j] - outward * p1[j]), alpha,
            &p0[j], &p1[j],
        )


def prolong(
    const real[:, :, ::1] delta, real[:, :, ::1] p, double alpha, real[:, ::1] scratch,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Add Pδ to `p`, along the tangent where it is on the circle, and project it on the disc.

    `start` and `stop` count coarse rows. `scratch` holds two fine rows.
    """
    cdef Py_ssize_t n = delta.shape[2], i
    with nogil:
        for i in range(2 * start, min(2 * stop, p.shape[1])):
            prolong_row(
                &delta[0, i // 2, 0], &delta[0, max(i - 1, 0) // 2, 0], <real>(i > 0),
                &delta[1, i // 2, 0], &scratch[0, 0], &scratch[1, 0], n,
            )
            correct_row(
                &scratch[0, 0], &scratch[1, 0], <real>alpha, &p[0, i, 0], &p[1, i, 0], 2 * n
            )


cdef vectorised extrapolate_row(
    const real *p0, const real *p1, real *old0, real *old1, real beta, real alpha, Py_ssize_t n
) noexcept nogil:
    cdef real a, b
    cdef Py_ssize_t j
    for j in range(n):
        a, b = p0[j], p1[j]
        project(a + beta * (a - old0[j]), b + beta * (b - old1[j]), alpha, &old0[j], &old1[j])


def extrapolate(
    const real[:, :, ::1] p, real[:, :, ::1] old, double beta, double alpha,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Set `old` to p + β(p − old), projected on the disc."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            extrapolate_row(
                &p[0, i, 0], &p[1, i, 0], &old[0, i, 0], &old[1, i, 0], <real>beta, <real>alpha,
                p.shape[2],
            )
