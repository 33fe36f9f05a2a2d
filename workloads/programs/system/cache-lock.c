// Chases pointers round a working set after a sweep of other memory has gone through the SCache: once as it is, and
// once with a lock window over it.
#include "runtime/system.h"

static uint64_t sweep_bytes;

const char program_name[] = "cache-lock";
const Option options[] = {
    SIZE_OPTION(MiB, 4 * KiB, 4 * MiB, "bytes in the working set: a power of two"),
    {"sweep", &sweep_bytes, BYTES, 12 * MiB, 0, 128 * MiB, "bytes read in between"},
    {0},
};

typedef struct Line {
  _Alignas(LINE_BYTES) struct Line *next;
} Line;

static uint64_t lines;

// Sattolo's shuffle makes one cycle through every line.
static void link_at_random(Line *ring) {
  uint64_t state = seed_of(0);
  for (uint64_t i = 0; i < lines; i++) ring[i].next = ring + i;
  for (uint64_t i = lines - 1; i > 0; i--) {
    Line *other = ring + next_random(&state) % i, *next = ring[i].next;
    ring[i].next = other->next;
    other->next = next;
  }
}

KERNEL uint64_t chase(const Line *ring) {
  uint64_t steps = 1;
  for (const Line *line = ring->next; line != ring; line = line->next) steps++;
  return steps;
}

KERNEL void sweep(const volatile char *memory) {
  for (uint64_t at = 0; at < sweep_bytes; at += LINE_BYTES) memory[at];
}

static void measure(const char *name, const Line *ring, const char *other_memory) {
  sweep(other_memory);
  uint64_t start = now(), steps = chase(ring);
  print("%8s %6.1f cycles a load\n", name, (double)(now() - start) / lines);
  check(steps == lines, "the ring does not pass through every line");
}

int main(char **arguments) {
  read_options(arguments);
  require((size & (size - 1)) == 0, "the size must be a power of two");
  lines = size / LINE_BYTES;
  Line *ring = allocate_aligned(size, size);
  const char *other_memory = allocate_aligned(sweep_bytes, LINE_BYTES);
  link_at_random(ring);
  measure("unlocked", ring, other_memory);
  // That chase has brought the working set back in.
  SLOCK_MASK(0) = -size;
  SLOCK_ADDR(0) = SLOCK_VALID | physical(ring);
  measure("locked", ring, other_memory);
  print("answer checked: ok\n");
  return 0;
}
