/* Solving with L and L'. Reading the factor takes most of the time, so it is read once for all
   vectors, four columns at a time. Pointers to those columns are indexed by the row.

   This file is compiled twice. A `Row` is a double for one vector, and the loops are then vectorised
   along the columns. For more, they come in interleaved groups, and it is one entry of each of four. */

static inline void NAMED(gather)(const int32_t *nodes, int count, int width, const Row *x, Row *to)
{
    for (int node = 0; node < count; node++)
        for (int k = 0; k < width; k++)
            *to++ = x[nodes[node] * width + k];
}

static inline void NAMED(scatter)(const int32_t *nodes, int count, int width, const Row *y, Row *x)
{
    for (int node = 0; node < count; node++)
        for (int k = 0; k < width; k++)
            x[nodes[node] * width + k] = *y++;
}

/* Overwrite loads with the solution of L·y = x, and the interface's with the condensed loads. */
void NAMED(forward)(const Fronts *fronts, int width, const double *factor, int groups,
                    int64_t length, double *vectors, double *room)
{
    Row *x = (Row *)vectors, *work = (Row *)room;
    for (int f = 0; f < fronts->count - 1; f++) {
        const int32_t *nodes = fronts->nodes + fronts->node_starts[f];
        const int count = fronts->node_starts[f + 1] - fronts->node_starts[f];
        const int size = count * width, pivots = fronts->pivots[f] * width;
        const Row *end = work + (int64_t)groups * size;
        for (int64_t group = 0; group < groups; group++)
            NAMED(gather)(nodes, count, width, x + group * length, work + group * size);
        int j = 0;
        for (; j + 4 <= pivots; j += 4) {
            const double *a = factor - j, *b = a + size - j - 1;
            const double *c = b + size - j - 2, *d = c + size - j - 3;
            prefetch(factor, AHEAD, 4 * (size - j));
            for (Row *y = work; y < end; y += size) {
                const Row p = y[j] * a[j];
                const Row q = (y[j + 1] - a[j + 1] * p) * b[j + 1];
                const Row r = (y[j + 2] - a[j + 2] * p - b[j + 2] * q) * c[j + 2];
                const Row s = (y[j + 3] - a[j + 3] * p - b[j + 3] * q - c[j + 3] * r) * d[j + 3];
                y[j] = p, y[j + 1] = q, y[j + 2] = r, y[j + 3] = s;
                SIMD()
                for (int i = j + 4; i < size; i++)
                    y[i] = y[i] - a[i] * p - b[i] * q - c[i] * r - d[i] * s;
            }
            factor = d + size;
        }
        for (; j < pivots; factor += size - j++) {
            prefetch(factor, AHEAD, size - j);
            for (Row *y = work; y < end; y += size) {
                const Row p = y[j] *= *factor;
                SIMD()
                for (int i = j + 1; i < size; i++)
                    y[i] -= factor[i - j] * p;
            }
        }
        for (int64_t group = 0; group < groups; group++)
            NAMED(scatter)(nodes, count, width, work + group * size, x + group * length);
    }
}

/* Overwrite y with the solution of L'·x = y, given x on the interface. */
void NAMED(back)(const Fronts *fronts, int width, const double *factor, int64_t factor_size,
                 int groups, int64_t length, double *vectors, double *room)
{
    Row *x = (Row *)vectors, *work = (Row *)room;
    factor += factor_size;
    for (int f = fronts->count - 2; f >= 0; f--) {
        const int32_t *nodes = fronts->nodes + fronts->node_starts[f];
        const int count = fronts->node_starts[f + 1] - fronts->node_starts[f];
        const int size = count * width, pivots = fronts->pivots[f] * width;
        const Row *end = work + (int64_t)groups * size;
        for (int64_t group = 0; group < groups; group++)
            NAMED(gather)(nodes, count, width, x + group * length, work + group * size);
        int j = pivots;
        while (j % 4) {
            factor -= size - --j;
            prefetch(factor, -AHEAD, size - j);
            for (Row *y = work; y < end; y += size) {
                Row p = y[j];
                SIMD(reduction(+ : p))
                for (int i = j + 1; i < size; i++)
                    p -= factor[i - j] * y[i];
                y[j] = p * *factor;
            }
        }
        while ((j -= 4) >= 0) {
            const double *d = factor - size, *c = d - (size - j - 3);
            const double *b = c - (size - j - 2), *a = b - (size - j - 1);
            prefetch(a + j, -AHEAD, 4 * (size - j));
            for (Row *y = work; y < end; y += size) {
                Row p = y[j], q = y[j + 1], r = y[j + 2], s = y[j + 3];
                SIMD(reduction(+ : p, q, r, s))
                for (int i = j + 4; i < size; i++)
                    p -= a[i] * y[i], q -= b[i] * y[i], r -= c[i] * y[i], s -= d[i] * y[i];
                y[j + 3] = s *= d[j + 3];
                y[j + 2] = r = (r - c[j + 3] * s) * c[j + 2];
                y[j + 1] = q = (q - b[j + 3] * s - b[j + 2] * r) * b[j + 1];
                y[j] = (p - a[j + 3] * s - a[j + 2] * r - a[j + 1] * q) * a[j];
            }
            factor = a + j;
        }
        for (int64_t group = 0; group < groups; group++)
            NAMED(scatter)(nodes, fronts->pivots[f], width, work + group * size, x + group * length);
    }
}
