// Core 0 interrupts each other core in turn, which sleeps in WAIT and answers from its handler with an interrupt of
// its own.
#include "runtime/system.h"

static uint64_t rounds;

const char program_name[] = "ipi-latency";
const Option options[] = {{"rounds", &rounds, COUNT, 200, 1, 100000000, "round trips to each core"}, {0}};

// A line each, so that counting costs no coherence miss.
static volatile struct {
  _Alignas(LINE_BYTES) uint64_t count;
} taken[NODE_CORES];

static void handle(uint32_t pending __attribute__((unused))) {
  unsigned core = this_core();
  IPI(core)->clear = IPI(core)->status;
  taken[core].count++;
  if (core != 0) IPI(0)->set = 1 << core;
}

static void listen(void) {
  IPI(this_core())->enable = ~0u;
  take_interrupts(IP6, handle);
}

KERNEL void bounce(unsigned core, uint64_t times) {
  while (times-- > 0) {
    uint64_t answers = taken[0].count;
    IPI(core)->set = 1;
    wait_for(&taken[0].count, answers + 1);
  }
}

int main(char **arguments) {
  read_options(arguments);
  require(working_cores() > 1, "it needs two cores or more");
  listen();
  for (uint64_t core = 1; core < working_cores(); core++) {
    start_core(core, listen);
    bounce(core, 1);
    uint64_t start = now();
    bounce(core, rounds);
    print("core %lu: %.1f cycles a round trip\n", core, (double)(now() - start) / rounds);
    check(taken[core].count == rounds + 1, "an interrupt was lost or taken twice");
  }
  print("answer checked: ok\n");
  return 0;
}
