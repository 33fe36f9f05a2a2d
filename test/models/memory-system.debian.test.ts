// The registers of the crossbars and the SCache, as a bare-metal program uses them.
import { expect, test } from "vitest";
import { expectNear, runBareMetal } from "../support/bare-metal.ts";

const set = { "core.prefetcher": "none" };

const HELPERS = `
#define SLICE(n, offset) REG64(0x3ff00800 + 0x100 * (n) + (offset))
#define WORD(address) (*(volatile uint64_t *)CACHED(address))
enum { DATA = 0x4000000, CPU_WINDOWS = 0x3ff00000, CORE0_WINDOWS = 0x3ff02000 };

static void count(int event) {
  for (int n = 0; n < 4; n++) SLICE(n, 8) = 0, SLICE(n, 0) = event;
}

static uint64_t scan(uint64_t from, uint64_t lines, uint64_t stride) {
  uint64_t sum = 0;
  for (uint64_t i = 0; i < lines; i++) sum += WORD(from + i * stride);
  barrier();
  return sum;
}

static void open_window(uint64_t at, int n, uint64_t base, uint64_t bytes, uint64_t mmap) {
  REG64(at + 8 * n) = base;
  REG64(at + 0x40 + 8 * n) = -bytes;
  REG64(at + 0x80 + 8 * n) = mmap;
  barrier();
}`;

const run = (body: string) => runBareMetal(`${HELPERS}\nint main(void) { ${body}\nreturn 0; }`, { set });

test("SCID_SEL, rewritten while running, moves the traffic and keeps the data", async () => {
  const { shown } = await run(`
    count(6);
    for (int i = 0; i < 1000; i++) WORD(DATA + 256 * i) = i;
    barrier();
    uint64_t before = SLICE(0, 8);
    REG64(0x3ff00400) = REG64(0x3ff00400) | 1;
    count(24);
    uint64_t sum = scan(DATA, 1000, 256), after[4];
    for (int n = 0; n < 4; n++) after[n] = SLICE(n, 8);
    SHOW(before, before); SHOW(sum, sum); SHOW(first, after[0]); SHOW(last, after[3]);`);
  expect(shown.sum).toBe((999 * 1000) / 2);
  expectNear(shown.before, 1000);
  for (const misses of [shown.first, shown.last]) expectNear(misses, 250);
});

test("a lock window keeps a line that its set would put out", async () => {
  const { shown } = await run(`
    for (int locked = 0; locked < 2; locked++) {
      REG64(0x3ff00240) = 0xfffffffff000;
      REG64(0x3ff00200) = (uint64_t)locked << 63 | DATA;
      scan(DATA, 64, 512 * 1024);
      count(24);
      scan(DATA, 1, 0);
      uint64_t misses = SLICE(0, 8);
      if (locked) SHOW(locked, misses); else SHOW(unlocked, misses);
    }`);
  expect(shown.unlocked - shown.locked).toBe(1);
});

test("an X2 window translates, obeys its block-read bit, and leaves zero behind when closed", async () => {
  const { shown } = await run(`
    REG64(DATA + 8) = 42;
    SHOW(unmapped, REG64(0x40000008));
    open_window(CPU_WINDOWS, 7, 0x40000000, 1 << 20, 0x14000000000000f0 | DATA);
    SHOW(uncached, REG64(0x40000008)); SHOW(cached, WORD(0x40000008));
    open_window(CPU_WINDOWS, 7, 0x40000000, 1 << 20, 0x14000000000000d0 | DATA);
    SHOW(word, REG64(0x40000008)); SHOW(block, WORD(0x40000008));
    open_window(CPU_WINDOWS, 7, 0, 0, 0);
    SHOW(closed, REG64(0x40000008));`);
  expect(shown).toEqual({ unmapped: 0, uncached: 42, cached: 42, word: 42, block: 0, closed: 0 });
});

test("without its fetch bit, a window gives the core NOPs", async () => {
  // The routine returns 1 from the window, or else slides to the next, which returns 2.
  const { shown } = await run(`
    enum { RETURN = 0x03e00008, LOAD_V0 = 0x24020000 };
    for (int n = 0; n < 2; n++) REG32(DATA + 4096 * n) = RETURN, REG32(DATA + 4096 * n + 4) = LOAD_V0 | (n + 1);
    long (*routine)(void) = (long (*)(void))CACHED(0x40000000);
    open_window(CPU_WINDOWS, 7, 0x40001000, 4096, 0x14000000000010f0 | DATA);
    open_window(CPU_WINDOWS, 6, 0x40000000, 4096, 0x14000000000000f0 | DATA);
    SHOW(allowed, routine());
    open_window(CPU_WINDOWS, 6, 0x40000000, 4096, 0x14000000000000e0 | DATA);
    SHOW(refused, routine());`);
  expect(shown).toEqual({ allowed: 1, refused: 2 });
});

test("an X1 window that pins a range to one slice sends all its misses there", async () => {
  const { shown } = await run(`
    open_window(CORE0_WINDOWS, 0, DATA, 1 << 20, DATA | 0xb3);
    count(24);
    scan(DATA, 1000, 64);
    uint64_t pinned = SLICE(3, 8), other = SLICE(1, 8);
    SHOW(pinned, pinned); SHOW(other, other);`);
  expectNear(shown.pinned, 1000);
  expect(shown.other).toBeLessThan(10);
});
