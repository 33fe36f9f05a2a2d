// Each thread counts in a word of its own. Closer together than a cache line, the words make that line bounce between
// the cores; with a size of 64 they do not.
#include "runtime/runtime.h"

static uint64_t updates;

const char program_name[] = "false-sharing";
const Option options[] = {
    SIZE_OPTION(8, sizeof(uint64_t), 16 * MiB, "bytes from one thread's counter to the next"),
    THREADS_OPTION(4, "threads"),
    {"updates", &updates, COUNT, 20000, 1, 1000000000000, "increments by each thread"},
    {0},
};

static uint64_t *counters;

KERNEL void count(volatile uint64_t *counter) {
  for (uint64_t i = updates; i > 0; i--) ++*counter;
}

void prepare(void) {
  require(size % sizeof *counters == 0, "the size must be a multiple of 8");
  counters = allocate(size * threads);
}

void run(uint64_t thread) {
  uint64_t *counter = counters + thread * size / sizeof *counters;
  touch(counter, counter + 1);

  double start = meet();
  count(counter);
  double seconds = meet() - start;

  check(*counter == updates, "an increment was lost");
  if (thread == 0) print("%.2f ns an increment\n", seconds * 1e9 / updates);
}
