/* One row of an iteration. plane.h includes this once for each width of vector.
 *
 * The general loops are bound by a square root and a division for each pixel. Here the processor's
 * estimate of 1/sqrt, refined by one Newton step, replaces both, and the two halves of an iteration
 * share one loop so that arithmetic and memory traffic overlap.
 *
 * p0 lies along the columns and p2 along the row. `above` is the row of p0 before this one, and
 * p2[-1] is zero. Differences are multiplied by w.
 */

#define LOAD PACKED(loadu)
#define STORE PACKED(storeu)
#define SAME PACKED(set1)
/* Fusing by hand gives a pixel the same rounding in whichever loop it is handled. */
#define FMA PACKED(fmadd)
#define Dual NAMED(Dual)

/* One vector of the dual half, p <- the projection of p + tau grad u on the disc, in three parts.
 * Each part waits long for its results, so the main loop works on three vectors at once. */
typedef struct { Vector p0, p2, root, reciprocal; } Dual;

TARGET static inline Dual NAMED(ascend)(
    Vector u, Vector below, Vector right, Vector p0, Vector p2, float step
) {
    return (Dual){.p0 = FMA(SAME(step), below - u, p0), .p2 = FMA(SAME(step), right - u, p2)};
}

TARGET static inline Dual NAMED(estimate_length)(Dual p) {
    /* The tiny term keeps the square a normal number, whose reciprocal root is finite. */
    Vector square = FMA(p.p0, p.p0, FMA(p.p2, p.p2, SAME(1e-36f)));
    p.reciprocal = ESTIMATE_RECIPROCAL_ROOT(square);
    p.root = square * p.reciprocal;
    return p;
}

TARGET static inline Dual NAMED(project)(Dual p, float radius) {
    Vector newton = PACKED(fnmadd)(p.root, p.reciprocal, SAME(3));
    Vector factor = PACKED(min)(p.reciprocal * (0.5f * radius) * newton, SAME(1));
    return (Dual){.p0 = p.p0 * factor, .p2 = p.p2 * factor};
}

/* One vector of u <- u + theta (z + div p - u), from the differences of p0 and of p2. */
TARGET static inline Vector NAMED(descend)(
    Vector z, Vector u, Vector down, Vector across, float w, float theta
) {
    return FMA(SAME(theta), FMA(SAME(w), down + across, z - u), u);
}

/* Do the dual half of an iteration on one row, the primal half, or both. */
TARGET static void NAMED(iterate_row)(
    int dual, int primal, const float *z, float *u, const float *below, float *p0,
    const float *above, float *p2, float w, float tau, float theta, float radius,
    ptrdiff_t n
) {
    /* The primal half follows LAG pixels behind the dual half, so that it never waits for it. */
    enum { WIDTH = sizeof(Vector) / sizeof(float), LAG = 8 * WIDTH };
    const ptrdiff_t last = (n - 1) / WIDTH * WIDTH;
    const float step = tau * w;
    ptrdiff_t k = 0;

#define ASCEND(j) \
    NAMED(ascend)(LOAD(u + j), LOAD(below + j), LOAD(u + j + 1), LOAD(p0 + j), LOAD(p2 + j), step)
#define ESTIMATE NAMED(estimate_length)
#define PROJECT(p, j) (p = NAMED(project)(p, radius), STORE(p0 + j, p.p0), STORE(p2 + j, p.p2))
#define DESCEND(k) STORE(u + k, NAMED(descend)(LOAD(z + k), LOAD(u + k), \
    LOAD(p0 + k) - LOAD(above + k), LOAD(p2 + k) - LOAD(p2 + k - 1), w, theta))
#define LOAD_END(row) NAMED(load_first)(row + last, n - last, SAME(0))
#define STORE_END(row, values) NAMED(store_first)(row + last, values, n - last)
    if (dual) {
        Dual older, newer;
        ptrdiff_t j = 0;
        if (last >= 2 * WIDTH) {
            older = ESTIMATE(ASCEND(0)), newer = ASCEND(WIDTH);
            for (; j < last - 2 * WIDTH; j += WIDTH) {
                Dual finished = older;
                older = ESTIMATE(newer), newer = ASCEND(j + 2 * WIDTH);
                PROJECT(finished, j);
                if (primal && j >= LAG)
                    DESCEND(j - LAG);
            }
            k = j > LAG ? j - LAG : 0;
        }
        for (; j < last; j += WIDTH) {
            older = ESTIMATE(ASCEND(j));
            PROJECT(older, j);
        }
        /* The last pixel is its own right-hand neighbour. */
        Vector here = LOAD_END(u), right = NAMED(load_first)(u + last + 1, n - last - 1, here);
        newer = NAMED(ascend)(here, LOAD_END(below), right, LOAD_END(p0), LOAD_END(p2), step);
        newer = NAMED(project)(ESTIMATE(newer), radius);
        STORE_END(p0, newer.p0), STORE_END(p2, newer.p2);
    }
    if (primal) {
        for (; k < last; k += WIDTH)
            DESCEND(k);
        Vector down = LOAD_END(p0) - LOAD_END(above), across = LOAD_END(p2) - LOAD_END(p2 - 1);
        STORE_END(u, NAMED(descend)(LOAD_END(z), LOAD_END(u), down, across, w, theta));
    }
}

#undef TARGET
#undef NAMED
#undef Vector
#undef PACKED
#undef ESTIMATE_RECIPROCAL_ROOT
