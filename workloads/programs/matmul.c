// Multiplies square matrices a block at a time, so that the floating-point units, not memory, set the pace.
#include "runtime/runtime.h"

static uint64_t block;

const char program_name[] = "matmul";
const Option options[] = {
    SIZE_OPTION(288 * KiB, sizeof(double), 4 * GiB, "bytes in each of the three matrices"),
    THREADS_OPTION(4, "threads, which divide the rows"),
    {"block", &block, COUNT, 48, 1, 65536, "side of a block, in elements"},
    {0},
};

static double *a, *b, *c;
// The product of b and a fixed vector, for the check.
static double *b_probe;
static uint64_t side;

static inline void add_multiple(double *restrict sum, const double *restrict row, double factor, uint64_t length) {
#pragma GCC unroll 8
  for (uint64_t j = 0; j < length; j++) sum[j] += factor * row[j];
}

KERNEL void multiply(Range rows, uint64_t n) {
  for (uint64_t top = 0; top < n; top += block) {
    for (uint64_t left = 0; left < n; left += block) {
      uint64_t bottom = smaller(top + block, n), width = smaller(block, n - left);
      for (uint64_t i = rows.begin; i < rows.end; i++) {
        for (uint64_t k = top; k < bottom; k++) add_multiple(&c[i * n + left], &b[k * n + left], a[i * n + k], width);
      }
    }
  }
}

// A row times the vector 1, 2, 3, ...
static double probe(const double *row) {
  double sum = 0, weight = 0;
  for (uint64_t j = 0; j < side; j++) sum += row[j] * ++weight;
  return sum;
}

void prepare(void) {
  side = matrix_side(size);
  a = allocate(size);
  b = allocate(size);
  c = allocate(size);
  b_probe = allocate(side * sizeof *b_probe);
}

void run(uint64_t thread) {
  uint64_t n = side, random = seed_of(thread);
  Range rows = share(n, thread);
  for (uint64_t i = rows.begin * n; i < rows.end * n; i++) {
    a[i] = random_fraction(&random);
    b[i] = random_fraction(&random);
  }
  for (uint64_t i = rows.begin; i < rows.end; i++) b_probe[i] = probe(&b[i * n]);
  touch(c + rows.begin * n, c + rows.end * n);

  double start = meet();
  multiply(rows, n);
  double seconds = meet() - start;

  for (uint64_t i = rows.begin; i < rows.end; i++) {
    double expected = 0;
    for (uint64_t k = 0; k < n; k++) expected += a[i * n + k] * b_probe[k];
    check(near(probe(&c[i * n]), expected), "(AB)v is not A(Bv)");
  }
  if (thread == 0) print("%lu x %lu: %.1f MFLOPS\n", n, n, 2e-6 * n * n * n / seconds);
}
