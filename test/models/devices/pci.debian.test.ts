import { describe, expect, test } from "vitest";
import { expectNear, runBareMetal } from "../../support/bare-metal.ts";
import { DMA_DRIVER } from "../../support/dma-driver.ts";

/** The device's BAR is at 0x0c020000 on the bus, which the second low window shows. */
function withDevice(body: string): string {
  return `#define DEVICE 0x14020000
    ${DMA_DRIVER}
    int main(void) {
      REG32(0x1fe00118) = 1; REG32(0x1fe80010) = 0x0c020000; REG16(0x1fe80004) = 6; REG32(0x1fe00110) = 3 << 6;
      ${body}
      return 0;
    }`;
}

describe("PCI (section 11.1)", () => {
  test("configuration cycles find one device, and abort elsewhere", async () => {
    const { shown } = await runBareMetal(`
      #define HEADER(cfg, offset) (REG32(0x1fe00118) = cfg, REG32(0x1fe80000 + offset))
      SHOW(device, HEADER(1, 0)); SHOW(lowestWins, HEADER(9, 8)); SHOW(clean, REG16(0x1fe00006));
      REG32(0x1fe80010) = ~0u; SHOW(size, -REG32(0x1fe80010));
      SHOW(absent, HEADER(2, 0) & HEADER(1, 0x100) & HEADER(0x10001, 0) & REG32(0x1fd00000) & REG32(0x1a000000));
      SHOW(aborted, REG16(0x1fe00006)); REG16(0x1fe00006) = 1 << 13; SHOW(cleared, REG16(0x1fe00006));`);
    expect(shown).toEqual({
      ...{ device: 0x3ada0014, lowestWins: 0x08010000, clean: 0, size: 0x20000 },
      ...{ absent: 0xffffffff, aborted: 1 << 13, cleared: 0 },
    });
  });

  test("PCIMap aims each low window", async () => {
    const { shown } = await runBareMetal(
      withDevice(`BUFFER(0) = 77; SHOW(missed, REG32(0x10030000));
        REG32(0x1fe00110) = 3 | 3 << 12; SHOW(first, REG32(0x10030000)); SHOW(third, REG32(0x18030000));`),
    );
    expect(shown).toEqual({ missed: 0xffffffff, first: 77, third: 77 });
  });

  test("DMA passes a BAR and an X2 window, at the rate of the bus, and interrupts", async () => {
    const { shown, statistics, warnings } = await runBareMetal(
      withDevice(`
        REG64(0x2000ff8) = 0x123456789a; INTENSET = ~0u;
        SHOW(time, TIME(dma_start(0x82000000, 16384, TO_DEVICE | INTERRUPT); UNTIL(INTISR)));
        SHOW(line, INTISR); DMA_STATUS = DONE; SHOW(cleared, INTISR); SHOW(fetched, BUFFER(0xff8));
        SHOW(status, dma(0x83000008, 4096, TO_MEMORY)); SHOW(stored, REG64(0x3001000));`),
    );
    expect(shown).toMatchObject({ line: 1 << 4, cleared: 0, fetched: 0x123456789a, status: 2, stored: 0x123456789a });
    // 18 clocks for each 64 bytes, of four bytes' time at 133 MB/s.
    expectNear(shown.time, (256 * 18 * 4 * 1500) / 133);
    expect(statistics.dma[1]).toMatchObject({ readBytes: 16384, writtenBytes: 4096, missingFlushes: 0 });
    expect(warnings).toEqual([]);
  });

  test("the BARs and PCI_Hit_Sel decide what gets in", async () => {
    const { shown } = await runBareMetal(
      withDevice(`
        SHOW(outside, dma(0x02000000, 64, TO_DEVICE));
        REG32(0x1fe00158) = 0xff000000; REG32(0x1fe0015c) = ~0u;
        REG32(0x1fe00018) = ~0u; SHOW(size, -REG32(0x1fe00018)); REG32(0x1fe00018) = 0x02000000;
        REG64(0x3ff00108) = 0x02000000; REG64(0x3ff00148) = -0x1000000; REG64(0x3ff00188) = 0x000000f0;
        BUFFER(0) = 5; SHOW(inside, dma(0x02008000, 8, TO_MEMORY)); SHOW(moved, REG64(0x8000));
        REG16(0x1fe00004) = 0; SHOW(closed, dma(0x82000000, 64, TO_DEVICE));`),
    );
    expect(shown).toEqual({ outside: 6, size: 0x1000000, inside: 2, moved: 5, closed: 6 });
  });

  test("each line that a cache holds is reported as a missing flush, until software flushes it", async () => {
    const { statistics, warnings } = await runBareMetal(
      withDevice(`
        volatile uint64_t *data = (void *)CACHED(0x2000000);
        data[8] = data[24] = 1;
        dma(0x82000000, 512, TO_DEVICE);
        __asm__ volatile("cache 0x17, 0(%0)" : : "r"(data + 8));
        dma(0x82000000, 512, TO_MEMORY);`),
      { set: { "core.prefetcher": "none" } },
    );
    expect(statistics.dma[1].missingFlushes).toBe(3);
    expect(warnings.map((warning) => /missing flush.* (read|wrote) .* (0x\w+)/.exec(warning)?.slice(1))).toEqual([
      ["read", "0x82000040"],
      ["read", "0x820000c0"],
      ["wrote", "0x820000c0"],
    ]);
  });
});
