// Transposes a square matrix into another. With tiles of 1 it walks down the source's columns, a whole row apart at
// each step, which is at its worst when the side is a power of two.
#include "runtime/runtime.h"

static uint64_t tile, passes;

const char program_name[] = "transpose";
const Option options[] = {
    SIZE_OPTION(2 * MiB, sizeof(uint64_t), 16 * GiB, "bytes in each of the two matrices"),
    THREADS_OPTION(4, "threads, which divide the rows"),
    {"tile", &tile, COUNT, 1, 1, 65536, "rows of the result that are filled together"},
    {"passes", &passes, COUNT, 2, 1, 1000000, "times that the matrix is transposed"},
    {0},
};

static uint64_t *source, *target, side;

KERNEL void transpose(uint64_t *restrict to, const uint64_t *restrict from, uint64_t n, Range rows, uint64_t height) {
  if (height == 1) {
    for (uint64_t row = rows.begin; row < rows.end; row++) {
      for (uint64_t column = 0; column < n; column++) to[row * n + column] = from[column * n + row];
    }
    return;
  }
  for (uint64_t top = rows.begin; top < rows.end; top += height) {
    uint64_t bottom = smaller(top + height, rows.end);
    for (uint64_t column = 0; column < n; column++) {
      for (uint64_t row = top; row < bottom; row++) to[row * n + column] = from[column * n + row];
    }
  }
}

void prepare(void) {
  side = matrix_side(size);
  source = allocate(size);
  target = allocate(size);
}

void run(uint64_t thread) {
  uint64_t n = side;
  Range rows = share(n, thread);
  for (uint64_t i = rows.begin * n; i < rows.end * n; i++) source[i] = i;
  touch(target + rows.begin * n, target + rows.end * n);

  double start = meet();
  for (uint64_t pass = 0; pass < passes; pass++) transpose(target, source, n, rows, tile);
  double seconds = meet() - start;

  uint64_t differences = 0;
  for (uint64_t row = rows.begin; row < rows.end; row++) {
    for (uint64_t column = 0; column < n; column++) differences |= target[row * n + column] ^ (column * n + row);
  }
  check(differences == 0, "an element is in the wrong place");
  if (thread == 0) print("%lu x %lu: %.2f ns an element\n", n, n, seconds * 1e9 / passes / (n * n));
}
