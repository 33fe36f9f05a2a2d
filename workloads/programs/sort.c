// Quicksort on random keys. Each comparison is a branch that no predictor can learn.
#include "runtime/runtime.h"

const char program_name[] = "sort";
const Option options[] = {
    SIZE_OPTION(512 * KiB, sizeof(uint32_t), 64 * GiB, "bytes of 32-bit keys"),
    THREADS_OPTION(1, "threads, each of which sorts its part"),
    {0},
};

static uint32_t *keys;

// From `first` to `last`, both included.
KERNEL void quicksort(uint32_t *first, uint32_t *last) {
  while (first < last) {
    uint32_t pivot = first[(last - first) / 2], *up = first, *down = last;
    while (up <= down) {
      while (*up < pivot) up++;
      while (*down > pivot) down--;
      if (up > down) break;
      uint32_t key = *up;
      *up++ = *down;
      *down-- = key;
    }
    // Recursion into the shorter side keeps the stack shallow.
    if (down - first < last - up) {
      quicksort(first, down);
      first = up;
    } else {
      quicksort(up, last);
      last = down;
    }
  }
}

// The same for any order of the same keys.
static uint64_t fingerprint(Range part) {
  uint64_t sum = 0;
  for (uint64_t i = part.begin; i < part.end; i++) sum += (keys[i] + 1ul) * keys[i];
  return sum;
}

void prepare(void) { keys = allocate(size); }

void run(uint64_t thread) {
  uint64_t count = size / sizeof *keys, random = seed_of(thread);
  Range part = share(count, thread);
  for (uint64_t i = part.begin; i < part.end; i++) keys[i] = next_random(&random) >> 33;
  uint64_t before = fingerprint(part);

  double start = meet();
  quicksort(keys + part.begin, keys + part.end - 1);
  double seconds = meet() - start;

  bool ascending = true;
  for (uint64_t i = part.begin + 1; i < part.end; i++) ascending &= keys[i - 1] <= keys[i];
  check(ascending, "the keys are out of order");
  check(fingerprint(part) == before, "the keys have changed");
  if (thread == 0) print("%lu keys: %.1f ns a key\n", count, seconds * 1e9 / count);
}
