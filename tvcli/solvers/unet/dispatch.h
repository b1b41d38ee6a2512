/* Build the layers for each width of vector, and call the widest that the processor has.
 *
 * The compiler's own clones would not do: they all share one vector type. */
#include "tvcli/solvers/patches/vectors.h"

#define ROWS 6
/* Matrices are stored in panels of this many columns. */
#define PANEL 32
/* The transforms of this many tiles, a multiple of ROWS, fit in the second cache. */
#define BATCH 24
#define LARGEST_CELL 512

/* A row of cells, each of which has `size` values at `offsets` from its start. */
typedef struct {
    float *start;
    ptrdiff_t step, offsets[LARGEST_CELL];
    int size;
} Cells;

/* A 3×3 convolution between arrays of one shape, which have a border of one pixel. Its result is
 * scaled and shifted, and then either added to the target, or rectified and stored there. */
typedef struct {
    const float *source, *matrices, *gains, *biases;
    float *target;
    ptrdiff_t pitch;
    int channels, tiles_across, adds;
} Convolution;

INLINE ptrdiff_t corner_of(const Convolution *c, int tile)
{
    return 4 * (tile / c->tiles_across * c->pitch + tile % c->tiles_across * c->channels);
}

#define WIDTH 4
#define TARGET
#define NAME(name) name##_4
#include "tvcli/solvers/unet/layers.h"

#if defined(__x86_64__) && !defined(TVCLI_NO_AVX2)
#define WIDTH 8
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(name) name##_8
#include "tvcli/solvers/unet/layers.h"

#define WIDTH 16
#define TARGET __attribute__((target("avx512f")))
#define NAME(name) name##_16
#include "tvcli/solvers/unet/layers.h"

#define HAS __builtin_cpu_supports
#define widest() (HAS("avx512f") ? 16 : HAS("avx2") && HAS("fma") ? 8 : 4)
#define OF_WIDTH(name, width) (width == 16 ? name##_16 : width == 8 ? name##_8 : name##_4)
#else
#define widest() 4
#define OF_WIDTH(name, width) name##_4
#endif

#define project_row(width, ...) OF_WIDTH(project, width)(__VA_ARGS__)
#define convolve_tiles(width, ...) OF_WIDTH(convolve, width)(__VA_ARGS__)
