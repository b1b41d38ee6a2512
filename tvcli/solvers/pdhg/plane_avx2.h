/* The commonest case of the kernels, written for AVX2: isotropic TV on a plane of float32.
 *
 * The general loops are bound by a square root and a division for each pixel. Here the processor's
 * estimate of 1/sqrt, refined by one Newton step, replaces both, and the two halves of an iteration
 * share one loop so that arithmetic and memory traffic overlap. Where AVX2 is absent,
 * tvcli_has_avx2 returns 0 and the general loops run.
 *
 * p0 lies along the columns and p2 along the row. `above` is the row of p0 before this one, and
 * p2[-1] is zero. Differences are multiplied by w.
 */

#include <stddef.h>

#if defined(__x86_64__) && defined(__GNUC__) && !defined(TVCLI_NO_AVX2)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define LOAD _mm256_loadu_ps
#define STORE _mm256_storeu_ps
#define SAME _mm256_set1_ps
/* Fusing by hand gives a pixel the same rounding in whichever loop it is handled. */
#define FMA _mm256_fmadd_ps

/* The primal half follows this many pixels behind the dual half, so that it never waits for it. */
enum { LANES = 8, LAG = 64 };

static int tvcli_has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

/* One vector of the dual half, p <- the projection of p + tau grad u on the disc, in three parts.
 * Each part waits long for its results, so the main loop works on three vectors at once. */
typedef struct { __m256 p0, p2, root, reciprocal; } Dual;

AVX2 static inline Dual ascend(
    __m256 u, __m256 below, __m256 right, __m256 p0, __m256 p2, float step
) {
    return (Dual){.p0 = FMA(SAME(step), below - u, p0), .p2 = FMA(SAME(step), right - u, p2)};
}

AVX2 static inline Dual estimate_length(Dual p) {
    /* The tiny term keeps the square a normal number, whose reciprocal root is finite. */
    __m256 square = FMA(p.p0, p.p0, FMA(p.p2, p.p2, SAME(1e-36f)));
    p.reciprocal = _mm256_rsqrt_ps(square);
    p.root = square * p.reciprocal;
    return p;
}

AVX2 static inline Dual project(Dual p, float radius) {
    __m256 newton = _mm256_fnmadd_ps(p.root, p.reciprocal, SAME(3));
    __m256 factor = _mm256_min_ps(p.reciprocal * (0.5f * radius) * newton, SAME(1));
    return (Dual){.p0 = p.p0 * factor, .p2 = p.p2 * factor};
}

/* All bits are set in the first `count` lanes. */
AVX2 static inline __m256i first_lanes(ptrdiff_t count) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32(count), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

/* The right-hand neighbours of the row's last vector. The last pixel is its own neighbour. */
AVX2 static inline __m256 right_at_end(__m256 here, ptrdiff_t count) {
    __m256 shifted = _mm256_permutevar8x32_ps(here, _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 7));
    return _mm256_blendv_ps(here, shifted, (__m256)first_lanes(count - 1));
}

/* Store the first `count` lanes. A masked store is very slow on AMD processors. */
AVX2 static inline void store_end(float *target, __m256 values, ptrdiff_t count) {
    if (count == LANES)
        STORE(target, values);
    else
        for (int lane = 0; lane < count; lane++)
            target[lane] = values[lane];
}

/* One vector of u <- u + theta (z + div p - u), from the differences of p0 and of p2. */
AVX2 static inline __m256 descend(
    __m256 z, __m256 u, __m256 down, __m256 across, float w, float theta
) {
    return FMA(SAME(theta), FMA(SAME(w), down + across, z - u), u);
}

/* Do the dual half of an iteration on one row, the primal half, or both. */
AVX2 static void tvcli_iterate_row(
    int dual, int primal, const float *z, float *u, const float *below, float *p0,
    const float *above, float *p2, float w, float tau, float theta, float radius,
    ptrdiff_t n
) {
    const ptrdiff_t last = (n - 1) / LANES * LANES;
    const __m256i end = first_lanes(n - last);
    const float step = tau * w;
    ptrdiff_t k = 0;

#define ASCEND(j) \
    ascend(LOAD(u + j), LOAD(below + j), LOAD(u + j + 1), LOAD(p0 + j), LOAD(p2 + j), step)
#define PROJECT(p, j) (p = project(p, radius), STORE(p0 + j, p.p0), STORE(p2 + j, p.p2))
#define DESCEND(k) STORE(u + k, descend(LOAD(z + k), LOAD(u + k), LOAD(p0 + k) - LOAD(above + k), \
                                        LOAD(p2 + k) - LOAD(p2 + k - 1), w, theta))
#define LOAD_END(row) _mm256_maskload_ps(row + last, end)
    if (dual) {
        Dual older, newer;
        ptrdiff_t j = 0;
        if (last >= 2 * LANES) {
            older = estimate_length(ASCEND(0)), newer = ASCEND(LANES);
            for (; j < last - 2 * LANES; j += LANES) {
                Dual finished = older;
                older = estimate_length(newer), newer = ASCEND(j + 2 * LANES);
                PROJECT(finished, j);
                if (primal && j >= LAG)
                    DESCEND(j - LAG);
            }
            k = j > LAG ? j - LAG : 0;
        }
        for (; j < last; j += LANES) {
            older = estimate_length(ASCEND(j));
            PROJECT(older, j);
        }
        __m256 here = LOAD_END(u), right = right_at_end(here, n - last);
        newer = ascend(here, LOAD_END(below), right, LOAD_END(p0), LOAD_END(p2), step);
        newer = project(estimate_length(newer), radius);
        store_end(p0 + last, newer.p0, n - last), store_end(p2 + last, newer.p2, n - last);
    }
    if (primal) {
        for (; k < last; k += LANES)
            DESCEND(k);
        __m256 down = LOAD_END(p0) - LOAD_END(above), across = LOAD_END(p2) - LOAD_END(p2 - 1);
        __m256 moved = descend(LOAD_END(z), LOAD_END(u), down, across, w, theta);
        store_end(u + last, moved, n - last);
    }
}

#else

#define tvcli_has_avx2() 0
#define tvcli_iterate_row(...) ((void)0)

#endif
