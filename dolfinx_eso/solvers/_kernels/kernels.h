/* The loops over cells and fronts of one rank. They allocate nothing, and know no MPI.

   A symmetric matrix is "packed" as the columns of its lower triangle, one after the other. Lists
   of nodes are in the order of elimination, so a lower triangle stays one when it is added into
   a larger matrix. Vectors have `width` entries to a node, in DOLFINx's order, ghosts included. */

typedef struct {
    int count, nodes_per_cell, width;
    const int32_t *nodes; /* of each cell */
} Cells;

typedef struct {
    int components; /* the leading ones of each node; all other entries are zero */
    double weight;
    double *values; /* a packed matrix for each cell */
} CellMatrices;

/* Fronts come after their children. The last has the interface, and eliminates nothing. */
typedef struct {
    int count;
    const int32_t *pivots;   /* how many of its nodes each eliminates */
    const int32_t *children; /* how many each has */
    const int64_t *node_starts;
    const int32_t *nodes;
    const int64_t *cell_starts;
    const int32_t *cells; /* that enter each */
} Fronts;

typedef struct {
    void *kernel; /* FFCx's */
    int count, entity_stride, coefficient_stride, points_per_cell;
    const int32_t *chosen;   /* the entities to integrate over, `count` of them */
    const int32_t *entities; /* cells, or pairs of a cell and one of its facets or vertices */
    const double *coefficients, *constants, *points;
    const int32_t *cell_points;
} Integral;

typedef struct {
    void *dgemm, *dsyrk;
    double *front, *stack;
    int32_t *waiting; /* the fronts whose update matrices are on the stack */
    int32_t *places;  /* of each node in the present front */
    int32_t *rows;
    double *signs; /* of the present front's pivots */
} Workspace;

int add_integral(const Cells *cells, const int32_t *basis_nodes, const Integral *integral,
                 CellMatrices *matrices, double *work);
void clear_constrained(const Cells *cells, CellMatrices *matrices, int count,
                       const int32_t *touched, const double *constrained);
void add_diagonals(const Cells *cells, const CellMatrices *matrices, double *diagonal);
void add_products(const Cells *cells, const CellMatrices *matrices, int vectors, int64_t length,
                  const double *x, double *y, double *work);

int find_fronts(int nodes, int interior, int width, const int64_t *starts, const int32_t *firsts,
                int32_t *front_of, int32_t *parents, int32_t *work);
void list_borders(int count, const int32_t *order, const int32_t *front_of, const int64_t *starts,
                  const int32_t *entered, const int32_t *parents, int32_t *seen, int64_t *ends,
                  int32_t *nodes);

int64_t eliminate(const Cells *cells, const Fronts *fronts, int terms, const CellMatrices *matrices,
                  const double *diagonal, const Workspace *work, double *factor, double *growth,
                  double *signs);

typedef void Forward(const Fronts *fronts, int width, const double *factor, int groups,
                     int64_t length, double *vectors, double *room);
typedef void Back(const Fronts *fronts, int width, const double *factor, int64_t factor_size,
                  int groups, int64_t length, double *vectors, double *room);
Forward forward_1, forward_4;
Back back_1, back_4;
