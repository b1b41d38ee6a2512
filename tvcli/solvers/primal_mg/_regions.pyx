"""The paper's local minimisation: the best constant to add on a pixel, a block or a patch.

As in its equation (33), adding c on a region of m pixels with mean residual w changes J by
α·Σ s·√((c − a)² + b) + m/2·(c − w)², up to a constant. Each term (a, b, s) comes from a
difference that crosses the region's border.
"""

from tvcli.solvers.simd cimport fabs, sqrt

cdef enum:
    MOST_STEPS = 20

cdef struct Term:
    double a, b, s

cdef struct LocalEnergy:
    Term *terms
    Py_ssize_t count
    double alpha, gamma, m, w

cdef struct Point:
    double c, value, slope, richardson, newton


cdef inline void add(LocalEnergy *f, double a, double b, double s) noexcept nogil:
    f.terms[f.count] = Term(a, b, s)
    f.count += 1


cdef inline void add_pair(
    LocalEnergy *f, double h, double v, bint h_moves, bint v_moves, bint anisotropic
) noexcept nogil:
    """Add the norm of (h, v), where c is taken from each part that moves."""
    if h_moves and v_moves and not anisotropic:
        add(f, (h + v) / 2, (h - v) * (h - v) / 4, sqrt(2))
        return
    if h_moves:
        add(f, h, 0 if anisotropic else v * v, 1)
    if v_moves:
        add(f, v, 0 if anisotropic else h * h, 1)


cdef inline void add_member(
    LocalEnergy *f, const double *u, const int *label, Py_ssize_t i, Py_ssize_t j, Py_ssize_t rows,
    Py_ssize_t n, bint anisotropic,
) noexcept nogil:
    """Add the terms of pixel (i, j), at which `u` and `label` point, and of those before it."""
    cdef Py_ssize_t down = n if i + 1 < rows else 0, right = j + 1 < n, left = -1
    cdef double h = u[down] - u[0], v = u[right] - u[0]
    cdef bint cuts_down = label[down] != label[0], cuts_right = label[right] != label[0]
    add_pair(f, h, v, cuts_down, cuts_right, anisotropic)
    # An outside pixel's term changes if the pixel below it or right of it moves. Where both do,
    # the one below adds it.
    if i and label[-n] != label[0]:
        add_pair(
            f, u[-n] - u[0], u[-n] - u[right - n], True, label[right - n] == label[0], anisotropic
        )
    if j and label[left] != label[0] and label[down + left] != label[0]:
        add_pair(f, u[left] - u[down + left], u[left] - u[0], False, True, anisotropic)


cdef Point evaluate(const LocalEnergy *f, double c) noexcept nogil:
    """The local energy, smoothed by γ, with its slope and the curvatures of Appendix 1."""
    cdef Point at = Point(c, f.m * c * (c / 2 - f.w), f.m * (c - f.w), f.m, f.m)
    cdef double d, square, weight
    cdef Py_ssize_t k
    for k in range(f.count):
        d = c - f.terms[k].a
        square = d * d + f.terms[k].b + f.gamma
        weight = f.alpha * f.terms[k].s / sqrt(square)
        at.value += weight * square
        at.slope += weight * d
        at.richardson += weight
        at.newton += weight * (f.terms[k].b + f.gamma) / square
    return at


cdef double minimise(const LocalEnergy *f, bint newton) noexcept nogil:
    cdef Point at = evaluate(f, 0), trial
    cdef double step
    for _ in range(MOST_STEPS):
        step = at.slope / at.richardson
        if fabs(step) <= 1e-4 * fabs(at.c):
            break
        if newton:
            # Newton's method can jump from side to side of a kink, so its step is kept only if it
            # gains as much as Richardson's is sure to.
            trial = evaluate(f, at.c - at.slope / at.newton)
            if trial.value <= at.value - step * at.slope / 2:
                at = trial
                continue
        at = evaluate(f, at.c - step)
    return at.c


cdef double change(const LocalEnergy *f, double c) noexcept nogil:
    """The change in J itself, without γ, that adding c makes."""
    cdef double tv = 0, a, b
    cdef Py_ssize_t k
    for k in range(f.count):
        a, b = f.terms[k].a, f.terms[k].b
        tv += f.terms[k].s * (sqrt((c - a) * (c - a) + b) - sqrt(a * a + b))
    return f.alpha * tv + f.m * c * (c / 2 - f.w)


def list_pixels(const int[:, ::1] labels, int[::1] heads, int[::1] following):
    """Link each region's pixels into a list. `heads` starts as −1, which also ends a list."""
    cdef const int *label = &labels[0, 0]
    cdef Py_ssize_t pixel
    with nogil:
        for pixel in range(following.shape[0] - 1, -1, -1):
            following[pixel] = heads[label[pixel]]
            heads[label[pixel]] = <int>pixel


def smooth(
    const double[:, ::1] z, double[:, ::1] u, const int[:, ::1] labels, const int[::1] heads,
    const int[::1] following, double alpha, double gamma, bint anisotropic, bint newton,
    double[:, ::1] terms,
):
    """Move the region that starts at each of `heads`, in turn. Return the change in J.

    `terms` is room for two terms a pixel.
    """
    cdef LocalEnergy f = LocalEnergy(<Term *>&terms[0, 0], 0, alpha, gamma, 0, 0)
    cdef const double *data = &z[0, 0]
    cdef const int *label = &labels[0, 0]
    cdef double *image = &u[0, 0]
    cdef Py_ssize_t region
    cdef int pixel, n = <int>u.shape[1]
    cdef double c, gain, total = 0
    with nogil:
        for region in range(heads.shape[0]):
            f.count = 0
            f.m = f.w = 0
            pixel = heads[region]
            while pixel >= 0:
                f.m += 1
                f.w += data[pixel] - image[pixel]
                add_member(
                    &f, image + pixel, label + pixel, pixel // n, pixel % n, u.shape[0], n,
                    anisotropic,
                )
                pixel = following[pixel]
            f.w /= f.m
            c = minimise(&f, newton)
            gain = change(&f, c)
            # The paper's (35) says that J never rises, but smoothing by γ could raise it slightly.
            if gain < 0:
                total += gain
                pixel = heads[region]
                while pixel >= 0:
                    image[pixel] += c
                    pixel = following[pixel]
    return total
