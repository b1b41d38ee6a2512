/* Eight lanes, which hold one row of a block. GCC and Clang map them to AVX2, SSE or NEON. */
#ifndef TVCLI_VECTORS_H
#define TVCLI_VECTORS_H

#include <stddef.h>
#include <stdint.h>

/* No vector crosses a call, because every helper is inlined, so the warning does not apply. */
#pragma GCC diagnostic ignored "-Wpsabi"

typedef float floats __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t ints __attribute__((vector_size(32), aligned(4), may_alias));

/* A helper is inlined into its Cython caller, and so is built for each instruction set with it. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define EACH(i, count) for (int i = 0; i < (count); i++)
/* A loop that is to be vectorised must not be unrolled first. */
#define ROLLED _Pragma("GCC unroll 1")
#define LANES(lane) ROLLED EACH(lane, 8)
#define ALIGNED __attribute__((aligned(32)))
#define AT(address) (*(floats *)(address))
#define SUM(v) ((((v)[0] + (v)[4]) + ((v)[2] + (v)[6])) + (((v)[1] + (v)[5]) + ((v)[3] + (v)[7])))

/* All bits set in the lanes where a > b. GCC would compare lane by lane where it has no AVX. */
#define EXCEEDS(a, b) ((ints)((b) - (a)) >> 31)
/* The lanes of `a` where `mask` is set, and those of `b` elsewhere. */
#define CHOOSE(mask, a, b) ((floats)(((mask) & (ints)(a)) | (~(mask) & (ints)(b))))

#endif
