/* The two things that a tile needs and that compilers do not do by themselves. */

#include <stddef.h>

#if defined(__clang__) || __GNUC__ >= 12
#define TVCLI_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define TVCLI_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (__typeof__(a < b)){__VA_ARGS__})
#endif

/* Define a function that transposes 4×4 values in registers. */
#define TVCLI_TRANSPOSE(name, real) \
    static inline __attribute__((always_inline)) void name( \
        const real *from, ptrdiff_t step, real *to, ptrdiff_t to_step \
    ) { \
        typedef real four __attribute__((vector_size(4 * sizeof(real)), aligned(4), may_alias)); \
        four a = *(const four *)from, b = *(const four *)(from + step); \
        four c = *(const four *)(from + 2 * step), d = *(const four *)(from + 3 * step); \
        four ab02 = TVCLI_SHUFFLE(a, b, 0, 4, 2, 6), ab13 = TVCLI_SHUFFLE(a, b, 1, 5, 3, 7); \
        four cd02 = TVCLI_SHUFFLE(c, d, 0, 4, 2, 6), cd13 = TVCLI_SHUFFLE(c, d, 1, 5, 3, 7); \
        *(four *)to = TVCLI_SHUFFLE(ab02, cd02, 0, 1, 4, 5); \
        *(four *)(to + to_step) = TVCLI_SHUFFLE(ab13, cd13, 0, 1, 4, 5); \
        *(four *)(to + 2 * to_step) = TVCLI_SHUFFLE(ab02, cd02, 2, 3, 6, 7); \
        *(four *)(to + 3 * to_step) = TVCLI_SHUFFLE(ab13, cd13, 2, 3, 6, 7); \
    }

TVCLI_TRANSPOSE(tvcli_transpose_floats, float)
TVCLI_TRANSPOSE(tvcli_transpose_doubles, double)

/* Start loading these bytes into the second-level cache. They need not exist. */
static inline __attribute__((always_inline)) void tvcli_prefetch(const void *start, int bytes) {
    for (int at = 0; at < bytes; at += 64)
        __builtin_prefetch((const char *)start + at, 0, 2);
}
