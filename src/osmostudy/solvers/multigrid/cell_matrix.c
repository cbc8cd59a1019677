/* Products with small dense blocks, which NumPy and PETSc make several times slower.
 *
 * The compiler is given `real`, the dimension D and a cell's number of NODES. Every block is stored
 * column by column, and a cell's values component by component.
 */

#include <stddef.h>
#include <stdint.h>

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

/* The products wait on memory, and a processor does not look beyond the page by itself. */
static inline const real *streamed(const real *entry) {
  __builtin_prefetch((const char *)entry + 4096);
  return entry;
}

/* The values u at the nodes of each cell, from the unknowns x. */
void to_nodes(int cells, const int32_t (*unknowns)[NODES][D], const real (*directions)[NODES][D][D],
              const double *restrict x, real (*restrict u)[D][NODES]) {
  for (int c = 0; c < cells; c++)
    for (int i = 0; i < NODES; i++)
      for (int a = 0; a < D; a++) {
        real sum = 0;
        for (int m = 0; m < D; m++) sum += directions[c][i][a][m] * (real)x[unknowns[c][i][m]];
        u[c][a][i] = sum;
      }
}

/* Multiplies u by each cell's own block and by its scalar blocks across facets, and adds the
 * results to y by the transpose of `to_nodes`. */
void add_product(int cells, int slots, const int32_t (*unknowns)[NODES][D],
                 const real (*directions)[NODES][D][D], const real (*own)[SIZE][SIZE],
                 const int32_t *neighbours, const real (*across)[NODES][NODES],
                 const real (*u)[SIZE], double *restrict y) {
  for (int c = 0; c < cells; c++) {
    cell_run inner[RUNS(SIZE)] = {0};
    for (int j = 0; j < SIZE; j++)
      for (int r = 0; r < RUNS(SIZE); r++)
        inner[r] += *(const cell_run *)streamed(&own[c][j][START(r, SIZE)]) * u[c][j];

    node_run outer[D][RUNS(NODES)] = {0};
    for (size_t s = (size_t)c * slots; s < (size_t)(c + 1) * slots; s++)
      for (int j = 0; j < NODES; j++)
        for (int r = 0; r < RUNS(NODES); r++) {
          const node_run entries = *(const node_run *)streamed(&across[s][j][START(r, NODES)]);
          for (int a = 0; a < D; a++) outer[a][r] += entries * u[neighbours[s]][a * NODES + j];
        }

    real v[SIZE], w[D][NODES];
    for (int r = 0; r < RUNS(SIZE); r++) *(cell_run *)&v[START(r, SIZE)] = inner[r];
    for (int a = 0; a < D; a++)
      for (int r = 0; r < RUNS(NODES); r++) *(node_run *)&w[a][START(r, NODES)] = outer[a][r];
    for (int i = 0; i < NODES; i++)
      for (int m = 0; m < D; m++) {
        real sum = 0;
        for (int a = 0; a < D; a++) sum += directions[c][i][a][m] * (v[a * NODES + i] + w[a][i]);
        y[unknowns[c][i][m]] += sum;
      }
  }
}

/* y = M x for a block-diagonal M. Columns are read in whole LANES, so M needs that many to spare. */
void block_product(int count, const int32_t *sizes, const real *M, const double *restrict x,
                   double *restrict y) {
  for (int b = 0; b < count; b++) {
    const int size = sizes[b];
    for (int first = 0; first < size; first += LANES) {
      block_run sum = {0};
      for (int j = 0; j < size; j++)
        sum += *(const block_run *)streamed(&M[j * size + first]) * (real)x[j];
      for (int i = 0; i < LANES && first + i < size; i++) y[first + i] = sum[i];
    }
    M += size * size, x += size, y += size;
  }
}
