"""The paper's smoothers, which visit each box in reading order: a cell and the faces after it.

`w` is laid out as in `_sweeps`. `rhs` is the right side of the equations of ω, or None for zero.
Rows start to stop must follow the rows before them, so these kernels run on one thread.

As in (2.10), the flux through a face is split as D·a + E, where the smoothers take E explicitly.
With `averages`, D and E include the component of ω along the face, which is the mean (2.8) of the
four nearest faces of the other axis. Without, a face uses only its own ω.
"""

from tvcli.solvers.curvature.faces cimport length, tangent
from tvcli.solvers.simd cimport real

cdef enum:
    # These index the values at a face.
    A, G, D, E, VALUES

cdef enum:
    # These are where the values of each of a cell's faces begin.
    DOWN = 0
    RIGHT = VALUES
    UP = 2 * VALUES
    LEFT = 3 * VALUES


cdef inline void face(
    const real *u, const real *w, int axis, Py_ssize_t i, Py_ssize_t j, Py_ssize_t m, Py_ssize_t n,
    real beta, bint averages, real *out,
) noexcept nogil:
    """Set `out` to a, g, D and E on the face after cell (i, j). The boundary has no flux."""
    if (j < 0 or j == n - 1) if axis else (i < 0 or i == m - 1):
        out[A] = out[D] = out[E] = 0
        out[G] = 1
        return
    cdef Py_ssize_t across = 1 if axis else n, cell = i * n + j
    cdef Py_ssize_t back = n * (i > 0) if axis else j > 0
    cdef Py_ssize_t on = n * (i < m - 1) if axis else j < n - 1
    cdef const real *other = w + (1 - axis) * m * n + cell
    cdef real own = w[axis * m * n + cell], along = 0
    if averages:
        along = other[0] + other[across]
        if back:
            along += other[-back] + other[across - back]
        along *= <real>0.25
    u += cell
    cdef real a = u[across] - u[0]
    cdef real t = tangent(u[on] - u[-back], u[across + on] - u[across - back])
    cdef real g = length(a, t, beta)
    out[A], out[G] = a, g
    out[D] = <real>1 + own * own + along * along
    out[E] = -(a * own + t * along) / g * a - g * own


cdef inline void cell_faces(
    const real *u, const real *w, Py_ssize_t i, Py_ssize_t j, Py_ssize_t m, Py_ssize_t n,
    real beta, bint averages, real *out,
) noexcept nogil:
    """Set the values on the four faces of cell (i, j)."""
    face(u, w, 0, i, j, m, n, beta, averages, out + DOWN)
    face(u, w, 1, i, j, m, n, beta, averages, out + RIGHT)
    face(u, w, 0, i - 1, j, m, n, beta, averages, out + UP)
    face(u, w, 1, i, j - 1, m, n, beta, averages, out + LEFT)


cdef inline real explicit_divergence(const real *v) noexcept nogil:
    return (v[DOWN + E] - v[UP + E]) + (v[RIGHT + E] - v[LEFT + E])


cdef inline real implicit_divergence(const real *v) noexcept nogil:
    return (v[DOWN + D] * v[DOWN + A] - v[UP + D] * v[UP + A]) + (
        v[RIGHT + D] * v[RIGHT + A] - v[LEFT + D] * v[LEFT + A]
    )


cdef inline void relax_faces(
    const real *u, real *w1, real *w2, const real *rhs, real g1, real g2, real ell, Py_ssize_t up,
    Py_ssize_t down, Py_ssize_t right,
) noexcept nogil:
    """Solve the last two rows of (2.12). `down` and `right` are zero where there is no such face.

    `up` is the offset of the ω₁ above, which for the first row is the last row's zero.
    """
    cdef real div = w1[0] - w1[up] + w2[0] - (w2 - 1)[0]
    cdef real r1 = 0, r2 = 0, coupling = ell if down and right else 0
    cdef real d1 = g1 * g1 + ell + ell, d2 = g2 * g2 + ell + ell
    if down:
        r1 = g1 * (u[down] - u[0] - g1 * w1[0])
        r1 += ell * (w1[down] - w1[0] + w2[down] - w2[down - 1] - div)
        r1 += rhs[0] if rhs else 0
    if right:
        r2 = g2 * (u[1] - u[0] - g2 * w2[0])
        r2 += ell * (w1[1] - w1[up + 1] + w2[1] - w2[0] - div)
        r2 += rhs[w2 - w1] if rhs else 0
    cdef real share = coupling / d1
    cdef real change = (r2 - share * r1) / (d2 - share * coupling)
    w2[0] += change
    w1[0] += r1 / d1 - share * change


