/* Work on small dense blocks, which NumPy and PETSc make several times slower.
 *
 * The compiler is given `real`, the dimension D and a cell's number of NODES. Every block is stored
 * column by column, and a cell's values component by component. A list of blocks has their count,
 * the cells of their rows in order, the cells of their columns, and their entries.
 */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SIZE (D * NODES)
#define LANES (__BIGGEST_ALIGNMENT__ / (int)sizeof(real)) /* in the widest register */

/* A column of n entries is read in runs of RUN(n), of which the last overlaps the one before. */
#define RUN(n) ((n) >= LANES ? LANES : (n) >= 8 ? 8 : (n) >= 4 ? 4 : 2)
#define RUNS(n) (((n) + RUN(n) - 1) / RUN(n))
#define START(run, n) ((run) + 1 < RUNS(n) ? (run) * RUN(n) : (n) - RUN(n))
#define VECTOR(n) __attribute__((vector_size((n) * sizeof(real)), aligned(sizeof(real)), may_alias))
typedef real cell_run VECTOR(RUN(SIZE));
typedef real node_run VECTOR(RUN(NODES));
typedef real block_run VECTOR(LANES);

#define LIST(name, shape) \
  int name##_count, const int32_t *name##_rows, const int32_t *name##_columns, const real(*name) shape
#define EACH_OF_CELL(name, at, cell) for (; at < name##_count && name##_rows[at] == cell; at++)
#define FOR(i, n) for (int i = 0; i < (n); i++)

/* The products wait on memory, and a processor does not look beyond the page by itself. */
static inline const real *streamed(const real *entry) {
  __builtin_prefetch((const char *)entry + 4096);
  return entry;
}

/* The values u at the nodes of each cell, from the unknowns x. */
void to_nodes(int cells, const int32_t (*unknowns)[D][NODES], const real (*directions)[D][D][NODES],
              const real *restrict x, real (*restrict u)[D][NODES]) {
  FOR(c, cells) {
    real given[D][NODES];
    FOR(m, D) FOR(i, NODES) given[m][i] = x[unknowns[c][m][i]];
    FOR(a, D) FOR(r, RUNS(NODES)) {
      const int i = START(r, NODES);
      node_run sum = {0};
      FOR(m, D) sum += *(const node_run *)streamed(&directions[c][a][m][i]) * *(node_run *)&given[m][i];
      *(node_run *)&u[c][a][i] = sum;
    }
  }
}

/* Multiplies u by the scalar and the dense blocks, and by CᵀC for each row C of the constraints,
 * and adds the results to y by the transpose of `to_nodes`. */
void add_product(int cells, const int32_t (*unknowns)[D][NODES],
                 const real (*directions)[D][D][NODES], LIST(scalar, [NODES][NODES]),
                 LIST(dense, [SIZE][SIZE]), LIST(constraints, [SIZE]), const real (*u)[SIZE],
                 real *restrict y) {
  int s = 0, t = 0, k = 0;
  FOR(c, cells) {
    node_run alike[D][RUNS(NODES)] = {0};
    EACH_OF_CELL(scalar, s, c) FOR(j, NODES) FOR(r, RUNS(NODES)) {
      const node_run entries = *(const node_run *)streamed(&scalar[s][j][START(r, NODES)]);
      FOR(a, D) alike[a][r] += entries * u[scalar_columns[s]][a * NODES + j];
    }

    cell_run mixed[RUNS(SIZE)] = {0};
    EACH_OF_CELL(dense, t, c) FOR(j, SIZE) FOR(r, RUNS(SIZE))
      mixed[r] += *(const cell_run *)streamed(&dense[t][j][START(r, SIZE)]) * u[dense_columns[t]][j];
    EACH_OF_CELL(constraints, k, c) {
      real misfit = 0;
      FOR(j, SIZE) misfit += constraints[k][j] * u[c][j];
      FOR(r, RUNS(SIZE)) mixed[r] += *(const cell_run *)streamed(&constraints[k][START(r, SIZE)]) * misfit;
    }

    real v[SIZE], sums[D][NODES];
    FOR(r, RUNS(SIZE)) *(cell_run *)&v[START(r, SIZE)] = mixed[r];
    FOR(r, RUNS(NODES)) {
      const int i = START(r, NODES);
      FOR(a, D) alike[a][r] += *(node_run *)&v[a * NODES + i];
      FOR(m, D) {
        node_run sum = {0};
        FOR(a, D) sum += *(const node_run *)streamed(&directions[c][a][m][i]) * alike[a][r];
        *(node_run *)&sums[m][i] = sum;
      }
    }
    FOR(m, D) FOR(i, NODES) y[unknowns[c][m][i]] += sums[m][i];
  }
}

/* Where a matrix's entries go. Two unknowns of one group have theirs at starts[column] + places[row]. */
typedef struct {
  const int32_t (*unknowns)[D][NODES], *groups, *starts, *places;
  const real (*directions)[D][D][NODES];
  real *entries;
} Groups;

