// Follows a ring of pointers, one a cache line, in an order that no prefetcher can guess. Each load needs the one
// before it, so the time a load is the latency of whichever level holds the ring.
#include "runtime/runtime.h"

static uint64_t from, loads;

const char program_name[] = "latency";
const Option options[] = {
    SIZE_OPTION(16 * MiB, LINE_BYTES, 64 * GiB, "bytes in the largest ring"),
    THREADS_OPTION(1, "threads, each with rings of its own"),
    {"from", &from, BYTES, 16 * KiB, LINE_BYTES, 64 * GiB, "bytes in the first ring, which then doubles"},
    {"loads", &loads, COUNT, 20000, 1, 10000000, "loads timed on each ring"},
    {0},
};

typedef struct Node {
  _Alignas(LINE_BYTES) struct Node *next;
} Node;

// A congruential generator of full period modulo a power of two, skipping what falls outside the ring.
static uint64_t successor(uint64_t node, uint64_t nodes) {
  uint64_t mask = -1ul >> __builtin_clzl((nodes - 1) | 1);
  do node = (node * 6364136223846793005 + 1442695040888963407) & mask;
  while (node >= nodes);
  return node;
}

KERNEL Node *chase(Node *node, uint64_t steps) {
#pragma GCC unroll 8
  for (uint64_t i = 0; i < steps; i++) node = node->next;
  return node;
}

static void measure(Node *ring, uint64_t bytes, uint64_t thread) {
  uint64_t nodes = bytes / sizeof(Node);
  for (uint64_t i = 0; i < nodes; i++) ring[i].next = &ring[successor(i, nodes)];
  check(chase(ring, nodes) == ring, "a whole lap did not end where it began");

  double start = meet();
  uint32_t count = count_register();
  Node *last = chase(ring, loads);
  double cycles = cycles_since(count), seconds = meet() - start;

  uint64_t expected = 0;
  for (uint64_t i = loads % nodes; i > 0; i--) expected = successor(expected, nodes);
  check(last == &ring[expected], "the chase ended at the wrong node");
  if (thread == 0) print("%9B %8.1f cycles %8.1f ns a load\n", bytes, cycles / loads, seconds * 1e9 / loads);
}

void prepare(void) {}

void run(uint64_t thread) {
  Node *ring = allocate(size);
  for (uint64_t bytes = from; bytes < size; bytes *= 2) measure(ring, bytes, thread);
  measure(ring, size, thread);
}
