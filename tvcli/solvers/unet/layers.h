/* The layers of the network, for vectors of WIDTH floats.
 *
 * `dispatch.h` includes this file once for each instruction set, and NAME tells the copies apart.
 * Activations are stored by row, column and channel, so one vector holds channels of one pixel. */

typedef float NAME(vector) __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));
#define vector NAME(vector)
#define VECTOR(address) (*(vector *)(address))

/* Multiply ROWS rows by two vectors of a matrix's columns. The twelve sums stay in registers.
 * A row's values lie at `offsets` from its start, or side by side if that is NULL. */
INLINE TARGET void NAME(multiply)(const float *const rows[ROWS], const ptrdiff_t *offsets,
                                  int depth, const float *matrix, int column, vector sums[ROWS][2])
{
    const float *weights = matrix + column / PANEL * PANEL * depth + column % PANEL;
    UNROLL EACH(row, ROWS) sums[row][0] = sums[row][1] = (vector){0};
    EACH(k, depth) {
        vector left = VECTOR(weights + k * PANEL), right = VECTOR(weights + k * PANEL + WIDTH);
        UNROLL EACH(row, ROWS) {
            float value = rows[row][offsets ? offsets[k] : k];
            sums[row][0] += value * left, sums[row][1] += value * right;
        }
    }
}

/* Add the product of each cell of a row with a matrix to the same cell of `target`. */
static TARGET void NAME(project)(const Cells *source, const Cells *target, int count,
                                 const float *matrix)
{
    for (int first = 0; first < count; first += ROWS) {
        const int used = count - first < ROWS ? count - first : ROWS;
        const float *rows[ROWS];
        UNROLL EACH(row, ROWS) rows[row] = source->start + (first + row % used) * source->step;
        for (int column = 0; column < target->size; column += 2 * WIDTH) {
            vector sums[ROWS][2];
            NAME(multiply)(rows, source->offsets, source->size, matrix, column, sums);
            UNROLL EACH(row, ROWS) if (row < used) UNROLL EACH(half, 2) {
                float *cell = target->start + (first + row) * target->step;
                VECTOR(cell + target->offsets[column + half * WIDTH]) += sums[row][half];
            }
        }
    }
}

/* Winograd's transform of six pixels, and its inverse, which gives four. */
INLINE TARGET void NAME(transform)(const float *in, ptrdiff_t step, float *out, ptrdiff_t out_step)
{
    vector d[6];
    UNROLL EACH(i, 6) d[i] = VECTOR(in + i * step);
    vector a = d[4] - 4 * d[2], b = d[3] - 4 * d[1], c = d[4] - d[2], e = d[3] - d[1];
    vector t[6] = {4 * (d[0] - d[2]) + c, a + b, a - b, c + 2 * e, c - 2 * e, d[5] - d[3] - 4 * e};
    UNROLL EACH(i, 6) VECTOR(out + i * out_step) = t[i];
}

INLINE TARGET void NAME(invert)(const float *in, ptrdiff_t step, vector out[4])
{
    vector m[6];
    UNROLL EACH(i, 6) m[i] = VECTOR(in + i * step);
    vector a = m[1] + m[2], b = m[1] - m[2], c = m[3] + m[4], d = m[3] - m[4];
    out[0] = m[0] + a + c, out[1] = b + 2 * d, out[2] = a + 4 * c, out[3] = b + 8 * d + m[5];
}

INLINE TARGET void NAME(gather)(const Convolution *c, int tile, float *spectrum)
{
    const int channels = c->channels;
    const float *corner = c->source + corner_of(c, tile);
    for (int channel = 0; channel < channels; channel += WIDTH) {
        vector half[6][6];
        EACH(x, 6)
            NAME(transform)(corner + x * channels + channel, c->pitch, (float *)&half[0][x],
                            6 * WIDTH);
        EACH(y, 6)
            NAME(transform)((float *)half[y], WIDTH, spectrum + 6 * y * channels + channel,
                            channels);
    }
}

INLINE TARGET void NAME(scatter)(const Convolution *c, int tile, const float *spectrum)
{
    typedef int32_t mask __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));
    const int channels = c->channels;
    float *corner = c->target + corner_of(c, tile) + c->pitch + channels;
    for (int channel = 0; channel < channels; channel += WIDTH) {
        const vector gain = VECTOR(c->gains + channel), bias = VECTOR(c->biases + channel);
        vector half[6][4], column[4];
        EACH(y, 6) NAME(invert)(spectrum + 6 * y * channels + channel, channels, half[y]);
        EACH(x, 4) {
            NAME(invert)((float *)&half[0][x], 4 * WIDTH, column);
            UNROLL EACH(y, 4) {
                float *pixel = corner + y * c->pitch + x * channels + channel;
                vector value = column[y] * gain + bias;
                if (c->adds) VECTOR(pixel) += value;
                else *(mask *)pixel = (mask)value & (value > 0);
            }
        }
    }
}

/* Convolve up to BATCH tiles of 4×4 pixels, by the algorithm F(4×4, 3×3) of Lavin and Gray, "Fast
 * algorithms for convolutional neural networks". It takes a quarter of the multiplications. */
static TARGET void NAME(convolve)(const Convolution *c, int first, int count, float *room)
{
    const int channels = c->channels, size = 36 * channels;
    float *inputs = room, *outputs = room + BATCH * size;
    EACH(tile, count) NAME(gather)(c, first + tile, inputs + tile * size);
    EACH(point, 36) for (int column = 0; column < channels; column += 2 * WIDTH)
        for (int tile = 0; tile < count; tile += ROWS) {
            const ptrdiff_t place = tile * size + point * channels;
            const float *rows[ROWS];
            vector sums[ROWS][2];
            UNROLL EACH(row, ROWS) rows[row] = inputs + place + row * size;
            NAME(multiply)(rows, NULL, channels, c->matrices + point * channels * channels, column,
                           sums);
            UNROLL EACH(row, ROWS) UNROLL EACH(half, 2)
                VECTOR(outputs + place + row * size + column + half * WIDTH) = sums[row][half];
        }
    EACH(tile, count) NAME(scatter)(c, first + tile, outputs + tile * size);
}

#undef vector
#undef WIDTH
#undef TARGET
#undef NAME
