"""Line Gauss-Seidel with one semismooth Newton step a line, for the problem of a `DualLevel`.

Lines of one parity share no pixel, and the copy of a tile holds them side by side. So each step
of their recurrence is one vector operation, and one routine serves both axes. Within a tile, `a`
is the component of p along the line and `c` the one across it. `free_a` and `free_c` are 0 where
that component crosses the image's edge and must stay zero, and 1 elsewhere.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from tvcli.solvers.avx512 cimport vectorised
from tvcli.solvers.dual_fas.tile cimport (
    EVEN, LANES, ODD, PLANE, ROW, SIDE, Window, copy_in, copy_out, inlined, prefetch, window,
)
from tvcli.solvers.simd cimport larger, real, root
from tvcli.solvers.tv.ball cimport shrinkage

# These are the offsets of the planes in the copy of a tile.
cdef enum:
    Z = 0
    A = PLANE
    C = 2 * PLANE
    F_A = 3 * PLANE
    F_C = 4 * PLANE
    W_A = 5 * PLANE
    W_C = 6 * PLANE
    PLANES = 7 * PLANE

# These are the offsets in the Newton system at one pixel of each line.
cdef enum:
    G_A = 0  # G is the residual.
    G_C = LANES
    S_A = 2 * LANES  # S is the diagonal of the matrix.
    S_C = 3 * LANES
    N_A = 4 * LANES  # N is the circle's normal where the bound is active, and zero elsewhere.
    N_C = 5 * LANES
    BENDING = 6 * LANES  # This is the stiffness that the circle adds along its tangent.
    INACTIVE = 7 * LANES  # This is 0 where the bound is active, and 1 elsewhere.
    NEWTON = 8 * LANES

# Elimination leaves two vectors for each pixel. Its step is y + b·v, where b is not yet known.
cdef enum:
    Y_A = 0
    Y_C = LANES
    V_A = 2 * LANES
    V_C = 3 * LANES
    FACTORS = 4 * LANES

# This is added to the diagonal of each Newton system. Without it a step travels the whole line,
# far beyond where the active set is right, and large weights diverge. With it a step fades within
# a few pixels, so that nothing is lost by cutting the lines at the tiles' edges.
cdef double EPSILON = 0.1

TILE = SIDE
DAMPING = EPSILON


cdef inline inlined find_residual(
    const real *own, const real *side, real free_a, const real *free_c, real *newton,
    Py_ssize_t lanes,
) noexcept nogil:
    """Set g = ∇(z + div p) at one pixel of each line. side[k] and side[k + 1] flank own[k]."""
    cdef real a, c, u, ahead, aside
    cdef Py_ssize_t k
    for k in range(lanes):
        a, c = own[A + k], own[C + k]
        u = own[Z + k] + (a - own[A - ROW + k]) + (c - side[C + k])
        ahead = own[Z + ROW + k] + (own[A + ROW + k] - a) + (own[C + ROW + k] - side[C + ROW + k])
        aside = side[Z + k + 1] + (side[A + k + 1] - side[A - ROW + k + 1]) + (side[C + k + 1] - c)
        newton[G_A + k] = free_a * (ahead - u)
        newton[G_C + k] = free_c[k] * (aside - u)


cdef inline inlined add_load(
    const real *own, real free_a, const real *free_c, real *newton, Py_ssize_t lanes
) noexcept nogil:
    """Add f − w·p to the residual, and w to the diagonal."""
    cdef Py_ssize_t k
    for k in range(lanes):
        newton[G_A + k] += free_a * (own[F_A + k] - own[W_A + k] * own[A + k])
        newton[G_C + k] += free_c[k] * (own[F_C + k] - own[W_C + k] * own[C + k])
        newton[S_A + k] = <real>(2 + EPSILON) + own[W_A + k]
        newton[S_C + k] = <real>(2 + EPSILON) + own[W_C + k]


cdef inline inlined find_active(
    const real *own, real alpha, real *newton, Py_ssize_t lanes
) noexcept nogil:
    """The bound is active where q = p + g/2 leaves the disc, and there p goes to αq/|q|."""
    cdef real q_a, q_c, norm, inverse, curvature = <real>2 / alpha
    cdef Py_ssize_t k
    for k in range(lanes):
        q_a = own[A + k] + <real>0.5 * newton[G_A + k]
        q_c = own[C + k] + <real>0.5 * newton[G_C + k]
        norm = root(q_a * q_a + q_c * q_c)
        inverse = <real>1 / norm if norm > alpha else <real>0
        newton[N_A + k], newton[N_C + k] = q_a * inverse, q_c * inverse
        newton[BENDING + k] = larger(norm - alpha, <real>0) * curvature
        newton[INACTIVE + k] = <real>0 if norm > alpha else <real>1


cdef inline inlined eliminate_unbounded(
    const real *newton, real free_a, const real *free_c, const real *previous, real *factors,
    Py_ssize_t lanes,
) noexcept nogil:
    """Do one pixel of the forward pass of block elimination. S is the Schur complement."""
    cdef real s_aa, s_ac, s_cc, r_a, r_c, inverse
    cdef Py_ssize_t k
    for k in range(lanes):
        s_aa = newton[S_A + k] - previous[V_A + k]
        s_cc = newton[S_C + k] - previous[V_A + k]
        s_ac = free_a * free_c[k] * (<real>1 - previous[V_A + k])
        r_a = free_a * (newton[G_A + k] + previous[Y_A + k])
        r_c = free_c[k] * (newton[G_C + k] + previous[Y_A + k])
        inverse = <real>1 / (s_aa * s_cc - s_ac * s_ac)
        factors[Y_A + k] = (s_cc * r_a - s_ac * r_c) * inverse
        factors[Y_C + k] = (s_aa * r_c - s_ac * r_a) * inverse
        factors[V_A + k] = free_a * s_cc * inverse
        factors[V_C + k] = -s_ac * inverse


cdef inline inlined eliminate(
    const real *own, const real *newton, real free_a, const real *free_c, real alpha,
    const real *previous, real *factors, Py_ssize_t lanes,
) noexcept nogil:
    """Do the same where the bound may be active."""
    cdef real s_aa, s_ac, s_cc, n_a, n_c, d_a, d_c, r_a, r_c, m_aa, m_ac, m_cc, inactive, inverse
    cdef Py_ssize_t k
    for k in range(lanes):
        s_aa = newton[S_A + k] - previous[V_A + k]
        s_cc = newton[S_C + k] - previous[V_A + k]
        s_ac = free_a * free_c[k] * (<real>1 - previous[V_A + k])

        # An active pixel steps by d to the circle, and then only along its tangent.
        n_a, n_c, inactive = newton[N_A + k], newton[N_C + k], newton[INACTIVE + k]
        d_a = alpha * n_a + (inactive - <real>1) * own[A + k]
        d_c = alpha * n_c + (inactive - <real>1) * own[C + k]
        r_a = newton[G_A + k] + previous[Y_A + k] - s_aa * d_a - s_ac * d_c
        r_c = newton[G_C + k] + previous[Y_A + k] - s_ac * d_a - s_cc * d_c

        # M·inverse is the inverse of S: on the tangent if the pixel is active, else on the plane.
        m_aa = n_c * n_c + inactive * s_cc
        m_cc = n_a * n_a + inactive * s_aa
        m_ac = -(n_a * n_c + inactive * s_ac)
        inverse = <real>1 / (
            (newton[BENDING + k] + s_cc * (n_a * n_a)) + (s_aa * m_aa + s_ac * (m_ac - n_a * n_c))
        )
        m_aa *= free_a
        m_cc *= free_c[k]
        factors[Y_A + k] = d_a + (m_aa * r_a + m_ac * r_c) * inverse
        factors[Y_C + k] = d_c + (m_ac * r_a + m_cc * r_c) * inverse
        factors[V_A + k] = m_aa * inverse
        factors[V_C + k] = m_ac * inverse


cdef inline inlined substitute_unbounded(
    real *own, const real *factors, real *b, Py_ssize_t lanes
) noexcept nogil:
    """Do one pixel of the backward pass. `b` is what the pixel after it added to div p."""
    cdef real step_a, step_c
    cdef Py_ssize_t k
    for k in range(lanes):
        step_a = factors[Y_A + k] + b[k] * factors[V_A + k]
        step_c = factors[Y_C + k] + b[k] * factors[V_C + k]
        b[k] = step_a + step_c
        own[A + k] += step_a
        own[C + k] += step_c


cdef inline inlined substitute(
    real *own, const real *factors, real *b, real alpha, Py_ssize_t lanes
) noexcept nogil:
    """Do the same, and project each new p on the disc. The next pixel does not wait for that."""
    cdef real a, c, shrink
    cdef Py_ssize_t k
    for k in range(lanes):
        a = factors[Y_A + k] + b[k] * factors[V_A + k]
        c = factors[Y_C + k] + b[k] * factors[V_C + k]
        b[k] = a + c
        a, c = own[A + k] + a, own[C + k] + c
        shrink = shrinkage(a * a + c * c, alpha)
        own[A + k], own[C + k] = a * shrink, c * shrink


cdef struct Source:
    # These are the arrays that the planes of a tile, from `first` up to `stop`, are copied from.
    const void *planes[7]
    Py_ssize_t first, stop
    # These count bytes: from row to row, and to the next row that is to be fetched.
    Py_ssize_t pitch, ahead
    bint turn


cdef inline inlined fetch_ahead(Source *source, int size) noexcept nogil:
    """Fetch half of a row of the next tile. The processor does not foresee such short rows."""
    cdef Py_ssize_t k
    for k in range(source.first + source.turn, source.stop, 2):
        prefetch(<const char *>source.planes[k] + source.ahead, size)
    source.ahead += source.turn * source.pitch
    source.turn = not source.turn


cdef inline real *aligned(real *room) noexcept nogil:
    """The first address in `room` at which the lines of a tile start on a cache line."""
    return <real *>((<size_t>room + 63) & ~<size_t>63)


cdef inline inlined step_lines(
    real *tile, Window at, int parity, real alpha, bint loaded, Py_ssize_t lanes, Source *source
) noexcept nogil:
    cdef real store[(SIDE + 1) * FACTORS + 16]
    cdef real newton[NEWTON]
    cdef real b[LANES]
    cdef real free_c[LANES]
    cdef real free_a
    cdef real *factors = aligned(&store[0])
    cdef real *own = tile + (ODD if parity else EVEN)
    cdef real *side = tile + (EVEN if parity else ODD - 1)
    cdef Py_ssize_t i
    memset(factors, 0, FACTORS * sizeof(real))
    for i in range(lanes):
        b[i] = 0
        newton[S_A + i] = newton[S_C + i] = <real>(2 + EPSILON)
        free_c[i] = at.right or 2 * i + parity < at.lines - 1
    for i in range(at.length):
        own, side, factors = own + ROW, side + ROW, factors + FACTORS
        fetch_ahead(source, SIDE * sizeof(real))
        free_a = at.after or i < at.length - 1
        find_residual(own, side, free_a, &free_c[0], &newton[0], lanes)
        if loaded:
            add_load(own, free_a, &free_c[0], &newton[0], lanes)
        if alpha < INFINITY:
            find_active(own, alpha, &newton[0], lanes)
            eliminate(own, &newton[0], free_a, &free_c[0], alpha, factors - FACTORS, factors, lanes)
        else:
            eliminate_unbounded(&newton[0], free_a, &free_c[0], factors - FACTORS, factors, lanes)
    for _ in range(at.length):
        if alpha < INFINITY:
            substitute(own, factors, &b[0], alpha, lanes)
        else:
            substitute_unbounded(own, factors, &b[0], lanes)
        own, factors = own - ROW, factors - FACTORS


cdef vectorised solve_lines(
    real *tile, Window at, int parity, real alpha, bint loaded, Source *source
) noexcept nogil:
    """Take one Newton step on each even, or each odd, line of a tile."""
    # The count is rounded up to whole vectors. Lines beyond the image are zero, and stay so.
    cdef Py_ssize_t lanes = ((at.lines + 1 - parity) // 2 + 7) & ~7
    if lanes == LANES:  # With a constant count, the compiler unrolls the loops over the lanes.
        step_lines(tile, at, parity, alpha, loaded, LANES, source)
    else:
        step_lines(tile, at, parity, alpha, loaded, lanes, source)


def smooth(
    real[:, :, ::1] p, const real[:, ::1] z, const real[:, :, ::1] load, double alpha,
    int first_axis, int sweeps, int parity, Py_ssize_t start, Py_ssize_t stop,
):
    """Smooth each tile in the tile rows 2k + `parity`, for k from `start` to `stop`.

    Its sweeps take the axes in turn. None stands for zeros, as `z` or as `load`.
    """
    cdef real room[PLANES + 32]
    cdef real *tile = aligned(&room[ODD]) - <int>ODD
    cdef Py_ssize_t rows = p.shape[1], columns = p.shape[2], k, column, plane
    cdef const void *image
    cdef int sweep, axis
    cdef bint loaded = load is not None
    cdef Source source
    cdef Window at
    source.first, source.stop, source.pitch = z is None, 7 if loaded else 3, p.strides[1]
    source.planes[0] = <const real *>NULL if z is None else &z[0, 0]
    for k in range(source.stop - 1):
        source.planes[1 + k] = &p[k, 0, 0] if k < 2 else <real *>&load[k - 2, 0, 0]
    with nogil:
        if source.first:
            memset(tile, 0, PLANE * sizeof(real))
        for k in range(start, stop):
            for column in range((columns + SIDE - 1) // SIDE):
                for sweep in range(sweeps):
                    axis = (first_axis + sweep) & 1
                    at = window((2 * k + parity) * SIDE, column * SIDE, rows, columns, axis)
                    for plane in range(source.first, source.stop):
                        # After z the planes come in pairs, with the one along the lines first.
                        image = source.planes[((plane - 1) ^ axis) + 1 if plane else 0]
                        copy_in(<const real *>image, tile + plane * PLANE, at)
                    # The next tile's first cache line has come already, with this one's border.
                    source.ahead, source.turn = (at.offset + SIDE) * sizeof(real) + 64, 0
                    solve_lines(tile, at, 0, <real>alpha, loaded, &source)
                    solve_lines(tile, at, 1, <real>alpha, loaded, &source)
                    copy_out(&tile[A], &p[axis, 0, 0], at)
                    copy_out(&tile[C], &p[1 - axis, 0, 0], at)
