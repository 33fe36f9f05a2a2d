// Linux's n64 system calls.
#pragma once

enum {
  SYS_WRITE = 5001,
  SYS_MMAP = 5009,
  SYS_SCHED_YIELD = 5023,
  SYS_CLONE = 5055,
  SYS_EXIT = 5058,
  SYS_FUTEX = 5194,
  SYS_SCHED_SETAFFINITY = 5195,
  SYS_SCHED_GETAFFINITY = 5196,
  SYS_EXIT_GROUP = 5205,
  SYS_CLOCK_GETTIME = 5222,
};

#define SYSCALL_CLOBBERS "$1", "$3", "$10", "$11", "$12", "$13", "$14", "$15", "$24", "$25", "hi", "lo", "memory"

// Returns the result, or minus the error number.
static inline long syscall6(long number, long a, long b, long c, long d, long e, long f) {
  register long v0 __asm__("$2") = number;
  register long a0 __asm__("$4") = a;
  register long a1 __asm__("$5") = b;
  register long a2 __asm__("$6") = c;
  register long a3 __asm__("$7") = d;
  register long a4 __asm__("$8") = e;
  register long a5 __asm__("$9") = f;
  __asm__ volatile("syscall" : "+r"(v0), "+r"(a3), "+r"(a4), "+r"(a5) : "r"(a0), "r"(a1), "r"(a2) : SYSCALL_CLOBBERS);
  return a3 ? -v0 : v0;
}

static inline long syscall3(long number, long a, long b, long c) { return syscall6(number, a, b, c, 0, 0, 0); }
