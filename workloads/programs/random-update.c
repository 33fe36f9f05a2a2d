// Adds to counters chosen at random, one a cache line. The updates are independent, so their misses overlap as far
// as the core's queues allow, and hardly any finds its DRAM row open.
#include "runtime/runtime.h"

static uint64_t updates;

const char program_name[] = "random-update";
const Option options[] = {
    SIZE_OPTION(16 * MiB, LINE_BYTES, 64 * GiB, "bytes in the table"),
    THREADS_OPTION(4, "threads, which divide the table"),
    {"updates", &updates, COUNT, 50000, 1, 1000000000000, "updates by each thread"},
    {0},
};

typedef struct {
  _Alignas(LINE_BYTES) uint64_t value;
} Counter;

static Counter *table;

// Reading back the whole table would cost more misses than the updates do, so the check looks at a part.
static uint64_t checked_of(uint64_t length) { return (length + 15) / 16; }

// Returns the sum of each amount that fell in the checked part, times a weight that stands for its place.
KERNEL uint64_t update(Counter *counters, uint64_t length, uint64_t random) {
  uint64_t weighted = 0, checked = checked_of(length);
  for (uint64_t i = updates; i > 0; i--) {
    uint64_t amount = next_random(&random), place = (amount >> 32) * length >> 32;
    counters[place].value += amount;
    weighted += amount * (2 * place + 1) * (place < checked);
  }
  return weighted;
}

void prepare(void) {
  require(size / sizeof *table >= threads, "the size must hold at least 64 bytes for each thread");
  table = allocate(size);
}

void run(uint64_t thread) {
  Range part = share(size / sizeof *table, thread);
  Counter *counters = table + part.begin;
  uint64_t length = part.end - part.begin;
  touch(counters, counters + length);

  double start = meet();
  uint64_t weighted = update(counters, length, seed_of(thread));
  double seconds = meet() - start;

  for (uint64_t place = 0; place < checked_of(length); place++) weighted -= counters[place].value * (2 * place + 1);
  check(weighted == 0, "an update was lost or misplaced");
  if (thread == 0) print("%.1f million updates a second\n", 1e-6 * updates * threads / seconds);
}
