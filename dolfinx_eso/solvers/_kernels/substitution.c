/* Solving with L and L'. Reading the factor takes most of the time, so four of its columns are
   applied to all vectors while they are at hand. Pointers to columns are indexed by the row. */

static inline void gather(const int32_t *nodes, int count, int width, const double *x, double *to)
{
    for (int node = 0; node < count; node++)
        for (int k = 0; k < width; k++)
            *to++ = x[nodes[node] * width + k];
}

static inline void scatter(const int32_t *nodes, int count, int width, const double *from, double *x)
{
    for (int node = 0; node < count; node++)
        for (int k = 0; k < width; k++)
            x[nodes[node] * width + k] = *from++;
}

enum { AHEAD = 1024 }; /* entries */

/* Short columns defeat the processor's own prefetching. */
static inline void prefetch(const double *first, int64_t offset, int count)
{
    for (int i = 0; i < count; i += 8)
        __builtin_prefetch((const void *)((uintptr_t)first + (offset + i) * sizeof(double)));
}

/* Overwrite loads with the solution of L·y = x, and the interface's with the condensed loads. */
void substitute_forward(const Fronts *fronts, int width, const double *factor, int vectors,
                        int64_t length, double *x, double *work)
{
    for (int f = 0; f < fronts->count - 1; f++) {
        const int32_t *nodes = fronts->nodes + fronts->node_starts[f];
        const int count = fronts->node_starts[f + 1] - fronts->node_starts[f];
        const int size = count * width, pivots = fronts->pivots[f] * width;
        const double *end = work + (int64_t)vectors * size;
        for (int64_t vector = 0; vector < vectors; vector++)
            gather(nodes, count, width, x + vector * length, work + vector * size);
        int j = 0;
        for (; j + 4 <= pivots; j += 4) {
            const double *a = factor - j, *b = a + size - j - 1;
            const double *c = b + size - j - 2, *d = c + size - j - 3;
            prefetch(factor, AHEAD, 4 * (size - j));
            for (double *y = work; y < end; y += size) {
                const double p = y[j] * a[j];
                const double q = (y[j + 1] - a[j + 1] * p) * b[j + 1];
                const double r = (y[j + 2] - a[j + 2] * p - b[j + 2] * q) * c[j + 2];
                const double s = (y[j + 3] - a[j + 3] * p - b[j + 3] * q - c[j + 3] * r) * d[j + 3];
                y[j] = p, y[j + 1] = q, y[j + 2] = r, y[j + 3] = s;
#pragma omp simd
                for (int i = j + 4; i < size; i++)
                    y[i] -= a[i] * p + b[i] * q + c[i] * r + d[i] * s;
            }
            factor = d + size;
        }
        prefetch(factor, AHEAD, (pivots - j) * (size - j));
        for (; j < pivots; factor += size - j++)
            for (double *y = work; y < end; y += size) {
                const double p = y[j] *= *factor;
#pragma omp simd
                for (int i = j + 1; i < size; i++)
                    y[i] -= factor[i - j] * p;
            }
        for (int64_t vector = 0; vector < vectors; vector++)
            scatter(nodes, count, width, work + vector * size, x + vector * length);
    }
}

/* Overwrite y with the solution of L'·x = y, given x on the interface. */
void substitute_back(const Fronts *fronts, int width, const double *factor, int64_t factor_size,
                     int vectors, int64_t length, double *x, double *work)
{
    factor += factor_size;
    for (int f = fronts->count - 2; f >= 0; f--) {
        const int32_t *nodes = fronts->nodes + fronts->node_starts[f];
        const int count = fronts->node_starts[f + 1] - fronts->node_starts[f];
        const int size = count * width, pivots = fronts->pivots[f] * width;
        const double *end = work + (int64_t)vectors * size;
        for (int64_t vector = 0; vector < vectors; vector++)
            gather(nodes, count, width, x + vector * length, work + vector * size);
        int j = pivots;
        while (j % 4) {
            factor -= size - --j;
            prefetch(factor, -AHEAD, (size - j));
            for (double *y = work; y < end; y += size) {
                double p = 0;
#pragma omp simd reduction(+ : p)
                for (int i = j + 1; i < size; i++)
                    p += factor[i - j] * y[i];
                y[j] = (y[j] - p) * *factor;
            }
        }
        while ((j -= 4) >= 0) {
            const double *d = factor - size, *c = d - (size - j - 3);
            const double *b = c - (size - j - 2), *a = b - (size - j - 1);
            prefetch(a + j, -AHEAD, 4 * (size - j));
            for (double *y = work; y < end; y += size) {
                double p = 0, q = 0, r = 0, s = 0;
#pragma omp simd reduction(+ : p, q, r, s)
                for (int i = j + 4; i < size; i++)
                    p += a[i] * y[i], q += b[i] * y[i], r += c[i] * y[i], s += d[i] * y[i];
                s = (y[j + 3] - s) * d[j + 3];
                r = (y[j + 2] - r - c[j + 3] * s) * c[j + 2];
                q = (y[j + 1] - q - b[j + 3] * s - b[j + 2] * r) * b[j + 1];
                p = (y[j] - p - a[j + 3] * s - a[j + 2] * r - a[j + 1] * q) * a[j];
                y[j] = p, y[j + 1] = q, y[j + 2] = r, y[j + 3] = s;
            }
            factor = a + j;
        }
        for (int64_t vector = 0; vector < vectors; vector++)
            scatter(nodes, fronts->pivots[f], width, work + vector * size, x + vector * length);
    }
}
