/* Matrices that are kept cell by cell, so that nothing is searched for or sent. */

typedef void Kernel(double *, const double *, const double *, const double *, const int *,
                    const uint8_t *, void *);

static inline int64_t triangle(int64_t size) { return size * (size + 1) / 2; }

static inline double *matrix_of(const Cells *cells, const CellMatrices *matrices, int64_t cell)
{
    return matrices->values + cell * triangle(cells->nodes_per_cell * matrices->components);
}

/* How many leading components hold all nonzero entries, if that is more than `known`. */
static int components_in_use(const double *matrix, int nodes, int width, int known, double *sums)
{
    const int size = nodes * width;
    memset(sums, 0, size * sizeof(double));
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++)
            sums[j] += fabs(matrix[i * size + j]);
    for (int component = width - 1; component >= known; component--)
        for (int node = 0; node < nodes; node++)
            if (sums[node * width + component] != 0)
                return component + 1;
    return known;
}

/* Add the symmetric part of each entity's matrix to its cell's. `basis_nodes` gives, for each of
   `cells->nodes`, its number in the element. Returns the components that the matrices need, and
   stops if they have fewer. */
int add_integral(const Cells *cells, const int32_t *basis_nodes, const Integral *integral,
                 CellMatrices *matrices, double *work)
{
    const int nodes = cells->nodes_per_cell, width = cells->width, kept = matrices->components;
    const int size = nodes * width, corners = integral->points_per_cell;
    const uint8_t unpermuted = 0;
    double points[3 * corners];
    int rows[size];
    for (int choice = 0; choice < integral->count; choice++) {
        const int64_t index = integral->chosen[choice];
        const int32_t *entity = integral->entities + index * integral->entity_stride;
        const int64_t cell = entity[0];
        const int local = entity[integral->entity_stride - 1];
        for (int corner = 0; corner < corners; corner++) {
            const int64_t point = integral->cell_points[cell * corners + corner];
            memcpy(points + 3 * corner, integral->points + 3 * point, 3 * sizeof(double));
        }
        memset(work, 0, (size_t)size * size * sizeof(double));
        ((Kernel *)integral->kernel)(
            work, integral->coefficients + index * integral->coefficient_stride,
            integral->constants, points, &local, &unpermuted, NULL);
        if (kept < width) {
            const int needed = components_in_use(work, nodes, width, kept, work + size * size);
            if (needed > kept)
                return needed;
        }
        for (int node = 0; node < nodes; node++)
            for (int k = 0; k < kept; k++)
                rows[node * kept + k] = basis_nodes[cell * nodes + node] * width + k;
        double *entry = matrix_of(cells, matrices, cell);
        for (int j = 0; j < nodes * kept; j++)
            for (int i = j; i < nodes * kept; i++)
                *entry++ += (work[rows[j] * size + rows[i]] + work[rows[i] * size + rows[j]]) / 2;
    }
    return kept;
}

static inline int list_unknowns(const Cells *cells, int64_t cell, int components, int32_t *list)
{
    const int nodes = cells->nodes_per_cell;
    for (int node = 0; node < nodes; node++)
        for (int k = 0; k < components; k++)
            list[node * components + k] = cells->nodes[cell * nodes + node] * cells->width + k;
    return nodes * components;
}

/* Zero the rows and columns of constrained unknowns, in the cells that have any. */
void clear_constrained(const Cells *cells, CellMatrices *matrices, int count,
                       const int32_t *touched, const double *constrained)
{
    int32_t unknowns[cells->nodes_per_cell * cells->width];
    for (int index = 0; index < count; index++) {
        const int size = list_unknowns(cells, touched[index], matrices->components, unknowns);
        double *entry = matrix_of(cells, matrices, touched[index]);
        for (int j = 0; j < size; j++)
            for (int i = j; i < size; i++, entry++)
                if (constrained[unknowns[i]] || constrained[unknowns[j]])
                    *entry = 0;
    }
}

void add_diagonals(const Cells *cells, const CellMatrices *matrices, double *diagonal)
{
    int32_t unknowns[cells->nodes_per_cell * cells->width];
    const double *column = matrices->values;
    for (int cell = 0; cell < cells->count; cell++) {
        const int size = list_unknowns(cells, cell, matrices->components, unknowns);
        for (int j = 0; j < size; column += size - j++)
            diagonal[unknowns[j]] += matrices->weight * *column;
    }
}

/* y += weight·A·x for several vectors. A cell's matrix is read once for all of them. */
void add_products(const Cells *cells, const CellMatrices *matrices, int vectors, int64_t length,
                  const double *x, double *y, double *work)
{
    int32_t unknowns[cells->nodes_per_cell * cells->width];
    for (int cell = 0; cell < cells->count; cell++) {
        const int size = list_unknowns(cells, cell, matrices->components, unknowns);
        double *restrict given = work, *restrict found = work + size;
        for (int vector = 0; vector < vectors; vector++) {
            for (int i = 0; i < size; i++) {
                given[i] = matrices->weight * x[vector * length + unknowns[i]];
                found[i] = 0;
            }
            const double *column = matrix_of(cells, matrices, cell);
            int j = 0;
            for (; j + 3 <= size; j += 3) { /* three columns share the loads and stores */
                const double *a = column - j, *b = a + size - j - 1, *c = b + size - j - 2;
                const double u = given[j], v = given[j + 1], w = given[j + 2];
                double p = a[j] * u + a[j + 1] * v + a[j + 2] * w;
                double q = a[j + 1] * u + b[j + 1] * v + b[j + 2] * w;
                double r = a[j + 2] * u + b[j + 2] * v + c[j + 2] * w;
#pragma omp simd reduction(+ : p, q, r)
                for (int i = j + 3; i < size; i++) {
                    found[i] += a[i] * u + b[i] * v + c[i] * w;
                    p += a[i] * given[i], q += b[i] * given[i], r += c[i] * given[i];
                }
                found[j] += p, found[j + 1] += q, found[j + 2] += r;
                column = c + size;
            }
            for (; j < size; column += size - j++) {
                found[j] += column[0] * given[j];
                for (int i = j + 1; i < size; i++) {
                    found[i] += column[i - j] * given[j];
                    found[j] += column[i - j] * given[i];
                }
            }
            for (int i = 0; i < size; i++)
                y[vector * length + unknowns[i]] += found[i];
        }
    }
}
