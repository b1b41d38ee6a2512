/* Shrink a group of blocks in a separable transform, with Haar's transform across the blocks.
 *
 * The horizontal transform of the eight pixels from each position is taken once, and shared by
 * every block that holds them. A block is then eight vectors, and its vertical transform needs no
 * transposition. Results are summed in the same form, and turned into pixels once. */
#include "tvcli/solvers/patches/vectors.h"

#define MOST_BLOCKS 32
#define ROOT_HALF 0.70710678f

typedef floats Block[8];

typedef struct {
    const float *analysis;    /* 8×8: a row for each basis function. */
    const float *synthesis;   /* 8×8: a row for each pixel, with the window applied. */
    const float *covariances; /* The covariance of each coefficient, by |dy| and |dx| below span. */
    int span;
    const float *noisy, *pilot; /* Transformed rows. With no pilot, shrinkage is a threshold. */
    float *sums;
    ptrdiff_t pitch;          /* The floats from one transformed row to the next. */
    int ring;                 /* The rows that are kept of each slice, a power of two. */
} Filter;

typedef struct {
    int size;
    int z[64], y[64], x[64];
} Group;

/* The vector of row `i` of a group's block `k`, in an array of transformed rows. */
#define ROW(rows, f, g, k, i) \
    AT((rows) + ((g)->z[k] * (f)->ring + (((g)->y[k] + (i)) & ((f)->ring - 1))) * (f)->pitch \
       + 8 * (g)->x[k])

/* Transform the eight pixels from each of `count` positions. `matrix` has a row for each pixel. */
INLINE void transform_row(const float *pixels, const float *matrix, int count, float *out)
{
    Block basis;
    UNROLL EACH(i, 8) basis[i] = AT(matrix + 8 * i);
    EACH(x, count) {
        floats sum = basis[0] * pixels[x];
        UNROLL for (int i = 1; i < 8; i++) sum += basis[i] * pixels[x + i];
        AT(out + 8 * x) = sum;
    }
}

/* Add a row of sums to the pixels, and clear it. `matrix` has a row for each coefficient. */
INLINE void restore_row(float *sums, const float *matrix, int count, float *pixels)
{
    Block basis;
    UNROLL EACH(i, 8) basis[i] = AT(matrix + 8 * i);
    /* Positions go in steps of eight, since a load that overlaps the last store would stall. */
    EACH(first, 8) for (int x = first; x < count; x += 8) {
        floats sum = basis[0] * sums[8 * x];
        UNROLL for (int i = 1; i < 8; i++) sum += basis[i] * sums[8 * x + i];
        AT(pixels + x) += sum;
        AT(sums + 8 * x) = (floats){0};
    }
}

INLINE void multiply(const float *matrix, const Block in, Block out)
{
    UNROLL EACH(i, 8) {
        floats sum = in[0] * matrix[8 * i];
        UNROLL for (int j = 1; j < 8; j++) sum += in[j] * matrix[8 * i + j];
        out[i] = sum;
    }
}

INLINE void gather(const Filter *f, const Group *g, const float *rows, Block *out)
{
    EACH(k, g->size) {
        Block block;
        UNROLL EACH(i, 8) block[i] = ROW(rows, f, g, k, i);
        multiply(f->analysis, block, out[k]);
    }
}

INLINE void scatter(const Filter *f, const Group *g, const Block *in, float weight)
{
    const Filter own = *f; /* A copy cannot be changed by the stores, so it stays in registers. */
    EACH(k, g->size) {
        Block block, rows;
        floats *targets[8];
        UNROLL EACH(i, 8) block[i] = in[k][i], targets[i] = &ROW(own.sums, &own, g, k, i);
        multiply(own.synthesis, block, rows);
        UNROLL EACH(i, 8) *targets[i] += rows[i] * weight;
    }
}

/* The variance of every coefficient. Blocks that overlap share noise, which moves variance from
 * their difference to their sum. */
INLINE void group_variances(const Filter *f, const Group *g, Block *out)
{
    const Block *table = (const Block *)f->covariances;
    const int span = f->span;
    EACH(k, g->size) UNROLL EACH(i, 8) out[k][i] = table[0][i];
    for (int half = 1; half < g->size; half *= 2)
        for (int first = 0; first < g->size; first += 2 * half) {
            int entries[MOST_BLOCKS * MOST_BLOCKS / 4 + 1], count = 0;
            for (int a = first; a < first + half; a++)
                for (int b = first + half; b < first + 2 * half; b++) {
                    int dy = __builtin_abs(g->y[a] - g->y[b]);
                    int dx = __builtin_abs(g->x[a] - g->x[b]);
                    entries[count] = dy * span + dx;
                    count += (dy < span) & (dx < span) & (g->z[a] == g->z[b]);
                }
            Block shared = {0};
            EACH(n, count) UNROLL EACH(i, 8) shared[i] += table[entries[n]][i];
            UNROLL EACH(i, 8) {
                floats mean = (out[first][i] + out[first + half][i]) * 0.5f;
                floats moved = shared[i] * (1.0f / half);
                out[first][i] = mean + moved, out[first + half][i] = mean - moved;
            }
        }
}

/* One level of Haar's transform, which is its own inverse, on blocks `half` apart. */
INLINE void haar_level(Block *blocks, int size, int half)
{
    for (int k = 0; k < size; k += 2 * half) UNROLL EACH(i, 8) {
        floats a = blocks[k][i] * ROOT_HALF, b = blocks[k + half][i];
        blocks[k][i] = a + b * ROOT_HALF, blocks[k + half][i] = a - b * ROOT_HALF;
    }
}

/* Shrink `blocks` in place against `factor` times the variances. Return the variance left. */
INLINE float shrink_blocks(Block *blocks, const Block *pilots, const Block *variances,
                           float factor, int size)
{
    const floats one = (floats){0} + 1.0f, least = one * 1e-12f;
    floats left[2] = {0};
    EACH(k, size) UNROLL EACH(i, 8) {
        floats value = blocks[k][i], variance = (floats)((ints)variances[k][i] & INT32_MAX) + least;
        floats gain;
        if (pilots)
            gain = pilots[k][i] * pilots[k][i] / (pilots[k][i] * pilots[k][i] + variance * factor);
        else
            gain = (floats)(EXCEEDS(value * value, variance * factor) & (ints)one);
        if (i == 0 && k == 0) gain = CHOOSE((ints){-1}, one, gain); /* The mean is kept. */
        blocks[k][i] = value * gain;
        left[i % 2] += gain * gain * variance;
    }
    return SUM(left[0] + left[1]);
}

/* Shrink one group, add it to the sums, and return the weight that it was given. */
INLINE float shrink_group(const Filter *f, const Group *g, float factor)
{
    Block blocks[MOST_BLOCKS] ALIGNED;
    Block pilots[MOST_BLOCKS] ALIGNED;
    Block variances[MOST_BLOCKS] ALIGNED;
    float left;
    gather(f, g, f->noisy, blocks);
    if (f->pilot) gather(f, g, f->pilot, pilots);
    group_variances(f, g, variances);
    for (int half = 1; half < g->size; half *= 2) {
        haar_level(blocks, g->size, half);
        if (f->pilot) haar_level(pilots, g->size, half);
    }
    left = f->pilot ? shrink_blocks(blocks, pilots, variances, factor, g->size)
                    : shrink_blocks(blocks, NULL, variances, factor, g->size);
    for (int half = g->size / 2; half; half /= 2) haar_level(blocks, g->size, half);
    scatter(f, g, blocks, 1 / (left * factor));
    return 1 / (left * factor);
}
