// A bare-metal program's life, its console, its memory and its cores.
#include "system.h"

enum { STACK_BYTES = 32 * KiB, MAX_ARGUMENTS = 32, TRANSMIT_FIFO_EMPTY = 0x20, POWER_OFF = 0xff };
enum { STATUS_IE = 1, INTERRUPT_LINES = 0xff00 };
#define HEAP_START (16 * MiB)
#define HEAP_END (240 * MiB)

int main(char **arguments);
void core_entry(void);

static _Alignas(LINE_BYTES) char stacks[MAX_CORES][STACK_BYTES];
void *const first_stack = stacks + 1;
static void (*volatile functions[MAX_CORES])(void);
static void (*handlers[MAX_CORES])(uint32_t pending);

// Firmware's pointers have 32 bits.
_Noreturn void run_first_core(int count, const int32_t *pointers) {
  static char *arguments[MAX_ARGUMENTS];
  for (int i = 1; i < count && i < MAX_ARGUMENTS; i++) arguments[i - 1] = (char *)(int64_t)pointers[i];
  exit_program(main(arguments));
}

_Noreturn void run_other_core(void) {
  functions[this_core()]();
  for (;;) __asm__ volatile("wait");
}

void exit_program(int status) {
  EXIT_STATUS = status;
  for (;;) POWER_CONTROL = POWER_OFF;
}

// There is one console for both streams.
void write_out(int descriptor __attribute__((unused)), const char *bytes, unsigned length) {
  for (unsigned i = 0; i < length; i++) {
    while (!(UART0_LSR & TRANSMIT_FIFO_EMPTY)) continue;
    UART0_DAT = bytes[i];
  }
}

void *allocate_aligned(uint64_t bytes, uint64_t alignment) {
  static uint64_t next = HEAP_START;
  uint64_t start = (next + alignment - 1) & -alignment;
  next = start + bytes;
  if (next > HEAP_END) {
    complain("there is not enough memory for this size\n");
    exit_program(2);
  }
  return (void *)CACHED(start);
}

unsigned working_cores(void) {
  unsigned count = 0;
  while (count < NODE_CORES && !(BAD_IP_CORE >> count & 1)) count++;
  return count;
}

void start_core(unsigned core, void (*function)(void)) {
  functions[core] = function;
  barrier();
  IPI(core)->mailbox[1] = (uint64_t)(stacks + core + 1);
  IPI(core)->mailbox[0] = (uint64_t)core_entry;
}

void take_interrupts(uint32_t lines, void (*handler)(uint32_t pending)) {
  handlers[this_core()] = handler;
  WRITE_CP0(12, 0, (READ_CP0(12, 0) & ~INTERRUPT_LINES) | lines | STATUS_IE);
}

// WAIT ends on a pending interrupt even while they are off, so none is missed between the test and the sleep.
void wait_for(const volatile uint64_t *counter, uint64_t count) {
  __asm__ volatile("di\nehb" : : : "memory");
  while (*counter < count) __asm__ volatile("wait\nei\nehb\ndi\nehb" : : : "memory");
  __asm__ volatile("ei" : : : "memory");
}

void handle_exception(uint64_t address) {
  uint32_t cause = READ_CP0(13, 0);
  uint64_t code = cause >> 2 & 0x1f;
  if (code == 0) return handlers[this_core()](cause & READ_CP0(12, 0) & INTERRUPT_LINES);
  complain("exception %lu at %lx\n", code, address);
  exit_program(1);
}
