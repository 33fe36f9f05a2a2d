// Threads take turns at shared data under a test-and-test-and-set lock made of LL and SC. The lock's line and the
// data's follow the owner from core to core.
#include "runtime/runtime.h"

static uint64_t turns, work;

const char program_name[] = "lock";
const Option options[] = {
    SIZE_OPTION(LINE_BYTES, sizeof(uint64_t), GiB, "bytes updated under the lock"),
    THREADS_OPTION(4, "threads"),
    {"turns", &turns, COUNT, 2000, 1, 1000000000, "times that each thread takes the lock"},
    {"work", &work, COUNT, 50, 0, 1000000000, "steps of private work between turns"},
    {0},
};

static struct {
  _Alignas(LINE_BYTES) uint32_t held;
} lock;
static uint64_t *data;

KERNEL void acquire(void) {
  unsigned spins = 0;
  do {
    while (__atomic_load_n(&lock.held, __ATOMIC_RELAXED)) relax(&spins);
  } while (__atomic_exchange_n(&lock.held, 1, __ATOMIC_ACQUIRE));
}

KERNEL void take_turns(uint64_t words) {
  for (uint64_t turn = turns; turn > 0; turn--) {
    acquire();
    for (uint64_t i = 0; i < words; i++) data[i]++;
    __atomic_store_n(&lock.held, 0, __ATOMIC_RELEASE);
    for (uint64_t step = work; step > 0; step--) __asm__ volatile("");
  }
}

void prepare(void) {
  data = allocate(size);
  touch(data, data + size / sizeof *data);
}

void run(uint64_t thread) {
  uint64_t words = size / sizeof *data;
  double start = meet();
  take_turns(words);
  double seconds = meet() - start;

  if (thread != 0) return;
  for (uint64_t i = 0; i < words; i++) check(data[i] == turns * threads, "two threads held the lock at once");
  print("%.1f ns a turn\n", seconds * 1e9 / (turns * threads));
}