def local_sweep(
    const real[:, ::1] f, real[:, ::1] u, real[:, :, ::1] w, const real[:, :, ::1] rhs, real ell,
    real gamma, real beta, bint averages, real step, int zeta, int eta, Py_ssize_t start,
    Py_ssize_t stop,
):
    """LGS: at each box, renew E `zeta` times, and for each of those renew D and g `eta` times.

    u moves by `step` times its change.
    """
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, j
    cdef bint has_rhs = rhs is not None
    cdef real v[4 * VALUES]
    cdef real explicit = 0, divergence, diagonal
    cdef int update
    with nogil:
        for i in range(start, stop):
            for j in range(n):
                for update in range(zeta * eta):
                    cell_faces(&u[0, 0], &w[0, 0, 0], i, j, m, n, beta, averages, &v[0])
                    if update % eta == 0:
                        explicit = explicit_divergence(&v[0])
                    divergence = implicit_divergence(&v[0]) + explicit
                    diagonal = <real>1 + gamma * (
                        v[DOWN + D] + v[RIGHT + D] + v[UP + D] + v[LEFT + D]
                    )
                    u[i, j] += step * (f[i, j] - u[i, j] + gamma * divergence) / diagonal
                    relax_faces(
                        &u[i, j], &w[0, i, j], &w[1, i, j], &rhs[0, i, j] if has_rhs else NULL,
                        v[DOWN + G], v[RIGHT + G], ell, -n if i else (m - 1) * n,
                        n * (i < m - 1), j < n - 1,
                    )


def cell_residual(
    const real[:, ::1] f, const real[:, ::1] u, const real[:, :, ::1] w, real gamma, real beta,
    bint averages, real[:, ::1] out, Py_ssize_t start, Py_ssize_t stop,
):
    """Set `out` to the residual of the equation of u."""
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, j
    cdef real v[4 * VALUES]
    with nogil:
        for i in range(start, stop):
            for j in range(n):
                cell_faces(&u[0, 0], &w[0, 0, 0], i, j, m, n, beta, averages, &v[0])
                out[i, j] = f[i, j] - u[i, j] + gamma * (
                    implicit_divergence(&v[0]) + explicit_divergence(&v[0])
                )


def freeze(
    const real[:, ::1] f, const real[:, ::1] u, const real[:, :, ::1] w, real gamma, real beta,
    bint averages, real[:, :, ::1] work, Py_ssize_t start, Py_ssize_t stop,
):
    """Set work[:2] to C = γD, work[2:4] to g and work[4] to f₁, for `global_sweep`."""
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, j
    cdef real down[VALUES]
    cdef real right[VALUES]
    cdef real left
    with nogil:
        if start == 0:
            for j in range(n):
                work[4, 0, j] = f[0, j]
        for i in range(start, stop):
            left = 0
            for j in range(n):
                face(&u[0, 0], &w[0, 0, 0], 0, i, j, m, n, beta, averages, &down[0])
                face(&u[0, 0], &w[0, 0, 0], 1, i, j, m, n, beta, averages, &right[0])
                work[0, i, j], work[2, i, j] = gamma * down[D], down[G]
                work[1, i, j], work[3, i, j] = gamma * right[D], right[G]
                work[4, i, j] += gamma * (down[E] + (right[E] - left))
                left = right[E]
                if i < m - 1:
                    work[4, i + 1, j] = f[i + 1, j] - gamma * down[E]


def global_sweep(
    real[:, ::1] u, real[:, :, ::1] w, const real[:, :, ::1] rhs, real ell,
    const real[:, :, ::1] work, Py_ssize_t start, Py_ssize_t stop,
):
    """GGS: one sweep over the linear system (2.11) that `freeze` left in `work`."""
    cdef Py_ssize_t m = u.shape[0], n = u.shape[1], i, j, up, down, left, right
    cdef bint has_rhs = rhs is not None
    cdef real *p
    cdef real C_up, C_down, C_left, C_right
    with nogil:
        for i in range(start, stop):
            up, down = n * (i > 0), n * (i < m - 1)
            for j in range(n):
                left, right = j > 0, j < n - 1
                p = &u[i, j]
                C_up, C_down = work[0, (i or m) - 1, j], work[0, i, j]
                C_left, C_right = work[1, i, (j or n) - 1], work[1, i, j]
                p[0] = (
                    work[4, i, j] + C_up * p[-up] + C_down * p[down] + C_right * p[right]
                    + C_left * p[-left]
                ) / (<real>1 + C_up + C_down + C_left + C_right)
                relax_faces(
                    p, &w[0, i, j], &w[1, i, j], &rhs[0, i, j] if has_rhs else NULL, work[2, i, j],
                    work[3, i, j], ell, -n if up else (m - 1) * n, down, right,
                )
