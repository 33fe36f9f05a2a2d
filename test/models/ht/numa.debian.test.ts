import { expect, test } from "vitest";
import { loongsimStats } from "../../support/cli.ts";
import { compile, qemu } from "../../support/debian.ts";

const THREADS = 16;

/** In each round every thread mixes its neighbour's row into its own, and adds to sums that all share. */
const SOURCE = `
#include <pthread.h>
#include <stdio.h>
enum { THREADS = ${THREADS}, WORDS = 512, ROUNDS = 4 };
static unsigned long rows[2][THREADS][WORDS], locked, atomic;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;

static void *work(void *argument) {
  long id = (long)argument;
  for (int round = 0; round < ROUNDS; round++) {
    unsigned long sum = 0;
    for (int i = 0; i < WORDS; i++)
      sum += rows[~round & 1][id][i] = rows[round & 1][(id + 5) % THREADS][i] * 31 + id * WORDS + i;
    for (int i = 0; i < 8; i++) __atomic_fetch_add(&atomic, sum >> i, __ATOMIC_SEQ_CST);
    pthread_mutex_lock(&mutex);
    locked += sum * sum;
    pthread_mutex_unlock(&mutex);
    pthread_barrier_wait(&barrier);
  }
  return 0;
}

int main(void) {
  pthread_t threads[THREADS];
  pthread_barrier_init(&barrier, 0, THREADS);
  for (long id = 1; id < THREADS; id++) pthread_create(&threads[id], 0, work, (void *)id);
  work(0);
  for (int id = 1; id < THREADS; id++) pthread_join(threads[id], 0);
  printf("%lx %lx\\n", locked, atomic);
}`;

test("a 16-thread glibc program gives QEMU's answer on four chips, using every core and link", () => {
  const program = compile(SOURCE, { flags: ["-pthread"] });
  const expected = qemu(program).stdout;
  expect(expected).toMatch(/^\w{8,} \w{8,}\n$/);
  for (const mode of ["functional", "detailed"]) {
    const { stdout, stats } = loongsimStats(["run", program, "--config", "3b3000x4", "--mode", mode]);
    expect(stdout).toBe(expected);
    expect(stats.statistics.core.filter(({ instructions }) => (instructions as number) > 10_000)).toHaveLength(THREADS);
    const used = stats.statistics.htLink.filter(({ dataBytes }) => (dataBytes as number) > 0);
    expect(used).toHaveLength(mode === "detailed" ? 8 : 0);
  }
});
