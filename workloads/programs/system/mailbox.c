// Starts the other cores as a kernel does: a stack in mailbox 1, then an address in mailbox 0. Each adds up its part
// of an array and leaves the sum in its mailbox 3.
#include "runtime/system.h"

const char program_name[] = "mailbox";
const Option options[] = {SIZE_OPTION(256 * KiB, KiB, 128 * MiB, "bytes to add up"), {0}};

static uint64_t *numbers;
static volatile uint64_t started[NODE_CORES];

KERNEL void add_up(void) {
  unsigned core = this_core();
  started[core] = now();
  Range part = share(size / sizeof *numbers, core);
  uint64_t sum = 0;
  for (uint64_t i = part.begin; i < part.end; i++) sum += numbers[i];
  IPI(core)->mailbox[3] = sum;
}

int main(char **arguments) {
  read_options(arguments);
  threads = working_cores();
  uint64_t count = size / sizeof *numbers, asked[NODE_CORES], total = 0;
  numbers = allocate_aligned(size, LINE_BYTES);
  for (uint64_t i = 0; i < count; i++) numbers[i] = i + 1;

  for (unsigned core = 1; core < threads; core++) {
    asked[core] = now();
    start_core(core, add_up);
  }
  add_up();
  for (uint64_t core = 0; core < threads; core++) {
    while (IPI(core)->mailbox[3] == 0) continue;
    total += IPI(core)->mailbox[3];
    if (core > 0) print("core %lu started after %lu cycles\n", core, started[core] - asked[core]);
  }
  check(total == count * (count + 1) / 2, "the cores' sums do not add up");
  print("answer checked: ok\n");
  return 0;
}
