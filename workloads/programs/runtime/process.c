// A program's life, from its entry point to its exit status.
#include "linux.h"
#include "runtime.h"

enum { PROT_READ_WRITE = 3, MAP_PRIVATE_ANONYMOUS = 0x802, LEAST_PAGE_BYTES = 4 * KiB };

// Linux leaves argc at the top of the stack, and argv after it.
__asm__(".pushsection .text.entry, \"ax\"\n"
        ".globl __start\n"
        ".ent __start\n"
        "__start:\n"
        "  daddiu $4, $sp, 8\n"
        "  j main\n"
        ".end __start\n"
        ".popsection");

_Noreturn void main(char **argv) {
  read_options(argv + 1);
  prepare();
  run_threads();
  print("answer checked: ok\n");
  exit_program(0);
}

void exit_program(int status) {
  for (;;) syscall3(SYS_EXIT_GROUP, status, 0, 0);
}

void write_out(int descriptor, const char *bytes, unsigned length) {
  syscall3(SYS_WRITE, descriptor, (long)bytes, length);
}

void *allocate(uint64_t bytes) {
  long address = syscall6(SYS_MMAP, 0, bytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
  require(address > 0, "there is not enough memory for this size");
  return (void *)address;
}

void touch(void *begin, void *end) {
  for (volatile char *byte = begin; byte < (char *)end; byte += LEAST_PAGE_BYTES) *byte = 0;
}

uint64_t cycles_since(uint32_t start) {
  uint32_t counts = count_register() - start;
  uint64_t cycles_per_count;
  __asm__("rdhwr %0, $3" : "=r"(cycles_per_count));
  return counts * cycles_per_count;
}
