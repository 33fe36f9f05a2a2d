import { expect, test } from "vitest";
import { Statistics } from "../../../sim/statistics.ts";
import { Placement } from "../../../workloads/traces/placement.ts";
import { traceStatistics } from "../../../workloads/traces/statistics.ts";
import { makeConfig } from "../../support/config.ts";

const PAGE = 2 ** 14;
const MEMORY = [
  { start: 0, bytes: 2 ** 28 },
  { start: 0x9000_0000, bytes: 2 ** 28 },
];
const FRAMES = 2 ** 29 / PAGE;

function placement(virtual: boolean, set = {}) {
  const counts = new Statistics().add(traceStatistics);
  const placed = new Placement(MEMORY, virtual, makeConfig(set), counts);
  return { counts, place: (address: number) => placed.addressOf(address / PAGE) };
}

test("a physical page stays where it is if that is memory, and else keeps its low bits in a free frame", () => {
  const { place, counts } = placement(false);
  const addresses = [0x123_4000, 0x9000_8000, 0x7ffe_0123_4000, 0x2000_8000, 0x9123_4000];
  const frames = [0x123_4000, 0x9000_8000, 0x9123_4000, 0x8000, 0];
  expect(addresses.map(place)).toEqual(frames);
  expect(addresses.map(place)).toEqual(frames);
  expect(counts).toMatchObject({ movedPages: 3, aliasedAccesses: 0 });
});

test.each([false, true])("pages share a frame only when none is free (virtual: %s)", (virtual) => {
  const { place, counts } = placement(virtual);
  const frames = new Set(Array.from({ length: FRAMES }, (_, page) => place(page * 2 ** 32)));
  expect([frames.size, counts.aliasedAccesses]).toEqual([FRAMES, 0]);
  expect(frames).toContain(place(PAGE));
  place(PAGE);
  expect(counts.aliasedAccesses).toBe(2);
});

test("virtual pages follow pages.placement and the seed", () => {
  const frames = (set: object) => [0x7ffe_0000_0000, 0x40_0000, 0x7ffe_0000_0000].map(placement(true, set).place);
  expect(frames({ "pages.placement": "sequential" })).toEqual([0, PAGE, 0]);
  expect(frames({ seed: 2 })).toEqual(frames({ seed: 2 }));
  expect(frames({ seed: 2 })).not.toEqual(frames({ seed: 3 }));
});

test("pages that differ only in their high bits keep frames of their own, however many there are", () => {
  const { place } = placement(true, { "pages.placement": "sequential" });
  const addresses = Array.from({ length: 3000 }, (_, index) => (index * 2 ** 32 + (index % 3)) * PAGE);
  const frames = addresses.map((_, index) => index * PAGE);
  expect(addresses.map(place)).toEqual(frames);
  expect(addresses.map(place)).toEqual(frames);
});
