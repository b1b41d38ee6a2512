/* Shrink one block, or a group of 16, in a separable transform.
 *
 * The horizontal transform of the eight pixels from each position is taken once, and shared by
 * every block that holds them. A block is then eight vectors, and its vertical transform needs no
 * transposition. Results are summed in the same form, and turned into pixels once. */
#include "tvcli/solvers/patches/transforms.h"

#define MOST_ROWS 64

typedef struct {
    const float *window;
    const float *covariances;   /* Of each coefficient, by |dy| and |dx| from 0 to 8. */
    const float *noisy, *pilot; /* Transformed rows. With no pilot, shrinkage is a threshold. */
    float *sums;
    ptrdiff_t rows[MOST_ROWS];  /* Where each row within reach of the references starts. */
} Filter;

typedef struct {
    int size;
    int row[GROUP];             /* Each block's first row, as an index into `rows`. */
    int column[GROUP];          /* Blocks in different slices are at least 8 columns apart. */
} Group;

#define ROW(array, f, g, k, i) AT((array) + 8 * (g)->column[k] + (f)->rows[(g)->row[k] + (i)])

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

INLINE void gather(const Filter *f, const Group *g, const float *array, Block *out)
{
    EACH(k, g->size) {
        Block block;
        UNROLL EACH(i, 8) block[i] = ROW(array, f, g, k, i);
        cosines(block, out[k]);
    }
    if (g->size > 1) across(out);
}

INLINE void scatter(const Filter *f, const Group *g, Block *blocks, float weight)
{
    Block window;
    UNROLL EACH(i, 8) window[i] = (floats){0} + weight * f->window[i];
    if (g->size > 1) across_transposed(blocks);
    EACH(k, g->size) {
        Block block;
        const ptrdiff_t *rows = f->rows + g->row[k];
        float *sums = f->sums + 8 * g->column[k];
        inverse_cosines(blocks[k], block);
        UNROLL EACH(i, 8) AT(sums + rows[i]) += block[i] * window[i];
    }
}

/* The variance of every coefficient of a group. Blocks that overlap share noise, which moves
 * variance from their difference to their sum. */
INLINE void group_variances(const Filter *f, const Group *g, Block *out)
{
    /* Pairs that do not overlap get the zeros at distance (0, 8), which is faster than a test. */
    int entries[GROUP][GROUP] ALIGNED;
    EACH(a, GROUP - 1) ROLLED EACH(b, GROUP) {
        int dy = __builtin_abs(g->row[a] - g->row[b]);
        int dx = __builtin_abs(g->column[a] - g->column[b]);
        entries[a][b] = 64 * (dy < 8 && dx < 8 ? 9 * dy + dx : 8);
    }
    UNROLL for (int half = 1; half < GROUP; half *= 2)
        for (int first = 0; first < GROUP; first += 2 * half) {
            Block shared;
            UNROLL EACH(i, 8) shared[i] = (floats){0};
            ROLLED EACH(n, half * half) {
                int entry = entries[first + n / half][first + half + n % half];
                UNROLL EACH(i, 8) shared[i] += AT(f->covariances + entry + 8 * i);
            }
            UNROLL EACH(i, 8) {
                floats own = half == 1 ? 2 * AT(f->covariances + 8 * i)
                                       : out[first][i] + out[first + half][i];
                out[first][i] = own + 2 * shared[i], out[first + half][i] = own - 2 * shared[i];
            }
        }
}

/* Shrink `blocks` in place against `factor` times the variances. Return the variance left. */
INLINE float shrink_blocks(Block *blocks, const Block *pilots, const Block *variances,
                           float factor, int size)
{
    const floats one = (floats){0} + 1.0f;
    floats left = {0};
    EACH(k, size) {
        const float scale = size > 1 ? 1.0f / SUMMED(k) : 1;
        floats kept[2] = {0};
        UNROLL EACH(i, 8) {
            /* Rounding can make a variance that is all but zero negative. */
            floats variance = (floats)((ints)variances[k][i] & INT32_MAX) * factor + 1e-20f;
            floats value = blocks[k][i], gain;
            if (pilots)
                gain = pilots[k][i] * pilots[k][i] / (pilots[k][i] * pilots[k][i] + variance);
            else
                gain = (floats)(EXCEEDS(value * value, variance) & (ints)one);
            if (i == 0) gain = CHOOSE((ints){-(k == 0)}, one, gain); /* The mean is kept. */
            blocks[k][i] = value * gain * scale;
            kept[i % 2] += gain * gain * variance;
        }
        left += (kept[0] + kept[1]) * scale;
    }
    return SUM(left);
}

/* Shrink one group, add it to the sums, and return the weight that it was given. */
INLINE float shrink_group(const Filter *f, const Group *g, float factor)
{
    Block blocks[GROUP] ALIGNED, pilots[GROUP] ALIGNED, room[GROUP] ALIGNED;
    const Block *variances = g->size > 1 ? room : (const Block *)f->covariances;
    float weight;
    if (g->size > 1) group_variances(f, g, room);
    gather(f, g, f->noisy, blocks);
    if (f->pilot) {
        gather(f, g, f->pilot, pilots);
        weight = 1 / shrink_blocks(blocks, pilots, variances, factor, g->size);
    } else {
        weight = 1 / shrink_blocks(blocks, NULL, variances, factor, g->size);
    }
    scatter(f, g, blocks, weight);
    return weight;
}
