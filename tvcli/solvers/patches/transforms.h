/* The cosine transform of eight vectors, and Haar's transform across 16 blocks. */
#include "tvcli/solvers/patches/vectors.h"

#define GROUP 16

typedef floats Block[8];

/* cos(nπ/16)/2, the entries of the orthonormal cosine transform. */
#define C1 0.49039264f
#define C2 0.46193977f
#define C3 0.41573481f
#define C4 0.35355339f
#define C5 0.27778512f
#define C6 0.19134172f
#define C7 0.09754516f

/* The part of the cosine transform that gives the odd coefficients. It is its own transpose. */
INLINE void odd_cosines(const floats *in, floats *out)
{
    out[0] = (in[0] * C1 + in[1] * C3) + (in[2] * C5 + in[3] * C7);
    out[1] = (in[0] * C3 - in[1] * C7) - (in[2] * C1 + in[3] * C5);
    out[2] = (in[0] * C5 - in[1] * C1) + (in[2] * C7 + in[3] * C3);
    out[3] = (in[0] * C7 - in[1] * C5) + (in[2] * C3 - in[3] * C1);
}

INLINE void cosines(const Block in, Block out)
{
    floats sums[4], differences[4], odd[4];
    UNROLL EACH(i, 4) sums[i] = in[i] + in[7 - i], differences[i] = in[i] - in[7 - i];
    floats outer = (sums[0] + sums[3]) * C4, inner = sums[1] + sums[2];
    floats a = sums[0] - sums[3], b = sums[1] - sums[2];
    out[0] = outer + inner * C4, out[4] = outer - inner * C4;
    out[2] = a * C2 + b * C6, out[6] = a * C6 - b * C2;
    odd_cosines(differences, odd);
    UNROLL EACH(i, 4) out[2 * i + 1] = odd[i];
}

INLINE void inverse_cosines(const Block in, Block out)
{
    floats mean = in[0] * C4, outer = mean + in[4] * C4, inner = mean - in[4] * C4;
    floats a = in[2] * C2 + in[6] * C6, b = in[2] * C6 - in[6] * C2;
    floats sums[4] = {outer + a, inner + b, inner - b, outer - a};
    floats odd[4] = {in[1], in[3], in[5], in[7]}, differences[4];
    odd_cosines(odd, differences);
    UNROLL EACH(i, 4) out[i] = sums[i] + differences[i], out[7 - i] = sums[i] - differences[i];
}

/* Two levels of sums and differences of four blocks that lie `apart`, in place. */
INLINE void combine_four(Block *blocks, int apart, int transposed)
{
    UNROLL EACH(i, 8) {
        floats a = blocks[0][i], b = blocks[apart][i];
        floats c = blocks[2 * apart][i], d = blocks[3 * apart][i];
        if (transposed) {
            blocks[0][i] = a + c + b, blocks[apart][i] = a + c - b;
            blocks[2 * apart][i] = a - c + d, blocks[3 * apart][i] = a - c - d;
        } else {
            blocks[0][i] = (a + b) + (c + d), blocks[apart][i] = a - b;
            blocks[2 * apart][i] = (a + b) - (c + d), blocks[3 * apart][i] = c - d;
        }
    }
}

/* Haar's transform across a group, with no scaling. Coefficient k sums SUMMED(k) blocks, so the
 * inverse is a division by that number and then the transpose. */
#define SUMMED(k) ((k) ? 2 * ((k) & -(k)) : GROUP)

INLINE void across(Block *blocks)
{
    for (int k = 0; k < GROUP; k += 4) combine_four(blocks + k, 1, 0);
    combine_four(blocks, 4, 0);
}

INLINE void across_transposed(Block *blocks)
{
    combine_four(blocks, 4, 1);
    for (int k = 0; k < GROUP; k += 4) combine_four(blocks + k, 1, 1);
}
