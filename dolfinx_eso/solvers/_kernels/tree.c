/* The symbolic factorisation: which nodes are eliminated together, and what borders them.

   J. W. H. Liu, "The role of elimination trees in sparse factorization", SIAM J. Matrix Anal.
   Appl. 11 (1990), has the methods. A cell joins all its nodes, which fills in just as if it joined
   each to the first of them that is eliminated. */

/* Whether one front in place of two is worth its zeros: it saves passing on the child's update. */
static int worth_merging(int64_t child_pivots, int64_t child_border, int64_t size, int width)
{
    const int64_t zeros = child_pivots * (size - child_border) * width * width;
    return zeros <= 40 + 2 * child_border * width;
}

/* Nodes are numbered in the order of elimination, and those from `interior` on are not eliminated.
   `firsts[starts[i]:starts[i + 1]]` has the first node of each cell at node i. Fills in each node's
   front and each front's parent, and returns the count of fronts. `work` has 6·(interior + 1). */
int find_fronts(int nodes, int interior, int width, const int64_t *starts, const int32_t *firsts,
                int32_t *front_of, int32_t *parents, int32_t *work)
{
    const int root = interior;
    const int64_t room = interior + 1;
    int32_t *parent = work, *seen = work + room, *border = work + 2 * room;
    int32_t *pivots = work + 3 * room, *descendants = work + 4 * room, *next = work + 5 * room;
    for (int j = 0; j <= root; j++)
        parent[j] = root, seen[j] = -1, border[j] = 0, pivots[j] = 1, descendants[j] = 0;

    /* Row i of the factor has entries on the paths from its cells' first nodes up to i. */
    for (int i = 0; i < nodes; i++)
        for (int64_t k = starts[i]; k < starts[i + 1]; k++)
            for (int j = firsts[k]; j < i && j < root && seen[j] != i; j = parent[j]) {
                seen[j] = i, border[j]++;
                if (parent[j] == root && i < root)
                    parent[j] = i;
            }

    /* A node that has joined its parent's front is left with no pivots. */
    for (int j = 0; j < root; j++) {
        const int up = parent[j];
        if (up < root && worth_merging(pivots[j], border[j], pivots[up] + border[up], width))
            pivots[up] += pivots[j], pivots[j] = 0;
        descendants[up] += descendants[j] + (pivots[j] > 0);
    }

    /* Each front takes the last of the numbers that its subtree is given. */
    const int count = descendants[root] + 1;
    for (int i = root; i < nodes; i++)
        front_of[i] = count - 1;
    parents[count - 1] = count - 1, next[count - 1] = count - 2;
    for (int j = root - 1; j >= 0; j--) {
        const int up = parent[j] == root ? count - 1 : front_of[parent[j]];
        front_of[j] = pivots[j] ? next[up] : up;
        if (pivots[j]) {
            parents[front_of[j]] = up, next[front_of[j]] = front_of[j] - 1;
            next[up] -= descendants[j] + 1;
        }
    }
    return count;
}

/* Append each of the nodes in `order` to every front that it borders, or with no `nodes` only
   move the `ends`. `entered[starts[i]:starts[i + 1]]` has the front of each cell at node i. */
void list_borders(int count, const int32_t *order, const int32_t *front_of, const int64_t *starts,
                  const int32_t *entered, const int32_t *parents, int32_t *seen, int64_t *ends,
                  int32_t *nodes)
{
    for (int index = 0; index < count; index++) {
        const int i = order[index];
        for (int64_t k = starts[i]; k < starts[i + 1]; k++)
            for (int f = entered[k]; f != front_of[i] && seen[f] != i; f = parents[f]) {
                if (nodes)
                    nodes[ends[f]] = i;
                seen[f] = i, ends[f]++;
            }
    }
}
