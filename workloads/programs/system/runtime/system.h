// What a bare-metal program has in place of an operating system. Options and output are those of the Linux programs.
#pragma once
#include "../../runtime/runtime.h"
#include "registers.h"

enum { NODE_CORES = 4, MAX_CORES = 16 };

// Each program defines `int main(char **arguments)`, which runs on core 0. Its result is the exit status.

#define READ_CP0(number, select)                                                     \
  ({                                                                                 \
    uint32_t value;                                                                  \
    __asm__ volatile("mfc0 %0, $" #number ", " #select : "=r"(value) : : "memory"); \
    value;                                                                           \
  })
#define WRITE_CP0(number, select, value) \
  __asm__ volatile("mtc0 %0, $" #number ", " #select "\nehb" : : "r"((int32_t)(value)) : "memory")

// ---- Memory

// Zeros from the low 256 MiB, through the caches. `alignment` is a power of two.
void *allocate_aligned(uint64_t bytes, uint64_t alignment);

static inline uint64_t physical(const volatile void *pointer) {
  int64_t address = (int64_t)pointer;
  return address == (int32_t)address ? address & 0x1fffffff : address & 0xffffffffffff;
}

// Orders cached accesses with uncached ones.
static inline void barrier(void) { __asm__ volatile("sync" : : : "memory"); }

// ---- Time, in node clocks, which a core's divider does not change

static inline uint64_t now(void) {
  uint64_t count;
  __asm__ volatile("rdhwr %0, $30" : "=r"(count) : : "memory");
  return count;
}

// ---- Cores, counted across the board

static inline unsigned this_core(void) { return READ_CP0(15, 1) & 0x3ff; }
// How many of the first chip's four work.
unsigned working_cores(void);
// Starts a core that waits in firmware. It sleeps, but for its interrupts, once `function` returns.
void start_core(unsigned core, void (*function)(void));

// ---- Interrupts

// Bits of Status and Cause.
enum { IP2 = 1 << 10, IP3 = 1 << 11, IP4 = 1 << 12, IP5 = 1 << 13, IP6 = 1 << 14, IP7 = 1 << 15 };

// Has this core call `handler` for the interrupts in `lines`. A handler must not use floating point.
void take_interrupts(uint32_t lines, void (*handler)(uint32_t pending));
// Sleeps until a handler has raised `*counter` to `count`.
void wait_for(const volatile uint64_t *counter, uint64_t count);

// Sends one of the router's sources to a core's IP2 to IP5, and enables it.
static inline void route_interrupt(unsigned source, unsigned core, uint32_t line) {
  INT_ENTRY(source) = line / IP2 << 4 | 1 << core;
  INTENSET = 1u << source;
}
