/* Products with small dense blocks, which NumPy and PETSc make several times slower.
 *
 * The compiler is given `real`, the dimension D and a cell's number of NODES. Every block is stored
 * column by column, and a cell's values component by component.
 */

#include <stddef.h>
#include <stdint.h>

#define SIZE (D * NODES)
#define LANES 16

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
    real v[SIZE] = {0}, w[D][NODES] = {{0}};
    for (int j = 0; j < SIZE; j++)
      for (int i = 0; i < SIZE; i++) v[i] += own[c][j][i] * u[c][j];
    for (size_t s = (size_t)c * slots; s < (size_t)(c + 1) * slots; s++)
      for (int j = 0; j < NODES; j++)
        for (int a = 0; a < D; a++)
          for (int i = 0; i < NODES; i++)
            w[a][i] += across[s][j][i] * u[neighbours[s]][a * NODES + j];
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
      real sum[LANES] = {0};
      for (int j = 0; j < size; j++)
        for (int i = 0; i < LANES; i++) sum[i] += M[j * size + first + i] * (real)x[j];
      for (int i = 0; i < LANES && first + i < size; i++) y[first + i] = sum[i];
    }
    M += size * size, x += size, y += size;
  }
}
