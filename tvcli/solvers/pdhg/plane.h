/* The commonest case of the kernels, written for AVX2 and AVX-512: isotropic TV on a float32 plane.
 *
 * This file names the operations on a vector for each of the two, and plane_row.h is written once
 * in those names. Where both are absent, tvcli_has_avx2 returns 0 and the general loops run.
 */

#include <stddef.h>

#if defined(__x86_64__) && defined(__GNUC__) && !defined(TVCLI_NO_AVX2)

#include <immintrin.h>

static int tvcli_has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

#define TARGET __attribute__((target("avx2,fma")))
#define NAMED(name) name##_avx2
#define Vector __m256
#define PACKED(operation) _mm256_##operation##_ps
#define ESTIMATE_RECIPROCAL_ROOT _mm256_rsqrt_ps

/* Load the first `count` lanes, and take the rest from `others`. */
TARGET static inline __m256 load_first_avx2(const float *source, ptrdiff_t count, __m256 others) {
    __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    __m256i first = _mm256_cmpgt_epi32(_mm256_set1_epi32(count), lanes);
    return _mm256_blendv_ps(others, _mm256_maskload_ps(source, first), (__m256)first);
}

/* Store the first `count` lanes. AVX2's masked store is very slow on AMD processors. */
TARGET static inline void store_first_avx2(float *target, __m256 values, ptrdiff_t count) {
    if (count == 8)
        _mm256_storeu_ps(target, values);
    else
        for (int lane = 0; lane < count; lane++)
            target[lane] = values[lane];
}

#include "plane_row.h"

#define TARGET __attribute__((target("avx512f")))
#define NAMED(name) name##_avx512
#define Vector __m512
#define PACKED(operation) _mm512_##operation##_ps
#define ESTIMATE_RECIPROCAL_ROOT _mm512_rsqrt14_ps

TARGET static inline __m512 load_first_avx512(const float *source, ptrdiff_t count, __m512 others) {
    return _mm512_mask_loadu_ps(others, (1 << count) - 1, source);
}

TARGET static inline void store_first_avx512(float *target, __m512 values, ptrdiff_t count) {
    _mm512_mask_storeu_ps(target, (1 << count) - 1, values);
}

#include "plane_row.h"

#define tvcli_has_avx512() __builtin_cpu_supports("avx512f")
#define tvcli_iterate_row(wide, ...) ((wide) ? iterate_row_avx512 : iterate_row_avx2)(__VA_ARGS__)

#else

#define tvcli_has_avx2() 0
#define tvcli_has_avx512() 0
#define tvcli_iterate_row(...) ((void)0)

#endif
