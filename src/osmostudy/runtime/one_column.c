/* BLAS's routines for matrices, passed on to those for vectors when there is just one column.
 *
 * MUMPS solves for a right side by GEMM and TRSM, and OpenBLAS then spends two thirds of the time
 * on packing factors that it reads only once. This library needs MUMPS's own, and so stands before
 * BLAS for those alone. The rest of the process does not see it.
 */

#define _GNU_SOURCE
#include <dlfcn.h>

typedef const char *letter;
typedef const int *count;
static const int one = 1;

static int is(letter given, char small) { return (*given | ' ') == small; }

#define ROUTINES(prefix, real)                                                                     \
  void prefix##gemv_(letter, count, count, real *, real *, count, real *, count, real *, real *,   \
                     count);                                                                       \
  void prefix##trsv_(letter, letter, letter, count, real *, count, real *, count);                 \
                                                                                                   \
  void prefix##gemm_(letter of_a, letter of_b, count m, count n, count k, real *alpha, real *a,    \
                     count lda, real *b, count ldb, real *beta, real *c, count ldc) {              \
    static __typeof__(&prefix##gemm_) whole;                                                       \
    if (*n == 1 && *m > 0 && *k > 0)                                                               \
      return prefix##gemv_(of_a, is(of_a, 'n') ? m : k, is(of_a, 'n') ? k : m, alpha, a, lda, b,   \
                           is(of_b, 'n') ? &one : ldb, beta, c, &one);                             \
    if (!whole) whole = dlsym(RTLD_NEXT, __func__);                                                \
    whole(of_a, of_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);                               \
  }                                                                                                \
                                                                                                   \
  void prefix##trsm_(letter side, letter half, letter of_a, letter diagonal, count m, count n,     \
                     real *alpha, real *a, count lda, real *b, count ldb) {                        \
    static __typeof__(&prefix##trsm_) whole;                                                       \
    if (*n == 1 && is(side, 'l') && *alpha == 1)                                                   \
      return prefix##trsv_(half, of_a, diagonal, m, a, lda, b, &one);                              \
    if (!whole) whole = dlsym(RTLD_NEXT, __func__);                                                \
    whole(side, half, of_a, diagonal, m, n, alpha, a, lda, b, ldb);                                \
  }

ROUTINES(s, float)
ROUTINES(d, double)
