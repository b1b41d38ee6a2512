"""The Hessian penalty of Poisson deconvolution, and the scaled gradient step.

Arrays are flat, and `strides` leads to the next voxel along each axis. `r` and `omega` start with a
margin of `guard` values and end with another, so that no stencil leaves them. Each kernel covers
the voxels from start to stop.
"""

from tvcli.solvers.simd cimport larger, real, root, vectorised
from tvcli.solvers.sums cimport BLOCK, total


cdef inline real second(const real *r, Py_ssize_t a) noexcept nogil:
    return (r[a] - r[0]) + (r[-a] - r[0])


cdef inline real mixed(const real *r, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return (r[a + b] - r[a]) - (r[b] - r[0])


cdef vectorised weigh_block(
    const real *r, real *omega, const Py_ssize_t *strides, const real *scales, Py_ssize_t axes,
    real softness, double *penalty, Py_ssize_t n,
) noexcept nogil:
    cdef real norms[BLOCK]
    cdef real factor, entry
    cdef Py_ssize_t j, k, m, a, b
    for j in range(n):
        norms[j] = softness
    for k in range(axes):
        a, factor = strides[k], scales[k] * scales[k]
        for j in range(n):
            entry = factor * second(r + j, a)
            norms[j] += entry * entry
        for m in range(k):
            b, factor = strides[m], scales[k] * scales[m]
            for j in range(n):
                entry = factor * mixed(r + j, a, b)
                norms[j] += <real>2 * entry * entry
    for j in range(n):
        entry = root(norms[j])
        norms[j] = entry if omega[j] else <real>0
        omega[j] = <real>1 / entry if omega[j] else <real>0
    penalty[0] += total(norms, n)


def weigh(
    const real[::1] r, real[::1] omega, Py_ssize_t guard, const Py_ssize_t[::1] strides,
    const real[::1] scales, double softness, Py_ssize_t start, Py_ssize_t stop,
):
    """Set omega = 1/√(|Ar|² + softness) wherever it is not zero. Return the sum of those roots."""
    cdef double penalty = 0
    with nogil:
        while start < stop:
            weigh_block(
                &r[guard + start], &omega[guard + start], &strides[0], &scales[0],
                strides.shape[0], <real>softness, &penalty, min(<Py_ssize_t>BLOCK, stop - start),
            )
            start += BLOCK
    return penalty


cdef vectorised differentiate_block(
    const real *r, const real *omega, const Py_ssize_t *strides, const real *scales,
    Py_ssize_t axes, real *slopes, real *curvatures, Py_ssize_t n,
) noexcept nogil:
    """Set slopes = Aᵀ(omega·Ar) and curvatures = |A|ᵀ(omega·|A|1)."""
    cdef real factor
    cdef Py_ssize_t j, k, m, a, b
    for j in range(n):
        slopes[j] = curvatures[j] = 0
    for k in range(axes):
        a, factor = strides[k], scales[k] * scales[k] * scales[k] * scales[k]
        for j in range(n):
            slopes[j] += factor * (
                omega[j - a] * second(r + j - a, a) + omega[j + a] * second(r + j + a, a)
                - <real>2 * omega[j] * second(r + j, a)
            )
            curvatures[j] += <real>4 * factor * (omega[j - a] + omega[j + a] + <real>2 * omega[j])
        for m in range(k):
            b, factor = strides[m], <real>2 * scales[k] * scales[k] * scales[m] * scales[m]
            for j in range(n):
                slopes[j] += factor * (
                    omega[j] * mixed(r + j, a, b)
                    - omega[j - a] * mixed(r + j - a, a, b)
                    - omega[j - b] * mixed(r + j - b, a, b)
                    + omega[j - a - b] * mixed(r + j - a - b, a, b)
                )
                curvatures[j] += (
                    <real>4 * factor * (omega[j] + omega[j - a] + omega[j - b] + omega[j - a - b])
                )


cdef vectorised step_block(
    const real *gradient, const real *sensitivity, const real *r, const real *slopes,
    const real *curvatures, real *u, real *y, real weight, real floor, real momentum,
    real overshoot, Py_ssize_t n,
) noexcept nogil:
    cdef real chain, slope, curvature, moved
    cdef Py_ssize_t j
    for j in range(n):
        chain = <real>0.5 / r[j]
        slope = gradient[j] + weight * chain * slopes[j]
        curvature = sensitivity[j] / y[j] + weight * chain * chain * curvatures[j]
        moved = larger(y[j] - slope / curvature, larger(<real>0.2 * y[j], floor))
        y[j] = larger(
            moved + momentum * (moved - u[j]) + overshoot * (moved - y[j]), <real>0.5 * moved
        )
        u[j] = moved


def step(
    const real[::1] r, const real[::1] omega, Py_ssize_t guard, const Py_ssize_t[::1] strides,
    const real[::1] scales, const real[::1] gradient, const real[::1] sensitivity, real[::1] u,
    real[::1] y, double weight, double floor, double momentum, double overshoot,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Set u to a scaled gradient step from y, and y to the extrapolation of u.

    `gradient` is that of the data term, and `sensitivity` is KᵀM.
    """
    cdef real slopes[BLOCK]
    cdef real curvatures[BLOCK]
    cdef Py_ssize_t n
    with nogil:
        while start < stop:
            n = min(<Py_ssize_t>BLOCK, stop - start)
            differentiate_block(
                &r[guard + start], &omega[guard + start], &strides[0], &scales[0],
                strides.shape[0], &slopes[0], &curvatures[0], n,
            )
            step_block(
                &gradient[start], &sensitivity[start], &r[guard + start], &slopes[0],
                &curvatures[0], &u[start], &y[start], <real>weight, <real>floor, <real>momentum,
                <real>overshoot, n,
            )
            start += BLOCK
