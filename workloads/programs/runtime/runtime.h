// All that the built-in programs have in place of a C library.
#pragma once
#include <stdbool.h>
#include <stdint.h>

#define KiB (1ul << 10)
#define MiB (1ul << 20)
#define GiB (1ul << 30)
#define LINE_BYTES 64
#define MAX_THREADS 256

// A function that keeps its own name, for profiles and regions of interest.
#define KERNEL __attribute__((noipa)) static

// ---- The command line

typedef struct {
  const char *name;
  uint64_t *value;
  enum { COUNT, BYTES } unit;
  uint64_t initial, least, most;
  const char *meaning;
} Option;

// Each program defines these. The options end with an empty one. `prepare` runs once, and then `run` on every thread.
extern const char program_name[];
extern const Option options[];
void prepare(void);
void run(uint64_t thread);

extern uint64_t size, threads;
#define SIZE_OPTION(initial, least, most, meaning) {"size", &size, BYTES, initial, least, most, meaning}
#define THREADS_OPTION(initial, meaning) {"threads", &threads, COUNT, initial, 1, MAX_THREADS, meaning}

void read_options(char **arguments);
// Unless `sound`, says what the options must satisfy and exits with status 2.
void require(bool sound, const char *rule);

// ---- Output. The formats are %s, %lu, %lx, %f with a precision, and %B for a size in bytes; each may have a width.

void write_out(int descriptor, const char *bytes, unsigned length);
_Noreturn void exit_program(int status);
void print(const char *format, ...);
void complain(const char *format, ...);
// Unless `right`, says what is wrong with the answer and exits with status 1.
void check(bool right, const char *fault);

// ---- Memory and time

// Zeros, starting on a page. A page gets its frame when it is first touched.
void *allocate(uint64_t bytes);
// Writes a zero into each page of fresh memory, so that the page faults come before the timing.
void touch(void *begin, void *end);

// Core cycles since `start`, a reading of `count_register`. It wraps after some seconds.
uint64_t cycles_since(uint32_t start);

static inline uint32_t count_register(void) {
  uint32_t count;
  __asm__ volatile("rdhwr %0, $2" : "=r"(count) : : "memory");
  return count;
}

// ---- Threads

void run_threads(void);
// Waits for all threads, and returns the time in seconds at which the last one arrived.
double meet(void);
// The body of a spin loop, whose `spins` start at 0. It yields now and then: the awaited thread may need this core.
void relax(unsigned *spins);

typedef struct {
  uint64_t begin, end;
} Range;

// A thread's part of `items`.
static inline Range share(uint64_t items, uint64_t thread) {
  return (Range){items * thread / threads, items * (thread + 1) / threads};
}

// ---- Arithmetic

// Marsaglia's xorshift. The state must not be 0.
static inline uint64_t next_random(uint64_t *state) {
  *state ^= *state << 13;
  *state ^= *state >> 7;
  return *state ^= *state << 17;
}

static inline uint64_t seed_of(uint64_t thread) { return (thread + 1) * 0x9e3779b97f4a7c15; }

// Uniform in [0, 1).
static inline double random_fraction(uint64_t *state) { return (int64_t)(next_random(state) >> 11) * 0x1p-53; }

// The side of the largest square matrix of doubles that fits in `bytes`.
static inline uint64_t matrix_side(uint64_t bytes) { return __builtin_sqrt(bytes / sizeof(double)); }

static inline uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

static inline bool near(double a, double b) { return __builtin_fabs(a - b) <= 1e-9 * (1 + __builtin_fabs(b)); }
