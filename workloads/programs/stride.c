// Sums one word in every `stride` bytes, over and over. The address bits below the stride never vary, so a slice
// hash that uses them sends every request to one SCache slice.
#include "runtime/runtime.h"

static uint64_t stride, passes;

const char program_name[] = "stride";
const Option options[] = {
    SIZE_OPTION(2 * MiB, sizeof(uint64_t), 64 * GiB, "bytes in the array"),
    THREADS_OPTION(4, "threads, which divide the array"),
    {"stride", &stride, BYTES, 256, sizeof(uint64_t), GiB, "bytes from one load to the next"},
    {"passes", &passes, COUNT, 16, 1, 1000000000, "times that the array is scanned"},
    {0},
};

static uint64_t *array;

KERNEL uint64_t scan(const uint64_t *word, uint64_t step, uint64_t loads) {
  uint64_t sum = 0;
#pragma GCC unroll 8
  for (uint64_t i = 0; i < loads; i++) sum += word[i * step];
  return sum;
}

void prepare(void) {
  require(stride % sizeof *array == 0, "the stride must be a multiple of 8");
  require(size / stride >= threads, "the size must hold at least one stride for each thread");
  array = allocate(size);
}

void run(uint64_t thread) {
  uint64_t step = stride / sizeof *array;
  Range part = share(size / stride, thread);
  uint64_t *first = array + part.begin * step, loads = part.end - part.begin;
  for (uint64_t i = 0; i < loads; i++) first[i * step] = 2 * i + 1;

  double start = meet();
  uint64_t sum = 0;
  for (uint64_t pass = 0; pass < passes; pass++) sum += scan(first, step, loads);
  double seconds = meet() - start;

  check(sum == passes * loads * loads, "the first n odd numbers did not sum to n squared");
  if (thread == 0) print("%.1f million loads a second\n", (double)(size / stride) * passes / seconds * 1e-6);
}
