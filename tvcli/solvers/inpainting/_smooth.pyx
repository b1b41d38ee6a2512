"""Relaxation for the smooth fill."""

from tvcli.solvers.simd cimport real


cdef inline real cross(const real *p, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return (p[a] + p[-a]) + (p[b] + p[-b])


cdef inline real laplacian(const real[:, ::1] u, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """The sum of the differences to those neighbours that exist."""
    return (
        u[max(i - 1, 0), j] + u[min(i + 1, u.shape[0] - 1), j]
        + u[i, max(j - 1, 0)] + u[i, min(j + 1, u.shape[1] - 1)] - <real>4 * u[i, j]
    )


def relax(
    real[:, ::1] u, const int[::1] rows, const int[::1] columns, double tension,
    double factor, Py_ssize_t sweeps,
):
    """Over-relax Δ²u − tension·Δu = 0 by `factor` at the listed pixels, in their order."""
    cdef Py_ssize_t k, i, j, height = u.shape[0], width = u.shape[1]
    cdef real residual, centre, count
    cdef real *p
    cdef real near = <real>(8 + tension), step = <real>(factor / (20 + 4 * tension))
    cdef real keep = <real>(1 - factor)
    with nogil:
        for _ in range(sweeps):
            for k in range(rows.shape[0]):
                i, j = rows[k], columns[k]
                p = &u[i, j]
                if 1 < i < height - 2 and 1 < j < width - 2:
                    p[0] = keep * p[0] + step * (
                        near * cross(p, width, 1)
                        - <real>2 * cross(p, width + 1, width - 1)
                        - cross(p, 2 * width, 2)
                    )
                    continue
                count = (i > 0) + (i < height - 1) + (j > 0) + (j < width - 1)
                centre = laplacian(u, i, j)
                residual = (
                    laplacian(u, max(i - 1, 0), j) + laplacian(u, min(i + 1, height - 1), j)
                    + laplacian(u, i, max(j - 1, 0)) + laplacian(u, i, min(j + 1, width - 1))
                    - <real>(4 + tension) * centre
                )
                p[0] -= <real>factor * residual / (count * (count + <real>(1 + tension)))
