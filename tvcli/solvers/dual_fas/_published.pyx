"""The paper's smoother: lexicographic line Gauss-Seidel, with each line solved by Newton's method.

It solves A(p) = r, where A(p) = mass·p − diffusion·Δp − ∇div p + γ·max(0, 1 − α/|p|)·p. Lines run
along the last axis; `a` is the component along a line and `c` the one across it.
"""

from tvcli.solvers.simd cimport fabs, larger, root

# A line is solved once a Newton step is below this share of α. A single step is not enough: it
# leaves p outside the disc, and γ times that excess would be nearly all of the residual.
cdef double NEWTON_TOLERANCE = 1e-6
cdef enum:
    MOST_NEWTON_STEPS = 100


cdef struct Line:
    # These are one component on a line and on its two neighbours, each with a zero at both ends.
    double *before
    double *here
    double *after


cdef struct Block:
    # After elimination, a pixel's step is y plus the inverse pivot C times the next pixel's pull.
    double y_a, y_c, c_aa, c_ac, c_cc


def smooth(
    const double[:, :, ::1] r, double[:, :, ::1] padded, double mass, double diffusion,
    double gamma, double alpha, double[:, ::1] scratch, Py_ssize_t start, Py_ssize_t stop,
):
    """Solve lines `start` to `stop` of p in turn. `padded` holds p inside a border of zeros.

    `scratch` has five samples for each pixel of a line.
    """
    cdef Py_ssize_t i
    cdef Line a, c
    with nogil:
        for i in range(start, stop):
            c = Line(&padded[0, i, 1], &padded[0, i + 1, 1], &padded[0, i + 2, 1])
            a = Line(&padded[1, i, 1], &padded[1, i + 1, 1], &padded[1, i + 2, 1])
            for _ in range(MOST_NEWTON_STEPS):
                if NEWTON_TOLERANCE * alpha >= newton_step(
                    a, c, &r[1, i, 0], &r[0, i, 0], mass, diffusion, gamma, alpha,
                    i == r.shape[1] - 1, <Block *>&scratch[0, 0], r.shape[2],
                ):
                    break


cdef double newton_step(
    Line a, Line c, const double *r_along, const double *r_across, double mass, double diffusion,
    double gamma, double alpha, bint is_last, Block *blocks, Py_ssize_t n,
) noexcept nogil:
    """Take one semismooth Newton step on a line, and return the largest change that it made."""
    cdef Py_ssize_t j
    cdef Block last
    cdef double diagonal = 2 + mass + 4 * diffusion, link = 1 + diffusion, longest = 0
    cdef double div, r_a, r_c, s_aa, s_ac, s_cc, norm, bending, normal, t_a, t_c, inverse
    cdef double step_a, step_c, pull_a, pull_c
    last = Block(0, 0, 0, 0, 0)
    for j in range(n):
        # r is the residual of the linear part, and S is its Schur complement.
        div = divergence(a.here, c.before, c.here, j)
        r_a = r_along[j] + divergence(a.here, c.before, c.here, j + 1) - div
        r_c = r_across[j] + divergence(a.after, c.here, c.after, j) - div
        r_a += diffusion * laplacian(a, j) - mass * a.here[j] + link * last.y_a
        r_c += diffusion * laplacian(c, j) - mass * c.here[j]
        r_c += last.y_a + diffusion * last.y_c
        s_aa = diagonal - link * link * last.c_aa
        s_ac = 1 - link * (last.c_aa + diffusion * last.c_ac)
        s_cc = diagonal - last.c_aa - diffusion * (2 * last.c_ac + diffusion * last.c_cc)

        # Outside the disc the penalty adds bending·I + normal·nnᵀ to the Jacobian.
        norm = root(a.here[j] * a.here[j] + c.here[j] * c.here[j])
        bending = normal = t_a = t_c = 0
        if norm > alpha:
            bending, normal = gamma * (norm - alpha) / norm, gamma * alpha / norm
            t_a, t_c = -c.here[j] / norm, a.here[j] / norm
        r_a -= bending * a.here[j]
        r_c -= bending * c.here[j]
        s_aa += bending
        s_cc += bending

        # The normal term is kept apart, since it would round away the rest of the determinant.
        last = Block(0, 0, 0, 0, 0)
        if j < n - 1 and not is_last:
            inverse = 1 / (
                s_aa * s_cc - s_ac * s_ac
                + normal * (s_aa * t_a * t_a + 2 * s_ac * t_a * t_c + s_cc * t_c * t_c)
            )
            last.c_aa = (s_cc + normal * t_a * t_a) * inverse
            last.c_ac = (normal * t_a * t_c - s_ac) * inverse
            last.c_cc = (s_aa + normal * t_c * t_c) * inverse
        elif j < n - 1:
            last.c_aa = 1 / (s_aa + normal)
        elif not is_last:
            last.c_cc = 1 / (s_cc + normal)
        last.y_a = last.c_aa * r_a + last.c_ac * r_c
        last.y_c = last.c_ac * r_a + last.c_cc * r_c
        blocks[j] = last

    step_a = step_c = 0
    for j in range(n - 1, -1, -1):
        pull_a, pull_c = link * step_a + step_c, diffusion * step_c
        step_a = blocks[j].y_a + blocks[j].c_aa * pull_a + blocks[j].c_ac * pull_c
        step_c = blocks[j].y_c + blocks[j].c_ac * pull_a + blocks[j].c_cc * pull_c
        a.here[j] += step_a
        c.here[j] += step_c
        longest = larger(longest, larger(fabs(step_a), fabs(step_c)))
    return longest


cdef inline double divergence(
    const double *a, const double *c_before, const double *c, Py_ssize_t j
) noexcept nogil:
    return (a[j] - a[j - 1]) + (c[j] - c_before[j])


cdef inline double laplacian(Line p, Py_ssize_t j) noexcept nogil:
    return p.before[j] + p.after[j] + p.here[j - 1] + p.here[j + 1] - 4 * p.here[j]
