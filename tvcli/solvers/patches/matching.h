/* Distances between blocks, and the selection of the least, for eight reference blocks at once. */
#include "tvcli/solvers/patches/vectors.h"

/* A key is a distance whose lowest bits are replaced by the number of its candidate. */
#define CANDIDATE_BITS 0xFFF
#define RUN 16
/* The most cells in a row, and the floats in a row of the guide that has one column phase. */
#define CELLS 32
#define PHASE 40

/* The squared differences of eight 4×4 cells from the cells at each of `count` shifts.
 * `cells` is in a plane whose columns are split by their remainder modulo 4, so that the same
 * pixel of eight neighbouring cells is one vector. `shifts` has four entries for each candidate,
 * one for each column of a cell. */
INLINE void cell_distances(const float *cells, const int32_t *shifts, int count, float *out)
{
    floats own[4][4];
    UNROLL EACH(y, 4) UNROLL EACH(x, 4) own[y][x] = AT(cells + (4 * y + x) * PHASE);
    EACH(n, count) {
        floats sums[2] = {0};
        UNROLL EACH(x, 4) UNROLL EACH(y, 4) {
            floats difference = own[y][x] - AT(cells + shifts[4 * n + x] + 4 * y * PHASE);
            sums[x % 2] += difference * difference;
        }
        AT(out + n * CELLS) = sums[0] + sums[1];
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

/* The next two loops over lanes have no branches, so the compiler does all lanes at once. */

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

/* Of two sorted runs, leave the lesser half in `least`, sorted. */
INLINE void merge_runs(int32_t (*restrict least)[8], int32_t (*restrict other)[8])
{
    LANES(lane) {
        int32_t run[RUN];
        UNROLL EACH(i, RUN) {
            int32_t a = least[i][lane], b = other[RUN - 1 - i][lane];
            run[i] = a < b ? a : b;
        }
        sort_bitonic(run, RUN);
        UNROLL EACH(i, RUN) least[i][lane] = run[i];
    }
}

/* The numbers of the RUN nearest candidates of up to eight blocks, in order. A block is two cells
 * of the row `upper` and two of `lower`. `count` is a multiple of RUN. */
INLINE void nearest(const float *upper, const float *lower, int count, int blocks, uint16_t *out)
{
    int32_t least[RUN][8] ALIGNED, fresh[RUN][8] ALIGNED;
    EACH(i, RUN) LANES(lane) least[i][lane] = INT32_MAX;
    for (int first = 0; first < count; first += RUN) {
        UNROLL EACH(i, RUN) {
            const float *a = upper + (first + i) * CELLS, *b = lower + (first + i) * CELLS;
            floats distance = (AT(a) + AT(a + 1)) + (AT(b) + AT(b + 1));
            *(ints *)fresh[i] = ((ints)distance & ~CANDIDATE_BITS) | (first + i);
        }
        sort_run(fresh);
        merge_runs(least, fresh);
    }
    EACH(lane, blocks) EACH(i, RUN) out[RUN * lane + i] = least[i][lane] & CANDIDATE_BITS;
}
