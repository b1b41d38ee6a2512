/* Distances between blocks, and the selection of the least, for eight reference blocks at once. */
#include "tvcli/solvers/patches/vectors.h"

/* A key is a distance whose lowest bits are replaced by the number of its candidate. */
#define CANDIDATE_BITS 0xFFF
#define RUN 16

/* The squared differences of eight 4×4 cells from the cells at each of `count` shifts.
 * `cells` is in a plane whose columns are split by their remainder modulo 4, so that the same
 * pixel of eight neighbouring cells is one vector. `shifts` has four entries for each candidate,
 * one for each column of a cell. */
INLINE void cell_distances(const float *cells, ptrdiff_t phase, const int32_t *shifts, int count,
                           float *out, ptrdiff_t pitch)
{
    floats own[4][4];
    UNROLL EACH(y, 4) UNROLL EACH(x, 4) own[y][x] = AT(cells + (4 * y + x) * phase);
    EACH(n, count) {
        floats sums[4] = {0};
        UNROLL EACH(x, 4) UNROLL EACH(y, 4) {
            floats difference = own[y][x] - AT(cells + shifts[4 * n + x] + 4 * y * phase);
            sums[x] += difference * difference;
        }
        AT(out + n * pitch) = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
}

INLINE void order(int32_t *low, int32_t *high)
{
    int32_t a = *low, b = *high;
    *low = a < b ? a : b, *high = a < b ? b : a;
}

/* Sort each `length` keys of a run, given that they rise and then fall, or the reverse. */
INLINE void sort_bitonic(int32_t *run, int length)
{
    UNROLL for (int bit = 3; bit >= 0; bit--)
        UNROLL EACH(i, RUN) if (1 << bit < length && !(i >> bit & 1))
            order(run + i, run + i + (1 << bit));
}

/* The next three loops over lanes have no branches, so the compiler does all lanes at once. */

/* Batcher's bitonic sort. */
INLINE void sort_run(int32_t keys[RUN][8])
{
    LANES(lane) {
        int32_t run[RUN];
        UNROLL EACH(i, RUN) run[i] = keys[i][lane];
        UNROLL EACH(bit, 4) {
            UNROLL EACH(i, RUN) if (!(i >> bit & 1)) order(run + i, run + (i ^ ((2 << bit) - 1)));
            sort_bitonic(run, 1 << bit);
        }
        UNROLL EACH(i, RUN) keys[i][lane] = run[i];
    }
}

/* Of two sorted runs, leave the lesser half in `low` and the rest in `high`, each bitonic. */
INLINE void split_runs(int32_t (*restrict low)[8], int32_t (*restrict high)[8])
{
    UNROLL EACH(i, RUN) LANES(lane) order(&low[i][lane], &high[RUN - 1 - i][lane]);
}

INLINE void sort_bitonic_run(int32_t keys[RUN][8])
{
    LANES(lane) {
        int32_t run[RUN];
        UNROLL EACH(i, RUN) run[i] = keys[i][lane];
        sort_bitonic(run, RUN);
        UNROLL EACH(i, RUN) keys[i][lane] = run[i];
    }
}

/* The `runs`·RUN least keys of eight blocks, in order. A block is two cells of the row `upper`
 * and two of `lower`. `count` is a multiple of RUN. */
INLINE void least_keys(const float *upper, const float *lower, ptrdiff_t pitch,
                       const float *penalties, int count, int runs, int32_t *keys)
{
    int32_t least[4 * RUN][8] ALIGNED, fresh[RUN][8] ALIGNED;
    EACH(i, runs * RUN) LANES(lane) least[i][lane] = INT32_MAX;
    for (int first = 0; first < count; first += RUN) {
        UNROLL EACH(i, RUN) {
            const float *a = upper + (first + i) * pitch, *b = lower + (first + i) * pitch;
            floats distance = (AT(a) + AT(a + 1)) + (AT(b) + AT(b + 1)) + penalties[first + i];
            *(ints *)fresh[i] = ((ints)distance & ~CANDIDATE_BITS) | (first + i);
        }
        sort_run(fresh);
        EACH(r, runs) {
            split_runs(least + r * RUN, fresh);
            sort_bitonic_run(least + r * RUN);
            if (r + 1 < runs) sort_bitonic_run(fresh);
        }
    }
    EACH(i, runs * RUN) LANES(lane) keys[8 * i + lane] = least[i][lane];
}
