// Threads, each pinned to a core, and the ways in which they wait for each other.
#include "linux.h"
#include "runtime.h"

enum {
  // CLONE_VM, CLONE_FS, CLONE_FILES, CLONE_SIGHAND, CLONE_THREAD and CLONE_SYSVSEM.
  CLONE_AS_THREAD = 0x50f00,
  FUTEX_WAIT_PRIVATE = 128,
  FUTEX_WAKE_PRIVATE = 129,
  CLOCK_MONOTONIC = 1,
  STACK_BYTES = 64 * KiB,
  MASK_WORDS = 16,
  SPINS_BEFORE_YIELD = 1000,
};

static uint16_t cores[MASK_WORDS * 64];
static uint64_t core_count;

static void find_cores(void) {
  static uint64_t mask[MASK_WORDS];
  syscall3(SYS_SCHED_GETAFFINITY, 0, sizeof mask, (long)mask);
  for (unsigned word = 0; word < MASK_WORDS; word++) {
    for (uint64_t rest = mask[word], core = word * 64; rest; rest >>= 1, core++) {
      if (rest & 1) cores[core_count++] = core;
    }
  }
}

static void pin(uint64_t thread) {
  unsigned core = cores[thread % core_count];
  uint64_t mask[MASK_WORDS];
  for (unsigned word = 0; word < MASK_WORDS; word++) mask[word] = (uint64_t)(word == core / 64) << core % 64;
  syscall3(SYS_SCHED_SETAFFINITY, 0, sizeof mask, (long)mask);
}

static void take_part(uint64_t thread) {
  if (core_count > 0) pin(thread);
  run(thread);
  meet();
}

static _Noreturn void thread_main(uint64_t thread) {
  take_part(thread);
  for (;;) syscall3(SYS_EXIT, 0, 0, 0);
}

// The child comes back from `clone` on an empty stack, so it must not return into C.
static bool spawn(uint64_t thread, void *stack_top) {
  register long v0 __asm__("$2") = SYS_CLONE;
  register long a0 __asm__("$4") = CLONE_AS_THREAD;
  register void *a1 __asm__("$5") = stack_top;
  register long failed __asm__("$7") = 0;
  __asm__ volatile("syscall\n"
                   "bnez $2, 1f\n"
                   "move $4, %[thread]\n"
                   "jr %[main]\n"
                   "1:"
                   : "+&r"(v0), "+&r"(a0), "+&r"(failed)
                   : "r"(a1), [thread] "r"(thread), [main] "r"(thread_main)
                   : "$8", "$9", SYSCALL_CLOBBERS);
  return !failed;
}

void run_threads(void) {
  // A lone thread stays where it was put, so that copies of a program keep a core each.
  if (threads > 1) find_cores();
  for (uint64_t thread = 1; thread < threads; thread++) {
    require(spawn(thread, allocate(STACK_BYTES) + STACK_BYTES), "the system cannot start this many threads");
  }
  take_part(0);
}

static double seconds_now(void) {
  struct {
    int64_t seconds, nanoseconds;
  } time;
  syscall3(SYS_CLOCK_GETTIME, CLOCK_MONOTONIC, (long)&time, 0);
  return time.seconds + time.nanoseconds * 1e-9;
}

double meet(void) {
  static _Alignas(LINE_BYTES) struct {
    uint32_t arrived, round;
    double time;
  } meeting;
  uint32_t round = __atomic_load_n(&meeting.round, __ATOMIC_ACQUIRE);
  if (__atomic_add_fetch(&meeting.arrived, 1, __ATOMIC_ACQ_REL) == threads) {
    meeting.arrived = 0;
    meeting.time = seconds_now();
    __atomic_store_n(&meeting.round, round + 1, __ATOMIC_RELEASE);
    if (threads > 1) syscall3(SYS_FUTEX, (long)&meeting.round, FUTEX_WAKE_PRIVATE, MAX_THREADS);
  }
  while (__atomic_load_n(&meeting.round, __ATOMIC_ACQUIRE) == round) {
    syscall3(SYS_FUTEX, (long)&meeting.round, FUTEX_WAIT_PRIVATE, round);
  }
  return meeting.time;
}

void relax(unsigned *spins) {
  if (++*spins % SPINS_BEFORE_YIELD == 0) syscall3(SYS_SCHED_YIELD, 0, 0, 0);
}