/* Adds what a block between node i of cell c and node j of cell e gives to the groups. */
static void add_between(const Groups *to, int c, int i, int e, int j, real block[D][D]) {
  FOR(m, D) FOR(n, D) {
    const int row = to->unknowns[c][m][i], column = to->unknowns[e][n][j];
    if (to->groups[row] != to->groups[column]) continue;
    real sum = 0;
    FOR(a, D) FOR(b, D) sum += to->directions[c][a][m][i] * block[a][b] * to->directions[e][b][n][j];
    to->entries[to->starts[column] + to->places[row]] += sum;
  }
}

/* The entries of `add_product`'s matrix within groups of unknowns, none larger than a node's. */
void add_within_groups(const int32_t (*unknowns)[D][NODES], const real (*directions)[D][D][NODES],
                       LIST(scalar, [NODES][NODES]), LIST(dense, [D][NODES][D][NODES]),
                       LIST(constraints, [D][NODES]), const int32_t (*nodes)[NODES],
                       const int32_t *groups, const int32_t *starts, const int32_t *places,
                       real *entries) {
  const Groups to = {unknowns, groups, starts, places, directions, entries};
  real block[D][D];
#define AT_SHARED_NODES(list, entry)                                           \
  FOR(s, list##_count) FOR(i, NODES) FOR(j, NODES) {                           \
    if (nodes[list##_rows[s]][i] != nodes[list##_columns[s]][j]) continue;     \
    FOR(a, D) FOR(b, D) block[a][b] = entry;                                   \
    add_between(&to, list##_rows[s], i, list##_columns[s], j, block);          \
  }
  AT_SHARED_NODES(scalar, a == b ? scalar[s][j][i] : 0)
  AT_SHARED_NODES(dense, dense[s][b][j][a][i])
  AT_SHARED_NODES(constraints, constraints[s][a][i] * constraints[s][b][j])
}

/* Inverts each block of a block-diagonal M in place, by Gauss and Jordan. They need no pivoting. */
void invert(int count, const int32_t *sizes, real *M) {
  for (int k = 0; k < count; M += sizes[k] * sizes[k], k++) {
    const int size = sizes[k];
    if (!size) continue;
    real(*block)[size] = (void *)M, row[size];
    FOR(p, size) {
      const real pivot = block[p][p];
      block[p][p] = 1;
      FOR(j, size) row[j] = block[p][j] /= pivot;
      FOR(i, size) if (i != p) {
        const real factor = block[i][p];
        block[i][p] = 0;
        FOR(j, size) block[i][j] -= factor * row[j];
      }
    }
  }
}

/* A step of Chebyshev's iteration, given y = A x but for A's diagonal `shift`. It leaves y at zero.
 *
 * step = weights[0] step + weights[1] M (b − A x), for a block-diagonal M. Columns are read in
 * whole LANES, so M needs that many to spare. */
void relax(int count, const int32_t *sizes, const real *M, const real *weights, const real *shift,
           const real *restrict b, real *restrict y, real *restrict step, real *restrict x) {
  int length = 0;
  FOR(k, count) length += sizes[k];
  FOR(i, length) y[i] = weights[1] * (b[i] - y[i] - shift[i] * x[i]), step[i] *= weights[0];
  for (int k = 0, at = 0; k < count; at += sizes[k], M += sizes[k] * sizes[k], k++)
    for (int first = 0, size = sizes[k]; first < size; first += LANES) {
      block_run sum = {0};
      FOR(j, size) sum += *(const block_run *)streamed(&M[j * size + first]) * y[at + j];
      FOR(i, size - first < LANES ? size - first : LANES) step[at + first + i] += sum[i];
    }
  FOR(i, length) x[i] += step[i], y[i] = 0;
}

typedef void tabulate(double *tensor, const double *coefficients, const double *constants,
                      const double *corners, const int32_t *facets, const uint8_t *turns, void *);

/* Adds an integral's tensors, from FFCx's `kernel`, to a list's blocks of n components. Each piece
 * of the integral has one side or two, and for each pair of its sides a slot in that list. */
void add_tensors(tabulate *kernel, int count, int sides, int n, int width, const double *coefficients,
                 const double *constants, const double (*corners)[D + 1][3], const int32_t *facets,
                 const uint8_t *turns, const int64_t *slots, real *restrict blocks) {
  const int size = n * NODES, whole = sides * size;
  double tensor[whole][whole];
  for (size_t k = 0; k < (size_t)count; k++) {
    memset(tensor, 0, sizeof tensor);
    kernel(*tensor, coefficients + k * width, constants, *corners[k * sides], facets + k * sides,
           turns + k * sides, NULL);
    FOR(test, sides) FOR(trial, sides) {
      real *entry = blocks + *slots++ * size * size;
      FOR(b, n) FOR(j, NODES) FOR(a, n) FOR(i, NODES)
        *entry++ += tensor[test * size + i * n + a][trial * size + j * n + b];
    }
  }
}
