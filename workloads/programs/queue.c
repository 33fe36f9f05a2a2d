// A producer sends numbers to a consumer through a ring buffer. More threads make a longer chain, with a ring between
// each two.
#include "runtime/runtime.h"

static uint64_t items;

const char program_name[] = "queue";
const Option options[] = {
    SIZE_OPTION(4 * KiB, sizeof(uint64_t), GiB, "bytes in each ring"),
    {"threads", &threads, COUNT, 2, 2, MAX_THREADS, "threads in the chain"},
    {"items", &items, COUNT, 100000, 1, 1000000000000, "8-byte items sent along it"},
    {0},
};

typedef struct {
  uint64_t *slots;
  _Alignas(LINE_BYTES) uint64_t written;
  _Alignas(LINE_BYTES) uint64_t read;
} Ring;

// One thread's end of a ring. It looks at the other end's count only when it has used up what it last saw there.
typedef struct {
  Ring *ring;
  uint64_t count, limit, slot;
} End;

static Ring *rings;
static uint64_t capacity;

static inline uint64_t *next_slot(End *end, const uint64_t *other_count, uint64_t lead) {
  for (unsigned spins = 0; end->count == end->limit; relax(&spins)) {
    end->limit = __atomic_load_n(other_count, __ATOMIC_ACQUIRE) + lead;
  }
  if (end->slot == capacity) end->slot = 0;
  return &end->ring->slots[end->slot++];
}

KERNEL void produce(End *end, uint64_t item) {
  *next_slot(end, &end->ring->read, capacity) = item;
  __atomic_store_n(&end->ring->written, ++end->count, __ATOMIC_RELEASE);
}

KERNEL uint64_t consume(End *end) {
  uint64_t item = *next_slot(end, &end->ring->written, 0);
  __atomic_store_n(&end->ring->read, ++end->count, __ATOMIC_RELEASE);
  return item;
}

void prepare(void) {
  capacity = size / sizeof(uint64_t);
  // Ring i leads to thread i.
  rings = allocate((threads + 1) * sizeof *rings);
  for (uint64_t i = 1; i < threads; i++) rings[i].slots = allocate(size);
}

void run(uint64_t thread) {
  End input = {.ring = &rings[thread]}, output = {.ring = &rings[thread + 1]};
  uint64_t differences = 0;

  double start = meet();
  for (uint64_t item = 1; item <= items; item++) {
    uint64_t received = thread == 0 ? item : consume(&input);
    if (thread + 1 < threads) produce(&output, received);
    differences |= received ^ item;
  }
  double seconds = meet() - start;

  check(differences == 0, "an item was lost, repeated or out of order");
  if (thread == 0) print("%.1f ns an item\n", seconds * 1e9 / items);
}
