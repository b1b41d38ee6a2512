"""One Euler stage E of u_t = S − λ·G·r.

S is the curvature term, by central differences. G is |∇u|, by Roe's upwind differences.
r = w − v0 is the gradient of the fit, with w = KᵀKu and v0 = Kᵀf.
"""

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.simd cimport larger, magnitude, real, root, smaller

# These are the fields of scheme.StageSettings.
cdef struct StageSettings:
    int order
    double lambda_
    double beta
    double floor
    double cutoff
    double dt
    double courant
    double low
    double high


cdef inline Py_ssize_t mirrored(Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    """The index that reflection gives to line i, which is at most two beyond either end."""
    return min(max(i, -1 - i), 2 * n - 1 - i) if n > 1 else 0


cdef vectorised reconstruct(
    const real *before, const real *first, const real *second, const real *after, int order,
    real *at_first, real *at_second, Py_ssize_t n,
) noexcept nogil:
    """The derivative at both ends of each interval from `first` to `second`."""
    cdef real v, dl, dr, d, left, right, share, h, hh, even, odd
    cdef Py_ssize_t j
    if order == 1:
        for j in range(n):
            at_first[j] = at_second[j] = second[j] - first[j]
    elif order == 2:
        for j in range(n):
            v = second[j] - first[j]
            dl, dr = v - (first[j] - before[j]), (after[j] - second[j]) - v
            d = larger(smaller(dl, dr), smaller(larger(dl, dr), <real>0))  # minmod
            at_first[j], at_second[j] = v - <real>0.5 * d, v + <real>0.5 * d
    else:
        for j in range(n):
            v = second[j] - first[j]
            dl, dr = v - (first[j] - before[j]), (after[j] - second[j]) - v
            left, right = magnitude(dl), magnitude(dr)
            share = <real>1 / (left + right + <real>1e-30)
            d = (dl * right + dr * left) * share  # harmod
            # The hyperbola's ends lie d·η(±2h) from v. As |h| < 0.42, a short series stands in
            # for the logarithm in η. Its last terms are fitted, for an error of at most 1e-4.
            h = root(<real>2 * larger(left, right) * share) - <real>1
            h = h if right > left else -h
            hh = h * h
            even = <real>0.5 + hh * (<real>0.5 + hh * (<real>0.49 + hh * <real>0.657))
            odd = h * (<real>(1 / 3.) + hh * (<real>0.3923 + hh * <real>0.5597))
            at_first[j], at_second[j] = v - d * (even - odd), v + d * (even + odd)


cdef inline real upwind(real left, real right, real r) noexcept nogil:
    return left if (left + right) * r > 0 else right


cdef vectorised advance_row(
    const real *u, const real *above, const real *below, const real *across, const real *w,
    const real *v0, const real *gain, const real *xl, const real *xr, const real *yl,
    const real *yr, const StageSettings *s, real *out, Py_ssize_t n,
) noexcept nogil:
    cdef real lambda_ = s.lambda_, beta = s.beta, floor = s.floor, cutoff = s.cutoff
    cdef real dt = s.dt, courant = s.courant
    cdef real gx, gy, gxx, gyy, gxy, squared, inverse, S, r, ux, uy, G, drift, steepest, stiffness
    cdef Py_ssize_t j
    for j in range(n):
        gx, gy = <real>0.5 * (u[j + 1] - u[j - 1]), <real>0.5 * across[j]
        gxx = (u[j + 1] - u[j]) - (u[j] - u[j - 1])
        gyy = (below[j] - u[j]) - (u[j] - above[j])
        gxy = <real>0.25 * (across[j + 1] - across[j - 1])
        squared = gx * gx + gy * gy
        inverse = <real>1 / (squared + beta)
        S = (gxx * (gy * gy + beta) - <real>2 * gxy * gx * gy + gyy * (gx * gx + beta)) * inverse
        S = S if squared >= cutoff else <real>0

        r = w[j] - v0[j]
        ux, uy = upwind(xl[j], xr[j], r), upwind(yl[j], yr[j], r)
        G = root(ux * ux + uy * uy + floor)

        # The stiffness bounds this row of the Jacobian: 8 for diffusion, `drift` for the way S
        # depends on ∇u, then convection and reaction. The reaction takes the steeper side,
        # because the upwind side changes whenever r crosses zero.
        drift = magnitude((gyy - S) * gx - gxy * gy) + magnitude((gxx - S) * gy - gxy * gx)
        steepest = root(
            larger(xl[j] * xl[j], xr[j] * xr[j]) + larger(yl[j] * yl[j], yr[j] * yr[j]) + floor
        )
        stiffness = (
            <real>8 + <real>2 * drift * inverse
            + lambda_ * (<real>2.2 * magnitude(r) + gain[j] * steepest)
        )
        out[j] = smaller(dt, courant / stiffness) * (S - lambda_ * G * r)


cdef vectorised blend_row(
    const real *u, const real *base, real keep, real low, real high, real *out, Py_ssize_t n
) noexcept nogil:
    """Turn the increments in `out` into the stage's result."""
    cdef Py_ssize_t j
    for j in range(n):
        out[j] = base[j] + (<real>1 - keep) * ((u[j] - base[j]) + out[j])
        out[j] = low if out[j] < low else high if out[j] > high else out[j]


cdef vectorised pad_rows(
    const real *above, const real *row, const real *below, real *line, real *across, Py_ssize_t n
) noexcept nogil:
    """Copy a row, and the difference across it, into lines with mirrored margins of two."""
    cdef Py_ssize_t j, side
    for j in range(n):
        line[j], across[j] = row[j], below[j] - above[j]
    for side in range(2):
        for j in range(side * (n + 2) - 2, side * (n + 2)):
            line[j], across[j] = line[mirrored(j, n)], across[mirrored(j, n)]


def stage(
    const real[:, ::1] u, const real[:, ::1] w, const real[:, ::1] v0, const real[:, ::1] gain,
    const real[:, ::1] base, double keep, StageSettings settings, real[:, ::1] out,
    real[:, ::1] lines, Py_ssize_t start, Py_ssize_t stop,
):
    """Set out = keep·base + (1 − keep)·E(u), on rows start to stop.

    `gain` bounds KᵀK at each pixel, and may be one row for all. `lines` is room for seven rows,
    each four longer than those of u.
    """
    cdef Py_ssize_t i, rows = u.shape[0], n = u.shape[1]
    cdef real *line = &lines[0, 2]
    cdef real *across = &lines[1, 2]
    cdef real *xl = &lines[2, 2]
    cdef real *xr = &lines[3, 2]
    cdef real *yl = &lines[4, 2]
    cdef real *yl_below = &lines[5, 2]
    cdef real *yr = &lines[6, 2]
    cdef const real *above
    cdef const real *below
    with nogil:
        for i in range(start - 1, stop):
            above, below = &u[mirrored(i - 1, rows), 0], &u[mirrored(i + 1, rows), 0]
            yl, yl_below = yl_below, yl
            reconstruct(
                above, &u[mirrored(i, rows), 0], below, &u[mirrored(i + 2, rows), 0],
                settings.order, yr, yl_below, n,
            )
            if i < start:  # The row before the first is needed only for its `yl_below`.
                continue
            pad_rows(above, &u[i, 0], below, line, across, n)
            reconstruct(line - 2, line - 1, line, line + 1, settings.order, xr - 1, xl, n + 1)
            advance_row(
                line, above, below, across, &w[i, 0], &v0[i, 0],
                &gain[min(i, gain.shape[0] - 1), 0], xl, xr, yl, yr, &settings, &out[i, 0], n,
            )
            blend_row(
                line, &base[i, 0], <real>keep, <real>settings.low, <real>settings.high,
                &out[i, 0], n,
            )
