"""Restriction and prolongation between two `DualLevel`s, and the momentum step between cycles.

A coarse cell is 2×2 fine ones. The prolongation P is Raviart-Thomas: each component is linear
between the coarse faces that it crosses and constant along them, so that div Pδ is div δ on all
four fine cells. An odd last line has no parent. A single row stands for both rows of its parents.
"""

from libc.math cimport INFINITY

from tvcli.solvers.simd cimport larger, real, vectorised
from tvcli.solvers.tv.ball cimport shrinkage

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


cdef vectorised gradient_row(
    const real *u, const real *below, real *model, Py_ssize_t n
) noexcept nogil:
    """Start a row of the quadratic model, (g₀, g₁, w₀, w₁), as (∇u, 0)."""
    cdef Py_ssize_t j
    for j in range(n):
        model[j] = below[j] - u[j]
    for j in range(n - 1):
        model[n + j] = u[j + 1] - u[j]
    for j in range(2 * n - 1, 4 * n):
        model[j] = 0


cdef vectorised load_row(
    const real *f, const real *w, const real *p, real *g, real *stiffness, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        g[j] += f[j] - w[j] * p[j]
        stiffness[j] = w[j]


cdef vectorised constrain_row(
    const real *p0, const real *p1, real alpha, real *g0, real *g1, real *w0, real *w1,
    Py_ssize_t n,
) noexcept nogil:
    """Where p is on the circle, keep the tangential residual and add the circle's stiffness."""
    cdef real scale, n0, n1, push, bending
    cdef Py_ssize_t j
    for j in range(n):
        scale = normal_scale(p0[j], p1[j], alpha)
        n0, n1 = scale * p0[j], scale * p1[j]
        push = g0[j] * n0 + g1[j] * n1
        bending = larger(push, <real>0) * scale
        g0[j] -= push * n0
        g1[j] -= push * n1
        w0[j] += bending + <real>2 * n0 * n0
        w1[j] += bending + <real>2 * n1 * n1


cdef void model_row(
    const real[:, ::1] u, const real[:, :, ::1] load, bint loaded, const real[:, :, ::1] p,
    real alpha, Py_ssize_t i, real *model,
) noexcept nogil:
    cdef Py_ssize_t n = u.shape[1], k
    gradient_row(&u[i, 0], &u[min(i + 1, u.shape[0] - 1), 0], model, n)
    if loaded:
        for k in range(2):
            load_row(
                &load[k, i, 0], &load[2 + k, i, 0], &p[k, i, 0], model + k * n,
                model + (2 + k) * n, n,
            )
    if alpha < INFINITY:
        constrain_row(
            &p[0, i, 0], &p[1, i, 0], alpha, model, model + n, model + 2 * n, model + 3 * n, n
        )


cdef vectorised restrict_down(
    real *top, const real *middle, const real *bottom, real scale, real *coarse, Py_ssize_t n
) noexcept nogil:
    """Apply Pᵀ to the component along axis 0. This overwrites `top`."""
    cdef Py_ssize_t j
    for j in range(2 * n):
        top[j] += <real>2 * middle[j] + bottom[j]
    for j in range(n):
        coarse[j] = scale * (top[2 * j] + top[2 * j + 1])


cdef vectorised restrict_right(
    real *top, real *middle, real scale, real *coarse, Py_ssize_t n
) noexcept nogil:
    """Apply Pᵀ to the component along axis 1. This overwrites `top` and `middle`."""
    cdef Py_ssize_t j
    for j in range(2 * n - 1):
        middle[j] += top[j]
    for j in range(2 * n - 2):
        top[j] = middle[j] + middle[j + 1]
    for j in range(n - 1):
        coarse[j] = scale * (top[2 * j] + top[2 * j + 1])
    coarse[n - 1] = 0


def restrict(
    const real[:, ::1] u, const real[:, :, ::1] load, const real[:, :, ::1] p, double alpha,
    real[:, :, ::1] coarse, real[:, ::1] scratch, Py_ssize_t start, Py_ssize_t stop,
):
    """Set rows of the `coarse` load to (Pᵀg/4, Pᵀw/2), from the quadratic model about `p`.

    `u` is z + div p. `scratch` holds three rows of the model, of 4·columns samples each.
    """
    cdef Py_ssize_t n = u.shape[1], last = u.shape[0] - 1, i, k
    cdef real *top = &scratch[0, 0]
    cdef real *middle = &scratch[1, 0]
    cdef real *bottom = &scratch[2, 0]
    cdef bint loaded = load is not None
    cdef real scale, inside
    with nogil:
        model_row(u, load, loaded, p, <real>alpha, 2 * start, top)
        for i in range(start, stop):
            model_row(u, load, loaded, p, <real>alpha, min(2 * i + 1, last), middle)
            model_row(u, load, loaded, p, <real>alpha, min(2 * i + 2, last), bottom)
            inside = i < coarse.shape[1] - 1
            for k in range(0, 4, 2):
                scale = 0.5 if k else 0.25
                restrict_down(
                    top + k * n, middle + k * n, bottom + k * n, scale * inside, &coarse[k, i, 0],
                    n // 2,
                )
                restrict_right(
                    top + (k + 1) * n, middle + (k + 1) * n, scale, &coarse[k + 1, i, 0], n // 2
                )
            top, bottom = bottom, top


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
    real *p0, real *p1, real *old0, real *old1, real beta, real alpha, Py_ssize_t n
) noexcept nogil:
    cdef real a, b
    cdef Py_ssize_t j
    for j in range(n):
        a, b = p0[j], p1[j]
        project(a + beta * (a - old0[j]), b + beta * (b - old1[j]), alpha, &p0[j], &p1[j])
        old0[j], old1[j] = a, b


def extrapolate(
    real[:, :, ::1] p, real[:, :, ::1] old, double beta, double alpha,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Set `p` to p + β(p − old), projected on the disc, and `old` to what `p` was."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            extrapolate_row(
                &p[0, i, 0], &p[1, i, 0], &old[0, i, 0], &old[1, i, 0], <real>beta, <real>alpha,
                p.shape[2],
            )
