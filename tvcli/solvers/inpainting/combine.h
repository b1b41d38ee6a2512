/* A weighted sum of vectors of 16 floats. Compilers do not keep it in registers by themselves. */

#include <stddef.h>

#if defined(__GNUC__)
typedef float tvcli_lanes __attribute__((vector_size(32), aligned(4), may_alias));
#define TVCLI_INLINE static inline __attribute__((always_inline))
#else
typedef float tvcli_lanes;
#define TVCLI_INLINE static inline
#endif

/* Set out = Σ weights[k·stride]·vectors[k] over k < count. */
TVCLI_INLINE void tvcli_combine(
    const float *weights, ptrdiff_t stride, const float *vectors, int count, float *out)
{
    enum { PARTS = 16 * sizeof(float) / sizeof(tvcli_lanes) };
    const tvcli_lanes *parts = (const tvcli_lanes *)vectors;
    for (int part = 0; part < PARTS; part++) {
        tvcli_lanes sum = weights[0] * parts[part];
        for (int k = 1; k < count; k++)
            sum += weights[k * stride] * parts[k * PARTS + part];
        ((tvcli_lanes *)out)[part] = sum;
    }
}
