import { describe, expect, test } from "vitest";
import { runBareMetal } from "../../support/bare-metal.ts";

const HELPERS = `
  enum { MOVE = MATRIX_ENABLE | MATRIX_WRITE, THROUGH_CACHE = MATRIX_CACHED_READ | MATRIX_CACHED_WRITE };
  static void describe(int n, uint64_t source, uint64_t target, uint64_t elements, uint64_t rows, uint64_t from, uint64_t to) {
    uint64_t values[] = {source, target, elements, rows, from, to};
    for (int i = 0; i < 6; i++) REG64(0x3ff00600 + 0x100 * n + 8 * i) = values[i];
  }
  static void run_to_end(int n, uint64_t control) {
    MATRIX(n)->control = control;
    UNTIL(MATRIX(n)->status == (control & MATRIX_WRITE ? 3 : 1));
  }
`;

describe("the matrix accelerators (chapter 5)", () => {
  test("transpose and move part of a larger matrix, at every element size, and touch nothing else", async () => {
    const { shown, statistics } = await runBareMetal(
      `${HELPERS}
      enum { ROWS = 37, COLUMNS = 70, FROM = 600, TO = 568, AREA = 71 * 600 };
      static uint8_t source[AREA], target[AREA], wanted[AREA];
      int main(void) {
        uint64_t state = 1, wrong = 0;
        for (int i = 0; i < AREA; i++) source[i] = next_random(&state) | 1;
        for (int mode = 0; mode < 8; mode++) {
          int shift = mode / 2, bytes = 1 << shift, transpose = mode % 2, n = mode % 3 % 2;
          for (int i = 0; i < AREA; i++) target[i] = wanted[i] = 0;
          for (int row = 0; row < ROWS; row++)
            for (int at = 0; at < COLUMNS * bytes; at++)
              wanted[8 + (transpose ? at / bytes * TO + row * bytes + at % bytes : row * TO + at)] = source[24 + row * FROM + at];
          barrier();
          describe(n, physical(source + 24), physical(target + 8), COLUMNS, ROWS, FROM, TO);
          run_to_end(n, MOVE | THROUGH_CACHE | shift << 20 | transpose << 22);
          barrier();
          for (int i = 0; i < AREA; i++) wrong |= (uint64_t)(target[i] != wanted[i]) << mode;
        }
        SHOW(wrong, wrong);
        return 0;
      }`,
      { mode: "functional" },
    );
    expect(shown.wrong).toBe(0);
    const [first, second] = statistics.matrix;
    expect([first.operations, second.operations]).toEqual([5, 3]);
    expect(first.writtenBytes + second.writtenBytes).toBe(2 * 37 * 70 * (1 + 2 + 4 + 8));
  });

  test("a cached prefetch brings lines into the SCache, and an uncached one does not", async () => {
    const { shown } = await runBareMetal(
      `${HELPERS}
      static uint64_t time_loads(uint64_t base) {
        return TIME(uint64_t at = CACHED(base); for (int i = 0; i < 200; i++) at += 4160 + *(volatile uint64_t *)at) / 200;
      }
      int main(void) {
        describe(0, 0x2000000, 0x3000000, 8, 200, 4160, 64); run_to_end(0, MATRIX_ENABLE | MATRIX_CACHED_READ);
        describe(0, 0x4000000, 0x3000000, 8, 200, 4160, 64); run_to_end(0, MATRIX_ENABLE);
        SHOW(cached, time_loads(0x2000000)); SHOW(uncached, time_loads(0x4000000));
        return 0;
      }`,
      { set: { "core.prefetcher": "none" } },
    );
    expect(shown.cached).toBeLessThan(70);
    expect(shown.uncached).toBeGreaterThan(120);
  });

  test("a move takes the time of its 32-row batches on X1", async () => {
    const { shown } = await runBareMetal(`${HELPERS}
      int main(void) {
        describe(1, 0x2000000, 0x3000000, 128, 64, 1024, 1024);
        SHOW(cold, TIME(run_to_end(1, MOVE | THROUGH_CACHE | 3 << 20)));
        SHOW(warm, TIME(run_to_end(1, MOVE | THROUGH_CACHE | 3 << 20)));
        return 0;
      }`);
    // 1024 lines each way, at four beats a line, with reading and writing in turn.
    expect(shown.warm).toBeGreaterThan(2 * 1024 * 4);
    expect(shown.cold).toBeGreaterThan(shown.warm);
  });

  test("interrupt when the source is read, or when the target is written", async () => {
    const { shown } = await runBareMetal(
      `${HELPERS}
      int main(void) {
        INTENSET = 3 << 8;
        describe(1, 0x2000000, 0x3000000, 8, 32, 4096, 4096);
        MATRIX(1)->control = MOVE | 3 << 20 | MATRIX_READ_INTERRUPT;
        SHOW(atStart, MATRIX(1)->status);
        UNTIL(INTISR); uint64_t status = MATRIX(1)->status;
        SHOW(read, status); SHOW(source, INTISR);
        UNTIL(MATRIX(1)->status == 3);
        MATRIX(1)->control = MOVE | 3 << 20 | MATRIX_WRITE_INTERRUPT;
        UNTIL(INTISR); SHOW(written, MATRIX(1)->status);
        MATRIX(1)->control = 0; SHOW(cleared, INTISR | MATRIX(1)->status);
        return 0;
      }`,
      { set: { "devices.matrixOutstanding": 1 } },
    );
    expect(shown).toEqual({ atStart: 0, read: 1, source: 1 << 9, written: 3, cleared: 0 });
  });

  test("can be stopped, and finish an empty matrix at once", async () => {
    const { shown, statistics } = await runBareMetal(`${HELPERS}
      int main(void) {
        describe(0, 0x2000000, 0x3000000, ~0u, ~0u, 64, 64);
        MATRIX(0)->control = MOVE; PAUSE(2000); MATRIX(0)->control = 0; PAUSE(2000);
        SHOW(stopped, MATRIX(0)->status);
        describe(0, 0, 0, 0, 5, 0, 0); run_to_end(0, MOVE);
        return 0;
      }`);
    expect([shown.stopped, statistics.matrix[0].operations]).toEqual([0, 1]);
  });
});
