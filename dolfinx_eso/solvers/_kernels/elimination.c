/* Static condensation, repeated up the tree of fronts: the multifrontal method of I. S. Duff and
   J. K. Reid, ACM Trans. Math. Softw. 9 (1983). It finds A = L·S·L', where S holds signs. */

typedef void Dgemm(const char *, const char *, const int *, const int *, const int *,
                   const double *, const double *, const int *, const double *, const int *,
                   const double *, double *, const int *, size_t, size_t);
typedef void Dsyrk(const char *, const char *, const int *, const int *, const double *,
                   const double *, const int *, const double *, double *, const int *, size_t,
                   size_t);

enum {
    NARROW = 4,           /* so few columns are not worth a call of BLAS */
    STRIP = 32,           /* a small triangle is updated so many columns at a time, by dgemm */
    LARGE = 200,          /* and one with more columns than this by dsyrk */
    MOST_NEGATIVE = 2000, /* pivots, whose columns are slow */
};

/* Add a packed matrix on some nodes into the front. */
static void extend_add(const Workspace *work, int size, int width, const int32_t *nodes, int count,
                       int components, double weight, const double *packed)
{
    int32_t *restrict rows = work->rows;
    const int order = count * components;
    for (int node = 0; node < count; node++)
        for (int k = 0; k < components; k++)
            rows[node * components + k] = work->places[nodes[node]] * width + k;
    for (int j = 0; j < order; j++) {
        double *restrict column = work->front + (int64_t)rows[j] * size;
        const double *restrict source = packed - j;
#pragma GCC unroll 4
        for (int i = j; i < order; i++)
            column[rows[i]] += weight * source[i];
        packed += order - j;
    }
}

/* Take what the columns of L from `first` to `last` contribute out of those up to `end`. */
static void update(const Workspace *work, int size, int first, int last, int end)
{
    const double one = 1, minus_one = -1;
    const int depth = last - first;
    double *front = work->front, *done = front + (int64_t)first * size;
    const int large = end - last > LARGE;
    for (int j = last; j < end; j += large ? end : STRIP) {
        const int columns = large || end - j < STRIP ? end - j : STRIP;
        const int top = large ? end : j, rows = size - top;
        double *target = front + (int64_t)j * size;
        if (large)
            ((Dsyrk *)work->dsyrk)("L", "N", &columns, &depth, &minus_one, done + j, &size, &one,
                                   target + j, &size, 1, 1);
        if (rows)
            ((Dgemm *)work->dgemm)("N", "T", &rows, &columns, &depth, &minus_one, done + top, &size,
                                   done + j, &size, &one, target + top, &size, 1, 1);
    }
    for (int k = first; k < last; k++)
        for (int j = last; work->signs[k] < 0 && j < end; j++) {
            const double *column = front + (int64_t)k * size;
            for (int i = j; i < size; i++)
                front[(int64_t)j * size + i] += 2 * column[j] * column[i];
        }
}

/* Turn the front's columns from `first` to `end` into L's. False at a pivot that is not allowed. */
static int factorise_columns(const Workspace *work, int size, int first, int end, int indefinite)
{
    if (end - first > NARROW) {
        const int middle = first + ((end - first) / 2 + NARROW - 1) / NARROW * NARROW;
        if (!factorise_columns(work, size, first, middle, indefinite))
            return 0;
        update(work, size, first, middle, end);
        return factorise_columns(work, size, middle, end, indefinite);
    }
    for (int j = first; j < end; j++) {
        double *restrict column = work->front + (int64_t)j * size;
        for (int k = first; k < j; k++) {
            const double *restrict done = work->front + (int64_t)k * size;
            const double multiple = work->signs[k] * done[j];
            for (int i = j; i < size; i++)
                column[i] -= multiple * done[i];
        }
        work->signs[j] = indefinite && column[j] < 0 ? -1 : 1;
        const double pivot = work->signs[j] * column[j];
        if (!(pivot > 0 && isfinite(pivot)))
            return 0;
        const double scale = work->signs[j] / sqrt(pivot);
        for (int i = j; i < size; i++)
            column[i] *= scale;
    }
    return 1;
}

static double *pack_columns(const double *front, int size, int first, int end, double *packed)
{
    for (int j = first; j < end; packed += size - j++)
        memcpy(packed, front + (int64_t)j * size + j, (size - j) * sizeof(double));
    return packed;
}

/* Eliminate the interior of the sum of some matrices and a diagonal, and leave the interface's
   Schur complement in the lower triangle of `work->front`.

   `factor`, if given, gets L's packed columns, with the reciprocals of their diagonals. The matrix
   must be positive definite unless `growth` is given. That gets the diagonal of L·L' from the
   negative pivots alone, and `signs` gets S. Returns the count of negative pivots, or -1 if one is
   not allowed. */
int64_t eliminate(const Cells *cells, const Fronts *fronts, int terms, const CellMatrices *matrices,
                  const double *diagonal, const Workspace *work, double *factor, double *growth,
                  double *signs)
{
    const int width = cells->width;
    double *front = work->front, *top = work->stack;
    int32_t *waiting = work->waiting;
    int64_t negative = 0;
    for (int f = 0;; f++) {
        const int32_t *nodes = fronts->nodes + fronts->node_starts[f];
        const int count = fronts->node_starts[f + 1] - fronts->node_starts[f];
        const int size = count * width, pivots = fronts->pivots[f] * width;
        const int is_last = f == fronts->count - 1;
        for (int node = 0; node < count; node++)
            work->places[nodes[node]] = node;
        for (int j = 0; j < size; j++) { /* BLAS writes a strip above the diagonal too */
            const int from = j < STRIP ? 0 : j - STRIP;
            memset(front + (int64_t)j * size + from, 0, (size - from) * sizeof(double));
        }
        for (int j = 0; j < (is_last ? size : pivots); j++)
            front[(int64_t)j * size + j] = diagonal[nodes[j / width] * width + j % width];
        for (int64_t k = fronts->cell_starts[f]; k < fronts->cell_starts[f + 1]; k++)
            for (const CellMatrices *term = matrices; term < matrices + terms; term++) {
                const int64_t cell = fronts->cells[k];
                extend_add(work, size, width, cells->nodes + cell * cells->nodes_per_cell,
                           cells->nodes_per_cell, term->components, term->weight,
                           matrix_of(cells, term, cell));
            }
        for (int k = 0; k < fronts->children[f]; k++) {
            const int child = *--waiting;
            const int64_t start = fronts->node_starts[child] + fronts->pivots[child];
            const int border = fronts->node_starts[child + 1] - start;
            top -= triangle(border * width);
            extend_add(work, size, width, fronts->nodes + start, border, width, 1, top);
        }
        if (is_last)
            return negative;

        if (!factorise_columns(work, size, 0, pivots, growth != NULL))
            return -1;
        update(work, size, 0, pivots, size);
        top = pack_columns(front, size, pivots, size, top);
        *waiting++ = f;
        for (int j = 0; j < pivots; j++) {
            double *column = front + (int64_t)j * size;
            negative += work->signs[j] < 0;
            if (signs)
                signs[nodes[j / width] * width + j % width] = work->signs[j];
            for (int i = j; work->signs[j] < 0 && i < size; i++)
                growth[nodes[i / width] * width + i % width] += column[i] * column[i];
            column[j] = 1 / column[j];
        }
        if (negative > MOST_NEGATIVE)
            return -1;
        if (factor)
            factor = pack_columns(front, size, 0, pivots, factor);
    }
}
